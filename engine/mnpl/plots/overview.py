"""What shapes the answer: the criteria in turn, and each parameter's influence."""

import numpy as np
from matplotlib.axes import Axes

from mnpl.analysis.influence import influence_of
from mnpl.analysis.selection import Runs, select
from mnpl.arguments import coerced
from mnpl.model.variables import Variable, describe
from mnpl.outputs.drawing import BLUE, user_label
from mnpl.plots.labels import (
    is_narrow,
    label_axis,
    leading_measures,
    panel,
    parameter_words,
    say,
    step_words,
)


@coerced
def funnel(results: Runs, *, ax: Axes | None = None) -> Axes:
    """The runs left after each criterion, and after each condition of a selection.

    An adaptive scan's draws are steered, so its shares say nothing of the prior or the stock.
    """
    selection, ax = select(results), panel(ax)
    stored = selection.results.summary
    steps, total = stored["rejected"] | selection.excluded, stored["combinations"]
    left = total - np.cumsum([0, *steps.values()])
    bars = ax.barh(np.arange(len(left)), left, color=BLUE, height=0.65)
    narrow = is_narrow(ax)
    gap, size = ("\n", "x-small") if narrow else (" ", "medium")
    ax.bar_label(bars, [f"{n:,}{gap}({n / total:.1%})" for n in left], padding=4, fontsize=size)
    names = [
        user_label(step_words(selection.scan, step), 16 if narrow else 28, 2) for step in steps
    ]
    ax.set_yticks(np.arange(len(left)), ["Drawn" if selection.scan.pilot else "Tried", *names])
    if selection.scan.pilot:
        ax.set_title(
            f"The adaptive sampler's draws:{gap}not shares of the prior", fontsize="medium"
        )
    ax.set(xlim=(0, 1.4 * total), ylim=(len(left) - 0.5, -0.5))
    label_axis(ax.xaxis, Variable("Left after each step", "runs"), total, 3 if narrow else 5)
    return ax


@coerced
def drivers(results: Runs, *, ax: Axes | None = None) -> Axes:
    """The table of `mnpl.analysis.drivers`, shaded."""
    selection, ax = select(results), panel(ax)
    influence = influence_of(selection)
    if not selection.count:
        return say(ax)
    if not influence.parameters:
        return say(ax, "The scan varies no parameter")
    leading = leading_measures(selection.scan)
    shown = [name for name in influence.indices if name in ("acceptance", *leading)]
    values = np.array([influence.indices[name] for name in shown]).T
    narrow = is_narrow(ax)
    ax.imshow(values, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        text, colour = (
            "-" if np.isnan(value) else f"{value:.2f}",
            "white" if value > 0.6 else "black",
        )
        ax.text(column, row, text, color=colour, ha="center", va="center",
                fontsize="xx-small" if narrow else "medium")  # fmt: skip
    first = "Prior to posterior" if selection.is_posterior else "Acceptance"
    names = [
        first,
        *(describe(name).long_name.replace("Abundance/", "Stock/") for name in shown[1:]),
    ]
    size = "medium" if len(names) <= 5 else "small" if len(names) <= 7 else "x-small"
    upright = narrow or len(names) > 9
    labels = [user_label(name, 22 if upright else 11, 5) for name in names]
    ax.set_xticks(np.arange(len(names)), labels, fontsize="x-small" if narrow else size,
                  rotation=90 if upright else 0)  # fmt: skip
    rows = [parameter_words(selection.scan, name) for name in influence.parameters]
    ax.set_yticks(np.arange(len(values)), [user_label(row, 16 if narrow else 22) for row in rows],
                  fontsize="x-small" if narrow else "small")  # fmt: skip
    scale = f"Influence, from 0 to 1 (by chance alone: about {influence.chance:.2f})"
    ax.set_xlabel(user_label(scale, 30 if narrow else 80))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax
