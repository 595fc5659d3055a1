"""Does the posterior mean what it says? Adaptive scans of stocks that are simulated from the prior.

    python -m validation.posteriors.calibration [--stocks N] [CASE ...]

If the sampler and the likelihood are right, a 50% interval holds the truth for half of such
stocks, and a 90% interval for nine in ten. With no arguments it rewrites results/calibration.md.
"""

import argparse
import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mnpl
from mnpl.analysis import select
from mnpl.analysis.cautions import on_sample
from mnpl.execution.partition import Worker
from mnpl.execution.piloting import piloted
from mnpl.outputs.files import write_csv
from mnpl.sampling.diagnostics import weight_figures
from mnpl.sampling.space import space_of
from mnpl.scan.schema import Scan, stages
from mnpl.store.partitions import Arrays
from mnpl.store.tally import summary_figures
from mnpl.typing import Floats

RESULTS = Path(__file__).parents[2] / "results" / "calibration.md"
FIRST, LAST, CV = 1970, 2020, 0.15
# The years of the surveys. Every other one is an index, and the rest are estimates of abundance.
SELDOM, YEARLY = tuple(range(1987, LAST + 1, 3)), tuple(range(1989, LAST + 1))


def uniform(low: float, high: float) -> dict[str, Any]:
    return {"prior": "uniform", "min": low, "max": high}


_CATCHES = {"file": "catches.csv", "position": uniform(0, 1)}
_BACKWARDS = {
    "model.abundance_year": 2005,
    "abundance": uniform(2_000, 20_000),
    "initial_depletion": 1,
    "max_growth_rate": uniform(0.01, 0.1),
    "removals.hunt": _CATCHES,
}
_GROWING = {
    "model.structure": "logistic",
    "k": uniform(5_000, 20_000),
    "initial_depletion": uniform(0.3, 1),
    "max_growth_rate": uniform(0.08, 0.2),
    "z": 2.39,
}
_NOISE = {
    "process_variance": {"prior": "log-uniform", "min": 0.02**2, "max": 0.2**2},
    "removals.hunt": {"file": "catches.csv", "multiplier": 0.3},
}
_OF_NOISE = ("k", f"depletion_{LAST}", "process_variance")


@dataclass(frozen=True)
class Case:
    title: str
    settings: dict[str, Any]
    judged: tuple[str, ...] = ("k", f"depletion_{LAST}")
    stocks: int = 300
    surveyed: tuple[int, ...] = SELDOM


CASES = {
    "logistic": Case(
        "Logistic, with K from abundance",
        _BACKWARDS | {"model.structure": "logistic", "mnpl_over_k": uniform(0.5, 0.8)},
    ),
    "ages": Case(
        "Age-structured, with K from abundance",
        _BACKWARDS
        | {
            "first_year_survival": uniform(0.6, 0.9),
            "adult_survival": uniform(0.94, 0.98),
            "age_at_first_birth": [4, 6],
            "z": 2.39,
        },
    ),
    "k-change": Case(
        "A change of K",
        _GROWING
        | {
            "k_change": {"prior": "log-uniform", "min": 0.3, "max": 2},
            "k_change_start": uniform(1995, 2005),
            "k_change_years": 5,
        },
        ("k", "k_change"),
        200,
    ),
    "covariate": Case(
        "A covariate of K",
        _GROWING
        | {"covariates.prey": {"file": "prey.csv", "acts_on": "k", "effect": uniform(-0.6, 0.6)}},
        ("k", "prey_effect"),
        200,
    ),
    "noise": Case("Logistic, with noise", _GROWING | _NOISE, _OF_NOISE, 300, YEARLY),
    "noise-ages": Case(
        "Age-structured, with noise",
        _GROWING
        | _NOISE
        | {
            "model.structure": "leslie",
            "max_growth_rate": uniform(0.06, 0.14),
            "first_year_survival": 0.7,
            "adult_survival": 0.94,
            "age_at_first_birth": 5,
        },
        _OF_NOISE,
        300,
        YEARLY,
    ),
}


