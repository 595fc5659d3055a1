"""Tell rows of data from the titles and notes around them.

A row is data unless it shows itself to be a note, so damage ends in an error and not in a lost row.
"""

import re
import warnings
from collections import Counter
from typing import NamedTuple

from mnpl.errors import InputError, MnplWarning
from mnpl.tables.columns import label_key
from mnpl.tables.header import TOTAL, Header, check_unit
from mnpl.tables.numbers import is_missing, is_number
from mnpl.tables.record import COMMENTS, NOTES
from mnpl.tables.roles import listed
from mnpl.tables.sheet import Row, Sheet, quote
from mnpl.tables.units import is_unit_cell

_WORD = re.compile(r"[^\W\d_]{3,}")
_LABEL = re.compile(
    r"(?:notes?|sources?|comments?|references?|n\.?b\.?|(?:exported|generated|printed|updated)"
    r"(?: (?:on|at|by))?)\s*(?::|$)",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+$)")  # not #REF!, #DIV/0! or an overflow's ####
_TWO_NUMBERS = re.compile(r"\d[\d.]*\+?[\s,;|]+-?\d")


class Body(NamedTuple):
    """The rows of data, what a row of units gives by column, and why other lines were left out.

    `titles` stand above the header, and `total` is a row of sums below the data. `unselected` are
    the rows of data that lack the label which the user chose, in the last column chosen by.
    """

    rows: list[Row]
    units: dict[str, str]
    left_out: dict[int, str]
    titles: list[Row]
    total: Row | None
    unselected: tuple[Row, ...] = ()


def read_body(sheet: Sheet, header: Header) -> Body:
    """What stands under a header."""
    origin = header.origin
    titles = [row for row in sheet.rows if row.line < header.row.line]
    _check_titles(titles, header)
    units, below = _split_units([row for row in sheet.rows if row.line > header.row.line], header)
    judge = _Judge(header, below)
    rows: list[Row] = []
    left_out: dict[int, str] = {}
    note = sums = None
    for row in below:
        if judge.is_comment(row):
            left_out[row.line] = COMMENTS
        elif (total := judge.is_total(row, rows)) or judge.is_note(row, rows):
            left_out[row.line] = "a summary of the rows above" if total else NOTES
            note = note or row
            if total and not re.match("mean|average", _first_cell(row)[1], re.IGNORECASE):
                sums = row
        elif note and note.cells == header.row.cells:
            raise InputError(
                f"{origin.place(note.line)}: the header is repeated. Keep one table in the file."
            )
        elif note and not rows:
            raise InputError(
                f"{origin.place(note.line)}: {_show(note)} stands between the header and the data. "
                "If it is part of the header, join the two into one row; if it is a note, start it "
                "with #."
            )
        elif note:
            raise InputError(
                f"{origin.place(note.line)}: {_show(note)} is not a row of data, but data follow "
                f"on {origin.line(row.line)}. Correct it, remove it, or start each note with #."
            )
        else:
            rows.append(row)
    if not rows:
        raise InputError(f"{origin.place(header.row.line)}: no rows of data follow the header.")
    return Body(rows, units, left_out, titles, sums)


def select_rows(body: Body, header: Header, position: int, labels: list[str]) -> Body:
    """Only the rows that have one of some labels in a column, whatever its case and spacing."""
    title, keys = quote(header.row.cell(position)), [label_key(label) for label in labels]
    found = {label_key(row.cell(position)): row.cell(position) for row in body.rows}
    for label in (label for label in labels or [""] if label_key(label) not in found.keys() & keys):
        known = listed([*found.values()])
        raise InputError(f"{header.origin}: no row has {quote(label)} in {title}, only {known}.")
    rows = [row for row in body.rows if label_key(row.cell(position)) in keys]
    others = tuple(row for row in body.rows if label_key(row.cell(position)) not in keys)
    chosen = " or ".join(map(quote, labels))
    header.reasons[position] = f"selects the rows of {chosen}"
    left_out = body.left_out | {row.line: f"{title} is not {chosen}" for row in others}
    return body._replace(rows=rows, left_out=left_out, total=None, unselected=others)


def without_unreadable_rows(body: Body, header: Header, years: range) -> tuple[Body, list[int]]:
    """Less the rows of other years that have words for a number, and the years of those rows."""
    dated = next(field.position for field in header.fields if field.name == "year")
    numeric = [f.position for f in header.fields if f.column.numeric and not f.column.spans]
    lost = {
        row.line: int(row.cell(dated))
        for row in body.rows
        if re.fullmatch(r"[0-9]{1,6}", row.cell(dated))
        and int(row.cell(dated)) not in years
        and not all(is_missing(c) or is_number(c.rstrip("% ")) for c in map(row.cell, numeric))
    }
    if not lost or len(lost) == len(body.rows):
        return body, []
    left_out = body.left_out | dict.fromkeys(lost, "no number, in a year that is not used")
    rows = [row for row in body.rows if row.line not in lost]
    return body._replace(rows=rows, left_out=left_out, total=None), [*lost.values()]


