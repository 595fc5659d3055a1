"""The figures that a scan supports, with their captions, as data that a page can embed."""

from mnpl.analysis.acceptance import varied
from mnpl.analysis.marks import Mark
from mnpl.analysis.selection import Selection, select
from mnpl.errors import InputError
from mnpl.model.variables import NO_K
from mnpl.plots.figures import FIGURES, Request, shaped_rates
from mnpl.plots.fitted import fitted_selection
from mnpl.plots.labels import NARROW
from mnpl.report.layout import Picture, embedded
from mnpl.scan.schema import mnpl_method, survey_series

_CAPTIONS = {
    "fit": (
        "The fitted stock",
        "The median and intervals of the fitted stock, year by year. K, MNPL and any removals are "
        "medians. The surveys have the 95% limits of their stated precision, without any extra "
        "CV, and an index is divided by its catchability.",
    ),
    "residuals": (
        "Residuals",
        "Each survey's log error in standard errors, with its median and 95% interval over the "
        "runs. Above 0, the survey found more than the model has. If the model fits, about 19 in "
        "20 lie in the shaded band, with no trend.",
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
        "Left: the values that the runs have. Right: the share of the runs tried at each value "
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
    scan, some, stored = selection.scan, selection.count > 0, selection.results.summary
    runs, count = some and selection.results.keeps_runs, len(varied(scan))
    surveyed, steered = bool(survey_series(scan)), bool(scan.pilot)
    on_history = any(not criterion.uses_surveys for criterion in scan.criteria.values())
    rejects = selection.count < stored["combinations"]  # or else every acceptance rate is 100%
    possible = {
        "fit": some and surveyed,
        "residuals": some and surveyed,
        "posteriors": some and count > 0 and (surveyed or steered),
        "distributions": some,
        "trajectories": some and (on_history or not surveyed),
        "production": some,
        "funnel": rejects and not (steered and some),
        "rejected": not (steered and some)
        and any(n for name, n in stored["rejected"].items() if name != NO_K),
        "drivers": some and count > 0,
        "parameters": some and count > 0 and not steered and (rejects or not surveyed),
        "pairs": runs and count > 1 and (rejects or steered),
        "shape": runs and bool(shaped_rates(scan)),
    }
    return [kind for kind in _CAPTIONS if possible[kind]]


def _caption(selection: Selection, kind: str) -> str:
    if kind == "production" and mnpl_method(selection.scan) == "equilibrium":
        return _AT_EQUILIBRIUM
    if kind == "drivers" and selection.is_posterior:
        return _POSTERIOR_DRIVERS
    return _JOINT_POSTERIOR if kind == "pairs" and selection.scan.pilot else _CAPTIONS[kind][1]


def pictures(selection: Selection, fitted: Selection, marks: list[Mark]) -> list[Picture]:
    """`fitted` is the selection as the surveys weigh it."""
    # Beside a posterior, the unweighted runs would be mistaken for an answer, and would dwarf it.
    alone = selection.is_whole or (selection.is_posterior and not selection.scan.pilot)
    whole = None if alone else select(selection.results)
    request = Request(selection, compare=whole, marks=[mark.entry for mark in marks if mark.values])
    found = []
    for kind in _kinds(selection):
        recipe, title = FIGURES[kind], _CAPTIONS[kind][0]
        try:
            own = Request(fitted_selection(fitted)) if recipe.fitted else request
            wide = embedded(recipe.draw(own))
            narrow = embedded(recipe.draw(own._replace(width=NARROW))) if recipe.foldable else ""
        except InputError as error:  # such as axes too long to map
            found.append(Picture(kind, title, f"Not drawn: {error}", ""))
        else:
            found.append(Picture(kind, title, _caption(selection, kind), wide, narrow))
    return found
