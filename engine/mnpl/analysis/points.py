"""Given points of a scan, followed to the last year whatever the criteria say."""

import json
import shlex
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from mnpl.errors import InputError, suggest
from mnpl.execution.judging import first_steering
from mnpl.execution.piloting import piloted
from mnpl.execution.plan import default_workers
from mnpl.model import limits
from mnpl.model.parameters import declared
from mnpl.model.variables import DEVIATION, SERIES
from mnpl.sampling.axes import Axis, make_axis
from mnpl.sampling.space import Points
from mnpl.scan import schema
from mnpl.scan.axes import label
from mnpl.scan.checks import check_entries
from mnpl.scan.schema import EntryError, Prior, Sampling, Scan, result_variables, unverified
from mnpl.simulation.checks import check_model
from mnpl.simulation.projector import Followed
from mnpl.simulation.ridge import space_of_runs
from mnpl.simulation.simulator import Simulator
from mnpl.typing import Floats


def _dataset(scan: Scan, followed: Followed) -> xr.Dataset:
    """Along `point`."""
    variables = result_variables(scan)
    failed = followed.first_failed
    found = xr.Dataset(
        {
            name: ("point", values, variables[name]._asdict())
            for name, values in followed.columns.items()
            if name in variables
        },
        attrs={"name": scan.name, "unverified": ", ".join(unverified(scan))},
    )
    passed = np.array([followed.passed[name] for name in scan.criteria], bool)
    found["passed"] = ("criterion", "point"), passed.reshape(len(scan.criteria), len(failed))
    found["accepted"] = ("point", failed == "")
    found["first_failed"] = ("point", failed)
    return found.assign_coords(criterion=[*scan.criteria])


