"""Where a table comes from, and what its user says of its columns and its sheet."""

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from mnpl.errors import InputError

SKIP = "skip"


class DataFrame(Protocol):
    """A pandas DataFrame, named without importing pandas."""

    def itertuples(self) -> Any: ...


ColumnChoices: TypeAlias = Mapping[str, str | Sequence[str]]


@dataclass(frozen=True, eq=False)
class TableSource:
    """A file or a pandas DataFrame, with the choices that say how to read it.

    Attributes:
        data: The path or the DataFrame.
        columns: For a role, such as "year", the header of the column that serves for it. "#3" is
            the third column, and "" is none. Under "skip" stand the headers to leave unread.
        sheet: The worksheet to read.
        rows: For a header, the label that a row must have under it in order to be read, or a
            list of such labels.
        option: For messages: the option that named the table, if it is not a command's main one,
            or "scan" if a scan file did.
    """

    data: str | os.PathLike[str] | DataFrame
    columns: ColumnChoices = field(default_factory=dict)
    sheet: str | None = None
    rows: Mapping[str, str | int | Sequence[str | int]] = field(default_factory=dict, kw_only=True)
    option: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        if not (isinstance(self.data, str | os.PathLike) or is_frame(self.data)):
            raise InputError(
                f"a table is a path or a pandas DataFrame, not a {type(self.data).__name__}."
            )
        if not isinstance(self.columns, Mapping):
            raise InputError('columns must map roles to headers, as in {"year": "Season"}.')
        for role, header in self.columns.items():
            several = role == SKIP and isinstance(header, list | tuple)
            if not all(
                isinstance(text, str) for text in (role, *(header if several else [header]))
            ):
                raise InputError(f"columns: give {role!r} one header, as text, not {header!r}.")
        if not (isinstance(self.rows, Mapping) and all(isinstance(h, str) for h in self.rows)):
            raise InputError('rows must map headers to labels, as in {"area": "North"}.')
        if not isinstance(self.sheet, str | None):
            raise InputError(f"sheet is {self.sheet!r}. Give the sheet's name, as text.")

    @classmethod
    def of(
        cls, table: "TableLike", columns: ColumnChoices | None = None, sheet: str | None = None
    ) -> "TableSource":
        """Any table as a source. Choices given here are added to those that it has."""
        if not isinstance(table, TableSource):
            return cls(table, columns or {}, sheet)
        added = cls(table.data, columns or {}, table.sheet if sheet is None else sheet)
        return replace(table, columns={**table.columns, **added.columns}, sheet=added.sheet)

    @property
    def path(self) -> Path | None:
        """The file, or None for a DataFrame."""
        return Path(self.data) if isinstance(self.data, str | os.PathLike) else None

    @property
    def labels(self) -> dict[str, list[str]]:
        """`rows`, with a list of labels for each header."""
        return {
            header: [*map(str, given)] if isinstance(given, list | tuple) else [str(given)]
            for header, given in self.rows.items()
        }

    def limited_to(self, roles: Iterable[str]) -> "TableSource":
        """Without the choices for other roles, for a first look at some of the columns."""
        kept = {*roles, SKIP}
        return replace(self, columns={r: h for r, h in self.columns.items() if r in kept})

    def __str__(self) -> str:
        return os.fspath(self.data) if isinstance(self.data, str | os.PathLike) else "DataFrame"


TableLike: TypeAlias = str | os.PathLike[str] | DataFrame | TableSource


def is_frame(value: object) -> bool:
    """Whether a value is a pandas DataFrame. Nobody has one unless pandas is loaded."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)
