"""A store's root metadata: which scan it holds, how that is divided, and whether it is complete.

This is plain JSON, read and written directly so that it can be replaced in one atomic step.
"""

import hashlib
import json
import os
import platform
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any
from uuid import uuid4

from pydantic import ValidationError

from mnpl import __version__
from mnpl.errors import InputError, MnplError
from mnpl.scan.schema import QUESTIONS, Scan, fingerprint_of_document, form_of, to_document
from mnpl.store.flushing import flush

FORMAT_VERSION = 3
METADATA = "zarr.json"
GROUPS = ("runs", "distributions", "acceptance")
NOISE = "noise"  # one more group, where the runs' noise was steered
CASES = "cases"  # the only group of a trial's store, and the root attribute that describes it
WORK = "partitions"  # the folder of everything that an unfinished store needs, and only that
_ALWAYS_WRITTEN = ("acceptance/outcome", f"{CASES}/statistic")
_SEALED = ("scan", "complete", "partitioning", "summary", CASES)  # a user may add other attributes


@dataclass(frozen=True)
class Manifest:
    path: Path
    scan: Scan
    attributes: dict[str, Any]
    members: dict[str, Any]  # the metadata of a finished store's groups and arrays, by path

    @property
    def complete(self) -> bool:
        return bool(self.attributes["complete"])

    @property
    def of_cases(self) -> bool:
        return CASES in self.attributes

    @property
    def command(self) -> str:
        """The one that writes such a store."""
        return "trial" if self.of_cases else "scan"

    @property
    def partitions(self) -> int:
        size: int = self.attributes["partitioning"]["size"]
        return -(-int(self.attributes["partitioning"]["space"]) // size)

    def bounds(self, partition: int) -> tuple[int, int]:
        """A partition's range of indices."""
        division = self.attributes["partitioning"]
        start = partition * division["size"]
        return start, min(start + division["size"], division["space"])


def _checksum(attributes: dict[str, Any]) -> str:
    """It covers what the fingerprint leaves out, such as [management] and the summary."""
    own = {name: attributes.get(name) for name in _SEALED}
    return hashlib.sha256(json.dumps(own).encode()).hexdigest()


def sealed(attributes: dict[str, Any]) -> dict[str, Any]:
    return attributes | {"checksum": _checksum(attributes)}


def _fingerprint(document: dict[str, Any], cases: dict[str, Any] | None) -> str:
    if cases is None:
        return fingerprint_of_document(document)
    text = json.dumps([fingerprint_of_document(document), cases["asked"]], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def identity(scan: Scan, cases: dict[str, Any] | None = None) -> dict[str, Any]:
    """The root attributes of a store of this scan, or of cases on its runs, finished or not."""
    libraries = {name: version(name) for name in ("numba", "numpy", "dask", "zarr")}
    attributes = {
        "software": "mnpl",
        "format_version": FORMAT_VERSION,
        "fingerprint": _fingerprint(document := to_document(scan), cases),
        "scan": document,
        "versions": {"mnpl": __version__, "python": platform.python_version(), **libraries},
    }
    return attributes if cases is None else attributes | {CASES: cases}


def write_manifest(
    path: Path, own: dict[str, Any], space: int, size: int, *, replace: bool
) -> None:
    """Start a store with its `identity`. Unless told to replace it, the first writer wins."""
    attributes = sealed(own | {"complete": False, "partitioning": {"space": space, "size": size}})
    draft = path / WORK / f"{uuid4().hex}.tmp"
    with draft.open("w", encoding="ascii") as file:
        json.dump({"zarr_format": 3, "node_type": "group", "attributes": attributes}, file)
    flush(draft)
    if not replace:
        try:
            os.link(draft, path / METADATA)
        except OSError:  # another writer won, or the file system has no links
            replace = not (path / METADATA).exists()
    if replace:
        draft.replace(path / METADATA)
    draft.unlink(missing_ok=True)


def restate(manifest: Manifest, scan: Scan) -> None:
    """Give a finished store those sections of the scan that no run depends on."""
    old, loose = manifest.attributes["scan"], (*QUESTIONS, "settled")
    new = {key: part for key, part in old.items() if key not in loose}
    new |= {key: part for key, part in to_document(scan).items() if key in loose}
    if new == old or not (root := read_root(manifest.path)):
        return
    root["attributes"]["scan"] = new
    if "checksum" in root["attributes"]:
        root["attributes"]["checksum"] = _checksum(root["attributes"])
    draft = manifest.path / f"{uuid4().hex}.tmp"
    try:
        draft.write_text(json.dumps(root, indent=2), encoding="ascii")
        flush(draft)
        draft.replace(manifest.path / METADATA)
    finally:
        draft.unlink(missing_ok=True)


def read_root(path: Path) -> dict[str, Any] | None:
    """The root metadata, if it is mnpl's."""
    try:
        root: dict[str, Any] = json.loads((path / METADATA).read_bytes())
        return root if root["attributes"]["software"] == "mnpl" else None
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None


def members_of(root: dict[str, Any]) -> dict[str, Any]:
    return dict((root.get("consolidated_metadata") or {}).get("metadata", {}))


def is_store(path: Path) -> bool:
    """Whether mnpl wrote it. One whose root file is damaged or lost is known by its other files."""
    finished = any((path / own / METADATA).is_file() for own in _ALWAYS_WRITTEN)
    begun = (path / WORK / "lock").is_file() and (path / METADATA).is_file()
    return finished or begun or read_root(path) is not None


def _damaged(path: Path, fault: str) -> MnplError:
    return MnplError(
        f"{path}: the store is damaged: its file {METADATA} {fault}. Copy the store again, or run "
        "the scan anew from its scan file, with --overwrite."
    )


def _is_as_written(attributes: dict[str, Any]) -> bool:
    """The scan is hashed as it is stored: a later release may write the same scan otherwise."""
    document, complete = attributes.get("scan"), attributes.get("complete")
    if not isinstance(document, dict) or not isinstance(complete, bool):
        return False
    if "checksum" in attributes and attributes["checksum"] != _checksum(attributes):
        return False
    cases = attributes.get(CASES)
    state = attributes.get("summary", cases) if complete else attributes.get("partitioning")
    if state is None:
        return False
    return attributes.get("fingerprint") == _fingerprint(document, cases)


def holds_cases(path: Path) -> bool:
    root = read_root(path)
    return root is not None and CASES in root["attributes"]


def read_manifest(path: Path) -> Manifest:
    root = read_root(path)
    if root is None:
        if is_store(path):
            raise _damaged(path, "is missing, cut short or overwritten")
        problem = "not an mnpl store" if path.exists() else "no such store"
        raise InputError(f"{path}: {problem}. Make one with 'mnpl scan SCAN -o STORE'.")
    attributes, members = root["attributes"], members_of(root)
    if attributes.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path}: the store has format version {attributes.get('format_version')}, and this "
            f"mnpl reads up to {FORMAT_VERSION}. Upgrade mnpl."
        )
    if not _is_as_written(attributes):
        raise _damaged(path, "has been changed since mnpl wrote it")
    try:
        scan = Scan.model_validate(attributes["scan"])
    except ValidationError:
        raise InputError(
            f"{path}: the store's scan uses features of a later mnpl. Upgrade mnpl."
        ) from None
    # An earlier store is read, and finished, with the variables that it began with.
    if attributes["format_version"] == 1:
        scan = scan.model_copy(update={"first_format": True})
    elif attributes["format_version"] == 2 and form_of(scan).builds_table:
        scan = scan.model_copy(update={"second_format": True})
    return Manifest(path, scan, attributes, members)
