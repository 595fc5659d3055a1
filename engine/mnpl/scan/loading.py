"""From a draft to a validated `Scan`, with its tables read."""

import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mnpl.arguments import with_integers
from mnpl.errors import InputError, MnplWarning, suggest
from mnpl.model import limits
from mnpl.model.data import Provenance, Removals, TableFile
from mnpl.model.forms import form_for
from mnpl.model.parameters import SERIES_KEYS, Settings, default_in, series_key
from mnpl.scan.axes import read_axis
from mnpl.scan.checks import check_entries
from mnpl.scan.entries import validate
from mnpl.scan.files import HELD, SECTIONS, Draft, draft_of, override, read_draft
from mnpl.scan.questions import as_written, overrides_of, read_management
from mnpl.scan.reading import (
    POPULATION_TABLES,
    SERIES_TABLES,
    Context,
    NamedFrame,
    TableKind,
    UnfitError,
    as_entry,
    with_sexes_stated,
)
from mnpl.scan.schema import (
    QUESTIONS,
    EntryError,
    Prior,
    Scan,
    Scenario,
    all_series,
    form_of,
    is_noisy,
)
from mnpl.scan.trial import read_trial
from mnpl.tables.source import TableSource, is_frame

# The keys of a table's entry that say how it is used. A change of any other reads it again.
_OF_ITS_USE = {"source", "verified", "series", "relative", "ages", "female_share", "acts_on"}
_OF_ITS_USE |= {key for keys in SERIES_KEYS.values() for key in keys}
_TO_SHARE = "Set population.removals.female_share = 0.5"

ScanLike = str | Path | Scan | Mapping[str, Any]


def load(
    source: ScanLike, overrides: Mapping[str, Any] | None, check: Callable[[Scan], None]
) -> Scan:
    """A preset, a scan file, its contents or a resolved scan, with the overrides applied.

    `check` raises an EntryError for what only the model can find wrong.
    """
    if isinstance(source, Scan) and not overrides:
        # A store's pilot stays, so that any later release takes the same draws again.
        early = [name for name in ("first_format", "second_format") if getattr(source, name)]
        return source.model_copy(update=dict.fromkeys(early)) if early else source
    draft = _draft(source)
    changes = {key: _plain(value) for key, value in (overrides or {}).items()}
    override(draft, changes)
    try:
        scan = _checked(draft, check)
        if len(named := draft.sections["scenarios"]) > limits.SCENARIOS:
            raise EntryError("scenarios", "", f"more than {limits.SCENARIOS}. Drop some.")
        scenarios = {name: _scenario(draft, name, changes, check) for name in named}
    except EntryError as error:
        raise InputError(_placed(draft, error)) from None
    return scan.model_copy(update={"scenarios": scenarios or None})


def _draft(source: ScanLike) -> Draft:
    if isinstance(source, Scan):
        return _reopen(source)
    if not isinstance(source, Mapping):
        return read_draft(source)
    contents = {key: _plain(value) for key, value in with_integers(dict(source)).items()}
    contents = {key: value for key, value in contents.items() if value not in (None, [])}
    return draft_of(contents, "The scan", "Unnamed stock", Path())


def _checked(draft: Draft, check: Callable[[Scan], None]) -> Scan:
    scan = _resolve(draft)
    check_entries(scan)
    check(scan)
    return scan.model_copy(update={"trial": read_trial(draft.sections["trial"], scan)})


def _scenario(
    draft: Draft, name: str, later: Mapping[str, Any], check: Callable[[Scan], None]
) -> Scenario:
    """One that a store holds takes the `later` overrides too, where it has not set those itself."""
    if isinstance(held := draft.sections["scenarios"][name], Scenario):
        own = _reopen(held.scan)
        described = held.changes
        origin = None
        changes = {
            target: value
            for target, value in later.items()
            if not target.startswith("scenarios")
            and not {target, f"parameters.{target}"} & described.keys()
        }
    else:
        sections = {section: dict(entries) for section, entries in draft.sections.items()}
        own = Draft(draft.label, draft.name, sections, dict(draft.origins))
        changes, origin = overrides_of(draft, name), draft.origin("scenarios", name)
        described = {target: as_written(value) for target, value in changes.items()}
    try:
        with warnings.catch_warnings():  # which the scan itself has given already
            warnings.simplefilter("ignore", MnplWarning)
            override(own, changes, origin)
            return Scenario(changes=described, scan=_checked(own, check))
    except InputError as error:
        problem = str(error).removeprefix(f"{origin.label}: " if origin else "")
        raise EntryError("scenarios", name, problem) from None


