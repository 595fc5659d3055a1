"""Figures that follow a prior: another reasonable one would change what a manager does.

Nothing is run again. Dividing each run's weight by a parameter turns a uniform prior on it into a
log-uniform one, and multiplying leans as far the other way.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mnpl.analysis.acceptance import varied
from mnpl.analysis.cautions import chance
from mnpl.analysis.edges import is_size, pressed_bounds
from mnpl.analysis.influence import even_sample
from mnpl.analysis.selection import Selection
from mnpl.model.parameters import declared, series_key
from mnpl.sampling.axes import Axis
from mnpl.sampling.space import Points
from mnpl.scan import schema
from mnpl.typing import Floats

NMIN_SHARE = 0.2

_NAMED = 3  # priors in one note, at most
_UNLEARNT = 0.8  # the posterior's spread over the prior's, above which the data say next to nothing
_TIED = 0.7  # the correlation at which a figure goes with a parameter
_ELASTIC = 0.5  # or its change, in logarithms, for a change of 1 in the parameter


class _Figure(NamedTuple):
    words: str
    statistic: str
    share: float | None  # the quantile that a manager uses; None for a probability
    limit: float  # of the range over the priors: a ratio for numbers of animals, else a difference
    of_animals: bool = False


# Nmin from one survey with a CV of 0.5 has a ratio of 1.56, and deserves its PBR.
FIGURES = {
    "abundance": _Figure("Abundance", "Nmin", NMIN_SHARE, 2.0, of_animals=True),
    "k": _Figure("K", "its median", 0.5, 1.5, of_animals=True),
    "depletion": _Figure("Abundance/K", "its median", 0.5, 0.2),
    "probability_below_mnpl": _Figure("The probability of being below MNPL", "it", None, 0.2),
    "probability_below_present_mnpl": _Figure(
        "The probability of being below the present MNPL", "it", None, 0.2
    ),
}


class Dependence(NamedTuple):
    """A figure that follows the priors of these parameters."""

    figure: str
    parameters: list[str]
    reason: str

    @property
    def note(self) -> str:
        priors = "prior" if len(self.parameters) == 1 else "priors"
        subject = FIGURES[self.figure].words
        names = " and ".join(self.parameters)
        return f"{subject} follows the {priors} of {names}, not the data: {self.reason}."


def is_magnitude(parameter: str) -> bool:
    """Whether its 0 means none, unlike that of a year, an effect or a position between catches."""
    domain = declared(parameter).domain
    key = series_key(parameter)
    return bool(domain and domain.low >= 0 and not (key and key[2] == "position"))


def _magnitudes(selection: Selection) -> Iterator[Axis]:
    """The priors that can lean. Listed values are a prior only where the surveys weigh them."""
    for name in filter(is_magnitude, varied(selection.scan)):
        if (axis := selection.space.axis(name)).prior or selection.is_posterior:
            yield axis


def _leanings(selection: Selection, axis: Axis, values: Floats) -> tuple[Floats, Floats]:
    """Values are kept from 0, where a few runs would take all the weight."""
    if axis.prior:
        share = np.clip(10 / selection.effective_sample_size, 0.001, 0.05)
        least = axis.at(np.array([share]))[0]
    else:
        least = axis.levels[axis.levels > 0].min() / 2
    values = np.maximum(values, least)
    return 1 / values, values


def _text(figure: _Figure, value: float) -> str:
    if figure.share is None:
        return f"{value:.0%}" if 0.005 < value < 0.995 else chance(value)
    return f"{float(f'{value:.3g}'):,.10g}" if figure.of_animals else f"{value:.2f}"


def _by_reweighting(
    name: str, values: NDArray[Any], leanings: Mapping[str, tuple[Floats, Floats]]
) -> Dependence | None:
    figure = FIGURES[name]
    defined = np.flatnonzero(np.isfinite(values))
    order = defined[np.argsort(values[defined])]

    def under(weights: Floats) -> float:
        if figure.share is None:
            return float(np.average(values[order], weights=weights[order]))
        cumulative = np.cumsum(weights[order])
        return float(values[order[cumulative.searchsorted(figure.share * cumulative[-1])]])

    def width(ends: list[float]) -> float:
        return ends[1] / max(ends[0], 1) if figure.of_animals else ends[1] - ends[0]

    if not (len(order) and leanings):
        return None
    ranges = {parameter: sorted(map(under, both)) for parameter, both in leanings.items()}
    widest = sorted(ranges, key=lambda parameter: -width(ranges[parameter]))[:_NAMED]
    if not (named := [one for one in widest if width(ranges[one]) >= figure.limit]):
        return None
    first, *others = (
        f"from {_text(figure, ranges[one][0])} to {_text(figure, ranges[one][1])} with other "
        f"reasonable priors on {one}"
        for one in named
    )
    reason = ", and ".join([f"{figure.statistic} is anything {first}", *others])
    return Dependence(name, named, reason)


def _by_size(
    selection: Selection, name: str, values: Floats, axis: Axis, sizes: Floats
) -> Dependence | None:
    """Reweighting cannot reach past a prior's bounds, nor far beyond a narrow one."""
    usable = np.isfinite(values) & (values > 0)
    if usable.sum() < 2 or not np.ptp(values[usable]) or not np.ptp(sizes[usable]):
        return None
    (own, shared), (_, other) = np.cov(np.log(sizes[usable]), np.log(values[usable]))
    for bound in pressed_bounds(selection):
        if bound.parameter == axis.name and bound.cuts_off and shared / own > _ELASTIC:
            reason = f"its {bound.side} bound of {bound.value:,.10g} cuts the posterior off"
            return Dependence(name, [axis.name], reason)
    prior = np.log(axis.at((np.arange(200) + 0.5) / 200)).std()
    if np.sqrt(own) > _UNLEARNT * prior and shared > _TIED * np.sqrt(own * other):
        return Dependence(name, [axis.name], "they hardly narrow that prior")
    return None


