"""Fit the two explanations of St. Paul's decline, and set them side by side.

python -m validation.published.st_paul_today --overwrite
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mnpl
from mnpl.analysis import Selection, select
from mnpl.analysis.trajectories import accepted_sample, census
from mnpl.outputs.drawing import BLUE, GREY, VERMILION, new_axes, save_figure
from mnpl.outputs.files import new_file
from mnpl.scan.schema import unverified, years_of
from mnpl.typing import Floats
from validation import markdown
from validation.published import writing
from validation.published.assessments import INTERVAL_95, quantiles, sampling_table

RIVALS = {"a fall in K": "st-paul-today", "a rise in mortality": "st-paul-today-mortality"}
_FOLLOWED = 4000  # runs, drawn by weight
_UNSEEN_YEAR = 1985  # in the gap between the counts

# By label: the variable, its unit and its format. A rival that lacks the variable has a dash.
ROWS = {
    "first K, million": ("k", 1e6, ".2f"),
    "its MNPL, million": ("mnpl", 1e6, ".2f"),
    "abundance in 2021, million": ("abundance_2021", 1e6, ".2f"),
    "abundance over the MNPL of the first K": ("over_mnpl_2021", 1, ".2f"),
    "K in 2021, million": ("k_2021", 1e6, ".2f"),
    "abundance over the MNPL of the K of 2021": ("over_present_mnpl_2021", 1, ".2f"),
    "K starts to fall in": ("k_change_start", 1, ".0f"),
    "years over which K falls": ("k_change_years", 1, ".0f"),
    "extra deaths start in": ("mortality_change_start", 1, ".0f"),
    "extra deaths, % a year": ("mortality_change", 0.01, ".0f"),
    "extra CV of the counts": ("noaa_extra_cv", 1, ".2f"),
}


def pups(runs: Selection) -> Floats:
    """[median and 95% interval, year]"""
    counts = census(runs.scan, accepted_sample(runs, _FOLLOWED, 0), "pups")
    return np.quantile(counts, INTERVAL_95, axis=1)


def share_taken_for_oscillation(runs: Selection) -> float:
    """Of the posterior, what st-paul's own test of stability would reject."""
    test = mnpl.load_scan("st-paul").criteria["stability"].model_dump(exclude_none=True)
    scan = mnpl.load_scan(runs.scan, {"criteria.stability": test})
    return float(1 - mnpl.evaluate(scan, accepted_sample(runs, _FOLLOWED, 0))["accepted"].mean())


def _column(runs: Selection) -> dict[str, str]:
    cells = {
        label: markdown.interval(quantiles(runs, name) / unit, form)
        if name in runs.variables
        else "-"
        for label, (name, unit, form) in ROWS.items()
    }
    unseen = pups(runs)[:, years_of(runs.scan).index(_UNSEEN_YEAR)]
    cells[f"pups in {_UNSEEN_YEAR}, thousand"] = markdown.interval(unseen / 1e3, ".0f")
    cells["chance that the stock cannot grow at any size"] = "-"
    if "mortality_change" in runs.variables:
        growth = (1 + runs.column("max_growth_rate")) * (1 - runs.column("mortality_change"))
        chance = runs.column("weight") @ (growth < 1)
        cells["chance that the stock cannot grow at any size"] = (
            "over 0.99" if chance > 0.99 else f"{chance:.2f}"
        )
    return cells


def comparison(rivals: Mapping[str, Selection]) -> str:
    columns = [_column(runs) for runs in rivals.values()]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    shares = mnpl.compare(*rivals.values())["probability"].to_numpy()
    rows.append(["share of the evidence", *(f"{share:.2f}" for share in shares)])
    rejected = (f"{share_taken_for_oscillation(r):.0%} of {name}" for name, r in rivals.items())
    doubts = (f"- {name}: {', '.join(unverified(runs.scan))}" for name, runs in rivals.items())
    return "\n\n".join(
        [
            "# St. Paul to 2021",
            "Written by `python -m validation.published.st_paul_today`. Read it with "
            "[docs/stocks/st-paul-today.md](../../docs/stocks/st-paul-today.md).",
            "## Medians and 95% intervals",
            markdown.table(["", *rivals], rows),
            f"`st-paul`'s test of stability would reject {' and '.join(rejected)}.",
            "## The samples",
            sampling_table(rivals),
            "## Unverified inputs",
            "\n".join(doubts) + "\n",
        ]
    )


def figure(rivals: Mapping[str, Selection]) -> Figure:
    ax, scan = new_axes(panel=(8, 4.6)), next(iter(rivals.values())).scan
    years, counts, recalled = years_of(scan), scan.surveys["noaa"], scan.population.observed_pups
    for (name, runs), colour in zip(rivals.items(), (BLUE, VERMILION), strict=True):
        median, low, high = pups(runs) / 1e3
        ax.fill_between(years, low, high, color=colour, alpha=0.18, linewidth=0)
        ax.plot(years, median, color=colour, label=f"{name[0].upper()}{name[1:]}: median and 95%")
    estimates = np.array(counts.estimate) / 1e3
    errors = 1.96 * np.array(counts.cv) * estimates
    ax.errorbar(counts.year, estimates, errors, fmt="o", color="black", markersize=4,
                label="NOAA's counts, with 95% intervals")  # fmt: skip
    assert recalled
    ax.plot(recalled.year, np.array(recalled.pups) / 1e3, "x", color=GREY,
            label="Unverified counts, not fitted")  # fmt: skip
    ax.set(xlabel="Year", ylabel="Pups born on St. Paul (thousands)", ylim=(0, None))
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.42, 0))
    drawn: Figure = ax.figure
    footer = f"Unverified inputs: {', '.join(unverified(scan))}"
    drawn.supxlabel(footer, fontsize="small", color=GREY)
    return drawn


def write(folder: Path, output: Path, overwrite: bool) -> None:
    rivals = {name: select(mnpl.run(p, folder / f"{p}.zarr")) for name, p in RIVALS.items()}
    with new_file(output / writing.TABLES, (".md",), overwrite) as draft:
        draft.write_text(comparison(rivals), encoding="utf-8")
    save_figure(figure(rivals), output / "pups.png", overwrite)


if __name__ == "__main__":
    writing.main("st_paul_today", __doc__, write)
