"""From a draft to a validated `Scan`, with its tables read."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mnpl.errors import InputError, suggest
from mnpl.scan import population
from mnpl.scan.checks import check
from mnpl.scan.entries import validate
from mnpl.scan.files import SECTIONS, Draft, override, read_draft
from mnpl.scan.parameters import read_axis
from mnpl.scan.schema import (
    EntryError,
    Prior,
    Provenance,
    Scan,
    Settings,
    SurveyFile,
    TableFile,
)

_READERS: dict[str, Callable[[Path, TableFile], TableFile]] = {
    "life_table": population.read_life_table,
    "removals": population.read_removals,
    "observed_pups": population.read_pup_counts,
    "surveys": population.read_surveys,
}


def load(source: str | Path | Scan, overrides: Mapping[str, Any] | None = None) -> Scan:
    """A preset, a scan file or a resolved scan, with the overrides applied."""
    if isinstance(source, Scan) and not overrides:
        return source
    draft = _reopen(source) if isinstance(source, Scan) else read_draft(source)
    override(draft, {key: _plain(value) for key, value in (overrides or {}).items()})
    try:
        scan = _resolve(draft)
        check(scan)
    except EntryError as error:
        origin = draft.origin(error.section, error.key)
        if error.section == "model" and error.key in draft.sections["parameters"]:
            origin = draft.origin("parameters", error.key)
        inherited = origin.label != draft.label and not origin.label.startswith("--set")
        place = f"{draft.label} (from {origin.label})" if inherited else origin.label
        raise InputError(f"{place}: {error}") from None
    return scan


def _plain(value: Any) -> Any:
    """A value from Python as TOML would give it."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return str(value) if isinstance(value, Path) else value


def _reopen(scan: Scan) -> Draft:
    sections = scan.model_dump(include=set(SECTIONS), exclude_none=True)
    sections["population"] = {key: value for key, value in scan.population if value is not None}
    for name, axis in scan.parameters.items():
        if not isinstance(axis, Prior):
            sections["parameters"][name] = axis
    for name, source in scan.sources.items():
        sections["model"][name] = {"value": sections["model"][name], **source.model_dump()}
    return Draft(scan.name, scan.name, sections)


def _read_table(draft: Draft, section: str, key: str, entry: Any) -> TableFile:
    if isinstance(entry, TableFile):
        return entry
    kind = SurveyFile if key == "surveys" else TableFile
    reference = validate(kind, {"file": entry} if isinstance(entry, str) else entry, section, key)
    path = draft.origin(section, key).folder / Path(reference.file.replace("\\", "/")).expanduser()
    if not path.exists():
        raise EntryError(section, key, f"there is no file {path}. Paths start from the scan file.")
    return _READERS[key](path, reference)


def _resolve(draft: Draft) -> Scan:
    sections = {name: dict(entries) for name, entries in draft.sections.items()}
    for key, entry in sections["population"].items():
        if key in _READERS:
            sections["population"][key] = _read_table(draft, "population", key, entry)

    sources = {}
    for key, entry in sections["model"].items():
        if key not in Settings.model_fields:
            raise EntryError("model", key, f"unknown key. {suggest(key, Settings.model_fields)}")
        if isinstance(entry, dict) and "value" in entry:
            stated = {name: text for name, text in entry.items() if name != "value"}
            sources[key] = validate(Provenance, stated, "model", key)
            sections["model"][key] = entry["value"]

    for key, entry in sections["parameters"].items():
        if key == "life_table":
            listed = entry if isinstance(entry, list | tuple) else [entry]
            entry = [_read_table(draft, "parameters", key, table) for table in listed]
        sections["parameters"][key] = read_axis(key, entry)
    return validate(
        Scan, {"name": draft.name, "sources": dict(sorted(sources.items())), **sections}
    )
