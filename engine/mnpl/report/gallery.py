"""The figures that a scan supports, with their captions, as data that a page can embed."""

from typing import Any

from mnpl.analysis.acceptance import varied
from mnpl.analysis.marks import Mark
from mnpl.analysis.selection import Selection, select
from mnpl.errors import InputError
from mnpl.model.variables import NO_K
from mnpl.plots.figures import FIGURES, Request, shaped_rates
from mnpl.plots.fitted import fitted_selection
from mnpl.plots.labels import NARROW
from mnpl.report.layout import Picture, embedded
from mnpl.scan.schema import is_noisy, mnpl_method, removal_streams, survey_series
from mnpl.simulation.checks import is_unregulated

_CAPTIONS = {
    "fit": (
        "The fitted stock",
        "The median and intervals of the fitted stock, year by year. K, MNPL and any removals are "
        "medians. The surveys have the 95% limits of their stated precision, without any extra "
        "CV, and an index is divided by its catchability.",
    ),
    "phase": (
        "Status and removals",
        "Each year's median abundance, against the MNPL of that year's K, and the share of it that "
        "was removed. In the shaded part the stock is below MNPL. Removals above the dashed line "
        "are more than a stock at MNPL can replace.",
    ),
    "residuals": (
        "Residuals",
        "Each survey's log error in standard errors, with its median and 95% interval over the "
        "runs. Above 0, the survey found more than the model has. If the model fits, about 19 in "
        "20 lie in the shaded band, with no trend.",
    ),
    "noise": (
        "Good and bad years",
        "How much more or less the stock grew from each year to the next than its model says. The "
        "bars are medians and the band holds 95%. Far from any survey, the band is the prior's.",
    ),
    "posteriors": (
        "What the data say of each parameter",
        "Where the shaded distribution follows the dotted prior, the data say little, and the "
        "answer rests on that prior. A panel may show only a part of a wide prior.",
    ),
    "distributions": (
        "Distributions",
        "Each measure over the runs. The bar along the foot of a panel is the 95% interval, and "
        "its dot the median.",
    ),
    "trajectories": (
        "Trajectories",
        "A random sample of the runs, with any observations. The bars at the top give each "
        "criterion's years. Arrowheads on a bound point to the side that passes: it applies to "
        "the criterion's statistic, such as the greatest value in those years, not to every year.",
    ),
    "production": (
        "Net production",
        "Each line follows one run, without removals, through the years searched for MNPL. A dot "
        "marks its MNPL.",
    ),
    "funnel": (
        "What the criteria reject",
        "A run is counted against the first criterion that it fails, so a late criterion may look "
        "weaker than it is.",
    ),
    "rejected": (
        "Rejected runs",
        "Random runs that failed the criterion which rejects most, followed to the last year.",
    ),
    "drivers": (
        "What drives the answer",
        "The share of a measure's distribution that moves, on average, when one parameter becomes "
        "known (Borgonovo's delta). For acceptance, the share that moves between the parameter's "
        "tried and accepted values. The values do not add up to 1.",
    ),
    "parameters": (
        "Parameters",
        "First the values that the runs have, and then the share of the runs tried at each value "
        "that passed, which does not depend on how many were tried there. Where a constraint "
        "ties two parameters, each one's rate still carries some of the other's effect.",
    ),
    "pairs": (
        "Pairs of parameters",
        "The share of the runs tried that passed, at each pair of values. None was tried in a "
        "blank cell.",
    ),
    "shape": (
        "MNPL/K and the shape of density dependence",
        "The distribution of MNPL/K at several values of each z, with that rate's m held. Each "
        "curve adds up to 100%.",
    ),
}
_AT_EQUILIBRIUM = (
    "Each line is the yearly yield that would hold one run steady at each abundance, with its "
    "first K. A dot marks its MNPL, where that yield is greatest."
)
_POSTERIOR_DRIVERS = (
    "The share of a measure's distribution that moves, on average, when one parameter becomes "
    "known (Borgonovo's delta). The first column is the share of the parameter's prior that the "
    "data have moved. The values do not add up to 1."
)
_JOINT_POSTERIOR = (
    "The joint distribution of each pair. A slanting cloud means that the data can hardly tell a "
    "change in one from a change in the other."
)


