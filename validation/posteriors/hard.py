"""Posteriors on which a sampler can go wrong unawares. Only the humpback has real data."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mnpl
from mnpl.cli.commands.init import TEMPLATES
from mnpl.outputs.files import write_csv
from mnpl.scan.schema import Scan
from validation.posteriors.calibration import uniform
from validation.posteriors.problems import LAST
from validation.posteriors.quadrature import EVIDENCE
from validation.public_data import public_folder

_KEPT = Path(__file__).parent / "cases"


class Case(NamedTuple):
    """The answers are medians and 95% intervals, from a separate program, to the digits given.

    A case without them has its answers by quadrature, if it has few enough priors.
    """

    scan: Callable[[Path], Scan]  # which may write its tables to that folder
    answers: Mapping[str, str] = {}


def _table(file: Path, header: tuple[str, ...], rows: Iterable[Any]) -> dict[str, Any]:
    write_csv(file, header, list(rows), True)
    return {"file": str(file)}


def _catches(file: Path, years: range, number: float) -> dict[str, Any]:
    return _table(file, ("year", "number"), ((year, number) for year in years))


def _rising(file: Path, years: range, last: float, rate: float, cv: float) -> dict[str, Any]:
    rows = ((year, round(last * np.exp(rate * (year - LAST))), cv) for year in years)
    return _table(file, ("year", "estimate", "cv"), rows)


def _whale(folder: Path, first_year: int, settings: dict[str, Any]) -> Scan:
    (file := folder / "scan.toml").write_text('name = "A simulated whale"')
    usual = {
        "population.first_year": first_year,
        "population.last_year": LAST,
        "model.structure": "logistic",
        "initial_depletion": 1,
        "max_growth_rate": uniform(0.01, 0.1),
        "z": 2.39,
        "sampling.method": "adaptive",
        "output.years": [LAST],
    }
    return mnpl.load_scan(file, usual | settings)


def thin_ridge(folder: Path) -> Scan:
    """Hunted to a few dozen animals, so that each growth rate leaves K a millionth of its prior."""
    settings = {
        "k": uniform(10_000, 200_000),
        "removals.hunt": _catches(folder / "hunt.csv", range(1800, 1920), 900),
        "surveys.ships": _rising(folder / "ships.csv", range(2000, LAST + 1, 10), 5000, 0.06, 0.1),
    }
    return _whale(folder, 1800, settings)


def second_peak(folder: Path) -> Scan:
    """An index rises: by chance, in a stock near any large K, or as it recovers from a sliver."""
    index = _rising(folder / "index.csv", range(2008, LAST + 1, 2), 1000, 0.05, 0.06)
    settings = {
        "k": uniform(10_000, 200_000),
        "removals.hunt": _catches(folder / "hunt.csv", range(1850, 1930), 700),
        "surveys.index": index | {"relative": True, "extra_cv": uniform(0, 0.4)},
    }
    return _whale(folder, 1850, settings)


def streams(folder: Path, count: int = 31) -> Scan:
    """One hunt after another, each with a prior on the share that went unreported."""
    settings = {
        "model.abundance_year": 2010,
        "abundance": uniform(500, 40_000),
        "surveys.ships": _rising(folder / "ships.csv", range(2000, LAST + 1, 5), 15_000, 0.05, 0.1),
    }
    ends = np.linspace(1840, 1964, count + 1).astype(int)
    for number in range(count):
        catches = _catches(folder / f"hunt{number}.csv", range(*ends[number : number + 2]), 400)
        settings[f"removals.hunt{number}"] = catches | {"multiplier": uniform(1, 2)}
    return _whale(folder, 1840, settings)


CASES = {
    "The humpback with a prior on K": Case(
        lambda folder: mnpl.load_scan(public_folder() / "humpback" / "k-prior.toml"),
        {
            "k": "31364 26998 41663",
            "max_growth_rate": "0.060 0.0275 0.1001",
            "depletion_2019": "0.768 0.509 0.929",
            EVIDENCE: "-7.296",
        },
    ),
    "The `counts` starter with MNPL/K = 0.5": Case(
        lambda folder: mnpl.load_scan(TEMPLATES / "counts" / "scan.toml", {"mnpl_over_k": 0.5}),
        {"k": "13303 10516 24357"},
    ),
    "30 counts with noise, 1,000 effective samples": Case(
        lambda folder: mnpl.load_scan(
            _KEPT / "mild/scan.toml", {"sampling.effective_samples": 1000}
        ),
        {
            "k": "9829 9132 1.071e4",
            "max_growth_rate": "0.113 0.088 0.142",
            "depletion_2020": "0.974 0.891 1.015",
            EVIDENCE: "20.72",
        },
    ),
    "60 counts with noise": Case(
        lambda folder: mnpl.load_scan(_KEPT / "sixty/noise.toml"),
        {
            "k": "1.032e4 9447 1.181e4",
            "max_growth_rate": "0.130 0.068 0.195",
            "depletion_2020": "1.103 0.956 1.243",
            EVIDENCE: "38.14",
        },
    ),
    "60 counts with an extra CV": Case(
        lambda folder: mnpl.load_scan(_KEPT / "sixty/scatter.toml"),
        {
            "k": "1.021e4 9836 1.061e4",
            "max_growth_rate": "0.124 0.104 0.148",
            "depletion_2020": "0.983 0.980 0.986",
            EVIDENCE: "33.10",
        },
    ),
    "A thin ridge": Case(thin_ridge),
    "A narrow second peak": Case(second_peak),
    "31 removal streams": Case(streams),
}

# Scans that the check should hardly slow.
EVERYDAY: dict[str, Callable[[], Path]] = {
    "The `counts` starter": lambda: TEMPLATES / "counts" / "scan.toml",
    "The `whale` starter": lambda: TEMPLATES / "whale" / "scan.toml",
    "The `seal` starter": lambda: TEMPLATES / "seal" / "scan.toml",
    "The humpback": lambda: public_folder() / "humpback" / "scan.toml",
}
