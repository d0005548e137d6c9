"""New rows judged as they arrive, from the past alone."""

from tsaet.monitor.monitor import Monitor

__all__ = ["Monitor"]
