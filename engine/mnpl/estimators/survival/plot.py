"""Model-averaged estimates with their 95% intervals."""

import re
from typing import Any

from mnpl.estimators.common.plot import draw_estimates, yearly_axes
from mnpl.estimators.survival.result import Probability, SurvivalFit
from mnpl.outputs.drawing import COLOURS, MARKERS, new_panels, user_label

_PANELS = {
    "cjs": ("survival", "detection"),
    "multistate": ("survival", "fecundity", "breeding", "detection"),
    "robust": ("survival", "fecundity", "breeding", "pup_sighting"),
}
_MEANINGS = {
    "survival": "Probability of surviving to the next year",
    "detection": "Probability of being seen",
    "fecundity": "Proportion breeding",
    "breeding": "Probability of breeding in the next year",
    "pup_sighting": "Probability that a mother's pup is seen",
}


def draw(fit: SurvivalFit, ax: Any) -> Any:
    wanted = _PANELS[fit.model]
    panels = [ax] if ax is not None else new_panels(len(wanted), 2, (5.2, 3.9))
    for axes, parameter in zip(panels, wanted, strict=False):
        along = "week" if parameter == "pup_sighting" else "year"
        series: dict[str, list[Probability]] = {}
        classed = re.search(r"survival\(\S*(age|first_year)", fit.candidates[0].name)
        young = ("first year", "juvenile") if classed and parameter == "survival" else ()
        for estimate in fit.estimates:
            stage = estimate.parameter.removesuffix(parameter).replace("_", " ").strip()
            if stage in ("", *young) and getattr(estimate, along) is not None:
                parts = (estimate.group or estimate.state, stage or ("later" if young else ""))
                name = ", ".join(part for part in parts if part and part != "all")
                series.setdefault(name, []).append(estimate)
        for n, (name, estimates) in enumerate(series.items()):
            shift = 0.25 * (n - (len(series) - 1) / 2) / len(series)
            times = [getattr(estimate, along) + shift for estimate in estimates]
            style = {
                "color": COLOURS[n % len(COLOURS)],
                "marker": MARKERS[n % len(MARKERS)],
                "lw": 1,
            }
            draw_estimates(axes, times, estimates, capsize=2, label=user_label(name), **style)
        numbered = "Year of the study" if fit.years[0] < 1000 else "Year"
        yearly_axes(axes, _MEANINGS[parameter], 1.02, numbered if along == "year" else "Week")
        axes.ticklabel_format(axis="x", useOffset=False)
        if len(series) > 1:
            axes.legend(frameon=False, fontsize="small")
    if ax is None:
        title = f"{user_label(fit.file, 60)}: model averages and 95% intervals"
        panels[0].figure.suptitle(title)
    return panels[0].figure
