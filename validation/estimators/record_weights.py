"""Hold `fit records` to Ragen's tables, to Monte Carlo sampling and to simulated truth.

Run as `python -m validation.estimators.record_weights`. It reads other people's
ca_landings_1928_2002.csv.
"""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mnpl.cli.text import table
from mnpl.estimators.records import RecordsFit, fit_records
from mnpl.estimators.records.data import PRESETS, Series
from mnpl.estimators.records.model import Assumptions, Likelihood, Population
from mnpl.tables import Column, read_table
from validation.public_data import public_folder
from validation.simulated.records import (
    EXAMPLE,
    EXAMPLE_CATCHES,
    Truth,
    draw_records,
    mean_weights,
    numbers_at_age,
    write_records,
)

# Ragen (1990), chapter 2, Tables 1 and 3: the assumptions, M, B0 (1,000 t) and N0 (millions).
TABLES = {
    ("white-seabass", "b = 0"): (Assumptions(b=0), 0.0788, 20.94, 1.945),
    ("white-seabass", "b = 0.5"): (Assumptions(), 0.0837, 22.27, 2.171),
    ("white-seabass", "b = 1"): (Assumptions(b=1), 0.0888, 25.71, 2.637),
    ("white-seabass", "age 4"): (Assumptions(recruitment_age=4), 0.0816, 20.46, 1.954),
    ("white-seabass", "growth"): (Assumptions(growth_reduction=0.05), 0.0617, 21.68, 2.027),
    ("white-seabass", "skewed"): (Assumptions(age_skew=1.2), 0.0733, 14.87, 1.512),
    ("white-seabass", "sport"): (Assumptions(sport_from=1925), 0.0831, 23.30, 2.259),
    ("white-seabass", "doubled SD"): (Assumptions(sd_factor=2), 0.0823, 21.95, 2.111),
    ("yellowtail", "b = 0"): (Assumptions(b=0), 0.0816, 21.67, 1.902),
    ("yellowtail", "b = 0.5"): (Assumptions(), 0.0915, 21.31, 2.017),
    ("yellowtail", "b = 1"): (Assumptions(b=1), 0.1218, 21.60, 2.533),
    ("yellowtail", "age 4"): (Assumptions(recruitment_age=4), 0.0894, 20.75, 1.933),
    ("yellowtail", "growth"): (Assumptions(growth_reduction=0.1), 0.0427, 22.97, 2.062),
    ("yellowtail", "skewed"): (Assumptions(age_skew=1.2), 0.0854, 14.98, 1.537),
    ("yellowtail", "sport"): (Assumptions(sport_from=1925), 0.0967, 21.81, 2.146),
    ("yellowtail", "doubled SD"): (Assumptions(sd_factor=2), 0.0933, 21.07, 2.022),
}
SPECIES = {"white-seabass": "Seabass, White", "yellowtail": "Yellowtail"}
# Ragen's M, N0 and q for b = 0.5, and then a stock small enough for these landings to deplete.
STOCKS = {
    "white-seabass": ((0.0837, 2.171e6, 1.636e-6), (0.0837, 1.3e6, 5e-6)),
    "yellowtail": ((0.0915, 2.017e6, 2.877e-6), (0.0915, 0.45e6, 15e-6)),
}


def table_biomass(species: str, row: str) -> float:
    """B0 in thousands of tonnes, from a row's M and N0."""
    assumptions, mortality, _, abundance = TABLES[species, row]
    population = Population(PRESETS[species], assumptions)
    return abundance * float(population.mean_weight(np.array([mortality]))[0])


def true_biomass(truth: Truth) -> float:
    return float(np.dot(numbers_at_age(truth, [0])[0], mean_weights(truth.growth)))


