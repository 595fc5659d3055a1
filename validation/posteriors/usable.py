"""Is a usable posterior right, and is a right one usable?

    python -m validation.posteriors.usable [--seeds N] [--problems N]

It fits hard cases with known answers over many seeds, and random problems at the default settings,
and rewrites results/posteriors.md. Each fit is kept in out/usable.jsonl, so the script resumes;
delete that file to start afresh.
"""

import argparse
import json
import math
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

import mnpl
from mnpl.analysis import select
from mnpl.analysis.cautions import grave
from mnpl.analysis.summary import summary_of
from mnpl.cli.commands.init import TEMPLATES
from mnpl.scan.schema import Scan
from mnpl.store.tally import QUANTILES
from validation.markdown import table
from validation.posteriors.problems import JUDGED, problem
from validation.posteriors.quadrature import EVIDENCE, Figure, quadrature
from validation.public_data import public_folder
from validation.published.writing import RESULTS

Fit = dict[str, Any]  # as a line of the file keeps it

_KEPT = RESULTS.parent / "out" / "usable.jsonl"
_CASES = Path(__file__).parent / "cases"
_ERRORS, _NEAR = 4, 0.01  # how far a usable figure may be from the truth: either will do


class Case(NamedTuple):
    """The answers are medians and 95% intervals, from a separate program, to the digits given."""

    file: Callable[[], Path]
    changes: dict[str, Any]
    answers: dict[str, str]


CASES = {
    "The humpback with a prior on K": Case(
        lambda: public_folder() / "humpback" / "k-prior.toml",
        {},
        {
            "k": "31364 26998 41663",
            "max_growth_rate": "0.060 0.0275 0.1001",
            "depletion_2019": "0.768 0.509 0.929",
            EVIDENCE: "-7.296",
        },
    ),
    "The `counts` starter with MNPL/K = 0.5": Case(
        lambda: TEMPLATES / "counts" / "scan.toml", {"mnpl_over_k": 0.5}, {"k": "13303 10516 24357"}
    ),
    "30 counts with noise, 1,000 effective samples": Case(
        lambda: _CASES / "mild" / "scan.toml",
        {"sampling.effective_samples": 1000},
        {
            "k": "9829 9132 1.071e4",
            "max_growth_rate": "0.113 0.088 0.142",
            "depletion_2020": "0.974 0.891 1.015",
            EVIDENCE: "20.72",
        },
    ),
    "60 counts with noise": Case(
        lambda: _CASES / "sixty" / "noise.toml",
        {},
        {
            "k": "1.032e4 9447 1.181e4",
            "max_growth_rate": "0.130 0.068 0.195",
            "depletion_2020": "1.103 0.956 1.243",
            EVIDENCE: "38.14",
        },
    ),
    "60 counts with an extra CV": Case(
        lambda: _CASES / "sixty" / "scatter.toml",
        {},
        {
            "k": "1.021e4 9836 1.061e4",
            "max_growth_rate": "0.124 0.104 0.148",
            "depletion_2020": "0.983 0.980 0.986",
            EVIDENCE: "33.10",
        },
    ),
}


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


def fit_case(title: str, seed: int, folder: Path) -> Fit:
    case = CASES[title]
    scan = mnpl.load_scan(case.file(), case.changes | {"sampling.seed": seed})
    found = fit(scan, [name for name in case.answers if name != EVIDENCE], folder, {})
    texts = {
        name if name == EVIDENCE else f"{name} {end}": text
        for name, answer in case.answers.items()
        for end, text in zip(QUANTILES, answer.split(), strict=False)
    }
    right = {name: Figure(float(text), 0) for name, text in texts.items()}
    rounding = {n: 10.0 ** int(Decimal(text).as_tuple().exponent) / 2 for n, text in texts.items()}
    return found | {"misses": misses(found, right, rounding)}


def fit_problem(seed: int, folder: Path) -> Fit:
    drawn = problem(seed, folder)
    found = fit(drawn.scan, JUDGED, folder, drawn.truth)
    found |= {"traits": drawn.traits, "priors": len(drawn.priors)}
    if found["usable"] and len(drawn.priors) <= 3 and "noise" not in drawn.traits:
        found["exact"] = quadrature(drawn.scan, JUDGED)
        found["misses"] = misses(found, found["exact"], {})
    return found


def _fits(jobs: dict[str, Callable[[Path], Fit]]) -> dict[str, Fit]:
    _KEPT.parent.mkdir(exist_ok=True)
    kept = dict(map(json.loads, _KEPT.read_text().splitlines())) if _KEPT.exists() else {}
    for key, job in jobs.items():
        if key not in kept:
            with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
                kept[key] = job(Path(folder))
            with _KEPT.open("a") as file:
                file.write(json.dumps([key, kept[key]]) + "\n")
    return {key: kept[key] for key in jobs}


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
    return [str(len(fits)), str(len(fits) - len(usable)), wrong, *times]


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


def _page(cases: dict[str, list[Fit]], problems: list[Fit], faults: list[str]) -> str:
    counts = ["fits", "refused", "wrong", "median CPU seconds", "worst"]
    spreads = ["spread over error: medians", "interval ends", "evidence"]
    covered = ["K in its 95% interval", "N/K", "r"]
    parts = [
        "# Usable posteriors",
        "Made by `python -m validation.posteriors.usable`. "
        "[The method](../docs/methods/posterior.md#how-it-is-checked).",
        "A usable fit is wrong if a median, an interval's end or the evidence is further than four "
        "stated errors, and than 1%, from the known answer. CPU time is that of the scan and its "
        "summary, without start-up.",
        "## Hard cases, over seeds",
        table(["case", *counts, *spreads], [_case_row(*case) for case in cases.items()]),
        "## Random problems",
        "Each is simulated from its own prior. Those with up to three priors and no noise have a "
        "known answer, by quadrature.",
        table(["problems", *counts, *covered], _problem_rows(problems)),
    ]
    if faults:
        parts += ["## Each refusal and wrong answer", "\n".join(faults)]
    return "\n\n".join(parts) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.posteriors.usable")
    parser.add_argument("--seeds", type=int, default=20, help="for each hard case")
    parser.add_argument("--problems", type=int, default=500)
    given = parser.parse_args()
    jobs: dict[str, Callable[[Path], Fit]] = {
        f"{title}, seed {seed}": partial(fit_case, title, seed)
        for seed in range(given.seeds)
        for title in CASES
    }
    jobs |= {f"Problem {seed}": partial(fit_problem, seed) for seed in range(given.problems)}
    try:
        fits = _fits(jobs)
    except mnpl.InputError as error:
        parser.exit(2, f"error: {error}\n")
    cases = {
        t: [fits[f"{t}, seed {seed}"] for seed in range(given.seeds)] for t in CASES if given.seeds
    }
    problems = [fits[f"Problem {seed}"] for seed in range(given.problems)]
    faults = [
        f"- {key}: {one['refusal'] or '; '.join(one['misses'])}"
        for key, one in fits.items()
        if one["refusal"] or one.get("misses")
    ]
    print(page := _page(cases, problems, faults))
    if given == parser.parse_args([]):
        (RESULTS / "posteriors.md").write_text(page)


if __name__ == "__main__":
    main()
