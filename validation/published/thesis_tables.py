"""The thesis's figures and ours, side by side, as Markdown. One function formats both."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mnpl.analysis import Selection, select
from mnpl.analysis.acceptance import acceptance_of
from mnpl.analysis.distributions import distribution_of
from validation import markdown
from validation.published.ragen import PUBLISHED, QUERIES, query

Figures = dict[str, Any]  # laid out as published.toml

_COUNTS = {
    "all": "accepted",
    "growth_0_06_to_0_10": "growth 0.06-0.10 (fig. 12)",
    "levelling_off_0_01": "levelling off at 0.01 (fig. 13)",
    "peak_pups_381000": "peak of 381,000 pups (fig. 14)",
    "coarse_m_adult_m_fecundity": "m_adult, m_fecundity in steps of 0.2 (fig. 15)",
    "lowest_tenth_of_error_range": "lowest tenth of the error range (fig. 17)",
}
_MEASURES = {  # the label, the unit and the decimals
    "mnpl": ("MNPL, million", 1e6, 2),
    "pups_at_mnpl": ("pups at MNPL, thousand", 1e3, 0),
    "mnpl_over_k": ("MNPL/K", 1, 2),
    "k": ("K, million", 1e6, 2),
    "pups_at_k": ("pups at K, thousand", 1e3, 0),
}
_MODES = {
    "peak_pups_381000": "peak of 381,000",
    "weighted": "weighted (fig. 16)",
    **{f"m_adult_0_{m}_z_{z}": f"m_adult 0.{m}, z_adult {z}" for m in (3, 7) for z in (1, 5)},
}


def figures_of(runs: Selection) -> Figures:
    """Everything that the thesis prints, of these runs."""
    (tried,) = acceptance_of(runs, [("m_adult",)])
    found: Figures = {"combinations": int(tried.tried.sum())}
    for name in QUERIES:
        part = query(runs, name)
        found[name] = {"accepted": part.count} | {
            measure: distribution_of(part, measure).statistics
            for measure in _MEASURES
            if measure in PUBLISHED[name]
        }
    if runs.is_whole:
        found["oscillating"] = runs.results.summary["rejected"]["stability"]
    return found


def _mode(figures: Figures, section: str, measure: str) -> str:
    (_, unit, decimals), found = _MEASURES[measure], figures[section][measure]
    if found["mode"] is None:
        return "-"
    text = f"{found['mode'] / unit:.{decimals}f}"
    if section != "all":
        return text
    ends = (f"{found[end] / unit:.{decimals}f}" for end in ("min", "max"))
    # The thesis gives its ranges to fewer digits.
    return f"{text} ({'-'.join(f'{float(e):g}' if figures is PUBLISHED else e for e in ends)})"


def _column(figures: Figures) -> dict[str, str]:
    cells = {"combinations": f"{figures['combinations']:,}"}
    for section, label in _COUNTS.items():
        cells[label] = f"{figures[section]['accepted']:,}"
        if section == "all":
            cells["share accepted"] = f"{figures['all']['accepted'] / figures['combinations']:.1%}"
    oscillating = figures.get("oscillating")
    cells["rejected only for oscillating"] = "-" if oscillating is None else f"{oscillating:,}"
    for measure, (label, *_) in _MEASURES.items():
        cells[f"{label}: mode (range)"] = _mode(figures, "all", measure)
    for section, prefix in _MODES.items():
        for measure, (label, *_) in _MEASURES.items():
            if measure in PUBLISHED[section]:
                cells[f"{prefix}: mode of {label}"] = _mode(figures, section, measure)
    return cells


def side_by_side(columns: Mapping[str, Figures]) -> str:
    """The thesis, and then each of ours."""
    cells = {name: _column(found) for name, found in {"thesis": PUBLISHED, **columns}.items()}
    rows = [[label, *(column[label] for column in cells.values())] for label in cells["thesis"]]
    return markdown.table(["", *cells], rows)


def by_removal_scale(parts: Mapping[float, Figures]) -> str:
    labels = ["accepted", "share accepted", *(f"{m[0]}: mode (range)" for m in _MEASURES.values())]
    rows = [[f"{scale:g}", *map(_column(found).get, labels)] for scale, found in parts.items()]
    return markdown.table(["removal_scale", *labels], [[*map(str, row)] for row in rows])


def by_m_adult(scans: Mapping[str, Selection]) -> str:
    rows, levels = [], []
    for name, runs in scans.items():
        (table,) = acceptance_of(runs, [("m_adult",)])
        levels = [f"{level:g}" for level in runs.results.acceptance("m_adult")[0]]
        shares = table.accepted / table.accepted.sum()
        rows.append([f"{name}: % of accepted runs", *(f"{100 * share:.1f}" for share in shares)])
        rows.append(
            [f"{name}: % accepted, of tried", *(f"{100 * rate:.1f}" for rate in table.rate)]
        )
    return markdown.table(["m_adult", *levels], rows)


def leanings(scans: Mapping[str, Selection]) -> str:
    """Figs. 18, 20 and 21, which the thesis describes in words."""
    rows = []
    for said in PUBLISHED["described"]:
        scope, cells = f"m_{said['rate']}", []
        if "m" in said:
            label = f"{scope} {said['m']}: mode of MNPL/K at z = 1, 2, 3 and 5"
            for runs in scans.values():
                part = select(runs, f"{scope} == {said['m']}")
                parts = (select(part, f"z_{said['rate']} == {z}") for z in (1, 2, 3, 5))
                modes = (distribution_of(p, "mnpl_over_k").statistics["mode"] for p in parts)
                cells.append(", ".join("-" if mode is None else f"{mode:.2f}" for mode in modes))
        else:
            label = f"{scope}: mean of the accepted (of the tried)"
            for runs in scans.values():
                (table,), (levels, *_) = (
                    acceptance_of(runs, [(scope,)]),
                    runs.results.acceptance(scope),
                )
                means = (np.average(levels, weights=n) for n in (table.accepted, table.tried))
                cells.append("{:.2f} ({:.2f})".format(*means))
        rows.append([f"fig. {said['figure']}, {label}", said["words"], *cells])
    return markdown.table(["", "thesis", *scans], rows, labels=2)


def central_ranges(scans: Mapping[str, Selection]) -> str:
    """The thesis's ranges are read from histograms, in which the rarest values cannot be seen."""
    shown = {name: _MEASURES[name] for name in ("mnpl", "pups_at_mnpl", "mnpl_over_k")}
    rows = []
    for name, runs in scans.items():
        cells = (
            markdown.interval(
                np.quantile(runs.column(m), (0.5, 0.003, 0.997)) / unit, f".{digits}f"
            )
            for m, (_, unit, digits) in shown.items()
        )
        rows.append([name, f"{runs.count / runs.results.summary['combinations']:.1%}", *cells])
    return markdown.table(["", "share accepted", *(label for label, *_ in shown.values())], rows)
