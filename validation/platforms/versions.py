"""Run a scan, a report and a fit on the lowest versions that mnpl allows, and on the newest.

    python -m validation.platforms.versions [OLDEST_PYTHON NEWEST_PYTHON]

Without arguments it takes the oldest and the newest python3.N on the PATH. It needs uv.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SCAN = ("st-paul", "--set=z_juvenile=3", "--set=z_adult=3", "--set=z_fecundity=[1,2.7]")
COUNTS = ROOT / "docs" / "examples" / "washington_harbor_seals.csv"
SHOWN = ("numba", "numpy", "scipy", "dask", "zarr", "xarray", "matplotlib", "pydantic", "typer")
LISTING = """
import platform, sys
from importlib.metadata import version
print(f"Python {platform.python_version()}", *(f"{n} {version(n)}" for n in sys.argv[1:]), sep=", ")
"""
ON_DASK = """
import distributed, mnpl
local = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", protocol="tcp://")
with distributed.Client(processes=False, **local) as client:
    results = mnpl.run("s.zarr", "dask.zarr", client=client)
assert results.identical(mnpl.open_results("s.zarr"))
"""
LOST_CHUNK = """
import os, sys, mnpl
results = mnpl.open_results("dask.zarr")
os.remove("dask.zarr/runs/mnpl/c/0")
try:
    results["runs"]["mnpl"].load()
except mnpl.MnplError:
    sys.exit(0)
sys.exit("A lost chunk was read as numbers.")
"""


def _pythons() -> list[str]:
    found = []
    for name in (f"python3.{minor}" for minor in range(11, 30)):
        with suppress(OSError, subprocess.CalledProcessError):
            where = [name, "-c", "import sys; print(sys.executable)"]
            found.append(subprocess.check_output(where, text=True, stderr=subprocess.PIPE).strip())
    return found or [sys.executable]


def install(folder: Path, python: str, resolution: str) -> Path:
    """A new environment with mnpl in it, and its Python."""
    uv, made = [sys.executable, "-m", "uv", "--quiet"], folder / "venv" / "bin" / "python"
    subprocess.run([*uv, "venv", "--python", python, folder / "venv"], check=True)
    options = ["--python", str(made), "--resolution", resolution, "--only-binary", ":all:"]
    needs = ["-r", str(ROOT / "pyproject.toml"), "--extra", "cluster"]
    subprocess.run([*uv, "pip", "install", *options, *needs], check=True)
    subprocess.run([*uv, "pip", "install", "--python", made, "--no-deps", ROOT], check=True)
    return made


def exercise(folder: Path, python: Path) -> tuple[float, ...]:
    """Some figures of the scan and the fit. It stops at a failure, or at any library's warning."""
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*arguments: str | Path, status: int = 0) -> str:
        ended = subprocess.run(
            [python, *arguments], cwd=folder, env=env, capture_output=True, text=True
        )
        noise = [word in ended.stderr.lower() for word in ("warning", "unexpected", "traceback")]
        if ended.returncode != status or any(noise):
            sys.exit(f"{arguments} gave exit status {ended.returncode} and:\n{ended.stderr}")
        return ended.stdout

    print(run("-c", LISTING, *SHOWN), end="", flush=True)
    mnpl = ("-m", "mnpl")
    run(*mnpl, "--help")
    run(*mnpl, "summary", status=2)
    scan = json.loads(run(*mnpl, "scan", *SCAN, "-o", "s.zarr", "--json"))
    run(*mnpl, "report", "s.zarr", status=2)  # a required option is missing
    run(*mnpl, "report", "s.zarr", "-o", "s.html")
    run(*mnpl, "export", "s.zarr", "-o", "s.nc")
    run("-c", ON_DASK)
    run("-c", LOST_CHUNK)
    run(*mnpl, "init", "starter")
    starter = json.loads(run(*mnpl, "scan", "starter/scan.toml", "--dry-run", "--json"))
    run(*mnpl, "fit", "logistic", COUNTS, "--start=1970", "--bootstrap=100", "--plot=fit.png")
    return scan["accepted"], scan["measures"]["mnpl"]["median"], starter["accepted"]


def main() -> None:
    pythons, found = sys.argv[1:] or _pythons(), []
    for python, resolution in ((pythons[0], "lowest-direct"), (pythons[-1], "highest")):
        with tempfile.TemporaryDirectory(prefix="mnpl-versions-") as name:
            found.append(exercise(Path(name), install(Path(name), python, resolution)))
    if not all(math.isclose(low, new, rel_tol=1e-9) for low, new in zip(*found, strict=True)):
        sys.exit(f"The figures differ: {found[0]} on the lowest, and {found[1]} on the newest.")
    print("Both work, without a warning, and their figures agree.")


if __name__ == "__main__":
    main()