def _kinds(selection: Selection) -> list[str]:
    possible = _of_rejections(selection)
    if selection.count > 0:
        possible |= _of_history(selection) | _of_parameters(selection)
    return [kind for kind in _CAPTIONS if possible.get(kind)]


def _rejects(selection: Selection) -> bool:
    """If not, every acceptance rate is 100%."""
    return bool(selection.count < selection.results.summary["combinations"])


def _of_rejections(selection: Selection) -> dict[str, bool]:
    if selection.scan.pilot and selection.count > 0:
        return {}
    rejected = selection.results.summary["rejected"]
    return {
        "funnel": _rejects(selection),
        "rejected": any(count for name, count in rejected.items() if name != NO_K),
    }


def _of_history(selection: Selection) -> dict[str, bool]:
    scan = selection.scan
    surveyed = bool(survey_series(scan))
    on_history = any(not criterion.uses_surveys for criterion in scan.criteria.values())
    has_phase = surveyed and bool(removal_streams(scan)) and not is_unregulated(scan)
    return {
        "fit": surveyed,
        "phase": has_phase and selection.results.keeps_runs,
        "residuals": surveyed,
        "noise": surveyed and is_noisy(scan),
        "distributions": True,
        "trajectories": on_history or not surveyed,
        "production": True,
    }


def _of_parameters(selection: Selection) -> dict[str, bool]:
    scan = selection.scan
    has_runs = selection.results.keeps_runs
    count = len(varied(scan))
    surveyed = bool(survey_series(scan))
    steered = bool(scan.pilot)
    rejects = _rejects(selection)
    return {
        "posteriors": count > 0 and (surveyed or steered),
        "drivers": count > 0,
        "parameters": count > 0 and not steered and (rejects or not surveyed),
        "pairs": has_runs and count > 1 and (rejects or steered),
        "shape": has_runs and bool(shaped_rates(scan)),
    }


def _caption(selection: Selection, kind: str) -> str:
    if kind == "production" and mnpl_method(selection.scan) == "equilibrium":
        return _AT_EQUILIBRIUM
    if kind == "drivers" and selection.is_posterior:
        return _POSTERIOR_DRIVERS
    return _JOINT_POSTERIOR if kind == "pairs" and selection.scan.pilot else _CAPTIONS[kind][1]


def _drawn(picture: Picture, request: Request) -> Picture:
    recipe = FIGURES[picture.kind]

    def images(**changes: Any) -> list[str]:
        return [embedded(figure) for figure in recipe.figures(request._replace(**changes))]

    try:
        if recipe.fitted:
            fitted_selection(request.selection)  # refuses runs that ignore the surveys
        if recipe.phone == "tile":
            return picture._replace(tiles=images(tiled=True))
        narrow = images(width=NARROW)[0] if recipe.phone == "narrow" else ""
        return picture._replace(svg=images()[0], narrow_svg=narrow)
    except InputError as error:  # such as axes too long to map
        return picture._replace(caption=f"Not drawn: {error}")


def pictures(selection: Selection, fitted: Selection, marks: list[Mark]) -> list[Picture]:
    """`fitted` is the selection as the surveys weigh it."""
    # Beside a posterior, the unweighted runs would be mistaken for an answer, and would dwarf it.
    alone = selection.is_whole or (selection.is_posterior and not selection.scan.pilot)
    whole = None if alone else select(selection.results)
    request = Request(selection, compare=whole, marks=[mark.entry for mark in marks if mark.values])
    found = []
    for kind in _kinds(selection):
        own = Request(fitted) if FIGURES[kind].fitted else request
        picture = Picture(kind, _CAPTIONS[kind][0], _caption(selection, kind))
        found.append(_drawn(picture, own))
    return found
