"""Yearly counts with log-normal errors, about curves whose status is known."""

from functools import partial
from pathlib import Path

import numpy as np

from mnpl.estimators import fit_logistic
from mnpl.estimators.common.results import Estimate
from mnpl.typing import Floats
from validation.estimators.accuracy import Outcome, Trial
from validation.simulated.field_data import write_table

K, RMAX, Z = 10_000, 0.12, 2.39
MNPL = K * (Z + 1) ** (-1 / Z)


def curve(initial: float, years: int, rmax: float = RMAX, k: float = K, kill: float = 0) -> Floats:
    """`kill` animals are taken in each of the first ten years."""
    sizes = [initial]
    for year in range(years - 1):
        sizes.append(sizes[-1] * (1 + rmax * (1 - (sizes[-1] / k) ** Z)) - kill * (year < 10))
    return np.array(sizes)


def counted(sizes: Floats, cv: float, correlation: float, random: np.random.Generator) -> Floats:
    errors, spread = random.standard_normal(len(sizes)), np.sqrt(np.log1p(cv**2))
    for year in range(1, len(errors)):
        errors[year] = correlation * errors[year - 1] + np.sqrt(1 - correlation**2) * errors[year]
    return np.asarray(sizes * np.exp(spread * errors - spread**2 / 2))


def simulate(
    regions: list[Floats],
    cv: float,
    correlation: float,
    seed: int,
    folder: Path,
    *,
    k: float | None = None,
    kill: float = 0,
) -> Outcome:
    """Estimates are scored where `k` is given. The first region's status is the stock's."""
    random, years = np.random.default_rng(seed), 1980 + np.arange(len(regions[0]))
    counts = {f"R{j}": counted(n, cv, correlation, random).round(1) for j, n in enumerate(regions)}
    path = write_table(folder / "counts.csv", {"year": years, **counts})
    removals = write_table(folder / "kill.csv", {"year": years[:10], "number": [kill] * 10})
    fit = fit_logistic(
        path, removals=removals if kill else None, bootstrap=200, seed=seed, workers=1
    )
    (stock,), unknown = fit.stocks, Estimate(np.nan)
    wrong = "below MNPL" if regions[0][-1] > MNPL else "within OSP"
    estimates = {}
    if k:
        estimates["K"] = stock.status.k if stock.status else unknown, k
        estimates["MNPL"] = stock.status.mnpl if stock.status else unknown, k * MNPL / K
    warned = any(
        words in note
        for note in fit.notes
        for words in ("not determine", "is weak", "percent high")
    )
    return Outcome(estimates, {f"false '{wrong}'": stock.verdict == wrong}, warned)


RECOVERED, UNCHECKED = curve(1000, 35), 800 * 1.05 ** np.arange(25)
COLONY = 3 * 1.16 ** np.arange(35)
TRIALS = [
    Trial("recovered, CV 0.1", partial(simulate, [RECOVERED], 0.1, 0, k=K)),
    Trial("recovered, CV 0.2", partial(simulate, [RECOVERED], 0.2, 0, k=K)),
    Trial("recovered, CV 0.1, correlation 0.5", partial(simulate, [RECOVERED], 0.1, 0.5, k=K)),
    Trial(
        "two regions at K, one new colony",
        partial(simulate, [RECOVERED] * 2 + [COLONY], 0.1, 0, k=2 * K),
    ),
    Trial(
        "hunted, then recovered",
        partial(simulate, [curve(K, 35, kill=1100)], 0.1, 0, k=K, kill=1100),
    ),
    Trial("unchecked growth, CV 0.1", partial(simulate, [UNCHECKED], 0.1, 0)),
    Trial("unchecked growth, CV 0.15, correlation 0.5", partial(simulate, [UNCHECKED], 0.15, 0.5)),
    Trial("unchecked for 12 years, correlation 0.5", partial(simulate, [UNCHECKED[:12]], 0.1, 0.5)),
    Trial("at 0.97 of MNPL, CV 0.1", partial(simulate, [curve(430, 25)], 0.1, 0)),
    Trial("four regions at 0.97 of MNPL, CV 0.1", partial(simulate, [curve(430, 25)] * 4, 0.1, 0)),
    Trial("at 1.06 of MNPL, CV 0.1", partial(simulate, [curve(480, 25)], 0.1, 0)),
]
