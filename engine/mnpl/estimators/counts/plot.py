"""The totals, and each covariate's effect."""

from typing import Any

import numpy as np

from mnpl.estimators.counts.result import CountsFit, Effect
from mnpl.outputs.drawing import BLUE, GREY, VERMILION, new_panels, round_years, user_label


def draw(fit: CountsFit, ax: Any) -> Any:
    if ax is None:
        panels = 1 + len(fit.effects)
        columns = 2 if panels == 4 else min(panels, 3)
        size = (4.4, 3.5) if fit.effects else (6.4, 4.2)
        ax, *rest = new_panels(panels, columns, size)
        for axes, effect in zip(rest, fit.effects, strict=True):
            _draw_effect(effect, axes)
        ax.figure.suptitle(user_label(fit.table, 80))
    _draw_totals(fit, ax)
    return ax.figure


def _draw_totals(fit: CountsFit, ax: Any) -> None:
    totals = [total for total in fit.totals if total.zone is None]
    if len(totals) > 1:
        x = [total.year for total in totals]
        ax.set_xlabel("Year")
        round_years(ax, 6)
    else:
        totals = list(fit.totals)
        x = list(range(len(totals)))
        names = [user_label(total.zone or "All sites", 16) for total in totals]
        ax.set_xticks(x, names, **({"rotation": 30, "ha": "right"} if len(x) > 3 else {}))
        ax.set_xlim(-0.5, len(x) - 0.5)
    estimate, se = np.array([total.estimate for total in totals]).T
    spread = np.exp(1.96 * np.sqrt(np.log1p((se / np.maximum(estimate, 1e-12)) ** 2)))
    errors = [estimate - estimate / spread, estimate * spread - estimate]
    name = "Abundance" if fit.correction else "Adjusted count"
    ax.errorbar(x, estimate, errors, fmt="o", color=BLUE, label=f"{name}, 95% interval")
    ax.plot(x, [total.mean for total in totals], "x", color=GREY, label="Sum of site means")
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
    ax.set_ylabel("Number of animals")
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.legend(frameon=False, fontsize="small", loc="upper left")


def _draw_effect(effect: Effect, ax: Any) -> None:
    log_ratio, se = np.array(effect.log_ratio), np.array(effect.se)
    ratio, low, high = (np.exp(np.minimum(log_ratio + z * se, 50)) for z in (0, -1.96, 1.96))
    standard: Any = effect.standard
    if isinstance(standard, str):
        names = [str(value) for value in effect.values]
        x, standard = range(len(names)), names.index(standard)
        errors = [ratio - low, high - ratio]
        ax.errorbar(x, ratio, errors, fmt="o", color=BLUE, label="95% interval")
        slant = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 36 else {}
        ax.set_xticks(x, list(map(user_label, names)), **slant)
        ax.set_xlim(-0.5, len(names) - 0.5)
    else:
        ax.fill_between(effect.values, low, high, color=BLUE, alpha=0.2, lw=0, label="95% interval")
        ax.plot(effect.values, ratio, color=BLUE)
        rug = np.full(len(effect.surveyed), 0.02)
        ax.plot(effect.surveyed, rug, "|", c=GREY, alpha=0.5, transform=ax.get_xaxis_transform())
    ax.plot(standard, 1, "D", color=VERMILION, zorder=3, label="Ideal" if effect.ideal else "Given")
    ax.set_ylim(0, 1.2 * max(1, min(high.max(), 2 * ratio.max())))
    label = f"{effect.axis_label}, {effect.level}" if effect.level else effect.axis_label
    ax.set_xlabel(user_label(label, 45))
    ax.set_ylabel("Count relative to standard")
    ax.legend(frameon=False, fontsize="small", loc="upper right", ncols=2)
