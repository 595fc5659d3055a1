"""Run `st-paul` on a real Slurm by every shipped route, and compare each store with a local one.

    python -m validation.slurm [--cluster-option KEY=VALUE ...]

Run it where `sbatch` works, from a folder that the nodes share. The options go to `--cluster`.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from validation.same_store import differing_files

SCANS = Path(__file__).resolve().parent.parent / "scans"


def main() -> None:
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory(prefix="mnpl-slurm-", dir=".") as name:
        folder = Path(name).resolve()

        def run(*command: str | Path) -> str:
            return subprocess.run(
                command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True
            ).stdout

        run("mnpl", "scan", "st-paul", "-o", "local.zarr", "--quiet")
        awkward = "array $(name) 'quoted'.zarr"  # a path must stay a path in a job script
        routes: dict[str, tuple[str | Path, ...]] = {
            awkward: (SCANS / "submit-array.sh", "4", "st-paul", awkward),
            "node.zarr": (
                "sbatch",
                "--cpus-per-task=2",
                SCANS / "node.sbatch",
                "st-paul",
                "node.zarr",
            ),
            "jobqueue.zarr": (
                *("mnpl", "scan", "st-paul", "-o", "jobqueue.zarr", "--quiet"),
                *("--cluster", "slurm", "--workers", "2", *sys.argv[1:]),
            ),
        }
        failed = False
        for store, command in routes.items():
            run(*command)
            deadline = time.monotonic() + 1800
            while str(folder) in run("squeue", "--me", "--noheader", "--format=%Z"):
                if time.monotonic() > deadline:
                    sys.exit(f"{store}: the jobs did not end within 30 minutes.")
                time.sleep(1)
            differing = differing_files(folder / "local.zarr", folder / store)
            print(
                f"{store}: "
                + (f"DIFFERS in {differing[:5]}" if differing else "identical to the local store")
            )
            if differing:
                failed = True
                print(*(log.read_text() for log in folder.glob("*.log")), sep="\n")
        sys.exit(failed)


if __name__ == "__main__":
    main()
