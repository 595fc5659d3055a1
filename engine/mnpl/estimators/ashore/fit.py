"""From tagged animals to a correction factor."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from mnpl.arguments import coerced
from mnpl.errors import InputError
from mnpl.estimators.ashore.data import Tags, class_weights, read_tags
from mnpl.estimators.ashore.model import deviance, fit_binomial, hierarchical_models, indicators
from mnpl.estimators.ashore.result import AshoreFit, AshoreModel, ClassProportion, Group
from mnpl.estimators.common.results import qaicc, rank
from mnpl.tables import ColumnChoices, TableLike, TableSource
from mnpl.tables.record import open_doubts
from mnpl.typing import Floats

_MOST_CELLS = 600


@coerced
def fit_ashore(
    path: TableLike,
    *,
    weights: Mapping[str, float] | None = None,
    columns: ColumnChoices | None = None,
    sheet: str | None = None,
    settled: Sequence[str] = (),
) -> AshoreFit:
    """Estimate the proportion ashore and its correction factor (Jeffries et al. 2003).

    Args:
        path: A table with one row for each tagged animal: `ashore` and `surveys`, and optionally
            `class`, `year`, `site` and `seal`.
        weights: Each age-sex class's share of the population. The default is the paper's, for its
            classes: adult female, adult male, pup and subadult.
        columns: For a role, such as "ashore", the header of its column.
        sheet: The worksheet to read.
        settled: The name of a doubt that you have checked.
    """
    notes: list[str] = []
    path = TableSource.of(path, columns, sheet)
    tags, read = read_tags(path)
    places, place = np.unique(tags.codes[:, 1:], axis=0, return_inverse=True)
    classes = len(tags.levels[0])
    if len(places) * classes > _MOST_CELLS:
        raise InputError(f"{path}: over {_MOST_CELLS} mixes of class, year and site. Merge some.")
    shares = class_weights(tags.levels[0], weights, notes)
    cells = np.array([(i, *codes) for codes in places for i in range(classes)])
    cell = place.ravel() * classes + tags.codes[:, 0]
    sums = np.zeros((len(cells), 3))
    np.add.at(sums, cell, np.c_[np.ones(len(cell)), tags.ashore, tags.surveys])
    animals, ashore, surveys = sums.T
    varying = [i for i, levels in enumerate(tags.levels) if len(levels) > 1]
    forms = {n: indicators(terms, cells) for n, terms in hierarchical_models(varying).items()}
    fits = {name: fit_binomial(form, ashore, surveys) for name, form in forms.items()}
    deviances = {n: deviance(tags.ashore, tags.surveys, fits[n].proportion[cell]) for n in fits}
    dispersion = _dispersion(tags, next(iter(deviances.values())), int((animals > 0).sum()), notes)
    # Where each site has its own years, several models are one. The shortest name stands for it.
    distinct: dict[tuple[int, float], AshoreModel] = {}
    for name in sorted(fits, key=len):
        size, misfit = len(fits[name].covariance), deviances[name]
        score = qaicc(-misfit / 2, size, len(cell), dispersion)
        found = AshoreModel(name, size, misfit, score=score, converged=fits[name].converged)
        distinct.setdefault((size, round(misfit, 6)), found)
    models = rank(distinct.values())
    if math.isinf(models[0].score):
        raise InputError(f"{path}: too few animals ({len(cell)}) to fit a model. Give at least 4.")
    fit = fits[models[0].model]
    observed = np.divide(ashore, surveys, out=np.full(len(cells), np.nan), where=surveys > 0)

    def average(weight: Floats) -> tuple[float, float, float, float]:
        used = weight > 0
        p, gradient = float(weight[used] @ fit.proportion[used]), weight[used] @ fit.gradient[used]
        se = float(np.sqrt(abs(dispersion * gradient @ fit.covariance @ gradient)))
        return (p, se, 1 / p, se / p**2) if p > 1e-6 else (p, se, math.nan, math.nan)

    unit = np.eye(len(cells))
    groups = []
    names = [name or "all" for name in tags.levels[0]]
    for (year, site), rows in zip(places, np.arange(len(cells)).reshape(-1, classes), strict=True):
        by_class = tuple(
            ClassProportion(name, int(animals[i]), float(observed[i]), *average(unit[i])[:2])
            for name, i in zip(names, rows, strict=True)
        )
        labels = tags.levels[1][year] or None, tags.levels[2][site] or None
        seen = int(animals[rows].sum()), float(np.sum(shares * observed[rows], where=shares > 0))
        groups.append(Group(*labels, *seen, *average(shares @ unit[rows]), by_class))
    if failed := ", ".join(name for name, each in fits.items() if not each.converged):
        notes.append(f"These models did not converge, so their ranks are in doubt: {failed}.")
    return AshoreFit(
        Path(read.file).name,
        models[0].model,
        len(cell),
        dispersion,
        not failed,
        dict(zip(names, shares.tolist(), strict=True)),
        models,
        tuple(groups),
        *average(np.tile(shares, len(places)) / len(places)),
        notes + _gaps(groups),
        read=(read,),
        doubts=[*open_doubts((read,), settled)],
    )


def _dispersion(tags: Tags, general_deviance: float, parameters: int, notes: list[str]) -> float:
    spare = len(tags.ashore) - parameters
    if spare == 0 or (tags.surveys == 1).all():
        notes.append(
            "Overdispersion cannot be measured and is taken as 1, which may understate the errors. "
            "It needs a row for each animal, with several surveys each."
        )
        return 1.0
    if general_deviance > 4 * spare:
        notes.append("Overdispersion is above 4: animals differ far more than the model allows.")
    return max(general_deviance / spare, 1.0)


def _gaps(groups: list[Group]) -> list[str]:
    cells = [(f"{c.name} ({group.name})", c) for group in groups for c in group.classes]
    found = {
        "No animal was tagged, so the proportion comes from the model alone, for": [
            name for name, c in cells if not c.animals and not math.isnan(c.proportion)
        ],
        "No animal was tagged and the model cannot fill the gap (merge classes or years) for": [
            name for name, c in cells if math.isnan(c.proportion)
        ],
        "The proportion is on its bound of 0 or 1, where its error counts as zero, for": [
            name for name, c in cells if abs(c.proportion - 0.5) > 0.5 - 1e-6
        ],
    }
    return [f"{text}: {', '.join(names)}." for text, names in found.items() if names]
