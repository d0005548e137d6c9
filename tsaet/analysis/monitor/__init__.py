"""New rows judged as they arrive, from the past alone."""

from tsaet.analysis.monitor.monitor import Monitor

__all__ = ["Monitor"]
