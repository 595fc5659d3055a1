"""Time the logistic fit of both Washington harbor seal stocks, with 1,000 bootstrap fits each."""

import json
import time
from pathlib import Path

from mnpl.estimators import fit_logistic

COUNTS = Path(__file__).parent.parent / "docs" / "examples" / "washington_harbor_seals.csv"


def _seconds(workers: int) -> float:
    start = time.perf_counter()
    fit_logistic(COUNTS, start=1970, bootstrap=1000, workers=workers)
    return time.perf_counter() - start


def measure() -> dict[str, float]:
    """Warm, from the table to the verdicts with the whole AICc table; the best of three runs."""
    fit_logistic(COUNTS, start=1970, bootstrap=0)
    return {
        "bootstrap_seconds": min(_seconds(2) for _ in range(3)),
        "bootstrap_one_thread_seconds": min(_seconds(1) for _ in range(3)),
    }


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
