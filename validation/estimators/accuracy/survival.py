"""Mark-recapture studies, fitted with the default candidates and averaged."""

from functools import partial
from pathlib import Path

from mnpl.estimators.survival import SurvivalFit, fit_survival
from validation.estimators.accuracy import Outcome, Trial
from validation.estimators.mark_recapture import refit
from validation.simulated.sightings import (
    TABLE_3,
    marked_histories,
    one_visit,
    robust_histories,
    write_inp,
)


def _noted(fit: SurvivalFit, words: str) -> bool:
    return any(words in note for note in fit.notes)


def adults(seed: int, folder: Path) -> Outcome:
    histories = marked_histories(40, 8, [0.92], 0.7, seed)
    fit = fit_survival(write_inp(folder / "simulated.inp", histories))
    false = {
        "false 'fit poorly'": _noted(fit, "fit poorly"),
        "false 'first year differs'": _noted(fit, "first year after marking"),
    }
    warned = _noted(fit, "a little too wide")
    return Outcome({"adult survival": (fit.rates["adult_survival"], 0.92)}, false, warned)


def few(seed: int, folder: Path) -> Outcome:
    histories = marked_histories(8, 6, [0.95], 0.6, seed)
    fit = fit_survival(write_inp(folder / "simulated.inp", histories))
    warned = _noted(fit, "On a bound")
    return Outcome({"adult survival": (fit.rates["adult_survival"], 0.95)}, warned=warned)


def pups(seed: int, folder: Path, juvenile: float, aged: bool) -> Outcome:
    histories = marked_histories(60, 10, [0.55, juvenile, juvenile, 0.92], 0.7, seed)
    path = write_inp(folder / "simulated.inp", histories)
    fit = fit_survival(path, age_at_marking=[0] * aged)
    estimates = {"adult survival": (fit.rates["adult_survival"], 0.92)}
    if aged:
        return Outcome(estimates | {"pup survival": (fit.rates["pup_survival"], 0.55)})
    warned = _noted(fit, "first year after marking")
    return Outcome(estimates, {"first year's difference missed": not warned}, warned)


def pairs(seed: int, folder: Path) -> Outcome:
    """Animals that live, die and are seen in twos, so that c-hat is 2."""
    histories = marked_histories(30, 10, [0.85], 0.5, seed)
    fit = fit_survival(write_inp(folder / "simulated.inp", histories * 2))
    warned = _noted(fit, "c-hat")
    estimates = {"adult survival": (fit.rates["adult_survival"], 0.85)}
    return Outcome(estimates, {"overdispersion missed": fit.c_hat == 1}, warned)


def shy(seed: int, folder: Path) -> Outcome:
    histories = marked_histories(25, 10, [0.92], 0.8, seed)
    histories += marked_histories(25, 10, [0.92], 0.2, seed + 10_000)
    fit = fit_survival(write_inp(folder / "simulated.inp", histories))
    estimates = {"adult survival": (fit.rates["adult_survival"], 0.92)}
    return Outcome(estimates, warned=_noted(fit, "harder to see"))


def breeding(seed: int, folder: Path, weekly: bool) -> Outcome:
    truth = TABLE_3["aged 3 and over"]
    if weekly:
        rates = refit(truth, 150, seed, folder).rates
    else:
        path = write_inp(folder / "simulated.inp", robust_histories(truth, 150, 6, seed, one_visit))
        rates = fit_survival(path).rates
    survival = truth.survival[0] + truth.fecundity * (truth.survival[1] - truth.survival[0])
    return Outcome(
        {
            "adult survival": (rates["adult_survival"], survival),
            "fecundity": (rates["fecundity"], truth.fecundity),
        }
    )


TRIALS = [
    Trial("40 adults marked a year, 8 years", adults, 1000),
    Trial("8 adults marked a year, 6 years", few),
    Trial("60 pups a year, 10 years, age not given", partial(pups, juvenile=0.92, aged=False)),
    Trial("pups, juveniles at 0.82, age given", partial(pups, juvenile=0.82, aged=True)),
    Trial("pups, juveniles at 0.82, age not given", partial(pups, juvenile=0.82, aged=False)),
    Trial("animals in pairs that share their fate", pairs),
    Trial("half the animals rarely seen", shy),
    Trial("robust design, 150 females, the true model", partial(breeding, weekly=True)),
    Trial("multistate, 150 females, 6 years", partial(breeding, weekly=False)),
]
