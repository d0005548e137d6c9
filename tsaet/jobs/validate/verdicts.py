"""Tables of values with the verdicts on them, in the layout that a validation writes."""

import os
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsaet.errors import DataError, OptionError
from tsaet.io import read
from tsaet.io.containers.sources import given_sources
from tsaet.io.frames import to_pandas
from tsaet.io.options import OptionalNames, checked_options
from tsaet.io.read import read_with
from tsaet.jobs.splitting import as_series, holds_many, one_or_many
from tsaet.jobs.validate.quality import Flag
from tsaet.messages import counted, listing, option


def read_with_verdicts(files: Sequence[str], arguments: dict[str, Any]) -> pd.DataFrame:
    """As `read` with these arguments, but a value that the file marks as not valid stays, and fails."""
    if arguments.get("every"):
        raise OptionError(f"A mean of valid and invalid values has no verdict. Leave out {option('every')}.")
    sources, options = given_sources(files), checked_options(**arguments)
    valid = read_with(sources, options)
    with warnings.catch_warnings(action="ignore"):  # they would be the same again
        whole = read_with(sources, replace(options, keeps_invalid=True))
    columns, count = dict[str, Any](), 0
    for name, values in whole.items():
        accepted = valid.reindex(index=whole.index, columns=[name])[name]
        flags = np.select([accepted.notna(), values.notna()], [Flag.PASS, Flag.FAIL], Flag.MISSING)
        columns |= {name: accepted.fillna(values), f"{name}_flag": flags.astype(np.int8)}
        count += int((flags == Flag.FAIL).sum())
    table = pd.DataFrame(columns, whole.index)
    notes = [
        note for note in whole.attrs["notes"] if not note.endswith(("invalid as missing.", "V as missing."))
    ]
    kept = f"Kept {counted(count, 'value')} that the file marks as not valid, with the flag 4."
    table.attrs = whole.attrs | {"notes": [*notes, kept]}
    return table


def read_verdicts(source: Any, by: str | None, names: list[str]) -> dict[Hashable, pd.DataFrame]:
    """Each station's values and flags on a regular grid, for those of the `names` that have both."""
    wanted = [column for name in names for column in (name, f"{name}_flag")]
    if isinstance(source, str | os.PathLike):
        source = read(source, by=by, columns=OptionalNames(",".join(wanted)))
    source = to_pandas(source)
    if not isinstance(source, pd.DataFrame):
        raise OptionError(f"{option('learn_from')} takes a table or a file, not {type(source).__name__}.")
    if not (known := [name for name in names if name in source and f"{name}_flag" in source]):
        raise DataError(
            f"The table of {option('learn_from')} needs values beside their flags, such as {wanted[0]} and "
            f"{wanted[1]}, and has {listing(source.columns)}. Write one with tsaet validate --out, or from "
            "an agency's file with tsaet convert --keep-invalid."
        )
    by = by if by in source.columns else None
    unused = [name for name in source if name != by and str(name).removesuffix("_flag") not in known]
    source = source.drop(columns=[name for name in unused if name != "time"])
    if not holds_many(source, by):
        return {}
    return {key: own.values for key, own in as_series(one_or_many(source, by)).members.items()}
