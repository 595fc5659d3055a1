"""The Python verbs that load, run and open scans."""

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mnpl.scan.loading import load
from mnpl.scan.schema import Scan
from mnpl.store.manifest import read_manifest
from mnpl.store.reading import Results

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def load_scan(scan: str | Path | Scan, overrides: Mapping[str, Any] | None = None) -> Scan:
    """Read and validate a preset, a scan file, or the scan that a store holds.

    `overrides` are what `--set` takes, such as `{"model.density_lag": 1, "m_adult": [0, 0.5]}`.
    Raises `InputError` on bad input, and warns of doubtful input with `MnplWarning`.
    """
    if not isinstance(scan, Scan) and (Path(scan).expanduser() / "zarr.json").exists():
        scan = read_manifest(Path(scan).expanduser()).scan
    return load(scan, overrides)


def run(
    scan: str | Path | Scan,
    store: str | Path,
    *,
    workers: int | None = None,
    client: "Client | None" = None,
    overwrite: bool = False,
) -> "xr.DataTree":
    """Run a scan into a store, or resume it, and open the results.

    It runs on `workers` threads (by default, all the cores it may use) or on a Dask `client`.
    """
    from mnpl.execution.scanning import run_scan

    path, cluster = Path(store).expanduser(), None if client is None else nullcontext(client)
    run_scan(load_scan(scan), path, workers=workers, overwrite=overwrite, cluster=cluster)
    return open_results(path)


def open_results(store: str | Path) -> "xr.DataTree":
    """A finished store, read lazily: the groups `runs`, `distributions` and `acceptance`."""
    return Results.of(store).tree()


def project(scan: str | Path | Scan, **parameters: Any) -> "xr.Dataset":
    """One run, year by year, with its measures and each criterion's statistic and verdict.

    Every parameter that the scan varies needs one value here, such as `m_adult=0.2`.
    """
    from mnpl.analysis.one_run import project_one

    return project_one(load_scan(scan, parameters))
