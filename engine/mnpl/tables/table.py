"""A table that has been read."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from mnpl.tables.header import Header


class Table:
    """Columns in file order: float64 for the numeric kinds, str for text.

    Attributes:
        names: The declared columns that are present, in the order declared.
        other_names: The headers of the columns read as `others`, in file order.
        ignored: The headers of the columns that were not read.
        open_ended: Whether the greatest age was written with a plus.
    """

    def __init__(
        self,
        arrays: Mapping[str, NDArray[Any]],
        header: Header,
        units: Mapping[str, str],
        lines: Sequence[int],
        open_ended: bool,
    ) -> None:
        self.names = tuple(field.name for field in header.named)
        self.other_names = tuple(field.name for field in header.others)
        self.ignored = tuple(map(str, header.ignored))
        self.open_ended = open_ended
        self._arrays = arrays
        self._headers = {field.name: field.header for field in header.fields}
        self._units = units
        self._origin = header.origin
        self._lines = lines

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._arrays[name]

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __len__(self) -> int:
        return len(self._lines)

    def __repr__(self) -> str:
        return f"<Table {self._origin}: {len(self)} rows of {', '.join(self._arrays)}>"

    def header(self, name: str) -> str:
        """A column's header as the file has it, with any unit, even from the row below."""
        header = self._headers[name]
        return f"{header} ({self._units[name]})" if name in self._units else header

    def place(self, row: int, name: str | None = None) -> str:
        """Where a row (from 0) or a cell is, as in "life_table.csv, line 5, column 'Px'"."""
        header = None if name is None else self._headers.get(name, name)
        return self._origin.place(self._lines[row], header)
