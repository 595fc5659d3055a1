"""Histories that are not tables: MARK's .inp files, E-SURGE's files, and bare lines of codes."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mnpl.errors import InputError
from mnpl.estimators.survival.data.histories import CODES, Animals, group_name, read_codes
from mnpl.tables import Reading
from mnpl.tables.numbers import is_number
from mnpl.tables.record import UnreadColumn, UsedColumn
from mnpl.tables.sheet import quote
from mnpl.typing import Floats

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_INP = re.compile(
    r"\s*(?:/\*|proc\s|[0-9A-Za-z.]{2,}(?:[ \t]+-?\d[\d.]*)+(?:[ \t]+[a-z]+)?\s*;|"
    r"[a-z ]+group\s*=\s*\d+\s*;)",
    re.IGNORECASE,
)
_WHOLE = re.compile(r"[+-]?\d{1,9}")
_LABEL = re.compile(r"(?:glabel\s*\(|group)\s*(\d+)\s*\)?\s*[=:]\s*([^\s,;*]+)", re.IGNORECASE)
_HEADING = re.compile(r"(H|S|RC|\$?COV):(.*)", re.IGNORECASE)
_OTHER_TYPES = re.compile(
    r"known.fate|nest.survival|recover(?:y|ies)|live.{1,5}dead|burnham(?! and| &)|barker|brownie|"
    r"occupancy|closed.(?:capture|population)|huggins|robust.design|etype\s*=\s*(?!live)\w+",
    re.IGNORECASE,
)


class _Row(NamedTuple):
    number: int
    cells: list[str]


class _Line(NamedTuple):
    number: int
    history: Sequence[str]
    numbers: list[str]
    label: str | None = None


def read_text_file(text: str, file: str, groups: Sequence[str]) -> Animals | None:
    """None if the text is a table. `groups` names the columns that count animals."""
    if _INP.match(text) or file.lower().endswith(".inp"):
        return _read_inp(text, file, groups)
    if not (rows := _rows(text)):
        return None
    if _HEADING.match(rows[0].cells[0]):
        return _read_headed(rows, file, groups)
    if named := _start_with_names(rows):
        rows = [_Row(row.number, row.cells[1:]) for row in rows]
    if not (_are_codes(rows[0].cells[0]) and (lines := _bare_lines(rows))):
        return None
    if (_may_end_in_covariate(lines) and not groups) or not all(map(is_number, lines[0].numbers)):
        raise InputError(
            f"{file}: what follows each history is unclear. Add a header row that names the "
            "columns, such as 'history sex weight' or 'history count'."
        )
    animals = _animals(lines, file, groups)
    if named:
        animals.assume("The first column names the animals.")
    return animals


def _rows(text: str) -> list[_Row]:
    """Empty if the first is the header of a table."""
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if (bare := line.replace('"', "").strip().strip(",;")) and not bare.startswith("#"):
            rows.append(_Row(number, re.split(r"[\s,;]+", bare)))
            # A header starts with a word, where a history or an animal's name has a digit.
            word = rows[0].cells[0]
            if not (re.search(r"\d", word) or _are_codes(word) or _HEADING.match(word)):
                return []
    return rows


def _start_with_names(rows: list[_Row]) -> bool:
    ids = [row.cells[0] for row in rows]
    if len(set(ids)) < len(ids) or all(map(_are_codes, ids)):
        return False
    seconds = [row.cells[1] if len(row.cells) > 1 else "?" for row in rows]
    are_histories = len(set(map(len, seconds))) == 1 and all(map(_are_codes, seconds))
    return are_histories and (len(seconds[0]) > 2 or len(rows[0].cells) > 3)


def _may_end_in_covariate(lines: list[_Line]) -> bool:
    """Histories repeat, as those of single animals do, and yet no line's one number is 1."""
    repeated = len({tuple(line.history) for line in lines}) < len(lines)
    return repeated and all(len(line.numbers) == 1 and line.numbers != ["1"] for line in lines)


