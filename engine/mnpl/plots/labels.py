"""The words and numbers on a panel."""

import re
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mnpl.analysis.acceptance import varied
from mnpl.analysis.selection import Selection
from mnpl.analysis.sensitivity import FIGURES
from mnpl.model.parameters import series_key
from mnpl.model.variables import NO_K, NOT_VIABLE, TOO_FECUND, TOO_FRAIL, Variable, describe
from mnpl.outputs.drawing import GREY, new_axes, user_label
from mnpl.scan.schema import Scan, form_of, measures, stages

WIDTH = 7.5  # inches, so that text keeps about its size on a printed page
NARROW = 3.9  # and on a phone
NO_RUNS = "No runs to show"
NOT_FOUND = "These runs are too rare for a random search to find"
RATES = {"juvenile": "Juvenile survival", "adult": "Adult survival", "fecundity": "Fecundity"}

_SERIES_WORDS = {
    "position": "Low to high removals",
    "multiplier": "Factor on removals",
    "extra_cv": "Extra CV",
    "catchability": "Catchability",
    "correction": "Correction factor",
    "effect": "Effect of covariate",
}
_STEPS = {
    TOO_FECUND: "possible fecundity",
    TOO_FRAIL: "possible pup survival",
    NO_K: "a K is found",
    NOT_VIABLE: "the stock lasts",
}

_NAMED = re.compile(
    r"""
    (?<=edge\ of\ )\w+(?=\ \() | ^\w+(?=\ is\ undefined) | \w+(?=\ rejected\ )
    | \w+(?=(?:\ and\ \w+)*,\ not\ the\ data) | (?<=priors\ on\ )\w+
    | (?<=with\ )\w+(?=\ (?:log-)?(?:uniform|normal))
    """,
    re.VERBOSE,
)


def panel(ax: Axes | None) -> Axes:
    axes: Axes = new_axes() if ax is None else ax
    return axes


def parameter_words(scan: Scan, name: str) -> str:
    """What an assessor calls a parameter, short enough for an axis."""
    letter, _, rate = name.partition("_")
    if letter in ("m", "z") and rate in RATES:
        return f"{letter} of {RATES[rate].lower()}"
    if name == "abundance" and "abundance_year" not in scan.parameters:
        return f"Abundance in {scan.model.abundance_year}"
    if parts := series_key(name):
        return f"{_SERIES_WORDS.get(parts[2], parts[2])} ({parts[1]})"
    return "Shape z" if name == "z" else describe(name).long_name


def step_words(scan: Scan, step: str) -> str:
    """For a line of the funnel. A condition of a selection stays as it was written."""
    return step.replace("_", " ") if step in scan.criteria else _STEPS.get(step, step)


def in_words(scan: Scan, text: str) -> str:
    """A note or a label with the field's words, where a variable's name is no instruction."""
    words = {name: describe(name).long_name for name in measures(scan)}
    words |= {name: parameter_words(scan, name) for name in scan.parameters}
    words |= {step: step_words(scan, step) for step in stages(scan)} | _STEPS
    return _NAMED.sub(lambda name: f"'{words[name[0]]}'" if name[0] in words else name[0], text)


def following_words(figures: Sequence[str]) -> str:
    """For a title. Empty if no figure follows a prior."""
    names = [FIGURES[name].words.replace("The probability", "the probability") for name in figures]
    return f"Following a prior, not the data: {', '.join(names)}" if names else ""


def is_year(name: str) -> bool:
    """Whether a parameter's values are calendar years, which take no comma and no rounding."""
    return name in ("k_change_start", "mortality_change_start", "abundance_year")


def leading_measures(scan: Scan) -> list[str]:
    """Those that a figure shows unasked: no MNPL/K that z fixes, and only the latest year's."""
    left_out = tuple(f"_{year}" for year in sorted(scan.output.years or ())[:-1])
    if form_of(scan).exact_mnpl_over_k and not {"z", "mnpl_over_k"} & {*varied(scan)}:
        left_out += ("mnpl_over_k",)
    return [name for name in measures(scan) if not name.endswith(left_out)]


def size_words(selection: Selection) -> str:
    if selection.weight:
        return f"effective n = {selection.effective_sample_size:,.0f}"
    return f"n = {selection.count:,}"


def is_narrow(ax: Axes) -> bool:
    """Whether its figure is as narrow as a phone."""
    return bool(ax.figure.bbox.width / ax.figure.dpi < 5)


def label_axis(
    axis: Axis, variable: Variable, largest: float, ticks: int = 5, width: int = 80
) -> None:
    """Name the axis with its units, in thousands or millions where the values reach them."""
    scale, word = (1e6, "million ") if largest >= 1e6 else (1e3, "thousand ")
    if largest < 2e4 or variable.units == "1":
        scale, word = 1.0, ""
    units = {"1": "", "1/year": " (per year)"}.get(variable.units, f" ({word}{variable.units})")
    if (ax := axis.axes) and axis is ax.xaxis:  # about 15 letters fit in an inch
        width = min(width, max(20, round(15 * ax.bbox.width / ax.figure.dpi)))
    axis.set_label_text(user_label(variable.long_name + units, width, 4))
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value / scale, 12) + 0:,.8g}"))


def say(ax: Axes, message: str = NO_RUNS) -> Axes:
    """A message in place of the data."""
    text = user_label(message, 34, 5)
    ax.text(0.5, 0.5, text, color=GREY, ha="center", va="center", transform=ax.transAxes)
    ax.set_xticks([])
    ax.set_yticks([])
    return ax
