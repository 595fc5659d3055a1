"""Simulated sightings of known seals, animal by animal, sharing no code with the likelihoods.

`python -m validation.simulated.sightings FOLDER` writes the examples of the page on survival.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Females:
    """Pairs are (non-breeder, breeder). `breeding` is the chance of a pup in the next year."""

    survival: tuple[float, float]
    breeding: tuple[float, float]
    fecundity: float
    pup_sighting: tuple[float, ...]
    # Cordes and Thompson print no values for these three, so they are our own.
    detection: tuple[float, float] = (0.7, 0.85)
    arrival: tuple[float, float] = (0.6, 0.7)
    staying: tuple[float, float] = (0.85, 0.95)


# Cordes and Thompson (2014), Table 3. Its second row is labelled as the first is; the text shows
# it to be the non-breeders'. The multiparous females' first week was not estimable there, and 0.03
# is taken from the other column.
TABLE_3 = {
    "aged 3 and over": Females(
        (0.91, 0.98), (0.46, 0.87), 0.69, (0.03, 0.33, 0.77, 0.92, 0.91, 0.70)
    ),
    "multiparous": Females((0.80, 0.95), (0.56, 0.88), 0.89, (0.03, 0.28, 0.76, 0.93, 0.94, 0.87)),
}


def season(truth: Females, state: int, rng: np.random.Generator) -> str:
    """One female's weeks: 0 unseen, U seen alone, B seen with her pup."""
    weeks = len(truth.pup_sighting)
    comes = 0 if rng.random() < truth.arrival[state] else rng.integers(1, weeks)
    leaves = comes + rng.geometric(1 - truth.staying[state])
    letters = ""
    for week, chance in enumerate(truth.pup_sighting):
        if comes <= week < leaves and rng.random() < truth.detection[state]:
            letters += "B" if state and rng.random() < chance else "U"
        else:
            letters += "0"
    return letters


def one_visit(truth: Females, state: int, rng: np.random.Generator) -> str:
    """One female's year: 0 unseen, N non-breeder, B breeder, and U for a fifth of sightings."""
    if rng.random() >= truth.detection[state]:
        return "0"
    return "U" if rng.random() < 0.2 else "NB"[state]


def robust_histories(
    truth: Females,
    females: int,
    years: int,
    seed: int,
    observe: Callable[[Females, int, np.random.Generator], str] = season,
) -> list[str]:
    """Newcomers of one state join each year, in numbers that hold the expected share of breeders
    at `truth.fecundity`. Table 3's transitions alone would move it."""
    rng = np.random.default_rng(seed)
    shares = np.array([1 - truth.fecundity, truth.fecundity])
    survivors = shares * truth.survival
    carried = np.array([survivors @ (1 - np.array(truth.breeding)), survivors @ truth.breeding])
    growth = (carried / shares).max()
    joining = growth * shares - carried
    nothing = "0" * len(observe(truth, 0, np.random.default_rng(0)))

    histories = []
    for entry in range(years):
        expected = females * (joining * growth ** (entry - 1) if entry else shares)
        for state in np.repeat([0, 1], rng.poisson(np.maximum(expected, 0))).tolist():
            history = nothing * entry
            for _ in range(entry, years):
                history += observe(truth, state, rng)
                if rng.random() > truth.survival[state]:
                    break
                state = int(rng.random() < truth.breeding[state])
            histories.append(history.ljust(years * len(nothing), "0"))
    return [history for history in histories if history.strip("0")]


def sexed_sightings(
    animals: int, survival: dict[str, float], years: range, seed: int, sexing: float = 0.5
) -> list[tuple[str, int, str]]:
    """Rows of id, year and sex. Each sighting shows the sex with the chance `sexing`."""
    rng, rows = np.random.default_rng(seed), []
    for number in range(animals):
        sex = list(survival)[number % len(survival)]
        entry = 0 if rng.random() < 0.6 else int(rng.integers(len(years)))
        lifetime = int(rng.geometric(1 - survival[sex]))
        for year in years[entry : entry + lifetime]:
            if rng.random() < 0.9:
                rows.append((f"S{number:03d}", year, sex if rng.random() < sexing else ""))
    return rows


def marked_histories(
    cohort: int, years: int, survival: Sequence[float], detection: float, seed: int
) -> list[str]:
    """A new cohort is marked each year. The last of `survival`, by age, holds from then on."""
    rng, histories = np.random.default_rng(seed), []
    for entry in np.repeat(range(years - 1), cohort).tolist():
        history = "0" * entry + "1"
        for age in range(years - 1 - entry):
            if rng.random() > survival[min(age, len(survival) - 1)]:
                break
            history += "1" if rng.random() < detection else "0"
        histories.append(history.ljust(years, "0"))
    return histories


def write_inp(path: Path, histories: list[str], remark: str = "Simulated data") -> Path:
    lines = [f"/* {remark} */", *(f"{history} 1;" for history in histories)]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_sightings(path: Path, rows: list[tuple[str, int, str]]) -> Path:
    lines = ["# Simulated data, from validation/simulated/sightings.py", "id,year,sex"]
    path.write_text("\n".join([*lines, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


def main(folder: Path) -> None:
    rows = sexed_sightings(160, {"F": 0.95, "M": 0.88}, range(2006, 2012), seed=1)
    write_sightings(folder / "simulated_sightings.csv", rows)
    write_inp(
        folder / "simulated_pupping.inp",
        robust_histories(TABLE_3["aged 3 and over"], 80, 6, seed=1),
        "Simulated data, from validation/simulated/sightings.py: 6 years of 6 weeks.\n"
        "   0 not seen, U seen alone, B seen with a pup",
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