def project_one(scan: Scan) -> xr.Dataset:
    axes = [make_axis(name, entry) for name, entry in scan.parameters.items()]
    if free := [axis for axis in axes if len(axis.levels) > 1]:
        middles = {
            a.name: (a.labels or [f"{v:g}" for v in a.levels])[len(a.levels) // 2] for a in free
        }
        example = " ".join("--set " + shlex.quote(f"{name}={one}") for name, one in middles.items())
        raise InputError(f"One run needs one value of {', '.join(middles)}. For example: {example}")
    point = {"run": np.zeros(1, np.int64), **{axis.name: axis.levels for axis in axes}}
    followed = Simulator(scan).follow(point)
    run = _dataset(scan, followed).isel(point=0).assign_coords(year=schema.years_of(scan))
    for name in schema.census_series(scan):
        if name not in scan.criteria:
            run[name] = "year", followed.censuses[name][:, 0], SERIES[name]._asdict()
    return run.drop_vars("first_failed").assign_attrs(first_failed=run["first_failed"].item())


def _codes(axis: Axis, given: Any) -> Floats:
    """A setting that changes the model's structure takes only the values that the scan lists."""
    known = axis.labels or tuple(f"{level:.15g}" for level in axis.levels)
    texts_only = given.astype(str) if given.dtype == object else given
    distinct, places = np.unique(texts_only, return_inverse=True)
    texts = [
        f"{v:.15g}" if isinstance(v, float) else v if v in known else label(v)
        for v in distinct.tolist()
    ]
    for text in texts:
        if text not in known:
            raise InputError(
                f"points: {axis.name} is never {text} in this scan. {suggest(text, known)}"
            )
    return axis.levels[[known.index(text) for text in texts]][places]


def _numbers(name: str, given: Any) -> Floats:
    if given.dtype.kind not in "fiu":
        raise InputError(f"points: {name} should be numbers, not {given[:1].tolist()}.")
    values = given.astype(np.float64)
    domain = declared(name).domain
    assert domain
    for place in np.flatnonzero(~(np.isfinite(values) & domain.holds(values)))[:1]:
        raise InputError(
            f"points: {name} should be {domain}, not {values[place]:g} (point {place})."
        )
    return np.asarray(values)


def _read_points(scan: Scan, points: Mapping[str, Any]) -> tuple[Points, bool]:
    """With whether they state their runs."""
    settings = [name for name in sorted(schema.given(scan)) if declared(name).domain]
    known = list(dict.fromkeys([*scan.parameters, *settings, "run"]))
    given = {}
    for name in points.keys():  # noqa: SIM118 (a pandas Series iterates over its values)
        if name not in known:
            raise InputError(
                f"points: the scan has no parameter '{name}'. {suggest(str(name), known)}"
            )
        try:
            given[name] = np.atleast_1d(points[name])
        except ValueError:
            raise InputError(f"points: {name} should be one value or a flat array.") from None
        if labels := getattr(points[name], "attrs", {}).get("labels"):  # a store keeps their codes
            given[name] = np.take(labels, given[name].astype(int))
    # A store's runs carry their index as a coordinate, and a DataFrame of them as its index.
    if "run" in getattr(points, "coords", ()):
        given["run"] = np.atleast_1d(points["run"])
    elif getattr(index := getattr(points, "index", None), "name", None) == "run":
        given.setdefault("run", np.asarray(index))
    lengths = {name: len(values) for name, values in given.items() if values.shape != (1,)}
    if len({*lengths.values()}) > 1 or any(values.ndim > 1 for values in given.values()):
        shapes = ", ".join(f"{name} {given[name].shape}" for name in lengths)
        raise InputError(f"points: give one value, or flat arrays of one length, not {shapes}.")
    count = next(iter(lengths.values()), 1)
    indexed = "run" in given
    run = given.pop("run", np.arange(count))
    if run.dtype.kind not in "fiu" or not ((run >= 0) & (run < 2**62) & (run == run.round())).all():
        raise InputError("points: run should be whole numbers from 0.")
    found: Points = {"run": run.astype(np.int64)}
    for name, levels in scan.parameters.items():
        axis = make_axis(name, levels)
        if name not in given and len(axis.levels) > 1:
            raise InputError(f"points: the scan varies {name}. Give its values too.")
        if name not in given:
            found[name] = axis.levels
        elif not declared(name).domain:
            found[name] = _codes(axis, given.pop(name))
    found |= {name: _numbers(name, values) for name, values in given.items()}
    return {name: np.resize(values, count) for name, values in found.items()}, indexed


def _widened(scan: Scan, priors: dict[str, Prior]) -> Scan:
    """The scan with these values too, if a scan file could have given them."""
    sampling = Sampling(method="random", count=64, seed=scan.sampling.seed)
    scan = scan.model_copy(update={"parameters": scan.parameters | priors, "sampling": sampling})
    try:
        check_entries(scan)
        check_model(scan)
    except EntryError as error:
        raise InputError(f"points: with these values of {', '.join(priors)}, {error}") from None
    return scan


@lru_cache(maxsize=4)
def _piloted(document: str) -> Scan:
    return piloted(Scan.model_validate(json.loads(document)), default_workers())


def _steered_noise(scan: Scan, points: Points) -> Points:
    """The noise that the scan's own runs have, if it steers them and these points are among them.

    They are known by their values: a draw from a prior is never met by chance.
    """
    if scan.sampling.method != "adaptive" or not first_steering(scan):
        return {}
    scan = scan if scan.pilot else _piloted(json.dumps(schema.to_document(scan)))
    if not schema.steering_of(scan) or points["run"].max(initial=0) >= limits.DRAWS:
        return {}
    own = space_of_runs(scan).points(points["run"])
    same = {name: np.allclose(points[name], own[name], 1e-9, 0) for name in scan.parameters}
    drawn = [name for name, axis in scan.parameters.items() if isinstance(axis, Prior)]
    unchanged = all(same.values()) and len(points) == len(own)
    if not unchanged and not any(same[name] for name in drawn):
        return {}
    columns = Simulator(scan).follow(own, censuses=False).columns
    solved = unchanged and "abundance" in schema.given(scan)
    return {name: columns[name] for name in ((DEVIATION, "k") if solved else (DEVIATION,))}


def evaluate_points(scan: Scan, given: Mapping[str, Any]) -> xr.Dataset:
    points, indexed = _read_points(scan, given)
    wider = {}
    if indexed:
        points |= _steered_noise(scan, points)
    scan = scan.model_copy(update={"pilot": None})
    # The kernel takes shortcuts that suit the scan's own values, so it must learn of any others.
    for name in sorted({*given.keys()} - {"run", *schema.structural_axes(scan)}):
        levels = schema.entry(scan, name)
        if isinstance(levels, tuple) and not np.isin(points[name], levels).all():
            wider[name] = Prior(prior="uniform", min=points[name].min(), max=points[name].max())
    if wider:
        scan = _widened(scan, wider)
    return _dataset(scan, Simulator(scan).follow(points, censuses=False))
