"""How far the thesis's answer moves over the readings of its text: one table and one figure."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from mnpl.analysis import Selection, select
from mnpl.outputs.drawing import BLUE, GREY, SKY, VERMILION, new_axes
from mnpl.scan.schema import unverified
from mnpl.typing import Floats
from validation import markdown
from validation.published.ragen import PUBLISHED

# The label and the unit of each measure.
_MEASURES = {"mnpl": ("MNPL, million", 1e6), "k": ("K, million", 1e6), "mnpl_over_k": ("MNPL/K", 1)}
_SHARES = (0.5, 0.025, 0.975, 0.25, 0.75)
_LEAST_RUNS = 100  # for a reading's median to be shown

# By a setting's codes in the store of scans/st-paul-readings.toml.
_CHOICES: dict[str, tuple[str, dict[float, str]]] = {
    "density_lag": ("Lag", {0: "none", 1: "one year"}),
    "mnpl_at": ("MNPL is counted at", {0: "the year's start", 1: "its end"}),
    "mnpl_series": ("Greatest gain of", {0: "all seals", 1: "pups"}),
    "first_ages": ("Ages in 1912", {0: "stable", 1: "as at K", 2: "as at K, growing 8%"}),
    "first_fecundity_age": ("Fecundity responds from", {3: "age 3", 4: "age 4"}),
    "cap_density": ("Density above K", {0: "counts", 1: "is capped"}),
    "removal_scale": ("Share of the kill", {0.4: "40%", 0.8: "80%", 1: "100%"}),
}


class Row(NamedTuple):
    choice: str
    option: str
    quantiles: dict[str, Floats]  # at _SHARES, by measure, in its unit


class Readings:
    """The accepted runs of the scan over readings, grouped by each choice and by all at once.

    A run whose greatest gain lies at an end of the years searched has shown no peak of growth,
    and so no MNPL. Those are left out.
    """

    def __init__(self, runs: Selection) -> None:
        self.accepted = runs
        runs = select(runs, "mnpl_at_edge == false")
        self.values = {name: runs.column(name) / unit for name, (_, unit) in _MEASURES.items()}
        # initial_growth acts on equilibrium ages only, so the two settings make three options.
        ages = runs.column("initial_ages") * (1 + (runs.column("initial_growth") > 1))
        self.codes = {n: ages if n == "first_ages" else runs.column(n) for n in _CHOICES}

    def _row(self, choice: str, option: str, kept: NDArray[np.bool_] | slice) -> Row:
        found = {name: np.quantile(values[kept], _SHARES) for name, values in self.values.items()}
        return Row(choice, option, found)

    def rows(self) -> Iterator[Row]:
        yield self._row("All readings", "", slice(None))
        for name, (choice, options) in _CHOICES.items():
            for code, option in options.items():
                yield self._row(choice, option, self.codes[name] == code)

    def medians(self) -> dict[str, Floats]:
        """Of each whole reading, which is one option of every choice, that accepts enough runs."""
        _, reading = np.unique(np.column_stack([*self.codes.values()]), axis=0, return_inverse=True)
        groups = np.split(np.argsort(reading), np.cumsum(np.bincount(reading))[:-1])
        return {
            name: np.array([np.median(values[g]) for g in groups if len(g) >= _LEAST_RUNS])
            for name, values in self.values.items()
        }


def table(readings: Readings) -> str:
    medians = readings.medians()
    rows = [
        [row.choice, row.option, *(markdown.interval(q[:3], ".2f") for q in row.quantiles.values())]
        for row in readings.rows()
    ]
    spans = (f"{values.min():.2f} to {values.max():.2f}" for values in medians.values())
    rows.insert(1, [f"Medians of {len(medians['k'])} single readings", "least to greatest", *spans])
    return markdown.table(["choice", "option", *(m[0] for m in _MEASURES.values())], rows, labels=2)


def counts(readings: Readings) -> str:
    runs = readings.accepted
    summary = runs.results.summary
    return (
        f"Of {summary['combinations']:,} runs, {runs.count:,} are accepted. In "
        f"{summary['mnpl_at_edge'] / runs.count:.1%} of those the greatest gain falls in the first "
        "or the last year searched, and they are left out."
    )


def figure(readings: Readings) -> Figure:
    rows, medians = [*readings.rows()], readings.medians()
    # A gap before each new choice. The single readings lie at height 0.
    steps = [1 + 0.6 * (n == 0 or row.choice != rows[n - 1].choice) for n, row in enumerate(rows)]
    heights = -np.cumsum(steps)
    axes = new_axes(1, len(_MEASURES), (3.2, 6.4))
    for ax, (name, (label, unit)) in zip(axes, _MEASURES.items(), strict=True):
        median, low, high, lower, upper = np.array([row.quantiles[name] for row in rows]).T
        ax.hlines(heights, low, high, color=SKY, linewidth=1.5, label="95% of accepted runs")
        ax.hlines(heights, lower, upper, color=SKY, linewidth=6, label="The middle half")
        ax.plot(median, heights, "o", color=BLUE, markersize=5, label="Median")
        spread = np.random.default_rng(0).uniform(-0.6, 0.6, len(medians[name]))
        ax.plot(medians[name], spread, ".", color=BLUE, markersize=2, alpha=0.5)
        mode = PUBLISHED["all"][name]["mode"] / unit
        ax.axvline(mode, color=VERMILION, linestyle="--", linewidth=1, label="The thesis's mode")
        names = [": ".join(filter(None, row[:2])) for row in rows]
        ax.set_yticks([0, *heights], ["Median of each single reading", *names])
        ax.set(xlabel=label, ylim=(heights[-1] - 1, 1.2))
        ax.tick_params(axis="y", left=False, labelleft=ax is axes[0])
    drawn: Figure = axes[0].figure
    drawn.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4,
                 frameon=False)  # fmt: skip
    scan = readings.accepted.scan
    footer = f"{scan.name}. Unverified inputs: {', '.join(unverified(scan))}"
    drawn.supxlabel(footer, fontsize="small", color=GREY)
    return drawn