class Coverage(NamedTuple):
    ranks: Floats  # of each stock's truth in its posterior, from 0 to 1
    narrowing: float  # the median width of the 90% interval, over that of the prior's
    warned: int  # stocks whose summary warns of their weights

    def within(self, level: float) -> float:
        return float(np.mean(np.abs(self.ranks - 0.5) < level / 2))

    def holds(self, level: float) -> bool:
        """Within three binomial standard errors."""
        error = math.sqrt(level * (1 - level) / len(self.ranks))
        return abs(self.within(level) - level) <= 3 * error


def _scan(folder: Path, settings: dict[str, Any]) -> Scan:
    """Over made-up catches and a made-up covariate."""
    years = range(FIRST, LAST + 1)
    catches = [(year, 500, 900) for year in range(FIRST, FIRST + 15)]
    write_csv(folder / "catches.csv", ("year", "low", "high"), catches, True)
    prey = [(year, round(math.sin(year / 4), 3)) for year in years]
    write_csv(folder / "prey.csv", ("year", "value"), prey, True)
    (folder / "scan.toml").write_text('name = "A simulated stock"')
    placed = {
        key: value | {"file": folder / value["file"]} if "file" in str(value) else value
        for key, value in settings.items()
    }
    span = {"population.first_year": FIRST, "population.last_year": LAST}
    return mnpl.load_scan(folder / "scan.toml", span | placed)


def _truths(case: Case, folder: Path, stocks: int) -> Iterator[dict[str, float]]:
    """Stocks from the prior, less those that it rules out, with noise that no scan below shares."""
    sampling = {"sampling.method": "random", "sampling.count": 4 * stocks, "sampling.seed": 10**9}
    scan = _scan(folder, case.settings | sampling | {"output.years": case.surveyed})
    points = space_of(scan).points(np.arange(4 * stocks))
    runs = mnpl.evaluate(scan, points)
    columns = points | {str(name): runs[name].values for name in runs if runs[name].ndim == 1}
    for place in np.flatnonzero(columns["accepted"])[:stocks]:
        yield {name: column[place] for name, column in columns.items()}


def _surveyed(
    case: Case, truth: dict[str, float], folder: Path, random: np.random.Generator
) -> dict[str, Any]:
    settings = {}
    for name, years, share in (
        ("counts", case.surveyed[::2], 1.0),
        ("index", case.surveyed[1::2], 0.3),
    ):
        errors = random.lognormal(0, math.sqrt(math.log1p(CV**2)), len(years))
        rows = [
            (y, f"{share * truth[f'abundance_{y}'] * e:.6e}", CV)
            for y, e in zip(years, errors, strict=True)
        ]
        write_csv(file := folder / f"{name}.csv", ("year", "estimate", "cv"), rows, True)
        settings[f"surveys.{name}"] = {"file": file.name, "relative": share < 1}
    return settings


def _width(values: Floats, weights: Floats | None = None) -> float:
    low, high = np.quantile(values, [0.05, 0.95], weights=weights, method="inverted_cdf")
    return float(high - low)


def _posterior(scan: Scan) -> tuple[Arrays, bool]:
    """The runs that a store would hold, and whether its summary would warn of their weights."""
    worker = Worker(scan := piloted(scan))
    tally, runs = worker.run(0, worker.space.size)
    figures = summary_figures(tally, stages(scan), {}, None) | weight_figures(runs["weight"])
    return runs, bool(on_sample(scan, figures, figures["effective_sample_size"] or 0, True))


