"""Which column of a header row serves for which role."""

import json
import re
import shlex
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

from mnpl.errors import InputError, suggest
from mnpl.tables.columns import Column, header_key, index_headers, match_header
from mnpl.tables.sheet import Row, first_few, quote
from mnpl.tables.source import SKIP, TableSource

_POSITION = re.compile(r"#([1-9]\d{0,3})")


def how_to_choose(role: str, header: str = "HEADER", option: str = "") -> str:
    """The words that name a column, for a table that came by `option` (see TableSource)."""
    text = json.dumps(str(header), ensure_ascii=False)
    if option == "scan":
        return f"columns = {{ {_toml_key(role)} = {text} }} beside the table's file"
    choice = shlex.quote(f"{option}:{role}={header}".removeprefix(":"))
    return f'--columns {choice} (in Python, columns={{"{role}": {text}}})'


def how_to_choose_sheet(title: str, option: str) -> str:
    text = json.dumps(title, ensure_ascii=False)
    if option == "scan":
        return f"sheet = {text} beside the table's file"
    return f"--sheet {shlex.quote(f'{option}:{title}'.removeprefix(':'))} (in Python, sheet={text})"


def how_to_select(header: str, labels: Sequence[str], option: str) -> str:
    text = json.dumps(str(labels[0]) if len(labels) == 1 else [*labels], ensure_ascii=False)
    if option == "scan":
        return f"rows = {{ {_toml_key(header)} = {text} }} beside the table's file"
    choices = (f"{option}:{header}={label}".removeprefix(":") for label in labels)
    flags = " ".join(f"--rows {shlex.quote(choice)}" for choice in choices)
    return f"{flags} (in Python, TableSource(path, rows={{{json.dumps(header)}: {text}}}))"


def _toml_key(text: str) -> str:
    return text if re.fullmatch(r"[\w-]+", text, re.ASCII) else json.dumps(text, ensure_ascii=False)


class Claims(NamedTuple):
    """Positions in a header row: those that answer to each role, and those that answer to none.

    `reasons` says why some others are not read.
    """

    roles: dict[str, list[int]]
    spare: list[int]
    reasons: dict[int, str]


class Roles:
    """The columns that a caller asks for, with the headers that the user chose for them."""

    def __init__(self, columns: Sequence[Column], source: TableSource) -> None:
        self.columns = columns
        self.option = source.option
        self.chosen: dict[str, str] = {}
        self.skipped: list[str] = []
        self._index = index_headers(columns)
        names = {column.name: column for column in columns}
        for role, header in source.columns.items():
            if role == SKIP and role not in names:
                self.skipped = [header] if isinstance(header, str) else list(header)
            elif column := names.get(role) or self._index.get(header_key(role)):
                self.chosen[column.name] = str(header).strip()
                if column.required and not self.chosen[column.name]:
                    raise InputError(
                        f"{source}: '{role}' is needed. Give the header of its column."
                    )
            else:
                choices = suggest(role, [*names, SKIP])
                raise InputError(
                    f"{source}: no column is read as {quote(role)}. Columns are named as "
                    f"ROLE=HEADER. {choices}"
                )
        self.required = {c.name for c in columns if c.required or self.chosen.get(c.name)}

    @property
    def by_position(self) -> bool:
        """Whether the user named columns, and all by their numbers."""
        named = [text for text in self.chosen.values() if text]
        return bool(named) and all(map(_POSITION.fullmatch, named))

    def by_name(self, header: str) -> Column | None:
        """The column that a header names, whatever the user chose."""
        return match_header(header, self._index)

    def found(self, row: Row) -> frozenset[str]:
        """The roles that a row would fill as the header."""
        cells = [cell for cell in row.cells if cell]
        found = {column.name for cell in cells if (column := self.by_name(cell))}
        found -= self.chosen.keys()
        return frozenset(found | {r for r, text in self.chosen.items() if positions(text, row)})

    def assign(self, row: Row, place: str) -> Claims:
        """The user's choices come first, and then the headers' names."""
        claims = Claims(
            {role: self.locate(text, row, place) for role, text in self.chosen.items() if text},
            [],
            {at: "skipped" for text in self.skipped for at in self.locate(text, row, place)},
        )
        taken = {at for found in claims.roles.values() for at in found}
        if len(taken) < sum(map(len, claims.roles.values())):
            raise InputError(f"{place}: one column is named for two roles. Give each its own.")
        for at, header in enumerate(row.cells):
            if not header or at in taken or at in claims.reasons:
                continue
            if not (column := self.by_name(header)):
                claims.spare.append(at)
            elif column.name in self.chosen:
                claims.reasons[at] = f"not chosen for {column.name}"
            else:
                claims.roles.setdefault(column.name, []).append(at)
        self._drop_needless(claims.roles)
        return claims

    def _drop_needless(self, roles: dict[str, list[int]]) -> None:
        """A column gives way to a better one, unless the user chose it: then that one does."""
        for column in self.columns:
            better = [name for name in column.unless if name in roles]
            if column.name in roles and better:
                found = [name for name in better if name not in self.chosen]
                for name in found if column.name in self.chosen else [column.name]:
                    del roles[name]

    def locate(self, text: str, row: Row, place: str) -> list[int]:
        """The positions of a header that the user named, which must be there."""
        if found := positions(text, row):
            return found
        headers = [cell for cell in row.cells if cell]
        near = get_close_matches(text, headers, n=1)
        fix = f"Did you mean {quote(near[0])}?" if near else f"The headers are {listed(headers)}."
        raise InputError(f"{place}: no column is headed {quote(text)}. {fix}")


def positions(text: str, row: Row) -> list[int]:
    """Where a header stands in a row: as written, or else in another case or without its unit."""
    if not text:
        return []
    if exact := [position for position, cell in enumerate(row.cells) if cell == text]:
        return exact
    if numbered := _POSITION.fullmatch(text):
        return [int(numbered[1]) - 1] if int(numbered[1]) <= len(row.cells) else []
    index = index_headers([Column(text)])
    same = [p for p, cell in enumerate(row.cells) if header_key(cell) in index]
    return same or [p for p, cell in enumerate(row.cells) if match_header(cell, index)]


def listed(headers: Sequence[str], most: int = 12) -> str:
    return first_few([*map(quote, headers)], most)
