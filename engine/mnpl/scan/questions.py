"""Reading [management] and [scenarios], which put questions to runs and do not change them."""

import json
from collections.abc import Iterator
from statistics import fmean
from typing import Any

from mnpl.model import limits
from mnpl.model.data import Removals
from mnpl.model.parameters import PARAMETERS, series_key
from mnpl.scan.entries import validate
from mnpl.scan.files import SECTIONS, Draft
from mnpl.scan.reading import read_scenario
from mnpl.scan.schema import EntryError, Management

_WHOLE = {"prior", "from", "measure", "value"}  # a key that marks a complete entry


def _is_count(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= 1e12


def _removals(draft: Draft, entry: Any) -> Iterator[float | Removals]:
    listed = entry if isinstance(entry, list | tuple) else [entry]
    if not 1 <= len(listed) <= limits.FUTURE_REMOVALS:
        raise EntryError("management", "removals", f"list 1 to {limits.FUTURE_REMOVALS} scenarios.")
    for one in listed:
        if isinstance(one, str):
            table = read_scenario(draft.origin("management", "removals").folder / one, 0.5)
            yield table.model_copy(update={"file": one})
        elif isinstance(one, Removals) or _is_count(one):
            yield one
        else:
            problem = f"each is a number of animals a year, or a table's path; not {one!r}."
            raise EntryError("management", "removals", problem)


def read_management(draft: Draft) -> Management | None:
    entries = dict(draft.sections["management"])
    if "removals" in entries:
        entries["removals"] = tuple(_removals(draft, entries["removals"]))
    if isinstance(deaths := entries.get("deaths"), list):
        if not (deaths and all(map(_is_count, deaths))):
            problem = "should be animals a year: one number, or a list of recent years' numbers."
            raise EntryError("management", "deaths", problem)
        entries["deaths"] = fmean(deaths)
    return validate(Management, entries, "management") if entries else None


def _entry_changes(draft: Draft, section: str, key: str, value: Any) -> dict[str, Any]:
    """TOML reads `surveys.counts.extra_cv = 0.1` as a table, which then changes only that part."""
    in_parts = isinstance(value, dict) and not _WHOLE & value.keys()
    if in_parts and isinstance(draft.sections[section].get(key), dict | str):
        return {f"{section}.{key}.{part}": one for part, one in value.items()}
    return {f"{section}.{key}": value}


def overrides_of(draft: Draft, name: str) -> dict[str, Any]:
    """A scenario's entries, by the keys that `--set` takes."""
    entries, found = draft.sections["scenarios"][name], dict[str, Any]()
    if not (isinstance(entries, dict) and entries):
        problem = f"should be a section, [scenarios.{name}], with the entries that it changes."
        raise EntryError("scenarios", name, problem)
    for target, value in entries.items():
        if target.partition(".")[0] == "scenarios":
            raise EntryError("scenarios", name, "cannot have scenarios of its own. Drop them.")
        if target in SECTIONS and isinstance(value, dict):
            for key, one in value.items():
                found |= _entry_changes(draft, target, key, one)
        elif target in PARAMETERS or ("." not in target and series_key(target)):
            found |= _entry_changes(draft, "parameters", target, value)
        else:
            found[target] = value
    return found


def as_written(value: Any) -> str:
    """Much as a scan file has it."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {as_written(one)}" for key, one in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False, default=str)