def _check_titles(titles: list[Row], header: Header) -> None:
    positions = [f.position for f in header.named if f.column.numeric and not f.column.blanks]
    for row in titles:
        if len(row.cells) < len(header.fields) or row.cells[0].startswith("#"):
            continue
        if positions and all(is_number(row.cell(position)) for position in positions):
            raise InputError(
                f"{header.origin.place(row.line)}: {_show(row)} looks like data above the header "
                f"on {header.origin.line(header.row.line)}. Move the header above it."
            )


def _split_units(rows: list[Row], header: Header) -> tuple[dict[str, str], list[Row]]:
    if not rows:
        return {}, rows
    # A header that is merged down into the row of units stands in it too.
    cells = ["" if cell == header.row.cell(at) else cell for at, cell in enumerate(rows[0].cells)]
    below = Row(rows[0].line, cells)
    if not any(cells) or not all(is_unit_cell(cell) for cell in cells if cell):
        return {}, rows
    # A site may be called "N" and have no counts, so a label is a unit only if it is not a word.
    labels = [field for field in header.fields if field.column.kind == "text"]
    if any(re.fullmatch(r"(?![ymdh]{2})[^\W\d_].*", below.cell(f.position), re.I) for f in labels):
        return {}, rows
    units = {field.name: below.cell(field.position).strip("()[]-") for field in header.fields}
    for field in header.fields:
        check_unit(f"({units[field.name]})", field, header.origin, rows[0].line)
    return {name: unit for name, unit in units.items() if unit}, rows[1:]


def _show(row: Row) -> str:
    return quote(", ".join(filter(None, row.cells)))


class _Judge:
    """The tests that a row under one header must pass to be left out."""

    def __init__(self, header: Header, body: list[Row]) -> None:
        self._header = header
        self._totals = Counter(c for row in body if TOTAL.fullmatch((c := _first_cell(row))[1]))
        self._numeric = {field.position for field in header.fields if field.column.numeric}
        self._needed = [field.position for field in header.fields if not field.column.blanks]
        self._start = next(position for position, cell in enumerate(header.row.cells) if cell)

    def is_comment(self, row: Row) -> bool:
        if not _COMMENT.match(row.cells[0]):
            return False
        # Where the first column holds labels, "#12" may be one.
        return 0 in self._numeric or row.cells[0][1:2] in (" ", "#") or not any(row.cells[1:])

    def is_note(self, row: Row, above: list[Row]) -> bool:
        position, first = _first_cell(row)
        if is_number(first):
            return False
        if row.cells == self._header.row.cells:
            return True
        if _LABEL.match(first) and (position in self._numeric or ":" in first):
            return True
        text = " ".join(row.cells).strip()
        if _TWO_NUMBERS.match(text):
            return False
        words = len(_WORD.findall(text))
        sentence = self._is_split_sentence(row, above)
        if any(_resembles_number(row.cell(p)) for p in self._numeric):
            return sentence and position in self._numeric and words >= 3 and not first[0].isdigit()
        if not sentence and any(map(is_number, row.cells)):
            return False
        if position in self._numeric:
            return words >= (2 if first[0].isdigit() else 1) and not first.startswith(("#", "="))
        return words > 0 and self._is_note_among_labels(row, above, sentence)

    def _is_split_sentence(self, row: Row, above: list[Row]) -> bool:
        """Whether a row's cells may be a sentence, cut at its commas or spaces."""
        if self._header.origin.by_spaces:
            return len(row.cells) != len(self._header.row.cells)
        return row.spaced and not (above[-1] if above else self._header.row).spaced

    def _is_note_among_labels(self, row: Row, above: list[Row], sentence: bool) -> bool:
        """Whether a row without numbers is a note, and not a site whose counts are missing."""
        position, first = _first_cell(row)
        if not self._numeric and all(map(row.cell, self._needed)) and any(row.cells[1:]):
            return False
        if len(self._header.row.cells) == 1 and len(first.split()) < 3:
            return False
        apart = bool(above) and row.line > above[-1].line + 1
        text = " ".join(row.cells).strip() if sentence else first
        prose = len(text.split()) >= 5 or ": " in text or text[0] in "*\u2020\u2021"
        if not (apart or prose or position < self._start):
            return False
        if not sentence and any(row.cells[position + 1 :]):
            return False
        return not any(earlier.cell(position).startswith(first) for earlier in above)

    def is_total(self, row: Row, above: list[Row]) -> bool:
        position, first = _first_cell(row)
        # A label that recurs is a category, such as the series of a long table.
        if self._totals[position, first] != 1 or not above:
            return False
        if position not in self._numeric:
            warnings.warn(
                f"{self._header.origin.place(row.line)}: the row {quote(first)} was left out as a "
                "summary of the rows above. Rename it if it is data.",
                MnplWarning,
                stacklevel=4,
            )
        return True


def _first_cell(row: Row) -> tuple[int, str]:
    return (0, row.cells[0]) if row.cells[0] else next(c for c in enumerate(row.cells) if c[1])


def _resembles_number(cell: str) -> bool:
    """True of a number, and of a damaged one such as 12O5."""
    return any(map(str.isdigit, cell)) and not _WORD.search(cell)