def _placed(draft: Draft, error: EntryError) -> str:
    """The message, with the file and the section in which the entry was really written."""
    section, key, problem = error.section, error.key, error.problem
    if section in ("model", "parameters") and key not in draft.sections[section]:
        other = "model" if section == "parameters" else "parameters"
        if key in draft.sections[other]:
            section = other
        elif parts := series_key(key):
            section, key = parts[:2] if parts[1] in draft.sections[parts[0]] else (section, key)
            problem = f"{parts[2]}: {problem}" if key == parts[1] else problem
    origin = draft.origin(section, key)
    inherited = origin.label != draft.label and not origin.label.startswith("--set")
    place = f"{draft.label} (from {origin.label})" if inherited else origin.label
    return f"{place}: {EntryError(section, key, problem)}"


def _plain(value: Any, name: str = "DataFrame") -> Any:
    """A value from Python as TOML would give it. `name` is for a DataFrame."""
    if is_frame(value) or isinstance(value, TableSource):
        return as_entry(value, name)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item, f"{name} {number}") for number, item in enumerate(value, 1)]
    if isinstance(value, Mapping):
        return {key: _plain(item, name) for key, item in value.items() if item is not None}
    return str(value) if isinstance(value, Path) else value


def _held(table: TableFile, kind: TableKind) -> dict[str, Any]:
    """A table's entry as a scan file gives it, with the contents that were read for it."""
    written = table.model_dump(include=set(kind.reference.model_fields), exclude_none=True)
    return written | {HELD: table}


def _reopen(scan: Scan) -> Draft:
    sections = scan.model_dump(include=set(SECTIONS) - set(QUESTIONS), exclude_none=True)
    for key in [*sections["model"]]:  # an override may change the form, and with it the defaults
        if sections["model"][key] == default_in(form_of(scan), key) and key not in scan.sources:
            del sections["model"][key]
    for key, kind in POPULATION_TABLES.items():
        if table := getattr(scan.population, key):
            sections["population"][key] = _held(table, kind)
    for name, axis in scan.parameters.items():
        if not isinstance(axis, Prior):
            sections["parameters"][name] = axis
    for series in all_series(scan):
        entry = _held(series.table, SERIES_TABLES[series.kind])
        sections[series.section][series.name] = entry
        for key in SERIES_KEYS[series.kind]:
            if f"{series.name}_{key}" in scan.parameters:
                entry[key] = sections["parameters"].pop(f"{series.name}_{key}")
    for name, source in scan.sources.items():
        sections["model"][name] = {"value": sections["model"][name], **source.model_dump()}
    sections["management"] = {k: v for k, v in scan.management or () if v is not None}
    sections["scenarios"] = dict(scan.scenarios or {})
    sections["trial"] = dict(scan.trial or {})
    return Draft(scan.name, scan.name, sections)


def _age_span(ages: Any, section: str, name: str) -> Any:
    """The first and the last age of 0, "1+" or [2, 5]."""
    if isinstance(ages, str) and (plus := re.fullmatch(r"\s*(\d{1,9})\s*\+\s*", ages)):
        return int(plus[1]), None
    ends = ages if isinstance(ages, list | tuple) else (ages, ages)
    if len(ends) != 2 or type(ends[0]) is not int or type(ends[1]) not in (int, type(None)):
        problem = (
            f'ages: write one age, as 0; an age and all older, as "1+"; or [2, 5], not {ages!r}.'
        )
        raise EntryError(section, name, problem)
    if ends[1] is not None and ends[0] > ends[1]:
        raise EntryError(section, name, f"ages: {list(ends)} runs backwards. Write [first, last].")
    return ends


def _check_columns(columns: Any, section: str, name: str) -> None:
    for role, header in columns.items() if isinstance(columns, dict) else ():
        several = role == "skip" and isinstance(header, list | tuple)
        if not all(isinstance(text, str) for text in (header if several else [header])):
            problem = f'columns: give {role} one header in quotes, or "#3" for the third column.'
            raise EntryError(section, name, problem)


def _read_table(draft: Draft, section: str, key: str, entry: Any, kind: TableKind) -> TableFile:
    if isinstance(entry, TableFile):
        return entry
    held = None
    if isinstance(entry, dict):
        held, entry = entry.get(HELD), {name: part for name, part in entry.items() if name != HELD}
        if "ages" in entry:
            entry["ages"] = _age_span(entry["ages"], section, key)
        _check_columns(entry.get("columns", {}), section, key)
    written = {"file": entry} if isinstance(entry, str) else entry
    reference = validate(kind.reference, written, section, key)
    # Validation leaves only the name of a DataFrame.
    frames = {name: part for name, part in written.items() if isinstance(part, NamedFrame)}
    if (
        not frames
        and isinstance(held, TableFile)
        and all(
            getattr(held, name) == value for name, value in reference if name not in _OF_ITS_USE
        )
    ):
        table = held.model_copy(update=dict(reference))
    else:
        try:
            context = Context(draft.origin(section, key).folder, _years(draft))
            table = kind.read(context, reference.model_copy(update=frames))
        except UnfitError as error:
            raise EntryError(section, key, str(error)) from None
    if isinstance(table, Removals) and _has_sexes(draft):
        of_females = section == "population" and table.female_share is None
        return with_sexes_stated(table, _TO_SHARE if of_females else None)
    return table


