"""One simulated seal stock, with its marked pups and its counts. None of these data are real.

`python -m validation.simulated.study docs/examples` writes the files of the field-data tutorial.
"""

import sys
from pathlib import Path

import numpy as np

from validation.simulated.field_data import write_table
from validation.simulated.sightings import marked_histories, write_inp

PUP_SURVIVAL, SURVIVAL, FIRST_BIRTH = 0.6, 0.93, 4
K, MOST_GROWTH, Z = 5000, 0.08, 2.4
YEARS = range(1990, 2025)
# The share that is ashore at low tide, which is that of the manual's simulated tags.
ASHORE = 0.69


def abundance(depletion: float = 0.2) -> list[float]:
    """Animals of all ages in each of YEARS. Only fecundity falls with density."""
    to_adult, growth = PUP_SURVIVAL * SURVIVAL ** (FIRST_BIRTH - 1), 1 + MOST_GROWTH
    most = growth ** (FIRST_BIRTH - 1) * (growth - SURVIVAL) / to_adult
    least = (1 - SURVIVAL) / to_adult

    def step(ages: list[float]) -> list[float]:
        young = [ages[0] * PUP_SURVIVAL, *(number * SURVIVAL for number in ages[1:-2])]
        adults = (ages[-2] + ages[-1]) * SURVIVAL
        return [adults * (most - (most - least) * (sum(ages) / K) ** Z), *young, adults]

    ages = [1.0] * (FIRST_BIRTH + 1)
    for _ in range(200):
        ages = step(ages)
        ages = [number * depletion * K / sum(ages) for number in ages]
    totals = []
    for _ in YEARS:
        totals.append(sum(ages))
        ages = step(ages)
    return totals


def main(folder: Path) -> None:
    histories = marked_histories(50, 10, [PUP_SURVIVAL, SURVIVAL], 0.7, seed=1)
    remark = "Simulated data, from validation/simulated/study.py: marked as pups, 2015-2024"
    write_inp(folder / "simulated_study_pups.inp", histories, remark)

    random = np.random.default_rng(1)
    shares, totals = random.dirichlet(np.full(8, 5.0)), np.array(abundance())
    survey, site, _ = np.indices((len(YEARS[::2]), len(shares), 3)).reshape(3, -1)
    tide = random.uniform(0, 2, len(site)).round(1)
    mean = totals[2 * survey] * shares[site] * ASHORE * np.exp(-0.3 * tide)
    columns = {
        "year": YEARS[0] + 2 * survey,
        "site": [f"S{number + 1}" for number in site],
        "tide (m above low)": tide,
        "count": random.negative_binomial(12, 12 / (12 + mean)),
    }
    write_table(folder / "simulated_study_counts.csv", columns)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
