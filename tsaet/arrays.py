"""Names for the array types that every layer passes around."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class _AsLists:
    """Tells pydantic to store an array as nested lists. A table without rows is stored as its shape."""

    dtype: type

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        writing = core_schema.plain_serializer_function_ser_schema(self._write)
        return core_schema.no_info_plain_validator_function(self._read, serialization=writing)

    def _write(self, array: np.ndarray) -> Any:
        return array.tolist() if len(array) or array.ndim == 1 else {"shape": array.shape}

    def _read(self, stored: Any) -> np.ndarray:
        if isinstance(stored, dict):
            return np.zeros(0, self.dtype).reshape(stored["shape"])
        return np.array(stored, self.dtype)


Floats = Annotated[NDArray[np.floating], _AsLists(float)]
Bools = NDArray[np.bool_]
Ints = Annotated[NDArray[np.integer], _AsLists(np.int64)]
