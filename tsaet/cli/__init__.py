"""The command line: argument parsing and printing, nothing else.

Commands import the library inside their bodies, so that `--help` answers at once.
"""

from tsaet.cli.app import main

__all__ = ["main"]
