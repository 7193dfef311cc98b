"""Users' tables, in and out."""

from piperig.tables.options import TableOptions

__all__ = ["TableOptions"]
