"""Selected runs, or their distributions, as CSV or NetCDF, a chunk at a time."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mnpl import __version__
from mnpl.analysis.cautions import UNFITTED
from mnpl.analysis.conditions import labels_of
from mnpl.analysis.distributions import distribution_of
from mnpl.analysis.selection import Runs, Selection, select
from mnpl.analysis.summary import warnings_on
from mnpl.arguments import coerced
from mnpl.errors import InputError
from mnpl.model.variables import Variable
from mnpl.outputs.files import as_text, new_file
from mnpl.sampling.draws import unit_draws
from mnpl.scan.schema import measures, to_document, unverified

SUFFIXES = (".csv", ".nc")
_ROWS = 1 << 14  # turned into text at once
_MOST_DRAWS = 100_000  # of the group for ArviZ


class _Table(NamedTuple):
    dimension: str
    length: int
    variables: Mapping[str, Variable]
    labels: Mapping[str, tuple[str, ...]]
    chunks: Iterable[Mapping[str, NDArray[Any]]]


def _runs(selection: Selection) -> _Table:
    if not selection.results.keeps_runs:
        raise InputError(
            f"{selection.results.path}: the store keeps no runs. Export what it has with "
            "--distributions, or scan again with --set output.keep=runs."
        )
    variables = selection.variables
    labels = labels_of(selection.scan)
    return _Table("run", selection.count, variables, labels, selection.chunks([*variables]))


def _distributions(selection: Selection) -> _Table:
    names = measures(selection.scan)
    found = [distribution_of(selection, name) for name in names]
    chunks = [
        {
            "measure": np.full(len(one.centres), code),
            "bin_centre": one.centres,
            "bin_width": np.full(len(one.centres), one.width),
            "share": one.shares,
            "runs": one.heights,
        }
        for code, one in enumerate(found)
    ]
    variables = {
        "measure": Variable("Measure", "1"),
        "bin_centre": Variable("Centre of the bin, in the measure's units", "1"),
        "bin_width": Variable("Width of the bin, in the measure's units", "1"),
        "share": Variable("Share of the runs, or of their weight", "1"),
    }
    variables |= {} if selection.weight else {"runs": Variable("Runs in the bin", "runs")}
    length = sum(len(one.centres) for one in found)
    return _Table("bin", length, variables, {"measure": tuple(names)}, chunks)


def _field(text: str) -> str:
    text = str(as_text(text))
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"\t\r\n') else text


def _cells(values: NDArray[Any], labels: tuple[str, ...] | None) -> list[str]:
    """Making text of numbers is most of an export's time, so each is made once."""
    if labels is None:
        values, codes = np.unique(values, return_inverse=True)
        texts = np.array([*map(repr, values.tolist())], object)
        texts[np.isnan(values)] = ""
    else:
        texts = np.array([*map(_field, labels)], object)
        codes = values.astype(int)
    cells: list[str] = texts[codes].tolist()
    return cells


def _write_csv(path: Path, table: _Table, selection: Selection) -> None:
    # A column, since no comment line is safe in every reader of CSV.
    doubtful = " ".join(unverified(selection.scan))
    header = [*table.variables, "unverified_inputs"] if doubtful else [*table.variables]
    ending = f",{_field(doubtful)}\n" if doubtful else "\n"
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write(",".join(header) + "\n")
        for chunk in table.chunks:
            for start in range(0, len(next(iter(chunk.values()))), _ROWS):
                columns = [
                    _cells(chunk[name][start : start + _ROWS], table.labels.get(name))
                    for name in table.variables
                ]
                file.write(ending.join(map(",".join, zip(*columns, strict=True))) + ending)


def _add_posterior(file: Any, selection: Selection) -> None:
    """The group that ArviZ reads. It knows no weights, so weighted runs are drawn by theirs."""
    count = min(round(selection.effective_sample_size), _MOST_DRAWS)
    places = selection.places_at(unit_draws("lhs", np.arange(count), 0, count, 0))
    scan = selection.scan
    labels = labels_of(selection.scan)
    points = selection.points(places, *measures(scan))
    how = "resampled by weight, so some repeat" if selection.weight else "in a shuffled order"
    group = file.createGroup("posterior")
    group.setncatts(
        {name: file.getncattr(name) for name in file.ncattrs() if name != "scan"}
        | {
            "inference_library": "mnpl",
            "inference_library_version": __version__,
            "effective_sample_size": selection.effective_sample_size,
            "sampling": f"{count:,} draws from {selection.count:,} runs, {how}; the same every "
            "time. They are no Markov chain, so a chain's diagnostics say nothing of them.",
        }
    )
    for name, length in (("chain", 1), ("draw", count)):
        group.createDimension(name, length)
        group.createVariable(name, "i8", (name,))[:] = np.arange(length)
    varied = [
        name
        for name, axis in scan.parameters.items()
        if not isinstance(axis, tuple) or len(axis) > 1
    ]
    for name in dict.fromkeys((*varied, *measures(scan))):
        created = group.createVariable(name, "f8", ("chain", "draw"), fill_value=False)
        codes = {"labels": json.dumps(labels[name])} if name in labels else {}
        created.setncatts(selection.variables[name]._asdict() | codes)
        created[0] = points[name]


def _write_netcdf(path: Path, table: _Table, selection: Selection) -> None:
    import netCDF4

    with netCDF4.Dataset(path, "w") as file:
        scan = json.dumps(to_document(selection.scan))
        file.setncatts(selection.attributes | {"source": f"mnpl {__version__}", "scan": scan})
        if warnings := warnings_on(selection):
            file.setncattr("warnings", "\n".join(warnings))
        file.createDimension(table.dimension, table.length)
        spelled = {}
        for name, variable in table.variables.items():
            attributes = variable._asdict()
            if name == "mnpl_at_edge":
                created: Any = file.createVariable(name, "i1", (table.dimension,))
                attributes["dtype"] = "bool"  # xarray's convention
            elif name in table.labels:
                texts = np.array([text.encode() for text in table.labels[name]])
                spelled[name] = texts.view("S1").reshape(len(texts), -1)
                letters = file.createDimension(f"{name}_letters", texts.itemsize).name
                created = file.createVariable(name, "S1", (table.dimension, letters))
                created.set_auto_chartostring(False)
                attributes["_Encoding"] = "utf-8"
            else:
                kind = "i8" if name in ("run", "runs") else "f8"
                created = file.createVariable(name, kind, (table.dimension,), fill_value=False)
            created.setncatts(attributes)
        start = 0
        for chunk in table.chunks:
            stop = start + len(next(iter(chunk.values())))
            for name in table.variables if stop > start else ():
                values = chunk[name]
                file[name][start:stop] = (
                    spelled[name][values.astype(int)] if name in spelled else values
                )
            start = stop
        if table.dimension == "run" and table.length and UNFITTED not in warnings:
            _add_posterior(file, selection)


@coerced
def export(
    results: Runs, path: str | Path, *, distributions: bool = False, overwrite: bool = False
) -> int:
    """Write the runs of a store or a selection to a .csv or .nc file, and count the rows.

    With `distributions`, a row is a bin of a measure instead of a run. A .nc file of runs
    also has a group `posterior` of equally weighted draws, which `arviz.from_netcdf` reads.
    """
    path = Path(path).expanduser()
    selection = select(results)
    with new_file(path, SUFFIXES, overwrite) as draft:
        table = _distributions(selection) if distributions else _runs(selection)
        (_write_csv if draft.suffix == ".csv" else _write_netcdf)(draft, table, selection)
    return table.length
