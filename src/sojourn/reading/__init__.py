"""Users' files and data frames to checked columns."""

from sojourn.reading.labels import Labels
from sojourn.reading.table import Table, read_table

__all__ = ["Labels", "Table", "read_table"]