def _are_codes(texts: Sequence[str]) -> bool:
    return all(text.casefold() in CODES for text in texts)


def _line(number: int, history: Sequence[str], rest: list[str]) -> _Line:
    """Numbers follow the history, and a word at the end is the group."""
    labelled = bool(rest) and not is_number(rest[-1]) and rest[-1] != "."
    return _Line(number, history, rest[: len(rest) - labelled], rest[-1] if labelled else None)


def _bare_lines(rows: list[_Row]) -> list[_Line]:
    """Empty if the first row is a header after all."""
    first, *below = (row.cells for row in rows)
    if first[0].casefold() not in CODES:
        # Such as the years 2001 2002 2003 above single codes, or a title that starts with a year.
        like = [len(cells[0]) == len(first[0]) and _are_codes(cells[0]) for cells in below]
        if 2 * sum(like) < len(like):
            return []
        return [_line(row.number, row.cells[0], row.cells[1:]) for row in rows]
    codes = next((n for n, cell in enumerate(first) if not _are_codes([cell])), len(first))
    if codes < min(len(first), 3) or _numbers_the_occasions(first, below, codes):
        return []
    codes = _length_of_history([first, *below], codes)
    if codes == len(first):
        return [_Line(row.number, row.cells, []) for row in rows]
    return [_line(row.number, row.cells[:codes], row.cells[codes:]) for row in rows]


def _numbers_the_occasions(first: list[str], below: list[list[str]], codes: int) -> bool:
    numbered = first[:3] == ["1", "2", "3"] and all({*row[:3]} <= {"0", "1"} for row in below)
    return (numbered and len(first) <= max(codes, 3)) or first[:4] == ["1", "2", "3", "4"]


def _length_of_history(rows: list[list[str]], codes: int) -> int:
    """Of the `codes` with which the first row starts, the last may be counts or a group."""
    fill_the_row, many = codes == len(rows[0]), len(rows) >= 10
    last = [cells[codes - 1] for cells in rows if len(cells) >= codes]
    # E-SURGE's older layout ends in counts: one that is never 0, or one for each of two groups.
    if fill_the_row and many and all(cells[-2:].count("0") == 1 for cells in rows):
        return codes - 2
    if all(_WHOLE.fullmatch(cell) and int(cell) for cell in last):
        return codes - 1 if fill_the_row and (many or not _are_codes(last)) else codes
    return codes - 1 if not _are_codes(last) and all(map(str.isalpha, last)) else codes


def _read_headed(rows: list[_Row], file: str, groups: Sequence[str]) -> Animals:
    """E-SURGE heads sightings H:, counts S:, removals RC: and covariates $COV: or COV:."""
    header, body = rows[0].cells, rows[1:]
    found = [_HEADING.fullmatch(cell) for cell in header]
    kinds = [match[1].upper() if match else "" for match in found]
    names = [match[2] if match else "" for match in found]
    sex = next((n for n, name in enumerate(names) if name.lower() in ("sex", "group")), None)
    if "H" not in kinds or not body:
        raise InputError(f"{file}: E-SURGE's header needs a column H:, and histories below it.")
    lines = [_headed_line(row, kinds, sex, file) for row in body]
    unread = [
        UnreadColumn(header[n], is_number(body[0].cells[n]))
        for n, kind in enumerate(kinds)
        if kind not in ("H", "S", "RC") and n != sex
    ]
    return _animals(lines, file, groups or _headed_groups(_under("S", kinds, names)), unread)


def _under(wanted: str, kinds: list[str], cells: list[str]) -> list[str]:
    return [cell for cell, kind in zip(cells, kinds, strict=True) if kind == wanted]


def _headed_groups(counted: list[str]) -> list[str]:
    """From the names of the columns of counts, of which one alone is no group."""
    return [name or f"group {n + 1}" for n, name in enumerate(counted)] if len(counted) > 1 else []


