"""How often simulated series raise a doubt: when they are right, and with a fault planted.

python -m validation.faults.doubts [SERIES] [FIRST_SEED]
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator

from mnpl.errors import InputError
from mnpl.tables import Reading, TableSource
from mnpl.tables.catches import read_catches
from mnpl.tables.covariates import read_measurements
from mnpl.tables.regions import read_regions
from mnpl.tables.surveys import read_surveys
from mnpl.typing import Floats


def stock(random: Generator, length: int) -> Floats:
    """Logistic growth with noise. One stock in three crashes once, by 30% to 90%."""
    k, growth = 10 ** random.uniform(2, 5.5), random.uniform(0.02, 0.22)
    sizes = [k * random.uniform(0.03, 1)]
    crash = random.integers(1, length) if random.random() < 1 / 3 else 0
    for year in range(1, length):
        size = sizes[-1] * (1 + growth * (1 - (sizes[-1] / k) ** 2.4)) * random.lognormal(0, 0.03)
        sizes.append(size * random.uniform(0.1, 0.7) if year == crash else size)
    return np.array(sizes)


def surveys(random: Generator) -> pd.DataFrame:
    """From 4 to 30 surveys, with CVs of 3% to 60%, and up to twice the scatter that those say."""
    sizes = stock(random, length := int(random.integers(10, 60)))
    years = np.sort(random.choice(length, random.integers(4, min(length, 30) + 1), replace=False))
    cvs = 10 ** random.uniform(-1.3, -0.35) * random.uniform(0.7, 1.3, len(years))
    errors = random.lognormal(0, np.sqrt(np.log1p((cvs * random.uniform(1, 2)) ** 2)))
    estimates = np.ceil(sizes[years] * errors)
    return pd.DataFrame({"year": 1960 + years, "estimate": estimates, "cv": cvs.round(3)})


def counts(random: Generator) -> pd.DataFrame:
    """Negative binomial counts of one to five regions, which share a trend and good days."""
    sizes = stock(random, length := int(random.integers(8, 40)))
    cv = random.uniform(0.04, 0.5)
    shared = random.lognormal(0, cv * random.uniform(0, 1), length)
    table = pd.DataFrame({"year": 1980 + np.arange(length)})
    for name in "ABCDE"[: random.integers(1, 6)]:
        mean = sizes * shared * random.uniform(0.1, 1)
        table[name] = random.poisson(mean * random.gamma(cv**-2, cv**2, length))
    return table[random.random(length) < 0.9]


def catches(random: Generator) -> pd.DataFrame:
    """A steady hunt, a boom and its bust, sporadic catches, or a little bycatch."""
    length, level = int(random.integers(10, 120)), 10 ** random.uniform(1, 4.5)
    scatter = random.lognormal(0, random.uniform(0.05, 0.8), length)
    peak = (np.arange(length) - random.uniform(0, length)) / random.uniform(3, length / 2)
    shapes = [
        level * scatter,
        level * scatter * np.exp(-(peak**2)),
        level * scatter**2 * (random.random(length) < random.uniform(0.1, 0.7)),
        random.uniform(0.5, 10) * scatter,
    ]
    table = pd.DataFrame({"year": 1900 + np.arange(length)})
    table["catch"] = random.poisson(shapes[random.integers(4)])
    without_zeros = random.random() < 0.5 and table["catch"].any()
    return table[table["catch"] > 0] if without_zeros else table


def covariates(random: Generator) -> pd.DataFrame:
    """Standard scores that persist from year to year, with heavy tails."""
    values, memory = [0.0], random.uniform(0, 0.8)
    for shock in random.standard_t(8, int(random.integers(15, 100))):
        values.append(memory * values[-1] + shock)
    scores = (np.array(values) - np.mean(values)) / np.std(values)
    return pd.DataFrame({"year": 1920 + np.arange(len(scores)), "value": scores.round(2)})


KINDS: dict[Callable[[Generator], pd.DataFrame], Callable[[TableSource], Reading]] = {
    surveys: lambda table: read_surveys(table).reading,
    counts: lambda table: read_regions(table, None, False)[1].reading,
    catches: lambda table: read_catches(table).reading,
    covariates: lambda table: read_measurements(table, None, None).reading,
}


def with_fault(random: Generator, table: pd.DataFrame) -> pd.DataFrame:
    """One value gains a last digit, as from a footnote's mark, or among scores becomes -9.99."""
    table, column = table.copy(), table.columns[1]
    row = random.choice(table.index[table[column] != 0] if table[column].any() else table.index)
    table.loc[row, column] = -9.99 if column == "value" else 10 * table.loc[row, column] + 1
    return table


def doubted(series: int, first_seed: int = 0, faulty: bool = False) -> dict[str, list[list[str]]]:
    """By kind, the names of each series' doubts. A refusal counts as one."""
    found: dict[str, list[list[str]]] = {kind.__name__: [] for kind in KINDS}
    for seed in range(first_seed, first_seed + series):
        random = np.random.default_rng(seed)
        kind, read = [*KINDS.items()][seed % len(KINDS)]
        table = with_fault(random, kind(random)) if faulty else kind(random)
        try:
            with warnings.catch_warnings(action="ignore"):
                names = [doubt.name for doubt in read(TableSource(table)).doubts]
        except InputError:
            names = ["refused"]
        found[kind.__name__].append(names)
    return found


def main(series: int = 1000, first_seed: int = 0) -> None:
    right, faulty = doubted(series, first_seed), doubted(series, first_seed, faulty=True)
    print("| kind | series | doubted when right | doubted with one wrong value |")
    print("| --- | --- | --- | --- |")
    for kind, names in right.items():
        caught = sum(map(bool, faulty[kind]))
        print(f"| {kind} | {len(names):,} | {sum(map(bool, names))} | {caught} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
