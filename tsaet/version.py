"""The version, apart from the package's front so that every layer may import it."""

__version__ = "0.5.0"
