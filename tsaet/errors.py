"""What tsaet raises."""


class DataError(ValueError):
    """The data cannot support the job. The message names the cause and the remedy."""


class OptionError(ValueError):
    """An option has a value that no data could make right."""


class TsaetWarning(UserWarning):
    """The result stands, but needs care."""
