"""Opening a store for writing: locks, and never touching what is not ours."""

import errno
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mnpl.errors import InputError, MnplError
from mnpl.scan.differences import compared, differences
from mnpl.scan.schema import Scan
from mnpl.store.manifest import (
    CASES,
    GROUPS,
    METADATA,
    NOISE,
    WORK,
    Manifest,
    identity,
    is_store,
    read_manifest,
    read_root,
    write_manifest,
)

# What file managers and network file systems leave in any folder.
_LITTER = (".DS_Store", "._*", "Thumbs.db", "desktop.ini", ".directory", ".nfs*")


@contextmanager
def locked(path: Path, *, shared: bool = False) -> Iterator[None]:
    """Hold the store alone, or together with other shards. The lock ends with the process.

    Where the file system has no locks this does nothing, and partitions are still safe to race.
    A store that is complete at the end is left tidy.
    """
    (path / WORK).mkdir(parents=True, exist_ok=True)
    with (path / WORK / "lock").open("a+") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    raise MnplError(
                        f"{path}: another mnpl process is writing to this store. Wait for it to "
                        "end, then run the command again."
                    ) from None
        try:
            yield
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            raise MnplError(
                f"{path}: the disk is full ({error.strerror}). Finished partitions are kept: free "
                "some space and run the same command again."
            ) from error
        finally:
            file.close()  # Windows cannot remove an open file
            if (root := read_root(path)) and root["attributes"].get("complete"):
                remove_work(path)


def check_target(path: Path) -> None:
    """Refuse a path that holds anything but an mnpl store, or the start of one."""
    if is_store(path):
        return
    if path.is_dir():
        # Asked again after listing: a shard that starts at the same moment may be making it.
        entries = {entry.relative_to(path) for entry in (*path.glob("*"), *path.glob(f"{WORK}/*"))}
        ours = {Path(WORK), Path(WORK, "lock")}
        patterns = (f"{WORK}/*.tmp", *_LITTER)
        if all(e in ours or any(map(e.match, patterns)) for e in entries) or is_store(path):
            return
    elif not path.exists() and not path.is_symlink():
        if not next(parent for parent in path.absolute().parents if parent.exists()).is_dir():
            raise InputError(f"{path}: a part of this path is a file. Choose another output path.")
        return
    raise InputError(
        f"{path}: this exists and is not an mnpl store, so it is left alone, even with "
        "--overwrite. Choose another output path."
    )


def existing(path: Path, scan: Scan, cases: dict[str, Any] | None = None) -> Manifest | None:
    """The store at the path, if there is one. It must hold this very scan, or these cases of it."""
    if not is_store(path):
        return None
    manifest = read_manifest(path)
    if manifest.of_cases != (cases is not None):
        raise InputError(f"{path}: the store holds a {manifest.command}. Choose another path.")
    found = differences(manifest.scan, scan)
    if cases:
        found += compared("", manifest.attributes[CASES]["asked"], cases["asked"])
    if found:
        more = f"; and {len(found) - 5} more" if len(found) > 5 else ""
        raise InputError(
            f"{path}: the store holds a different {manifest.command}: {'; '.join(found[:5])}"
            f"{more}. Choose another output path, or replace the store with --overwrite."
        )
    return manifest


def begin(
    path: Path,
    scan: Scan,
    space: int,
    size: int,
    *,
    overwrite: bool,
    cases: dict[str, Any] | None = None,
) -> Manifest:
    """With the lock held: start the store, or take up the one that is there."""
    if overwrite or not (path / METADATA).exists():
        write_manifest(path, identity(scan, cases), space, size, replace=overwrite)
    if overwrite:
        remove_groups(path)
        for leftover in (path / WORK).iterdir():
            if leftover.suffix in (".part", ".shards", ".tmp") and leftover.is_file():
                leftover.unlink(missing_ok=True)
    manifest = existing(path, scan, cases)
    assert manifest is not None
    return manifest


def remove_groups(path: Path) -> None:
    for name in (*GROUPS, NOISE, CASES):
        with suppress(FileNotFoundError):
            # Moved aside first, so that a kill never leaves half a group where xarray finds it.
            shutil.rmtree(path / WORK / "old", ignore_errors=True)
            shutil.rmtree((path / name).rename(path / WORK / "old"))


def remove_work(path: Path) -> None:
    """Tidy a finished store. It may be read-only, or another process may be doing the same."""
    shutil.rmtree(path / WORK, ignore_errors=True)
