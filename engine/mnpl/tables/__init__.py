"""Read tables as people save them: CSV, TSV or xlsx, in any of their usual dialects."""

from mnpl.tables.columns import Column
from mnpl.tables.reader import read_table
from mnpl.tables.table import Table
from mnpl.tables.text import read_text

__all__ = ["Column", "Table", "read_table", "read_text"]
