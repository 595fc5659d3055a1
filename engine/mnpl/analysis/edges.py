"""Ranges that cut the answer off: accepted runs piled up at an end of a scanned axis."""

import math
from typing import NamedTuple

import numpy as np

from mnpl.analysis.acceptance import Acceptance, acceptance_of
from mnpl.analysis.influence import even_sample
from mnpl.analysis.selection import Selection
from mnpl.model.parameters import declared
from mnpl.scan.schema import Prior, Scan, span

_PILE = 1.5  # the rate of acceptance at an end, over the rate at the other values
_STANDARD_ERRORS = 3
# Shares of the posterior within a twentieth of its 95% interval's width from a bound. A flat one
# has 5% there, and a bell that is cut at its peak has 9%.
_DENSE, _CUT_OFF = 0.025, 0.07
_MOVED = 0.03  # the change of K or MNPL at a bound, below which it does not matter


class Bound(NamedTuple):
    """An end of a range that limits the answer."""

    parameter: str
    side: str
    value: float
    share: float  # of the runs, at the last level or in the prior's last twentieth
    even_share: float  # of those tried, or of the prior
    cuts_off: bool  # the posterior is at or near its densest there


def is_size(parameter: str) -> bool:
    """Whether it says how large the stock is."""
    return declared(parameter).units in ("animals", "pups")


def _open_ends(scan: Scan, name: str) -> dict[str, tuple[int, float]]:
    """The level and value of each end that the range could be widened past."""
    axis = scan.parameters[name]
    domain = declared(name).domain
    if not domain or (not isinstance(axis, Prior) and len(axis) < 3):
        return {}
    order = [0, -1] if isinstance(axis, Prior) else np.argsort(np.array(axis))[[0, -1]].tolist()
    ends = zip(("lower", "upper"), order, span(axis), domain[:2], strict=True)
    return {side: (level, value) for side, level, value, limit in ends if value != limit}


def _piles_up(table: Acceptance, level: int, sample_size: float) -> bool:
    share, even = table.mass[level] / table.mass.sum(), table.tried[level] / table.tried.sum()
    chance = _STANDARD_ERRORS * math.sqrt(even * (1 - even) / sample_size)
    return bool(share * (1 - even) >= _PILE * even * (1 - share) and share > even + chance)


def _density_at(selection: Selection, name: str, value: float) -> float:
    """The posterior's share next to a bound, or 0 if the runs there give the usual answer."""
    runs = even_sample(selection)
    low, high = np.quantile(runs[name], [0.025, 0.975])
    near = np.abs(runs[name] - value) <= (high - low) / 20
    if not near.any():
        return 0.0
    answers = np.nan_to_num([runs["k"], runs["mnpl"]])
    there = np.median(answers[:, near], axis=1)
    overall = np.median(answers, axis=1)
    matters = is_size(name) or (np.abs(there - overall) > _MOVED * overall).any()
    return float(near.mean()) if matters else 0.0


def _bounds(selection: Selection) -> list[Bound]:
    scan = selection.scan
    found = []
    ends = {name: own for name in scan.parameters if (own := _open_ends(scan, name))}
    for name, table in zip(ends, acceptance_of(selection, [(n,) for n in ends]), strict=True):
        for side, (level, value) in ends[name].items():
            if not (table.tried.any() and _piles_up(table, level, selection.effective_sample_size)):
                continue
            share, even = (part[level] / part.sum() for part in (table.mass, table.tried))
            if not (selection.is_posterior and isinstance(scan.parameters[name], Prior)):
                found.append(Bound(name, side, value, share, even, share > 0.5))
            # A wide prior's last twentieth can hold a whole posterior that is far from the bound.
            elif (density := _density_at(selection, name, value)) >= _DENSE:
                found.append(Bound(name, side, value, share, even, density >= _CUT_OFF))
    return found


def pressed_bounds(selection: Selection) -> list[Bound]:
    """An unweighted store's are answered from its `acceptance` group, without reading a run."""
    if "bounds" not in selection.answers:
        selection.answers["bounds"] = _bounds(selection) if selection.count else []
    found: list[Bound] = selection.answers["bounds"]
    return found


def edge_warning(selection: Selection) -> str | None:
    basis = "prior" if selection.is_posterior else "runs tried"
    piles = [
        f"the {bound.side} edge of {bound.parameter} ({bound.value:,.10g}), with {bound.share:.0%} "
        f"of {'their weight' if selection.weight else 'them'} against {bound.even_share:.0%} of "
        f"the {basis}"
        for bound in pressed_bounds(selection)
    ]
    if not piles:
        return None
    if selection.is_posterior:
        return (
            f"The posterior's runs press against {'; and against '.join(piles)}. There the prior's "
            "bound limits the answer, not the data. That is right if the bound is known, as a "
            "biological limit may be; otherwise widen it."
        )
    return (
        f"Accepted runs pile up at {'; and at '.join(piles)}. There the scanned range limits the "
        "answer, not the criteria. Widen it unless other evidence rules that out."
    )
