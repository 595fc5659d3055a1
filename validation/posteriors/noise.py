"""Stocks with good and bad years, fitted at the default settings, beside a separate program.

    python -m validation.posteriors.noise [--seeds N]

It rewrites results/noise.md. The real stocks need other people's data: see
validation/public-data.md.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import mnpl
from mnpl.analysis import select
from mnpl.analysis.summary import summary_of
from mnpl.scan.schema import steering_of
from mnpl.store.tally import QUANTILES
from validation.markdown import interval, table
from validation.public_data import public_folder
from validation.published.writing import RESULTS

SIMULATED = Path(__file__).parent / "cases"
_MEDIANS, _ENDS, _LOOSE_ENDS = 0.015, 0.04, 0.1  # how near the answers a fit must come
_NAMES = {"k": "K", "max_growth_rate": "r", "depletion": "last N/K"}
# The separate program gave 0.045, below which `slow_growth` finds 3.7% ± 0.1% of the posterior.
_SLOWEST_OF_PUPS = 0.0372

Spread = tuple[float, ...]  # the median and the 95% interval


class Case(NamedTuple):
    """The answers are from 100,000 draws or more of a separate program, but those of pups alone
    from 2,200. `loose` names the ends that it knows to 10% only."""

    title: str
    file: str
    answers: dict[str, Spread]
    log_evidence: float
    loose: tuple[str, ...] = ()
    evidence_within: float = 0.06

    @property
    def simulated(self) -> bool:
        return (SIMULATED / self.file).exists()


def _answers(*spreads: Spread) -> dict[str, Spread]:
    return dict(zip(_NAMES, spreads, strict=False))


CASES = (
    Case(
        "60 simulated counts",
        "sixty/noise.toml",
        _answers((10_320, 9_447, 11_810), (0.130, 0.068, 0.195), (1.103, 0.956, 1.243)),
        38.14,
    ),
    Case(
        "30 simulated counts, mild noise",
        "mild/scan.toml",
        _answers((9_829, 9_132, 10_710), (0.113, 0.088, 0.142), (0.974, 0.891, 1.015)),
        20.72,
    ),
    Case(
        "40 simulated counts, with ages",
        "ages/scan.toml",
        _answers((9_080, 8_674, 9_662), (0.106, 0.082, 0.115), (0.974, 0.899, 1.035)),
        42.54,
    ),
    Case(
        "40 simulated counts of pups alone",
        "pups/scan.toml",
        _answers((11_200, 10_110, 13_790), (0.083, _SLOWEST_OF_PUPS, 0.104)),
        25.34,
        ("k q025", "k q975", "max_growth_rate q025", "max_growth_rate q975"),
        0.15,
    ),
    Case(
        "Albacore",
        "albacore/scan.toml",
        _answers((265_000, 178_500, 419_900), (0.295, 0.149, 0.492), (0.321, 0.256, 0.401)),
        13.55,
    ),
    Case(
        "Swordfish, ten indices",
        "swordfish/scan.toml",
        _answers((210_300, 131_100, 364_400), (0.257, 0.148, 0.428), (0.403, 0.272, 0.579)),
        34.43,
        ("k q975",),
    ),
    Case(
        "Washington's harbor seals",
        "washington-seals/noise.toml",
        _answers((18_600, 13_080, 36_000), (0.162, 0.052, 0.274), (1.015, 0.53, 1.46)),
        2.78,
        ("k q975", "max_growth_rate q025", "depletion q025"),
    ),
    Case(
        "Humpback whale, K from abundance",
        "humpback/noisy.toml",
        _answers((28_010, 25_310, 34_590), (0.091, 0.048, 0.116), (0.901, 0.689, 0.999)),
        0.23,
    ),
)


class Fit(NamedTuple):
    spreads: dict[str, Spread]
    log_evidence: float
    usable: bool
    particles: int
    seconds: float  # of CPU time


def fit(case: Case, store: Path, seed: int = 0) -> Fit:
    file = (SIMULATED if case.simulated else public_folder()) / case.file
    began = time.process_time()
    runs = select(mnpl.run(mnpl.load_scan(file, {"sampling.seed": seed}), store, overwrite=True))
    seconds, summary, steering = (
        time.process_time() - began,
        summary_of(runs),
        steering_of(runs.scan),
    )
    measures = dict(summary.figures["measures"])
    measures["depletion"] = measures[f"depletion_{runs.scan.population.last_year}"]
    return Fit(
        {name: tuple(measures[name][end] for end in QUANTILES) for name in case.answers},
        summary.figures["log_evidence"],
        summary.usable,
        steering.particles if steering else 0,
        seconds,
    )


def misses(case: Case, found: Fit) -> Iterator[str]:
    if not found.usable:
        yield "refused"
    if abs(found.log_evidence - case.log_evidence) > case.evidence_within:
        yield f"log evidence {found.log_evidence:.2f}"
    for name, answer in case.answers.items():
        for end, own, right in zip(QUANTILES, found.spreads[name], answer, strict=True):
            ends = _LOOSE_ENDS if f"{name} {end}" in case.loose else _ENDS
            if abs(own / right - 1) > (_MEDIANS if end == "median" else ends):
                yield f"{_NAMES[name]}, {end}: {own / right - 1:+.1%}"


def _cells(spreads: dict[str, Spread], log_evidence: float) -> list[str]:
    forms = zip(_NAMES, (",.0f", ".3f", ".3f"), strict=True)
    shown = [interval(spreads[name], form) if name in spreads else "" for name, form in forms]
    return [*shown, f"{log_evidence:.2f}"]


def _rows(case: Case, seeds: int) -> Iterator[list[str]]:
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        fits = [fit(case, Path(folder) / "store.zarr", seed) for seed in range(seeds)]
    missed = [f"seed {n}: {miss}" for n, one in enumerate(fits) for miss in misses(case, one)]
    first, seconds = fits[0], sorted(one.seconds for one in fits)[(seeds - 1) // 2]
    yield [case.title, "answer", *_cells(case.answers, case.log_evidence), "", "", ""]
    costs = f"{first.particles}", f"{seconds:.1f}"
    yield [
        "",
        "mnpl",
        *_cells(first.spreads, first.log_evidence),
        *costs,
        "; ".join(missed) or "none",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.posteriors.noise")
    parser.add_argument("--seeds", type=int, default=5)
    seeds = parser.parse_args().seeds
    header = ["stock", "", *_NAMES.values(), "log evidence", "particles", "CPU s", "misses"]
    paragraphs = [
        "# Stocks with good and bad years",
        "Made by `python -m validation.posteriors.noise`. "
        "[The method](../docs/methods/environment.md#how-the-noise-is-fitted).",
        "Medians and 95% intervals at the default settings, beside the answers of a separate "
        f"program. The misses are those of {seeds} seeds: a median over {_MEDIANS:.1%} from the "
        f"answer, an end over {_ENDS:.0%} ({_LOOSE_ENDS:.0%} where the answer is that loose), or a "
        "log evidence over 0.06 (0.15 for pups alone). CPU time leaves out starting up.",
        "For pups alone the separate program put the lower end of r at 0.045, from 2,200 effective "
        "samples. The answer shown is that of [a plain filter]"
        "(../validation/posteriors/slow_growth.py) that draws only that tail.",
        table(header, [row for case in CASES for row in _rows(case, seeds)], labels=2),
    ]
    print(page := "\n\n".join(paragraphs))
    (RESULTS / "noise.md").write_text(page + "\n")


if __name__ == "__main__":
    main()
