"""Simulated stocks that were hunted down and then left to recover, with a fault or without."""

from pathlib import Path

import numpy as np

import mnpl
from mnpl.outputs.files import write_csv
from mnpl.scan.schema import Scan
from mnpl.typing import Floats

CASES = {
    "true": "The model is true",
    "k": "K falls by 40% from 2005 to 2015",
    "catchability": "The index's catchability rises by 3% a year from 1990",
    "catch": "5% of the stock is killed each year from 2010, unrecorded",
}
YEARS = np.arange(1960, 2021)
COUNTED, INDEXED = YEARS[20::2], YEARS[21::2]  # 21 counts and 20 values of an index
CV, K = 0.15, 10_000

_SCAN = """
name = "A simulated stock"
[population]
first_year = 1960
last_year = 2020
[model]
structure = "logistic"
abundance_year = 2000
initial_depletion = 1
[parameters]
abundance = { prior = "uniform", min = 500, max = 20_000 }
max_growth_rate = { prior = "uniform", min = 0, max = 0.2 }
z = 2.39
[removals.catches]
file = "catches.csv"
[surveys.counts]
file = "counts.csv"
[surveys.index]
file = "index.csv"
relative = true
[sampling]
method = "adaptive"
effective_samples = 1000
[output]
years = [2020]
"""


def _history(case: str, z: float, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Abundance and the recorded catch. Now the stock is anywhere from 0.2 of K to nearly K."""
    growth = random.uniform(0.03, 0.12)
    early, late = growth + random.uniform(0.04, 0.07), growth * random.uniform(0, 0.6)
    fall = 0.4 if case == "k" else 0.0
    sizes, catches = [float(K)], []
    for year in YEARS:
        size, k = sizes[-1], K * (1 - fall * np.clip((year - 2005) / 10, 0, 1))
        catches.append(round(size * (early if year < 1980 else late)))
        missed = 0.05 * size if case == "catch" and year >= 2010 else 0.0
        sizes.append(size + growth * size * (1 - (size / k) ** z) - catches[-1] - missed)
    return np.array(sizes[:-1]), np.array(catches)


def simulated(case: str, seed: int, folder: Path) -> Scan:
    """One seed gives the same stock and the same errors in every case.

    For one seed in four MNPL/K is unknown, which doubles the work. For the others it is 0.6.
    """
    random = np.random.default_rng(seed)
    known = seed % 4 > 0
    sizes, catches = _history(case, 2.39 if known else random.uniform(1, 10), random)
    surveys = sizes * np.exp(np.sqrt(np.log1p(CV**2)) * random.standard_normal(len(YEARS)))
    drift = 1.03 ** np.maximum(YEARS - 1990, 0) if case == "catchability" else 1
    tables = {"catches": {"year": YEARS, "number": catches}}
    for name, years, values in (
        ("counts", COUNTED, surveys),
        ("index", INDEXED, surveys * drift / 3),
    ):
        estimates = values[years - YEARS[0]].round()
        tables[name] = {"year": years, "estimate": estimates, "cv": np.full(len(years), CV)}
    for name, columns in tables.items():
        rows = np.column_stack([*columns.values()]).tolist()
        write_csv(folder / f"{name}.csv", [*columns], rows, overwrite=True)
    (folder / "scan.toml").write_text(_SCAN, "utf-8")
    shape = {} if known else {"mnpl_over_k": {"prior": "uniform", "min": 0.5, "max": 0.8}}
    return mnpl.load_scan(folder / "scan.toml", {"sampling.seed": seed, **shape})
