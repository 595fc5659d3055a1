"""Simulated record weights: a plain fish stock, and anglers who draw single fish from it.

`python -m validation.simulated.records FOLDER` writes the example of docs/estimators/records.md.
"""

import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mnpl.estimators.records.data import PRESETS, Growth

OLDEST = 400
AVAILABLE = {0: 0.0, 1: 0.0, 2: 0.25, 3: 0.5, 4: 0.75}


class Truth(NamedTuple):
    growth: Growth
    mortality: float
    abundance: float
    q: float
    b: float = 0.5


def mean_length(growth: Growth, age: int) -> float:
    return growth.l_inf * (1 - math.exp(-growth.k * (age - growth.t0)))


def mean_weights(growth: Growth) -> list[float]:
    return [growth.weight_a * mean_length(growth, age) ** growth.weight_b for age in range(OLDEST)]


def numbers_at_age(truth: Truth, catches: Sequence[float]) -> list[list[float]]:
    """At the start of each year."""
    weights, half = mean_weights(truth.growth), math.exp(-truth.mortality / 2)
    available = [AVAILABLE.get(age, 1.0) for age in range(OLDEST)]
    young = truth.abundance * (1 - half**2)
    numbers = [young * half ** (2 * age) for age in range(OLDEST)]
    unfished = sum(numbers[age] * weights[age] for age in range(3, OLDEST))
    years = []
    for catch in catches:
        years.append(numbers)
        midyear = [number * half for number in numbers]
        harvest = catch / sum(
            n * w * a for n, w, a in zip(midyear, weights, available, strict=True)
        )
        if harvest > 1:
            raise ValueError(f"The catch of year {len(years)} exceeds the simulated stock.")
        left = [n * (1 - harvest * a) * half for n, a in zip(midyear, available, strict=True)]
        numbers = [0.0, *left[:-1]]
        spawning = sum(numbers[age] * weights[age] for age in range(3, OLDEST))
        numbers[0] = young * (spawning / unfished) ** truth.b
    return years


def draw_records(
    truth: Truth, numbers: Sequence[float], seasons: int, rng: np.random.Generator
) -> list[float]:
    """The heaviest fish of each of many seasons on one stock; 0 where none was landed."""
    growth, total = truth.growth, sum(numbers)
    landed = rng.poisson(truth.q * total, seasons)
    ages = rng.choice(OLDEST, landed.sum(), p=np.array(numbers) / total)
    means = np.array([mean_length(growth, age) for age in range(OLDEST)])[ages]
    lengths = rng.normal(means, growth.sd + growth.sd_slope * np.minimum(ages, growth.sd_last_age))
    weights = growth.weight_a * np.maximum(lengths, 0.02) ** growth.weight_b
    records = np.zeros(seasons)
    np.maximum.at(records, np.repeat(np.arange(seasons), landed), weights)
    return [float(record) for record in records]


def write_records(
    path: Path, truth: Truth, first_year: int, catches: Sequence[float], seed: int, wait: int = 0
) -> Path:
    """The records start `wait` years after the catches."""
    rng = np.random.default_rng(seed)
    lines = [
        "# Simulated data, from validation/simulated/records.py",
        "year,catch (kg),record (kg)",
    ]
    for n, numbers in enumerate(numbers_at_age(truth, catches)):
        record = f"{draw_records(truth, numbers, 1, rng)[0]:.4g}" if n >= wait else ""
        lines.append(f"{first_year + n},{catches[n]:.0f},{record}")
    path.write_text("\n".join(lines) + "\n")
    return path


# Ragen's estimates for yellowtail (Table 3, b = 0.5), under catches that are our own.
EXAMPLE = Truth(PRESETS["yellowtail"], 0.0915, 2.017e6, 2.877e-6)
EXAMPLE_CATCHES = np.interp(
    range(1884, 1941), [1884, 1912, 1918, 1924, 1934, 1940], [0, 2e5, 1.9e6, 9e5, 1.5e5, 1e5]
).round(-3)


def main(folder: Path) -> None:
    path = folder / "simulated_records.csv"
    write_records(path, EXAMPLE, 1884, EXAMPLE_CATCHES.tolist(), seed=1, wait=14)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
