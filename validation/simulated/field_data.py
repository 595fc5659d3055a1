"""Seeded simulations of haul-out counts and radio tags. None of these data are real.

`python -m validation.simulated.field_data docs/examples` makes the manual's example tables.
"""

import sys
from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline

from mnpl.outputs.files import write_csv

Floats = NDArray[np.float64]
Columns = dict[str, Any]

# Hayward et al. (2005), Table 1: the selected model, E = Ce^q / T^r, and its residual variance.
HAYWARD = {"alpha": 3.735, "beta": 181.6, "gamma": 0.001158, "delta": 215.2, "q": 3.774, "r": 7.255}
HAYWARD_VARIANCE = 9.5
PROTECTION_ISLAND = (48.133, -122.917)
ORIGIN = datetime(2020, 1, 1)

ASHORE = {"adult female": 0.85, "adult male": 0.5, "pup": 0.9, "subadult": 0.45}


def write_table(path: Path, columns: Mapping[str, Any]) -> Path:
    write_csv(path, list(columns), zip(*columns.values(), strict=True), overwrite=True)
    return path


def survey_counts(
    seed: int, sites: int = 24, years: int = 8, flights: int = 4, theta: float = 8
) -> tuple[Columns, Floats]:
    """Negative-binomial counts, and each year's true total under ideal conditions.

    The ideal is day 228, 12:30, low tide and calm. Tide has no effect on ice, nor sky anywhere.
    """
    random = np.random.default_rng(seed)
    size = random.lognormal(4.3, 0.7, sites)
    trend = 1 / (1 + 2.5 * np.exp(-0.25 * 3 * np.arange(years)))
    year, site, _ = np.indices((years, sites, flights)).reshape(3, -1)
    day = random.integers(220, 250, len(site))
    hour = random.uniform(7, 18, len(site)).round(1)
    tide = random.uniform(0, 2.5, len(site)).round(2)
    wind = random.choice(3, len(site), p=[0.5, 0.3, 0.2])
    ice = site % 6 == 5
    effect = -0.0015 * (day - 228) ** 2 - 0.02 * (hour - 12.5) ** 2 - 0.35 * tide * ~ice
    mean = size[site] * trend[year] * np.exp(effect + np.array([0, -0.15, -0.6])[wind])
    columns = {
        "year": 2000 + 3 * year,
        "zone": np.where(site < sites // 2, "east", "west"),
        "site": [f"S{number + 1}" for number in site],
        "substrate": np.where(ice, "ice", "land"),
        "day (of year)": day,
        "hour (solar)": hour,
        "tide (m above low)": tide,
        "wind": np.array(["calm", "moderate", "strong"])[wind],
        "sky": random.choice(["clear", "cloudy"], len(site)),
        "count": random.negative_binomial(theta, theta / (theta + mean)),
    }
    return columns, size.sum() * trend


def radio_tags(seed: int, animals: int = 8, surveys: int = 6, habit: float = 0) -> Columns:
    """Binomial sightings at two sites in two years. Only the class matters.

    `habit` is the correlation among the sightings of one animal.
    """
    year, site, kind, _ = np.indices((2, 2, 4, animals)).reshape(4, -1)
    chance, random = np.array(list(ASHORE.values()))[kind], np.random.default_rng(seed)
    if habit:
        chance = random.beta(chance * (1 / habit - 1), (1 - chance) * (1 / habit - 1))
    return {
        "seal": np.arange(len(kind)) + 1,
        "year": 2012 + 9 * year,
        "site": np.array(["east", "west"])[site],
        "class": np.array(list(ASHORE))[kind],
        "surveys": np.full(len(kind), surveys),
        "ashore": random.binomial(surveys, chance),
    }


def tide(hours: Floats) -> Floats:
    """An invented mixed tide, in metres. Hours count from ORIGIN."""
    waves = ((0.7, 12.4206), (0.17, 12.0), (0.6, 23.9345), (0.35, 25.8193))
    return np.asarray(1.4 + sum(size * np.cos(2 * np.pi * hours / span) for size, span in waves))


def current(hours: Floats) -> Floats:
    """An invented current, in knots, which floods a little after the tide rises."""
    return 2.5 * (tide(hours - 0.5) - tide(hours - 1.5))


def extrema(cycle: Any, start: float, end: float) -> Floats:
    """The times of a cycle's highs and lows, to the minute."""
    hours = np.arange(round(start * 60), round(end * 60)) / 60
    return np.asarray(hours[1:-1][np.diff(np.diff(cycle(hours)) > 0)])


def equalised(cycle: Any, hours: Floats) -> Floats:
    """Highs set to 2 and lows to 1, with a cubic between them."""
    turns = extrema(cycle, hours.min() - 30, hours.max() + 30)
    heights = 1.0 + (cycle(turns) > cycle(turns + 0.1))
    return np.asarray(CubicHermiteSpline(turns, heights, 0 * turns)(hours))


def hours_at(year: int, day_of_year: float) -> float:
    return (datetime(year, 1, 1) - ORIGIN) / timedelta(hours=1) + 24 * (day_of_year - 1)


def clock(hours: Floats) -> list[str]:
    return [f"{ORIGIN + timedelta(minutes=round(60 * hour)):%Y-%m-%d %H:%M}" for hour in hours]


@cache
def _design() -> Columns:
    """The paper's: 05:00 to 20:00, weekly. With it, equation 4 at the published parameters."""
    columns: dict[str, list[Any]] = {"hours": [], "day": [], "ce": [], "te": []}
    for year in range(2021, 2025):
        days = np.arange(183 + year % 4, 231, 7)
        day = (days[:, None] + np.arange(5, 21) / 24).ravel()
        hours = hours_at(year, 1) + 24 * (day - 1)
        cycles = equalised(current, hours), equalised(tide, hours)
        for name, values in zip(columns, (hours, day, *cycles), strict=True):
            columns[name].append(values)
    hours, day, ce, te = map(np.concatenate, columns.values())
    height = tide(hours)
    t, p = 1 + (height - height.min()) / np.ptp(height), HAYWARD
    ceiling = p["beta"] * np.exp(-p["gamma"] * (day - p["delta"]) ** 2)
    mean = ceiling / (1 + p["alpha"] * ce ** p["q"] / t ** p["r"])
    return {
        "time": clock(hours),
        "count": mean,
        "tide (m)": height,
        "current (knots)": current(hours),
        "tide_equalised": te,
        "current_equalised": ce,
    }


def hourly_counts(
    seed: int, variance: float | None = HAYWARD_VARIANCE, daily: float = 0
) -> Columns:
    """Whole counts whose square roots have equation 5's mean and this variance, or else Poisson.

    The roots are gamma, since normal noise would make some negative. `daily` is the CV of a
    factor that the roots of one day share. With a variance of 0, the counts are equation 4 itself.
    """
    columns, random = dict(_design()), np.random.default_rng(seed)
    factor = 1 + daily * random.standard_normal(len(columns["count"]) // 16)
    root = np.sqrt(columns["count"]) * np.repeat(factor, 16)
    if variance is None:
        columns["count"] = random.poisson(root**2)
    elif variance:
        columns["count"] = (random.gamma(root**2 / variance, variance / root) ** 2).round()
    return columns


def tide_table(year: int, first_day: int, last_day: int) -> Columns:
    """The highs and lows of the tide and of the current, each blank in the other's rows."""
    span = hours_at(year, first_day), hours_at(year, last_day + 1)
    tides, currents = extrema(tide, *span), extrema(current, *span)
    hours = np.union1d(tides, currents)
    return {
        "time": clock(hours),
        "tide (m)": np.where(np.isin(hours, tides), tide(hours).round(2).astype(str), ""),
        "current (knots)": np.where(
            np.isin(hours, currents), current(hours).round(2).astype(str), ""
        ),
    }


def write_examples(folder: Path) -> None:
    write_table(folder / "simulated_counts.csv", survey_counts(seed=1)[0])
    write_table(folder / "simulated_tags.csv", radio_tags(seed=1))
    counts = {name: v if name == "time" else v.round(3) for name, v in hourly_counts(1).items()}
    counts["count"] = counts["count"].round().astype(int)
    write_table(folder / "simulated_haulout.csv", counts)
    write_table(folder / "simulated_tides.csv", tide_table(2025, 185, 226))


if __name__ == "__main__":
    write_examples(Path(sys.argv[1]))
