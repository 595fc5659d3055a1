"""The simulated tables of `mnpl init --template`: `python -m validation.simulated.starters`.

Each stock is projected by its own scan file, at the true values that the file's comment states.
Its surveys have log-normal errors, or without a CV are negative binomial counts.
"""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mnpl
from mnpl.cli.commands.init import TEMPLATES

SEED = 1

Rows = Iterable[Sequence[float | str]]


class Survey(NamedTuple):
    years: Sequence[int]
    cv: float
    series: str = "total"
    share: float = 1.0  # of that series, which it counts
    extra_cv: float = 0.0


def _rising_and_falling(year: int, peak: int, spread: float, most: float) -> int:
    return round(most * math.exp(-(((year - peak) / spread) ** 2) / 2))


_CATCHES = ("year", "number")
_WHALING = {year: _rising_and_falling(year, 1930, 11, 620) for year in range(1905, 1966)}

# By starter and file: the header and rows of the tables that are simply made up.
GIVEN: dict[str, dict[str, tuple[Sequence[str], Rows]]] = {
    "counts": {
        "catches": (
            _CATCHES,
            [(year, 80 + _rising_and_falling(year, 1978, 7, 720)) for year in range(1970, 2025)],
        ),
    },
    "whale": {
        "whaling": (
            ("year", "low", "high"),
            [(year, round(0.8 * n), round(1.3 * n)) for year, n in _WHALING.items()],
        ),
        "entanglement": (_CATCHES, [(year, 10 + (year - 1990) // 2) for year in range(1990, 2025)]),
    },
    "seal": {
        "life_table": (
            ("age", "female_survival", "fecundity"),
            [
                (0, 0.35, 0),
                (1, 0.8, 0),
                (2, 0.9, 0),
                (3, 0.92, 0),
                (4, 0.92, 0.2),
                ("5+", 0.92, 0.33),
            ],
        ),
        "hunt": (
            _CATCHES,
            [(year, _rising_and_falling(year, 1975, 6, 2400)) for year in range(1970, 1990)],
        ),
        "bycatch": (_CATCHES, [(year, 150) for year in range(1985, 2025)]),
    },
}

SURVEYS = {
    "counts": {"counts": Survey(range(1972, 2025, 2), 0.12)},
    "whale": {
        "ships": Survey((2001, 2008, 2015, 2022), 0.15),
        "coastal": Survey(range(1985, 2025), 0.1, share=0.15, extra_cv=0.1),
    },
    "seal": {
        "pups": Survey(range(1972, 2025, 3), 0.1, "pups"),
        "moult": Survey(range(1990, 2025, 2), 0, "age_1_plus", 1 / 1.6, extra_cv=0.12),
    },
}


def true_values(starter: str) -> dict[str, float]:
    text = (TEMPLATES / starter / "scan.toml").read_text("utf-8")
    stated = "".join(re.findall(r"^#     \w+ = .*", text, re.M))
    return {name: float(value) for name, value in re.findall(r"(\w+) = ([\d.]+)", stated)}


def _write(path: Path, header: Sequence[str], rows: Rows) -> None:
    lines = (",".join(map(str, row)) for row in (header, *rows))
    text = "\n".join(["# Simulated data, not of any real stock.", *lines, ""])
    path.with_suffix(".csv").write_text(text, "utf-8", newline="\n")


def write_tables(starter: str, folder: Path, seed: int = SEED) -> None:
    """`folder` must hold the starter's scan file."""
    header, random = ("year", "estimate", "cv"), np.random.default_rng(seed)
    for name, table in GIVEN[starter].items():
        _write(folder / name, *table)
    for name, survey in SURVEYS[starter].items():  # any estimates, so that the scan loads
        _write(folder / name, header, [(year, 5000, survey.cv) for year in survey.years])
    stock = mnpl.project(folder / "scan.toml", **true_values(starter))
    for name, survey in SURVEYS[starter].items():
        sizes = survey.share * stock[survey.series].sel(year=list(survey.years)).values
        if not survey.cv:
            size = survey.extra_cv**-2
            counts = random.negative_binomial(size, size / (size + sizes)).tolist()
            _write(folder / name, ("year", "count"), zip(survey.years, counts, strict=True))
            continue
        sigma = math.sqrt(math.log1p(survey.cv**2) + math.log1p(survey.extra_cv**2))
        estimates = np.round(sizes * np.exp(random.normal(0, sigma, len(sizes)))).astype(int)
        rows = zip(survey.years, estimates.tolist(), strict=True)
        _write(folder / name, header, [(*row, survey.cv) for row in rows])


if __name__ == "__main__":
    for kind in SURVEYS:
        write_tables(kind, TEMPLATES / kind)
