"""Scan files as plain data: reading them, `extends`, and `--set`."""

import os
import re
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from mnpl.errors import InputError, MnplWarning, suggest
from mnpl.model import limits
from mnpl.model.parameters import ALTERNATIVES, PARAMETERS, SERIES_KEYS, Settings, series_key
from mnpl.scan.spelling import correction, parameter_meant, splits_a_number
from mnpl.tables.sheet import quote
from mnpl.tables.text import read_text_noting_code_page

PRESETS = Path(__file__).parent.parent / "presets"
SECTIONS = (
    *("population", "model", "parameters", *SERIES_KEYS),
    *("sampling", "criteria", "output", "settled", "management", "scenarios", "trial"),
)
HELD = " contents"  # in a table's entry: what a resolved scan has read of it

# Either of a pair, in a scan that inherits the other, takes its place.
_TWINS = [tuple(name for name in group if name != "abundance") for group in ALTERNATIVES]
_OF_THE_FILE = ("source", "verified", HELD)  # they do not describe another file
_LISTS = (("output", "years"), ("sampling", "constraints"))
_KEY_PARTS = 50
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{_KEY_PARTS}}}"""
)


class Origin(NamedTuple):
    """Where an entry was written, for messages, and the folder that its paths start from."""

    label: str
    folder: Path


@dataclass
class Draft:
    """A scan before validation."""

    label: str
    name: str = ""
    sections: dict[str, dict[str, Any]] = field(default_factory=lambda: {s: {} for s in SECTIONS})
    origins: dict[tuple[str, str], Origin] = field(default_factory=dict)

    def origin(self, section: str, key: str) -> Origin:
        return self.origins.get((section, key), Origin(self.label, Path()))

    def put(self, section: str, key: str, value: Any, origin: Origin) -> None:
        """Replace an entry whole, in its place."""
        if value is False and _droppable(section, key):
            self._drop(section, key, origin)
            return
        if (section, key) in _LISTS and type(value) in (int, float, str):
            value = [value]  # R has no other list of one
        homes = ("model", "parameters") if section in ("model", "parameters") else ()
        twins = [twin for pair in _TWINS if key in pair for twin in pair if twin != key]
        for home, twin in product(homes, twins):
            if twin in self.sections[home] and self.origin(home, twin) != origin:
                self.sections[home] = {
                    key if name == twin else name: entry
                    for name, entry in self.sections[home].items()
                    if name != twin or home == section
                }
        self.sections[section] = self.sections[section] | {key: value}
        self.origins[section, key] = origin

    def _drop(self, section: str, key: str, origin: Origin) -> None:
        homes = ("model", "parameters") if section in ("model", "parameters") else (section,)
        known = [name for home in homes for name in self.sections[home]]
        if section == "population":
            known += ("removals", "observed_pups", "surveys")
        if key not in known:
            choices = suggest(key, known) if known else "The section is empty."
            raise InputError(
                f"{origin.label}: {section}.{key}: there is no such entry to drop. {choices}"
            )
        for home in homes:
            self.sections[home].pop(key, None)
        self.origins[section, key] = origin


def _droppable(section: str, key: str) -> bool:
    """Whether `false` drops the entry, rather than being its value."""
    if section in ("model", "parameters"):
        setting = Settings.model_fields.get(key)
        return bool(setting and setting.default is None and key != "plus_group")
    return section not in ("sampling", "output")


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.toml"))


def _locate(scan: str | Path, folder: Path) -> tuple[Path, str]:
    if isinstance(scan, str) and scan in preset_names():
        return PRESETS / f"{scan}.toml", f"preset {scan}"
    path = folder / Path(scan).expanduser()
    if not path.exists():
        presets = ", ".join(preset_names())
        raise InputError(f"{path}: no such scan file. Check the path, or name a preset: {presets}.")
    return path, str(path)


def _check_keys(text: str, place: str) -> None:
    """tomllib's time and memory grow with the square of the number of a key's parts."""
    if _LONG_KEY.search(text):
        raise InputError(f"{place}: a key has over {_KEY_PARTS} parts, joined by dots. Correct it.")


def _parse(path: Path) -> dict[str, Any]:
    text = read_text_noting_code_page(path)
    if len(text) > limits.SCAN_FILE_CHARACTERS:
        raise InputError(
            f"{path}: a scan file has {limits.SCAN_FILE_CHARACTERS:,} characters at most."
        )
    _check_keys(text, str(path))
    lines = text.split("\n")
    try:
        contents = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)|at end", str(error))
        number = int(found[1] or len(lines)) if found else 0
        hint = correction(lines[number - 1]) if number else ""
        if re.search("[\u2018\u2019\u201c\u201d\u00a0]", text) and not hint:
            hint = " Replace curly quotes and non-breaking spaces with plain ones."
        elif "\\" in text and not hint:
            hint = " Write paths with forward slashes."
        shown = f" The line is {quote(lines[number - 1].strip())}." if number else ""
        raise InputError(f"{path}: not valid TOML: {error}.{shown}{hint}") from None
    _check_spelling(contents, lines, path)
    return contents


def _check_spelling(contents: dict[str, Any], lines: list[str], path: Path) -> None:
    sections = [contents.get(name) for name in ("model", "parameters")]
    keys = {key for section in sections if isinstance(section, dict) for key in section}
    for number, line in enumerate(lines, 1):
        key = line.partition("=")[0].strip()
        if key in keys and (meant := parameter_meant(key)):
            raise InputError(f"{path}, line {number}: write {meant} in place of {key}.")
        if splits_a_number(line):
            raise InputError(
                f"{path}, line {number}: a comma in a list parts two numbers.{correction(line)} "
                "If they are two, put a space after it."
            )


def read_draft(scan: str | Path, folder: Path = Path(), children: tuple[Path, ...] = ()) -> Draft:
    """A preset or a scan file, laid over the scans that it extends."""
    path, label = _locate(scan, folder)
    if path.resolve() in children:
        circle = " -> ".join(file.name for file in (*children, path))
        raise InputError(f"{label}: 'extends' goes in a circle ({circle}). Remove one of them.")
    if len(children) > limits.EXTENDS_DEPTH:
        raise InputError(
            f"{label}: more than {limits.EXTENDS_DEPTH} levels of 'extends'. Merge some."
        )
    return draft_of(_parse(path), label, path.stem, path.parent, (*children, path.resolve()))


def draft_of(
    contents: Mapping[str, Any], label: str, name: str, folder: Path, files: tuple[Path, ...] = ()
) -> Draft:
    """From what a scan file holds. `files` are those being read, from the outermost to its own."""
    for key, value in contents.items():
        if key not in ("name", "extends", *SECTIONS):
            choices = suggest(str(key), ("name", "extends", *SECTIONS))
            raise InputError(f"{label}: {key}: unknown section or key. {choices}")
        if not isinstance(value, dict if key in SECTIONS else str):
            form = f"a section, [{key}]" if key in SECTIONS else "text in quotes"
            raise InputError(f"{label}: {key}: should be {form}.")
    draft = Draft(label, name)
    if "extends" in contents:
        try:
            draft = read_draft(contents["extends"], folder, files)
        except InputError as error:
            raise InputError(f"{label}: extends: {error}" if len(files) < 2 else error) from None
    draft.label, draft.name = label, contents.get("name", draft.name)
    for section in SECTIONS:
        for key, value in contents.get(section, {}).items():
            draft.put(section, key, value, Origin(label, folder))
    for key in contents.get("model", ()):
        if key in draft.sections["parameters"] and key not in contents.get("parameters", ()):
            problem = f"{label}: model.{key} has no effect, as the inherited parameters.{key} wins."
            warnings.warn(f"{problem} Move it to [parameters].", MnplWarning, stacklevel=2)
    return draft


def parse_assignments(texts: list[str], flag: str = "--set") -> dict[str, Any]:
    """`section.key=VALUE` arguments. A value is TOML, or else plain text."""
    overrides = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            raise InputError(f"{flag} {text}: write KEY=VALUE, with both a key and a value.")
        _check_keys(text, flag)
        try:
            overrides[key] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError) as error:
            if value[0] in "[{":
                problem = f"the value is not valid TOML: {error}.{correction(text)}"
                raise InputError(f"{flag} {text}: {problem}") from None
            overrides[key] = value
    return overrides


def _address(target: str, origin: Origin) -> tuple[str, str, str]:
    """The section, the key and the part of its entry, if any, that an override names."""
    if target in PARAMETERS or ("." not in target and series_key(target)):
        return "parameters", target, ""
    section, _, rest = target.partition(".")
    key, _, part = rest.partition(".")
    if section not in SECTIONS or not key:
        choices = suggest(section, (*SECTIONS, *PARAMETERS))
        raise InputError(f"{origin.label}: write section.key=VALUE. {choices}")
    return section, key, part.rstrip(".")


def _with_part(
    draft: Draft, section: str, key: str, part: str, value: Any, given: Origin
) -> tuple[dict[str, Any], Origin]:
    """An entry with one part set, and the origin from whose folder its paths then lead."""
    origin = given
    entry = draft.sections[section].get(key, {})
    if isinstance(entry, str) and section in ("population", *SERIES_KEYS):
        entry = {"file": entry}
    if not isinstance(entry, dict):
        raise InputError(f"{origin.label}: {section}.{key} has no parts. Set it whole.")
    folder = draft.origin(section, key).folder
    if part in ("file", "value"):
        entry = {name: text for name, text in entry.items() if name not in _OF_THE_FILE}
        if type(entry.get("covariance")) is str:
            entry["covariance"] = str(folder / entry["covariance"])
    else:
        origin = Origin(origin.label, folder)
        if part == "covariance" and type(value) is str:
            value = os.path.relpath(given.folder / Path(value).expanduser(), folder)
    if (choice := part.partition("."))[0] in ("columns", "rows") and choice[2]:
        earlier = entry.get(part := choice[0])
        value = (earlier if isinstance(earlier, dict) else {}) | {choice[2]: value}
    draft.sections["parameters"].pop(f"{key}_{part}", None)  # else it would win, unnoticed
    return entry | {part: value}, origin


def override(draft: Draft, overrides: Mapping[str, Any], written: Origin | None = None) -> None:
    """Set `section.key`, `section.key.field`, `name`, or a parameter by its bare name.

    They were `written` in a file, or else on the command line.
    """
    for target, value in overrides.items():
        origin = written or Origin(f"--set {target}", Path())
        if target == "name":
            draft.name = str(value)
            continue
        if meant := parameter_meant(target.removeprefix("model.").removeprefix("parameters.")):
            raise InputError(f"{origin.label}: mnpl calls this {meant}. Set that.")
        if target in SECTIONS and isinstance(value, dict):
            override(draft, {f"{target}.{key}": entry for key, entry in value.items()}, written)
            continue
        section, key, part = _address(target, origin)
        if part:
            value, origin = _with_part(draft, section, key, part, value, origin)
        if (section == "model" or key == "life_table") and section != "parameters":
            draft.sections["parameters"].pop(key, None)  # else the axis would win, unnoticed
        draft.put(section, key, value, origin)
