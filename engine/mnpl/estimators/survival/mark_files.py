"""Histories without a header: MARK's .inp files, and the bare matrices that E-SURGE reads."""

import re
from collections.abc import Sequence

from mnpl.errors import InputError
from mnpl.estimators.survival.histories import CODES, Entry, group_name, read_code
from mnpl.tables.sheet import quote

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_RECORD = re.compile(r"\s*[0-9A-Za-z.]{2,}(?:[ \t]+-?\d[\d.]*)+\s*;")
_WHOLE = re.compile(r"[+-]?\d{1,9}")
_SEPARATORS = re.compile(r"[\s,;]+")


def is_inp(text: str) -> bool:
    return text.lstrip().startswith("/*") or bool(_RECORD.match(text))


def read_inp(text: str, file: str, groups: Sequence[str]) -> tuple[list[Entry], list[str]]:
    """The entries, and notes on the reading. `groups` names the columns of frequencies."""
    records = _records(text, file)
    width = len(records[0][1]) - 1
    for place, cells in records:
        if len(cells) != width + 1 or not width:
            raise InputError(
                f"{place}: {quote(' '.join(cells))} should be a history and "
                f"{width or 'one or more'} number(s), then a semicolon. Correct it."
            )
    names = [group_name(name) for name in groups]
    notes = []
    if len(names) > width or len(set(names)) < len(names):
        raise InputError(
            f"{file}: --groups gives {len(names)} names for {width} column(s) of frequencies. "
            "Give each column one name of its own."
        )
    if names and len(names) < width:
        notes.append(
            f"The last {width - len(names)} column(s) of numbers were taken for individual "
            "covariates and not used. If they are groups, name them too in --groups."
        )
    if not names and width > 1:
        _refuse_covariates([cells[1:] for _, cells in records], file)
        names = [f"group {number + 1}" for number in range(width)]
        notes.append(
            f"The file's {width} columns of numbers were read as groups. Name them in order, as "
            "in --groups male,female, to take adult survival from the females alone."
        )
    labels: Sequence[str | None] = names or (None,)
    entries = []
    for place, (history, *numbers) in records:
        codes = [read_code(letter, place) for letter in history]
        for name, number in zip(labels, numbers, strict=False):
            if not _WHOLE.fullmatch(number):
                raise InputError(f"{place}: {quote(number)} is not a count of animals. Correct it.")
            entries.append(Entry(place, codes, int(number), name))
    return entries, notes


def _records(text: str, file: str) -> list[tuple[str, list[str]]]:
    def blank(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = text.count("\n", 0, comment.start()) + 1
            raise InputError(f"{file}, line {line}: a comment is not closed. End it with */.")
        return " " + "\n" * comment[0].count("\n")

    records, line = [], 1
    pieces = _COMMENT.sub(blank, text).split(";")
    for number, piece in enumerate(pieces, 1):
        if cells := piece.split():
            start = line + piece.count("\n", 0, piece.index(cells[0]))
            if number == len(pieces):
                raise InputError(
                    f"{file}, line {start}: {quote(' '.join(cells))} does not end with a "
                    "semicolon. Add one, or put remarks between /* and */."
                )
            records.append((f"{file}, line {start}", cells))
        line += piece.count("\n")
    if not records:
        raise InputError(f"{file}: there are no histories. Write lines such as '10110 1;'.")
    return records


def _refuse_covariates(rows: list[list[str]], file: str) -> None:
    """MARK's files do not say where the frequencies end and individual covariates begin."""
    whole = all(_WHOLE.fullmatch(cell) for row in rows for cell in row)
    if not whole or any(
        all(sum(abs(int(cell)) for cell in row[:end]) == 1 for row in rows)
        and any(int(cell) for row in rows for cell in row[end:])
        for end in range(1, len(rows[0]))
    ):
        raise InputError(
            f"{file}: some of the {len(rows[0])} numbers after each history look like individual "
            "covariates. Name the columns that count animals, as in --groups male,female or "
            "--groups all."
        )


def _lines(text: str) -> list[tuple[int, list[str]]]:
    """Each line's number and cells. A line of one cell is a history without separators."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if (bare := line.replace('"', "").strip().strip(",;")) and not bare.startswith("#"):
            cells = _SEPARATORS.split(bare)
            lines.append((number, cells if len(cells) > 1 else list(bare)))
    return lines


def is_matrix(text: str) -> bool:
    rows = [cells for _, cells in _lines(text)]
    if not rows or not all(cell.casefold() in CODES for cell in rows[0]):
        return False
    # Above zeros and ones, "1 2 3" is a header.
    return rows[0] != ["1", "2", "3"] or any({*row} - {"0", "1"} for row in rows[1:])


def read_matrix(text: str, file: str) -> list[Entry]:
    places = ((f"{file}, line {number}", cells) for number, cells in _lines(text))
    return [Entry(place, [read_code(cell, place) for cell in cells]) for place, cells in places]
