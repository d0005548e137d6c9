"""What tsaet raises."""


class DataError(ValueError):
    """The data cannot support the job. The message names the cause and the remedy."""


class NoDataError(DataError):
    """One of many series has no value at all, which is ordinary in a study."""


class OptionError(ValueError):
    """An option has a value that no data could make right."""


class TsaetWarning(UserWarning):
    """The result stands, but needs care."""