def _years(draft: Draft) -> range | None:
    first, last = (draft.sections["population"].get(f"{end}_year") for end in ("first", "last"))
    return range(first, last + 1) or None if type(first) is type(last) is int else None


def _has_sexes(draft: Draft) -> bool:
    stated = draft.sections["model"].get("structure")
    structure = stated.get("value") if isinstance(stated, dict) else stated
    return form_for(structure).has_ages


def _lift_variables(sections: dict[str, dict[str, Any]]) -> None:
    """Put the series' own values last among the parameters. One that is there already wins."""
    parameters = sections["parameters"]
    stray = {name: parameters.pop(name) for name in [*parameters] if series_key(name)}
    known = []
    for own, keys in SERIES_KEYS.items():
        shorthand = [("population", own)] if own in sections["population"] else []
        for section, name in (*shorthand, *((own, name) for name in sections[own])):
            entry = sections[section][name]
            if not isinstance(entry, str | dict):
                continue
            entry = sections[section][name] = (
                {"file": entry} if isinstance(entry, str) else {**entry}
            )
            for key in keys:
                known.append(variable := f"{name}_{key}")
                if variable in stray:
                    entry[key] = stray.pop(variable)
                if entry.get(key) is False:
                    del entry[key]
                elif key in entry and not isinstance(entry[key], str):
                    parameters[variable] = entry.pop(key)
    for name in stray:
        choices = suggest(name, known) if known else "The scan has no such series."
        raise EntryError("parameters", name, f"no series has this variable. {choices}")


def _require_names(sections: dict[str, dict[str, Any]]) -> None:
    for section, kind in SERIES_TABLES.items():
        for name, entry in sections[section].items():
            if name in kind.reference.model_fields and not isinstance(entry, dict):
                problem = f"give each series a name, in a section such as [{section}.first]."
                raise EntryError(section, name, problem)


def _resolve(draft: Draft) -> Scan:
    """Without its scenarios."""
    sections = {name: dict(own) for name, own in draft.sections.items() if name not in QUESTIONS}
    _require_names(sections)
    _lift_variables(sections)
    for key, entry in sections["population"].items():
        if kind := POPULATION_TABLES.get(key):
            sections["population"][key] = _read_table(draft, "population", key, entry, kind)
    for section, kind in SERIES_TABLES.items():
        for name, entry in sections[section].items():
            sections[section][name] = _read_table(draft, section, name, entry, kind)

    sources = {}
    for key, entry in sections["model"].items():
        if key not in Settings.model_fields:
            raise EntryError("model", key, f"unknown key. {suggest(key, Settings.model_fields)}")
        if isinstance(entry, dict) and "value" in entry:
            stated = {name: text for name, text in entry.items() if name != "value"}
            sources[key] = validate(Provenance, stated, "model", key)
            sections["model"][key] = entry["value"]
        elif isinstance(entry, dict):
            raise EntryError(
                "model", key, "takes one value. Put a range or prior under [parameters]."
            )

    for key, entry in sections["parameters"].items():
        if key == "life_table":
            listed, kind = (
                entry if isinstance(entry, list | tuple) else [entry],
                POPULATION_TABLES[key],
            )
            entry = [_read_table(draft, "parameters", key, table, kind) for table in listed]
        sections["parameters"][key] = read_axis(key, entry)
    scan = validate(
        Scan, {"name": draft.name, "sources": dict(sorted(sources.items())), **sections}
    )
    defaults = form_of(scan).defaults
    unset = {key: value for key, value in defaults.items() if key not in sections["model"]}
    model = scan.model.model_copy(update=unset)
    varies = any(isinstance(axis, Prior) or len(axis) > 1 for axis in scan.parameters.values())
    if not (varies or is_noisy(scan)):  # every draw would be the same run
        once = {"method": "grid", "count": None, "effective_samples": None}
        scan = scan.model_copy(update={"sampling": scan.sampling.model_copy(update=once)})
    return scan.model_copy(update={"model": model, "management": read_management(draft)})
