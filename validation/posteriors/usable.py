"""Is a usable posterior right, and is a right one usable?

    python -m validation.posteriors.usable [--seeds N] [--problems N]

It fits hard cases with known answers over many seeds, and random problems at the default settings,
and rewrites results/posteriors.md. Each fit is kept in out/usable.jsonl, so the script resumes;
delete that file to start afresh.
"""

import argparse
import gc
import json
import math
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import mnpl
from mnpl.analysis import select
from mnpl.analysis.cautions import grave
from mnpl.analysis.summary import summary_of
from mnpl.cli import prepare_process
from mnpl.scan.schema import Scan
from mnpl.store.tally import QUANTILES
from validation.markdown import table
from validation.posteriors.checking import added_by_check
from validation.posteriors.hard import CASES, EVERYDAY
from validation.posteriors.problems import JUDGED, problem
from validation.posteriors.quadrature import EVIDENCE, Figure, has_quadrature, quadrature
from validation.published.writing import RESULTS

Fit = dict[str, Any]  # as a line of the file keeps it

_KEPT = RESULTS.parent / "out" / "usable.jsonl"
_PROBLEM, _TIMED_SEEDS = "Random problem", 5
_MOST_SECONDS = 300  # of CPU time, after which a random problem counts as refused
_ERRORS, _NEAR = 4, 0.01  # how far a usable figure may be from the truth: either will do


def fit(scan: Scan, measures: Sequence[str], folder: Path, truth: dict[str, float]) -> Fit:
    """What a user would be told, and the rank of each true value in its posterior."""
    began = time.process_time()
    runs = select(mnpl.run(scan, folder / "store.zarr", workers=1, overwrite=True))
    summary = summary_of(runs)
    seconds, stored = time.process_time() - began, summary.figures
    figures = {EVIDENCE: (stored[EVIDENCE], stored["log_evidence_error"])}
    for name in measures:
        values, errors = stored["measures"][name], stored["monte_carlo_errors"][name]
        figures |= {f"{name} {end}": (values[end], errors[end]) for end in QUANTILES}
    weights = runs.column("weight")
    return {
        "usable": summary.usable,
        "refusal": " ".join(grave(summary.notes)),
        "seconds": seconds,
        "draws": stored["combinations"],
        "effective": stored["effective_sample_size"],
        "figures": figures,
        "ranks": {n: float(weights[runs.column(n) < value].sum()) for n, value in truth.items()},
    }


def misses(found: Fit, right: dict[str, Figure], rounding: dict[str, float]) -> list[str]:
    """The figures that lie further from the right ones than a usable posterior's may."""
    missed = []
    for name, (value, error) in right.items():
        own, stated = found["figures"][name]
        near = _NEAR * (1 if name == EVIDENCE else abs(value))
        allowed = max(_ERRORS * math.hypot(stated or 0, error), near) + rounding.get(name, 0)
        if not abs(own - value) <= allowed:
            missed.append(f"{name} is {own:.5g}, not {value:.5g}")
    return missed


def _given(answers: Mapping[str, str]) -> tuple[dict[str, Figure], dict[str, float]]:
    """The figures, and how much each may have been rounded."""
    texts = {
        name if name == EVIDENCE else f"{name} {end}": text
        for name, answer in answers.items()
        for end, text in zip(QUANTILES, answer.split(), strict=False)
    }
    rounding = {n: 10.0 ** int(Decimal(text).as_tuple().exponent) / 2 for n, text in texts.items()}
    return {name: Figure(float(text), 0) for name, text in texts.items()}, rounding


@cache
def _by_quadrature(title: str) -> dict[str, Figure]:
    with TemporaryDirectory() as folder:
        return quadrature(CASES[title].scan(Path(folder)), JUDGED, fine=True)


def fit_case(title: str, seed: int, folder: Path) -> Fit:
    case = CASES[title]
    scan = case.scan(folder)
    scan = scan.model_copy(update={"sampling": scan.sampling.model_copy(update={"seed": seed})})
    found = fit(scan, [name for name in case.answers if name != EVIDENCE] or JUDGED, folder, {})
    if case.answers:
        found["misses"] = misses(found, *_given(case.answers))
    elif has_quadrature(scan):
        found["misses"] = misses(found, _by_quadrature(title), {})
    return found


def _unfinished() -> Fit:
    refusal = f"It was stopped after {_MOST_SECONDS} CPU seconds."
    return {"usable": False, "refusal": refusal, "seconds": _MOST_SECONDS, "draws": 0}


def _fit_in_time(scan: Scan, folder: Path, truth: dict[str, float]) -> Fit:
    def stop(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, _MOST_SECONDS)
    try:
        return fit(scan, JUDGED, folder, truth)
    except TimeoutError:
        return _unfinished()
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def fit_problem(seed: int, folder: Path) -> Fit:
    drawn = problem(seed, folder)
    found = _fit_in_time(drawn.scan, folder, drawn.truth)
    found |= {"traits": drawn.traits, "priors": len(drawn.priors)}
    if found["usable"] and has_quadrature(drawn.scan):
        # A rough quadrature is quick, and mostly enough. A fine one settles any disagreement.
        found["misses"] = misses(found, quadrature(drawn.scan, JUDGED), {}) and misses(
            found, quadrature(drawn.scan, JUDGED, fine=True), {}
        )
    return found


def time_check(title: str, seed: int, folder: Path) -> Fit:
    return {"added": added_by_check(EVERYDAY[title](), seed, folder)}


