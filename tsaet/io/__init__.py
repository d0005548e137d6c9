"""Files to a frame on a regular grid, and results to files."""

from tsaet.io.atomic import check_writable, make_folder, write_atomically
from tsaet.io.read import read
from tsaet.io.write import check_destination, write_table

__all__ = ["check_destination", "check_writable", "make_folder", "read", "write_atomically", "write_table"]