def sampled_and_computed(seasons: int) -> dict[str, tuple[float, float]]:
    """The chance of no fish and of a record in each class, in the example's depleted 1925."""
    catches = EXAMPLE_CATCHES[:42]
    numbers = numbers_at_age(EXAMPLE, catches.tolist())[-1]
    drawn = np.array(draw_records(EXAMPLE, numbers, seasons, np.random.default_rng(0)))
    population = Population(EXAMPLE.growth, Assumptions())
    parameters = np.array([[EXAMPLE.mortality], [true_biomass(EXAMPLE)]])

    def computed(record: float) -> float:
        records, effort = np.full(len(catches), np.nan), np.zeros(len(catches))
        records[-1], effort[-1] = record, 1
        series = Series(np.arange(42.0), catches, 0 * catches, records, effort)
        terms = Likelihood(population, series).terms(*parameters)
        return math.exp(terms.log_likelihood(np.array([EXAMPLE.q]))[0])

    found = {"no fish": (float(np.mean(drawn == 0)), computed(math.nan))}
    nodes, shares = np.polynomial.legendre.leggauss(12)
    for low, high in ((1, 3), (3, 6), (6, 10), (10, 15), (15, 20), (20, 25), (25, 30), (30, 45)):
        densities = [computed(low + (high - low) * (node + 1) / 2) for node in nodes]
        chance = float(shares @ densities) * (high - low) / 2
        found[f"{low}-{high} kg"] = float(np.mean((low < drawn) & (drawn <= high))), chance
    return found


def landings(folder: Path, species: str) -> list[float]:
    """Kilograms in each year from 1928."""
    columns = [Column("species", "text"), Column("year", "integer"), Column("landings_lb")]
    rows = read_table(folder / "ca_landings_1928_2002.csv", columns)
    own = rows["species"] == SPECIES[species]
    pounds = rows["landings_lb"][own][np.argsort(rows["year"][own])]
    return [float(weight) * 0.45359237 for weight in pounds]


def refit(species: str, truth: Truth, catches: list[float], seed: int, folder: Path) -> RecordsFit:
    path = write_records(folder / "simulated.csv", truth, 1928, catches, seed)
    return fit_records(path, growth=species)


def _recovery(species: str, truth: Truth, catches: list[float], replicates: int) -> list[str]:
    with TemporaryDirectory() as folder:
        fits = [refit(species, truth, catches, seed, Path(folder)) for seed in range(replicates)]
    biomass = true_biomass(truth)
    intervals = [fit.biomass_interval for fit in fits]
    return [
        species,
        f"{biomass / 1000:,.0f}",
        f"{np.median([fit.biomass.value for fit in fits]) / 1000:,.0f}",
        f"{truth.mortality:.4f}",
        f"{np.median([fit.mortality.value for fit in fits]):.4f}",
        f"{truth.q * 1e6:.2f}",
        f"{np.median([fit.q.value for fit in fits]) * 1e6:.2f}",
        f"{sum(low <= biomass <= high for low, high in intervals)}/{replicates}",
        f"{sum(math.isinf(high) for _, high in intervals)}/{replicates}",
        f"{sum(fit.converged for fit in fits)}/{replicates}",
    ]


def main(folder: Path) -> None:
    rows = [["B0 (1,000 t) from M and N0", "", "Ragen", "mnpl", "difference"]]
    for (species, row), (_, _, printed, _) in TABLES.items():
        found = table_biomass(species, row)
        rows.append([species, row, f"{printed:.2f}", f"{found:.2f}", f"{found / printed - 1:+.1%}"])
    print(table(rows, left=(0, 1)) + "\n")

    rows = [["1,000,000 simulated seasons", "sampled", "likelihood"]]
    for name, chances in sampled_and_computed(1_000_000).items():
        rows.append([name, *(f"{chance:.4f}" for chance in chances)])
    print(table(rows) + "\n")

    print("Simulated records under the real landings of 1928-2002")
    rows = [["", "B0 (t)", "median", "M", "median", "q (1e-6)", "median"]]
    rows[0] += ["B0 covered", "no upper limit", "converged"]
    for species, stocks in STOCKS.items():
        for stock in stocks:
            truth = Truth(PRESETS[species], *stock)
            rows.append(_recovery(species, truth, landings(folder, species), 40))
    print(table(rows))


if __name__ == "__main__":
    main(public_folder())
