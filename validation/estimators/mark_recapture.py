"""Hold `fit survival` to MARK, to E-SURGE and to simulated truth.

Run as `python -m validation.estimators.mark_recapture`. It reads other people's dipper.inp and
shearwater_uncertain_state.txt.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mnpl.cli.text import table
from mnpl.estimators.survival import SurvivalFit, fit_survival
from validation.public_data import public_folder
from validation.simulated.sightings import TABLE_3, Females, robust_histories, write_inp

# MARK's results for Marzolin's dippers (Lebreton et al. 1992), from github.com/jlaake/RMark.
MARK = {
    "survival": 0.560243,
    "its SE": 0.025133,
    "detection": 0.9025835,
    "SE of detection": 0.0285857,
    "AICc": 670.866,
    "-2 ln L, constant constant": 666.8377,
    "-2 ln L, year constant": 659.7301,
    "-2 ln L, constant year": 664.4802,
    "-2 ln L, year year": 656.9502,
}
# E-SURGE's for Richdale's shearwaters, from github.com/oliviergimenez/multievent_jags_R.
E_SURGE = {
    "initial non-breeder": 0.704218,
    "survival, non-breeder": 0.814037,
    "survival, breeder": 0.837490,
    "breeding, non-breeder": 0.219402,
    "breeder to non-breeder": 0.226472,
    "detection, non-breeder": 0.564644,
    "detection, breeder": 0.597719,
    "assignment, non-breeder": 0.187797,
    "assignment, breeder": 0.737576,
    "-2 ln L": 7064.669,
}


def dippers(folder: Path) -> dict[str, float]:
    effects = ("constant", "year")
    fit = fit_survival(
        folder / "dipper.inp",
        groups=("male", "female"),
        vary={"survival": effects, "detection": effects},
    )
    models = {" ".join(model.effects.values()): model for model in fit.candidates}
    constant = models["constant constant"]
    estimates = {estimate.label: estimate for estimate in constant.estimates}
    survival, detection = estimates["survival, male"], estimates["detection, male"]
    return {
        "survival": survival.value,
        "its SE": survival.se,
        "detection": detection.value,
        "SE of detection": detection.se,
        "AICc": constant.aicc,
        **{f"-2 ln L, {name}": -2 * model.log_likelihood for name, model in models.items()},
    }


def shearwaters(folder: Path) -> dict[str, float]:
    vary = dict.fromkeys(("survival", "breeding", "detection"), "state")
    fit = fit_survival(folder / "shearwater_uncertain_state.txt", vary=vary)
    found = {estimate.label: estimate.value for estimate in fit.estimates}
    return found | {
        "initial non-breeder": 1 - found["initial"],
        "breeder to non-breeder": 1 - found["breeding, breeder"],
        "-2 ln L": -2 * fit.candidates[0].log_likelihood,
    }


def true_values(truth: Females) -> dict[str, float]:
    """By the labels of the estimates."""
    values = {"fecundity": truth.fecundity}
    for index, state in enumerate(("non-breeder", "breeder")):
        values[f"survival, {state}"] = truth.survival[index]
        values[f"breeding, {state}"] = truth.breeding[index]
    weekly = enumerate(truth.pup_sighting, 1)
    return values | {f"pup_sighting, week {week}": chance for week, chance in weekly}


def refit(truth: Females, females: int, seed: int, folder: Path) -> SurvivalFit:
    """Simulate six years, and fit the model that made them."""
    path = write_inp(folder / "simulated.inp", robust_histories(truth, females, 6, seed))
    vary = dict.fromkeys(("survival", "breeding", "detection"), "state")
    return fit_survival(path, weeks=len(truth.pup_sighting), vary=vary)


def _recovery(truth: Females, females: int, replicates: int) -> str:
    with TemporaryDirectory() as folder:
        fits = [refit(truth, females, seed, Path(folder)) for seed in range(replicates)]
    rows = [["", "Table 3", "mean", "SD", "mean SE", "intervals that cover"]]
    for label, value in true_values(truth).items():
        found = [e for fit in fits for e in fit.estimates if e.label == label]
        values = [estimate.value for estimate in found]
        figures = (np.mean(values), np.std(values, ddof=1), np.nanmean([e.se for e in found]))
        covered = sum(estimate.low <= value <= estimate.high for estimate in found)
        cells = (f"{figure:.3f}" for figure in figures)
        rows.append([label, f"{value:.2f}", *cells, f"{covered}/{replicates}"])
    return table(rows)


def main(folder: Path) -> None:
    for name, published, found in (
        ("MARK", MARK, dippers(folder)),
        ("E-SURGE", E_SURGE, shearwaters(folder)),
    ):
        rows = [(key, str(value), f"{found[key]:.6f}") for key, value in published.items()]
        print(table([("", name, "mnpl"), *rows]) + "\n")
    for name, truth in TABLE_3.items():
        print(f"Simulated: 40 studies that start with 300 females, {name}")
        print(_recovery(truth, 300, 40) + "\n")


if __name__ == "__main__":
    main(public_folder())
