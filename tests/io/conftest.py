import pytest

import tsaet


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    """Read text or bytes as if from a file."""
    return lambda content, name="data.csv", **options: tsaet.read(save(content, name), **options)


@pytest.fixture
def refusal(read):
    """The message with which text or bytes are refused."""

    def refusal(content, name="data.csv", **options):
        with pytest.raises(tsaet.DataError) as caught:
            read(content, name, **options)
        return str(caught.value)

    return refusal
