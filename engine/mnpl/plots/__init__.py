"""Figures of a store or a selection.

`figure` makes what `mnpl plot` saves. Each of the others draws one panel, on the Matplotlib axes
`ax` or on new ones, and returns the axes.
"""

from mnpl.plots.figures import figure
from mnpl.plots.fitted import fit, noise, posterior, removals, residuals
from mnpl.plots.measures import distribution, shape
from mnpl.plots.overview import drivers, funnel
from mnpl.plots.parameters import acceptance_map, acceptance_rate, marginal
from mnpl.plots.phase import phase
from mnpl.plots.recovery import projections
from mnpl.plots.runs import production, rejected, trajectories
from mnpl.plots.trials import trial_bands, trial_cases

__all__ = [
    "acceptance_map",
    "acceptance_rate",
    "distribution",
    "drivers",
    "figure",
    "fit",
    "funnel",
    "marginal",
    "noise",
    "phase",
    "posterior",
    "production",
    "projections",
    "rejected",
    "removals",
    "residuals",
    "shape",
    "trajectories",
    "trial_bands",
    "trial_cases",
]
