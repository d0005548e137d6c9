"""Numbers that test the assumptions behind the flags."""

from tsaet.diagnostics.checks import Check
from tsaet.diagnostics.result import Diagnostics, diagnose

__all__ = ["Check", "Diagnostics", "diagnose"]