def _headed_line(row: _Row, kinds: list[str], sex: int | None, file: str) -> _Line:
    if len(row.cells) != len(kinds):
        raise InputError(
            f"{file}, line {row.number}: {len(row.cells)} values under {len(kinds)} headers. "
            "Give each value a header, without spaces."
        )
    seen = _under("H", kinds, row.cells)
    counts = _under("S", kinds, row.cells) or ["1"]
    if any(cell != "0" for cell in _under("RC", kinds, row.cells)):
        counts = [f"-{count.lstrip('-')}" for count in counts]
    label = None if sex is None else row.cells[sex]
    return _Line(row.number, seen[0] if len(seen) == 1 else seen, counts, label)


def _read_inp(text: str, file: str, groups: Sequence[str]) -> Animals:
    def blank(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = text.count("\n", 0, comment.start()) + 1
            raise InputError(f"{file}, line {line}: a comment is not closed. End it with */.")
        return " " + "\n" * comment[0].count("\n")

    lines: list[_Line] = []
    labels: dict[int, str] = {}
    intervals: list[float] = []
    line = 1
    pieces = _COMMENT.sub(blank, text).split(";")
    for number, piece in enumerate(pieces, 1):
        start = line + piece[: -len(piece.lstrip()) or None].count("\n")
        line += piece.count("\n")
        place = f"{file}, line {start}"
        cells = piece.split()
        statement = " ".join(cells)
        if statement.lower().startswith("proc title") or not cells:
            continue
        if number == len(pieces):
            raise InputError(
                f"{place}: {quote(statement)} does not end with a semicolon. Add one, or put "
                "remarks between /* and */."
            )
        if statement.lower().startswith("glabel") and (label := _LABEL.match(statement)):
            labels[int(label[1])] = statement.partition("=")[2]
        elif other := _OTHER_TYPES.search(statement):
            raise InputError(
                f"{place}: {quote(other[0])} is another of MARK's data types. Only live "
                "sightings can be fitted."
            )
        elif re.fullmatch(r"time intervals? ?=?(?: ?\d*\.?\d+(?![\d.]))+", statement.lower()):
            intervals = list(map(float, re.findall(r"[\d.]+", statement)))
        elif cells[0].lower() != "proc":
            lines.append(_line(start, cells[0], cells[1:]))
            if not lines[-1].numbers:
                raise InputError(
                    f"{place}: {quote(statement)} should be a history and one or more number(s), "
                    "then a semicolon. Correct it."
                )
    if not lines:
        raise InputError(
            f"{file}: the file is empty, but for any comments. Write lines such as '10110 1;'."
        )
    named = groups or [labels[n] for n in range(1, len(labels) + 1) if n in labels]
    animals = _animals(lines, file, named)
    animals.intervals = intervals
    animals.notes += _on_comments(text, 0 if named else len(lines[0].numbers))
    return animals


def _on_comments(text: str, unnamed_columns: int) -> Iterator[str]:
    remarks = " ".join(comment[0] for comment in _COMMENT.finditer(text))
    hints = {int(n): group_name(name) for n, name in _LABEL.findall(remarks)}
    if len(hints) == unnamed_columns > 1:
        names = ",".join(hints[n] for n in sorted(hints))
        yield (f"The file's comment names its groups: add --groups {names}.")
    if other := _OTHER_TYPES.search(remarks):
        yield (
            f"The file's comment speaks of {quote(other[0])}, but the histories were fitted as "
            "live sightings. If they are another of MARK's data types, the estimates mean nothing."
        )


def _animals(
    lines: list[_Line], file: str, groups: Sequence[str], unread: Sequence[UnreadColumn] = ()
) -> Animals:
    def place(row: int) -> str:
        return f"{file}, line {lines[row % len(lines)].number}"

    width, labelled = len(lines[0].numbers), lines[0].label is not None
    _require_alike(lines, place)
    codes = read_codes([line.history for line in lines], place)
    names = _group_names(groups, lines[0], file)
    notes = []
    if not names and width > 1:
        _refuse_covariates(lines, file)
        names = [f"group {number + 1}" for number in range(width)]
        notes.append(
            f"The file's {width} columns of numbers were read as groups. Name them in order, as "
            "in --groups male,female, to take adult survival from the females alone."
        )
    counted = len(names) or width
    counts = _counts(lines, counted, place)
    used = _used_columns(codes.shape[1], names, lines[0])
    reason = "an individual covariate; if it is a group, name it too in --groups"
    spare = [UnreadColumn(f"number {n + 1}", True, reason) for n in range(counted, width)]
    group = [name for name in names for _ in lines]
    return Animals(
        np.tile(codes, (len(counts), 1)),
        counts.ravel(),
        place,
        Reading(file, len(lines), None, used, (*unread, *spare)),
        [group_name(line.label or "") for line in lines] if labelled else group or None,
        notes=notes,
    )


def _require_alike(lines: list[_Line], place: Callable[[int], str]) -> None:
    width, labelled = len(lines[0].numbers), lines[0].label is not None
    for row, line in enumerate(lines):
        if len(line.numbers) != width or (line.label is not None) != labelled:
            group = " and a group" if labelled else ""
            raise InputError(
                f"{place(row)}: this should be a history and {width} number(s){group}, as on line "
                f"{lines[0].number}, and in an .inp file then a semicolon. Correct it."
            )


def _group_names(groups: Sequence[str], first: _Line, file: str) -> list[str]:
    names = [group_name(name) for name in groups]
    width, labelled = len(first.numbers), first.label is not None
    too_many = len(names) > width or (labelled and len(names) > 1)
    if too_many or len(set(names)) < len(names):
        own = ", whose lines name their own groups" if labelled else ""
        raise InputError(
            f"{file}: --groups gives {len(names)} names for {width} column(s) of frequencies{own}. "
            "Give each column one name of its own."
        )
    return names


def _counts(lines: list[_Line], counted: int, place: Callable[[int], str]) -> Floats:
    """[group, line], from the first `counted` numbers of each line."""
    for row, line in enumerate(lines):
        for cell in (cell for cell in line.numbers[:counted] if not _WHOLE.fullmatch(cell)):
            raise InputError(f"{place(row)}: {quote(cell)} is not a count of animals. Correct it.")
    return np.array([line.numbers[:counted] or ["1"] for line in lines], dtype=np.float64).T


def _used_columns(occasions: int, names: list[str], first: _Line) -> tuple[UsedColumn, ...]:
    roles = [f"count of {name}" for name in names] or ["count"] * len(first.numbers)
    used = [UsedColumn("history", f"{occasions} codes")]
    used += [UsedColumn(role, f"number {n + 1}") for n, role in enumerate(roles)]
    if first.label is not None:
        used.append(UsedColumn("group", "the word"))
    return tuple(used)


def _refuse_covariates(lines: list[_Line], file: str) -> None:
    """MARK's files do not say where the frequencies end and individual covariates begin.

    Covariates belong to single animals, so most lines count one, and histories repeat.
    """
    doubtful = lines[0].label is not None
    if all(_WHOLE.fullmatch(cell) for line in lines for cell in line.numbers):
        numbers = np.array([line.numbers for line in lines], dtype=np.int64)
        kinds = {(tuple(line.history), line.numbers[0][0] == "-") for line in lines}
        for end in range(1, numbers.shape[1]):
            counts, rest = abs(numbers[:, :end]).sum(axis=1), abs(numbers[:, end:])
            single = (counts == 1).mean() > 0.6 or len(kinds) < 0.8 * len(lines)
            # Groups have few animals in the same rare histories. Weights and lengths never do.
            apart = bool(rest.min(axis=0).max() > 5 * np.median(counts))
            doubtful |= bool(counts.all() and rest.any() and (single or apart))
    else:
        doubtful = True
    if doubtful:
        raise InputError(
            f"{file}: some of the {len(lines[0].numbers)} numbers after each history look like "
            "individual covariates. Name the columns that count animals: --groups all if only the "
            "first does, or --groups male,female if two do."
        )