def calibrate(case: Case, stocks: int) -> dict[str, Coverage]:
    random, warned = np.random.default_rng(0), 0
    found: dict[str, list[tuple[float, float, float]]] = {name: [] for name in case.judged}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for seed, truth in enumerate(_truths(case, folder, stocks)):
            sampling = {
                "sampling.method": "adaptive",
                "sampling.effective_samples": 500,
                "sampling.count": 200_000,
                "sampling.seed": seed,
                "output.years": [LAST],
            }
            scan = _scan(folder, case.settings | _surveyed(case, truth, folder, random) | sampling)
            runs, doubtful = _posterior(scan)
            weights, warned = runs["weight"] / runs["weight"].sum(), warned + doubtful
            for judged, rows in found.items():
                values = runs[judged]
                rank = weights[values < truth[judged]].sum()
                rows.append((rank, _width(values, weights), truth[judged]))
    columns = {judged: np.array(rows).T for judged, rows in found.items()}
    return {
        judged: Coverage(ranks, float(np.median(widths)) / _width(truths), warned)
        for judged, (ranks, widths, truths) in columns.items()
    }


def two_modes(seed: int = 0, draws: int = 1 << 21) -> tuple[float, float]:
    """The share of the first of two separate modes: by the adaptive sampler, and by brute force.

    K is high in one half of the years and low in the other, and a criterion sets how far the
    stock falls but not when. So the covariate's effect is near one value of either sign.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        halves = [(year, 1 if year < 2005 else -2) for year in range(FIRST, LAST + 1)]
        write_csv(folder / "halves.csv", ("year", "value"), halves, True)
        fall = {"measure": "min", "years": [FIRST, LAST], "min": 4_950, "max": 5_000}
        settings = _GROWING | {
            "k": uniform(9_000, 11_000),
            "initial_depletion": 1,
            "covariates.prey": {"file": "halves.csv", "acts_on": "k", "effect": uniform(-1, 1)},
            "criteria.fall": fall,
            "sampling.seed": seed,
        }
        shares = []
        for sampling in (
            {"sampling.method": "adaptive"},
            {"sampling.method": "sobol", "sampling.count": draws},
        ):
            runs = select(
                mnpl.run(_scan(folder, settings | sampling), folder / "s", overwrite=True)
            )
            weights = runs.column("weight") if runs.weight else None
            shares.append(float(np.average(runs.column("prey_effect") < 0, weights=weights)))
    return shares[0], shares[1]


def _rows(case: Case, stocks: int) -> Iterator[str]:
    for judged, found in calibrate(case, stocks).items():
        cells = [f"{found.within(level):.1%}" for level in (0.5, 0.9)]
        verdict = "yes" if found.holds(0.5) and found.holds(0.9) else "**no**"
        row = [
            case.title,
            len(found.ranks),
            f"`{judged}`",
            *cells,
            verdict,
            f"{found.narrowing:.2f}",
            found.warned,
        ]
        yield f"| {' | '.join(map(str, row))} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.posteriors.calibration")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    parser.add_argument("--stocks", type=int, help="for each case")
    options = parser.parse_args()
    if unknown := set(options.cases) - CASES.keys():
        parser.error(f"there is no case {unknown.pop()}")
    lines = [
        "# Calibration on simulated stocks",
        "",
        "Made by `python -m validation.posteriors.calibration`.",
        "[The method](../docs/methods/posterior.md#how-it-is-checked).",
        "",
        "| model | stocks | quantity | in the 50% interval | in the 90% interval | within sampling "
        "error | width against the prior's | with a warning |",
        "| --- " * 8 + "|",
    ]
    for name in options.cases or CASES:
        lines += _rows(CASES[name], options.stocks or CASES[name].stocks)
    adaptive, direct = two_modes()
    lines += [
        "",
        f"Of two separate modes, the adaptive sampler gives the first {adaptive:.1%} of the "
        f"weight, and two million even draws from the prior give it {direct:.1%}.",
    ]
    print(page := "\n".join(lines))
    if not (options.cases or options.stocks):
        RESULTS.write_text(page + "\n")


if __name__ == "__main__":
    main()
