"""The fitted stock's path through its status and its removal rate."""

import numpy as np
from matplotlib.axes import Axes

from mnpl.analysis.selection import Runs, Selection
from mnpl.analysis.trajectories import accepted_sample, production_curves, years_of
from mnpl.arguments import coerced
from mnpl.management.yearly import paths_of
from mnpl.outputs.drawing import BLUE, GREY, SKY, VERMILION
from mnpl.plots.fitted import fitted_selection
from mnpl.plots.labels import is_narrow, panel, say

_DOTS = 400
_CURVES = 200


def _rate_at_mnpl(selection: Selection) -> float:
    """The median yearly gain at MNPL, over MNPL."""
    curves = production_curves(selection.scan, accepted_sample(selection, _CURVES, 0))
    sizes, gains = np.array([curve.peak for curve in curves]).T
    return float(np.nanmedian(gains / sizes))


@coerced
def phase(results: Runs, *, ax: Axes | None = None) -> Axes:
    """The yearly medians of abundance/MNPL and of the removal rate, and some runs at their end."""
    selection, ax = fitted_selection(results), panel(ax)
    if not selection.count:
        return say(ax)
    paths, years = paths_of(selection), years_of(selection.scan)
    ratios, rates = paths.abundance / paths.mnpl, 100 * paths.removal_rate
    if not rates[-1].any():  # the last year's come after its census, and are seldom known yet
        ratios, rates, years = ratios[:-1], rates[:-1], years[:-1]
    across, up = np.median(ratios, axis=1), np.median(rates, axis=1)
    ax.axvspan(0, 1, color="0.94", linewidth=0)
    ax.axvline(1, color="black", linestyle=":", linewidth=1.3, label="MNPL")
    highest = up.max()
    if not paths.draws.reason:  # else the runs' own curves have no true peak
        held = 100 * _rate_at_mnpl(selection)
        ax.axhline(held, color=GREY, linestyle="--", linewidth=1.1, label="Net growth at MNPL")
        highest = max(highest, held)
    ax.plot(ratios[-1, :_DOTS], rates[-1, :_DOTS], ".", color=SKY, markersize=3, alpha=0.6,
            label=f"Runs in {years[-1]:.0f}")  # fmt: skip
    ax.plot(across, up, ".-", color=BLUE, linewidth=0.9, markersize=4, label="Each year's median")
    for row, marker, colour in ((0, "s", "black"), (-1, "o", VERMILION)):
        ax.plot(across[row], up[row], marker, color=colour, clip_on=False, zorder=5,
                label=f"{years[row]:.0f}")  # fmt: skip
    right = 1.08 * max(1.2, across.max(), np.quantile(ratios[-1], 0.975))
    ax.set(xlim=(0, right), ylim=(0, 1.1 * highest or 1), xlabel="Abundance/MNPL")
    ax.set_ylabel("Removal rate (% a year)")
    ax.legend(frameon=False, fontsize="small", ncols=2 if is_narrow(ax) else 3, loc="lower center",
              bbox_to_anchor=(0.5, 1), borderpad=0, columnspacing=1)  # fmt: skip
    return ax
