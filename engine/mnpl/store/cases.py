"""A store of cases, such as a trial's: one group, with a row of each variable for each case."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mnpl.errors import MnplError
from mnpl.model.variables import Variable
from mnpl.store import partitions
from mnpl.store.arrays import chunk_key, read_chunk
from mnpl.store.manifest import CASES, Manifest, identity, read_manifest
from mnpl.store.partitions import Arrays, Partition
from mnpl.store.reading import require_finished
from mnpl.store.tally import Tally
from mnpl.store.writing import Staging

if TYPE_CHECKING:
    import xarray as xr


class Column(NamedTuple):
    long_name: str
    units: str = "1"
    dimensions: tuple[str, ...] = ()  # after "case"
    labels: tuple[str, ...] = ()  # for which its numbers stand


class CaseTable(NamedTuple):
    """All that a store of cases holds but their numbers, so that a merge needs nothing else."""

    asked: dict[str, Any]  # with the scan, all that the numbers depend on
    columns: dict[str, Column]
    coordinates: dict[str, list[Any]]
    attributes: dict[str, Any]


def partition_of(rows: Arrays) -> Partition:
    """From each variable's values for some cases."""
    count = len(next(iter(rows.values())))
    tally = Tally({"accepted": np.array([count]), "rejected": np.zeros(1, np.int64)}, {})
    return Partition(tally, {name: values.reshape(-1) for name, values in rows.items()})


def write_cases(manifest: Manifest, staging: Staging) -> None:
    """Finish the store from its partitions."""
    table = CaseTable(**manifest.attributes[CASES])
    parts = [partitions.read_runs(manifest, number) for number in range(manifest.partitions)]
    for name, column in table.columns.items():
        long_name, units, dimensions, labels = column
        shape = [len(table.coordinates[dimension]) for dimension in dimensions]
        values = np.concatenate([part[name] for part in parts]).reshape(-1, *shape)
        extra = {"labels": labels} if labels else {}
        staging.put(CASES, name, ["case", *dimensions], values, Variable(long_name, units), **extra)
    for name, levels in table.coordinates.items():
        variable = Variable(name.capitalize(), "1")
        if isinstance(levels[0], str):
            staging.put_labels(CASES, name, levels, variable)
        else:
            staging.put(CASES, name, [name], np.array(levels, np.int64), variable)
    staging.publish([CASES], identity(manifest.scan, table._asdict()))


def read_cases(path: Path) -> "xr.Dataset":
    """In memory, with labels in place of their numbers."""
    import xarray as xr

    require_finished(manifest := read_manifest(path))
    table, found = CaseTable(**manifest.attributes[CASES]), {}
    for name, (long_name, units, dimensions, labels) in table.columns.items():
        try:
            array = manifest.members[f"{CASES}/{name}"]
            values = read_chunk(path / CASES / name / chunk_key(array, 0), array, 0)
        except (KeyError, OSError, ValueError):
            raise MnplError(
                f"{path}: files of '{name}' are missing or damaged. Copy the store again, or run "
                "its trial anew with --overwrite."
            ) from None
        values = np.array(labels)[values] if labels else values
        found[name] = ("case", *dimensions), values, {"long_name": long_name, "units": units}
    return xr.Dataset(found, table.coordinates, table.attributes)
