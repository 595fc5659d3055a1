"""The Python verbs that load, run and open scans."""

import atexit
import re
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mnpl.arguments import coerced, with_integers
from mnpl.errors import InputError
from mnpl.scan.loading import ScanLike, load
from mnpl.scan.schema import Scan
from mnpl.simulation.checks import check
from mnpl.store.manifest import is_store, read_manifest
from mnpl.store.reading import Results

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

    from mnpl.analysis.selection import Runs


@coerced
def load_scan(scan: ScanLike, overrides: Mapping[str, Any] | None = None) -> Scan:
    """Read and validate a preset, a scan file, or the scan that a store holds.

    A scan may also be a nested dictionary, or a list from R, in the shape of a scan file. Data
    frames then serve as tables. Every function that takes a scan takes any of these.

    `overrides` are what `--set` takes, such as `{"model.density_lag": 1, "m_adult": [0, 0.5]}`.
    Raises `InputError` on bad input, and warns of doubtful input with `MnplWarning`.
    """
    if isinstance(scan, str | Path) and Path(scan).is_dir() and is_store(Path(scan)):
        scan = read_manifest(Path(scan)).scan
    return load(scan, with_integers(overrides), check)


def _temporary_store(name: str) -> Path:
    """Named after its scan, since a comparison labels each model by its store."""
    folder = tempfile.mkdtemp(prefix="mnpl-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder, "-".join(re.findall(r"\w+", name[:50])) or "scan").with_suffix(".zarr")


@coerced
def run(
    scan: ScanLike,
    store: str | Path | None = None,
    *,
    workers: int | None = None,
    client: "Client | None" = None,
    overwrite: bool = False,
) -> "xr.DataTree":
    """Run a scan into a store, or resume it, and open the results.

    Without a `store`, the results are in a temporary one until Python ends. It runs on `workers`
    threads (by default, all the cores it may use) or on a Dask `client`.
    """
    from mnpl.execution.scanning import run_scan
    from mnpl.execution.tasks import require_client
    from mnpl.outputs.notebook import progress_bar

    require_client(client)
    loaded = load_scan(scan)
    path = _temporary_store(loaded.name) if store is None else Path(store)
    cluster, threads = (None, workers) if client is None else (nullcontext(client), None)
    with progress_bar() as watch:
        run_scan(loaded, path, workers=threads, overwrite=overwrite, cluster=cluster, watch=watch)
    return open_results(path)


@coerced
def open_results(store: "str | Path | xr.DataTree") -> "xr.DataTree":
    """A finished store, read lazily: the groups `runs`, `distributions` and `acceptance`."""
    from mnpl.outputs.tree import ResultsTree

    tree = Results.of(store).tree()
    tree.__class__ = ResultsTree
    return tree


@coerced
def project(scan: ScanLike, **parameters: Any) -> "xr.Dataset":
    """One run, year by year, with its measures and each criterion's statistic and verdict.

    Every parameter that the scan varies needs one value here, such as `m_adult=0.2`.
    """
    from mnpl.analysis.points import project_one

    return project_one(load_scan(scan, parameters))


@coerced
def evaluate(scan: ScanLike, points: "Mapping[str, Any]") -> "xr.Dataset":
    """Run the scan's model at points of your own, without a store.

    `points` has an array, or one value, for each parameter that the scan varies; a DataFrame
    serves too. The result has, along `point`, each measure, each criterion's statistic and the log
    likelihoods, with the verdicts `passed`, `accepted` and `first_failed`. Process noise follows
    from "run" in `points`, which counts from 0 unless it is given. So a store's own runs,
    given with their "run", have the noise that they had there, steered or not.
    """
    from mnpl.analysis.points import evaluate_points

    if not hasattr(points, "keys"):
        raise InputError('points must map parameters to arrays, as in {"m_adult": [0.1, 0.2]}.')
    return evaluate_points(load_scan(scan), points)


@coerced
def diagnose(
    results: "Runs",
    *,
    peels: int = 5,
    year: int | None = None,
    plot: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    client: "Client | None" = None,
) -> "xr.Dataset":
    """Fit a store's stock again, for the standard checks and for the scan's `[scenarios]`.

    Along `check` are `passed` (None where the data are too few), `value` and `message`. Along
    `scenario`, the scan's own first, is the status in `year`: by default the last of
    `output.years`, or of the surveys. `plot` names a file for the figure of all the checks. The
    fits run on `workers` threads or on a Dask `client`.
    """
    from mnpl.diagnostics.diagnosis import diagnosis_of
    from mnpl.outputs.drawing import FIGURE_SUFFIXES, save_figure
    from mnpl.outputs.files import check_output
    from mnpl.outputs.notebook import progress_bar

    if plot:
        check_output(Path(plot), FIGURE_SUFFIXES, overwrite)
    with progress_bar() as watch:
        found = diagnosis_of(
            results, peels=peels, year=year, workers=workers, client=client, watch=watch
        )
    if plot:
        from mnpl.plots.checks import all_checks

        save_figure(all_checks(found), Path(plot), overwrite)
    return found.to_xarray()


@coerced
def trial(
    source: "Runs | ScanLike",
    overrides: Mapping[str, Any] | None = None,
    *,
    tune: str | None = None,
    robustness: bool = False,
    equilibrium: bool = False,
    force: bool = False,
    store: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    client: "Client | None" = None,
    **settings: Any,
) -> "xr.Dataset":
    """Try a rule for limits on deaths: survey the simulated stock, set the limit, kill, and go on.

    `source` is a preset such as "wade-cetacean", a scan, a store or a selection. `settings` are
    keys of `[trial]`, such as `survey_interval=[4, 8]`, and `overrides` are what `--set` takes.
    The result has each combination's settings and figures along `case`. A `goal_level` of NaN is
    the MNPL.

    `tune` finds the greatest "recovery_factor", "percentile" or "limit" that meets the goal.
    `robustness` adds Wade's (1998) departures from each case. `equilibrium` and `force` are as in
    `mnpl.status`. The cases run on `workers` threads or a Dask `client`; in a `store` they are
    kept, and the same call resumes them.
    """
    from mnpl.execution.tasks import require_client
    from mnpl.management.trials.running import run_trial
    from mnpl.outputs.notebook import progress_bar

    require_client(client)
    changes = {**(overrides or {}), **{f"trial.{key}": one for key, one in settings.items()}}
    with progress_bar() as watch:
        found = run_trial(
            source,
            changes,
            tune=tune,
            robustness=robustness,
            equilibrium=equilibrium,
            force=force,
            store=None if store is None else Path(store),
            overwrite=overwrite,
            workers=workers,
            cluster=None if client is None else nullcontext(client),
            watch=watch,
        )
    assert found is not None
    return found
