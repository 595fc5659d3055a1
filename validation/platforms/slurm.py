"""Run `st-paul` on a real Slurm by every shipped route, and compare each store with a local one.

    python -m validation.platforms.slurm [--cluster-option KEY=VALUE ...]

Run it where `sbatch` works, from a folder that the nodes share. The options go to `--cluster`.
It also lets jobs run out of a one-minute wall time, and lets others fail. It takes five minutes.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from validation.platforms.same_store import differing_files

SCANS = Path(__file__).resolve().parents[2] / "scans"
CLUSTER = ("--cluster", "slurm", *sys.argv[1:])
# About a minute of one core. Each job first idles, so that one is not enough.
LONG = ("--set=pups_at_k={from=350000,to=500000,step=500}", "--set=output.keep=distributions")
EXPIRING = (
    "--cluster-option=walltime=00:01:00",
    '--cluster-option=job_script_prologue=["sleep 50"]',
)
FAILING = '--cluster-option=job_script_prologue=["echo No such module", "exit 1"]'


def _run(folder: Path, *command: str | Path) -> "subprocess.CompletedProcess[str]":
    """Run a command, and wait for the jobs that it leaves behind."""
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=3600)
    deadline, queue = time.monotonic() + 1800, ["squeue", "--me", "--noheader", "--format=%Z"]
    while str(folder) in subprocess.check_output(queue, text=True):
        if time.monotonic() > deadline:
            sys.exit(f"{command}: the jobs did not end within 30 minutes.")
        time.sleep(1)
    return ended


def _check(folder: Path) -> bool:
    def scan(store: str, *options: str) -> "subprocess.CompletedProcess[str]":
        return _run(folder, sys.executable, "-m", "mnpl", "scan", "st-paul", "-o", store, *options)

    def verdict(route: str, ended: "subprocess.CompletedProcess[str]", right: bool) -> bool:
        print(f"{route}: {'as it should be' if right else 'WRONG'}", flush=True)
        if not right:
            print(ended.stderr, *(log.read_text() for log in folder.glob("*.log")), sep="\n")
        return right

    def same(store: str, local: str = "local.zarr") -> bool:
        return (folder / store).exists() and not differing_files(folder / local, folder / store)

    scan("local.zarr").check_returncode()
    scan("long.zarr", *LONG).check_returncode()
    awkward = "array $(name) 'quoted'.zarr"  # a path must stay a path in a job script
    array = _run(folder, SCANS / "submit-array.sh", "4", "st-paul", awkward)
    node = _run(
        folder, "sbatch", "--cpus-per-task=2", SCANS / "node.sbatch", "st-paul", "node.zarr"
    )
    jobs = scan("jobs.zarr", *CLUSTER, "--workers", "2")
    expired = scan("expired.zarr", *LONG, *CLUSTER, *EXPIRING)
    replaced = expired.stderr.count("Submitting another")
    failed = scan("failed.zarr", *CLUSTER, FAILING)
    return all(
        [
            verdict("A job array", array, same(awkward)),
            verdict("One node", node, same("node.zarr")),
            verdict("--cluster", jobs, same("jobs.zarr")),
            verdict(
                f"--cluster, with {replaced} expired job(s) replaced",
                expired,
                replaced > 0 and same("expired.zarr", "long.zarr"),
            ),
            verdict(
                "--cluster, with jobs that fail",
                failed,
                failed.returncode == 1 and "No such module" in failed.stderr,
            ),
        ]
    )


def main() -> None:
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory(prefix="mnpl-slurm-", dir=".") as name:
        sys.exit(not _check(Path(name).resolve()))


if __name__ == "__main__":
    main()
