"""Comparing two stores, bit for bit."""

from pathlib import Path


def differing_files(one: Path, other: Path) -> list[str]:
    """The files that the two stores do not have alike, by name within the store."""
    contents = [
        {str(file.relative_to(store)): file for file in store.rglob("*") if file.is_file()}
        for store in (one, other)
    ]
    names = contents[0].keys() | contents[1].keys()
    return sorted(
        name
        for name in names
        if any(name not in files for files in contents)
        or contents[0][name].read_bytes() != contents[1][name].read_bytes()
    )