def dependences(
    selection: Selection, points: Points, figures: Mapping[str, NDArray[Any]]
) -> list[Dependence]:
    """Those of `FIGURES` that follow a prior. `points` are runs drawn by weight.

    `figures` has each run's value or, for a probability, whether it is below that MNPL.
    """
    axes = list(_magnitudes(selection))
    leanings = {axis.name: _leanings(selection, axis, points[axis.name]) for axis in axes}
    found = []
    for name, values in figures.items():
        causes = [_by_reweighting(name, values, leanings)]
        if FIGURES[name].of_animals:
            sizes = (axis for axis in axes if is_size(axis.name))
            causes += [_by_size(selection, name, values, one, points[one.name]) for one in sizes]
        found += [cause for cause in causes if cause][:1]
    return found


def stored_dependences(selection: Selection) -> list[Dependence]:
    """Of a posterior's K and, in the last of `output.years`, its status."""
    if not (selection.is_posterior and selection.count):
        return []
    if "dependences" not in selection.answers:
        selection.answers["dependences"] = _stored_dependences(selection)
    found: list[Dependence] = selection.answers["dependences"]
    return found


def _stored_dependences(selection: Selection) -> list[Dependence]:
    scan = selection.scan
    runs = even_sample(selection)
    year = max(scan.output.years or (), default=None)
    figures = {"k": runs["k"]}
    if year is not None:
        figures = {"abundance": runs[f"abundance_{year}"], **figures}
        figures["depletion"] = runs[f"depletion_{year}"]
        figures["probability_below_mnpl"] = runs[f"over_mnpl_{year}"] < 1
        if schema.k_changes(scan):
            figures["probability_below_present_mnpl"] = runs[f"over_present_mnpl_{year}"] < 1
    return dependences(selection, runs, figures)


def following_measures(scan: schema.Scan, found: list[Dependence]) -> set[str]:
    """The store's measures that these figures are, or go with."""
    year = max(scan.output.years or (), default=None)
    stored = {
        "abundance": [f"abundance_{year}"],
        "k": ["k", "mnpl"],
        "depletion": [f"depletion_{year}"],
        "probability_below_mnpl": [f"over_mnpl_{year}"],
        "probability_below_present_mnpl": [f"over_present_mnpl_{year}"],
    }
    return {name for one in found for name in stored[one.figure]}
