"""The options that name a table's columns and sheet, and the printed record of a read."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mnpl.cli.text import show
from mnpl.errors import InputError

if TYPE_CHECKING:
    from mnpl.tables import Reading, TableSource

ColumnsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--columns",
        metavar="ROLE=HEADER",
        help="Which column serves for what, as in year=Season; skip=HEADER leaves one unread. "
        "For the table of another option, start with its name: OPTION:ROLE=HEADER. Repeatable.",
    ),
]
SheetOption = Annotated[
    list[str] | None,
    typer.Option("--sheet", metavar="NAME", help="The workbook's sheet to read, or OPTION:NAME."),
]
RowsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--rows",
        metavar="HEADER=LABEL",
        help="Read only the rows that have this label, or OPTION:HEADER=LABEL. Repeatable.",
    ),
]
SettledOption = Annotated[
    list[str] | None,
    typer.Option("--settled", metavar="NAME", help="A doubt that you have checked. Repeatable."),
]


class TableChoices:
    """What --columns, --sheet and --rows say of each of a command's tables.

    A choice is for the main table, unless it starts with the name of an option or of one of its
    files, and a colon.

    Args:
        columns: The values of --columns.
        sheets: The values of --sheet.
        rows: The values of --rows.
        others: By the name of its option, the file or files of each further table.
    """

    def __init__(
        self,
        columns: Sequence[str] | None,
        sheets: Sequence[str] | None,
        rows: Sequence[str] | None = None,
        **others: Path | Sequence[Path] | None,
    ) -> None:
        self._files = {
            option.replace("_", "-"): [paths] if isinstance(paths, Path) else list(paths or ())
            for option, paths in others.items()
        }
        self._known = {option for option, paths in self._files.items() if paths}
        self._known |= {
            n for paths in self._files.values() for p in paths for n in (p.name, str(p))
        }
        self._columns = [self._choice("--columns", text) for text in columns or ()]
        self._rows = [self._choice("--rows", text) for text in rows or ()]
        self._sheets = [self._addressed("--sheet", text) for text in sheets or ()]

    def main(self, path: Path) -> "TableSource":
        """The command's main table."""
        return self._source(path, "")

    def all(self, option: str) -> list["TableSource"]:
        """The tables of an option, of which there may be none."""
        option = option.replace("_", "-")
        return [self._source(path, option) for path in self._files[option]]

    def one(self, option: str) -> "TableSource | None":
        """The table of an option that takes one, if it was given."""
        return next(iter(self.all(option)), None)

    def _addressed(self, flag: str, text: str) -> tuple[str, str]:
        table, _, rest = text.rpartition(":")
        if table and table not in self._known:
            known = " or ".join(f"'{option}:'" for option in self._files if option in self._known)
            fix = f"Start with {known}, or with nothing for the main table."
            raise InputError(
                f"{flag}: no table is called '{table}'. {fix if known else 'Leave that part out.'}"
            )
        return table, rest.strip()

    def _choice(self, flag: str, text: str) -> tuple[str, str, str]:
        key, equals, value = text.partition("=")
        if not (equals and key.strip()):
            form = (
                "HEADER=LABEL, as in area=North"
                if flag == "--rows"
                else "ROLE=HEADER, as in year=Season"
            )
            raise InputError(f"{flag} is '{text}'. Write it as {form}.")
        return *self._addressed(flag, key), value.strip()

    def _source(self, path: Path, option: str) -> "TableSource":
        from mnpl.tables.source import SKIP, TableSource

        names = {option, path.name, str(path)} if option else {""}
        chosen: dict[str, str] = {}
        skipped = []
        for table, role, header in self._columns:
            if table in names and role == SKIP:
                skipped.append(header)
            elif table in names and chosen.setdefault(role, header) != header:
                raise InputError(f"--columns names two columns for '{role}'. Keep one.")
        sheets = {sheet for table, sheet in self._sheets if table in names}
        if len(sheets) > 1:
            raise InputError(f"--sheet names two sheets of {path}. Keep one.")
        columns = {**chosen, SKIP: skipped} if skipped else chosen
        rows: dict[str, list[str]] = {}
        for table, header, label in self._rows:
            if table in names:
                rows.setdefault(header, []).append(label)
        return TableSource(path, columns, next(iter(sheets), None), rows=rows, option=option)


def show_readings(readings: Iterable["Reading"]) -> None:
    """Print how each table was read, and then an empty line."""
    if lines := [line for reading in readings for line in reading.lines()]:
        show("\n".join(lines) + "\n")


def show_doubts(doubts: Iterable[str]) -> None:
    """Print each doubt, and then an empty line."""
    for doubt in doubts:
        lines = textwrap.wrap(f"DOUBT: {doubt}", 98, break_on_hyphens=False, break_long_words=False)
        show("\n  ".join(lines) + "\n")