def _fits(title: str, job: Callable[[int, Path], Fit], seeds: int) -> list[Fit]:
    _KEPT.parent.mkdir(exist_ok=True)
    kept = dict(map(json.loads, _KEPT.read_text().splitlines())) if _KEPT.exists() else {}
    keys = [f"{title}, seed {seed}" for seed in range(seeds)]
    for seed, key in enumerate(keys):
        if key not in kept:
            with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
                kept[key] = job(seed, Path(folder))
            gc.collect()  # a command's settings put that off, and the fits' arrays would pile up
            with _KEPT.open("a") as file:
                file.write(json.dumps([key, kept[key]]) + "\n")
    return [kept[key] for key in keys]


def _spread_over_error(fits: list[Fit], ends: Sequence[str]) -> str:
    """Of the figures of one kind: their spread over seeds, over the error that they state."""
    names = [name for name in fits[0]["figures"] if name.endswith(tuple(ends))]
    rows = np.array([[one["figures"][name] for name in names] for one in fits], float)
    ratios = rows[:, :, 0].var(axis=0, ddof=1) / np.nanmean(rows[:, :, 1] ** 2, axis=0)
    return f"{math.sqrt(ratios.mean()):.2f}"


def _counts(fits: list[Fit]) -> list[str]:
    usable, seconds = [one for one in fits if one["usable"]], [one["seconds"] for one in fits]
    checked = [one for one in usable if "misses" in one]
    wrong = f"{sum(bool(one['misses']) for one in checked)} of {len(checked)}"
    times = [f"{np.median(seconds):.1f}", f"{max(seconds):.1f}"]
    draws = f"{np.median([one['draws'] for one in fits]):,.0f}"
    return [str(len(fits)), str(len(fits) - len(usable)), wrong, draws, *times]


def _case_row(title: str, fits: list[Fit]) -> list[str]:
    usable = [one for one in fits if one["usable"]]
    kinds = ("median",), ("q025", "q975"), (EVIDENCE,)
    return [title, *_counts(fits), *(_spread_over_error(usable, kind) for kind in kinds)]


def _problem_rows(fits: list[Fit]) -> Iterator[list[str]]:
    groups = {"All": fits}
    for trait in sorted({trait for one in fits for trait in one["traits"]}, key=str.lower):
        groups[trait[0].upper() + trait[1:]] = [one for one in fits if trait in one["traits"]]
    for low, high in ((2, 3), (4, 9), (10, 20)):
        groups[f"{low} to {high} priors"] = [one for one in fits if low <= one["priors"] <= high]
    for title, group in groups.items():
        if ranks := [[one["ranks"][name] for name in JUDGED] for one in group if one["usable"]]:
            covered = (np.abs(np.array(ranks) - 0.5) < 0.95 / 2).mean(axis=0)
            yield [title, *_counts(group), *(f"{share:.1%}" for share in covered)]


def _cost_row(title: str, fits: list[Fit]) -> list[str]:
    added = [one["added"] for one in fits]
    return [title, str(len(fits)), f"{np.median(added):.0%}", f"{max(added):.0%}"]


def _page(command: str, groups: dict[str, list[Fit]], faults: list[str]) -> str:
    counts = ["fits", "refused", "wrong", "median draws", "median CPU seconds", "worst"]
    spreads = ["spread over error: medians", "interval ends", "evidence"]
    covered = ["K in its 95% interval", "N/K", "r"]
    parts = [
        "# Usable posteriors",
        f"Made by `{command}`. [The method](../docs/methods/posterior.md#how-it-is-checked).",
        "A usable fit is wrong if a median, an interval's end or the evidence is further than four "
        "stated errors, and than 1%, from the known answer. CPU time is that of the scan and its "
        "summary, without start-up.",
        "## Hard cases, over seeds",
        table(["case", *counts, *spreads], [_case_row(t, groups[t]) for t in CASES]),
        "## Random problems",
        "Each is simulated from its own prior. Those with up to three priors and no noise have a "
        "known answer, by quadrature.",
        table(["problems", *counts, *covered], _problem_rows(groups[_PROBLEM])),
        "## What the check costs",
        "The CPU time that it adds to a whole `mnpl scan`, with any mending of the proposal.",
        table(["scan", "seeds", "median", "worst"], [_cost_row(t, groups[t]) for t in EVERYDAY]),
    ]
    if faults:
        parts += ["## Each refusal and wrong answer", "\n".join(faults)]
    return "\n\n".join(parts) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.posteriors.usable")
    parser.add_argument("--seeds", type=int, default=20, help="for each hard case")
    parser.add_argument("--problems", type=int, default=500)
    given = parser.parse_args()
    if min(given.seeds, given.problems) < 2:
        parser.error("give at least 2 seeds and 2 problems")
    prepare_process()
    studies: dict[str, tuple[Callable[[int, Path], Fit], int]] = {
        **{title: (partial(fit_case, title), given.seeds) for title in CASES},
        **{t: (partial(time_check, t), min(given.seeds, _TIMED_SEEDS)) for t in EVERYDAY},
        _PROBLEM: (fit_problem, given.problems),
    }
    try:
        groups = {title: _fits(title, *study) for title, study in studies.items()}
    except mnpl.InputError as error:
        parser.exit(2, f"error: {error}\n")
    faults = [
        f"- {title}, seed {seed}: {one['refusal'] or '; '.join(one['misses'])}"
        for title, fits in groups.items()
        for seed, one in enumerate(fits)
        if one.get("refusal") or one.get("misses")
    ]
    print(page := _page(" ".join([parser.prog, *sys.argv[1:]]), groups, faults))
    if given == parser.parse_args([]):
        (RESULTS / "posteriors.md").write_text(page)


if __name__ == "__main__":
    main()
