"""How much the pilot's check adds to the CPU time of a whole command."""

import subprocess
import sys
import time
from pathlib import Path
from typing import Any


def added_by_check(scan: Path, seed: int, folder: Path) -> float:
    """As a share of the rest. The scan gets a process of its own, so that start-up counts."""
    words = ["scan", scan, "-o", folder / "store.zarr", "--workers", 1, "--quiet"]
    command = [sys.executable, __file__, *map(str, words), "--set", f"sampling.seed={seed}"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return float(printed.split()[-1])


def main() -> None:
    from mnpl.cli import prepare_process, run_command

    prepare_process()
    from mnpl.sampling import pilot

    checker: Any = pilot._Pilot
    check, seconds = checker.check, list[float]()

    def timed(*arguments: Any) -> None:
        began = time.process_time()
        check(*arguments)
        seconds.append(time.process_time() - began)

    checker.check = timed
    if status := run_command(sys.argv[1:]):
        sys.exit(status)
    print(sum(seconds) / (time.process_time() - sum(seconds)))


if __name__ == "__main__":
    main()
