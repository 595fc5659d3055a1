"""How far weighted draws can be trusted.

Sobol draws are more even than independent ones, so an adaptive scan takes them in replicates, whose
differences show its errors. Other draws are treated as independent, which overstates theirs.
"""

import math
from collections.abc import Mapping

import numpy as np

from mnpl.sampling.proposal import effective_size
from mnpl.scan.schema import Pilot
from mnpl.typing import Floats, Integers

_LEAST_TAIL = 5


def pareto_k(weights: Floats) -> float | None:
    """The shape of the greatest weights' tail. None if there are too few, or they are all alike.

    A generalised Pareto distribution is fitted by the method of Zhang and Stephens (2009).
    """
    count = int(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    if count < _LEAST_TAIL:
        return None
    top = np.sort(np.partition(weights, -count - 1)[-count - 1 :])
    tail = (top[1:] - top[0]) / (top[-1] or 1)
    if not tail[-1] > 1e-9:
        return None
    quartile = max(tail[int(count / 4 + 0.5) - 1], 1e-300)
    grid = 30 + int(math.sqrt(count))
    rates = 1 / tail[-1] + (1 - np.sqrt(grid / (np.arange(grid) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * tail).mean(axis=1)
    profile = count * (np.log(-rates / shapes) - shapes - 1)
    support = np.exp(profile - profile.max())
    return float(np.log1p(-(rates * support).sum() / support.sum() * tail).mean())


def replicates_of(pilot: Pilot | None, runs: Integers | Floats) -> Integers | None:
    """The replicate that each of these runs belongs to, if the scan has any."""
    return runs.astype(np.int64) % pilot.replicates if pilot and pilot.replicates else None


def _between(departures: Floats) -> float:
    """The standard error of a sum of replicates, from their departures from what is expected."""
    return math.sqrt(np.square(departures).sum() * len(departures) / max(len(departures) - 1, 1))


def quantile_errors(
    values: Floats, weights: Floats, shares: Mapping[str, float], replicates: Integers | None = None
) -> dict[str, float | None]:
    """The Monte Carlo standard error of each weighted quantile, from that of its share."""
    usable = np.flatnonzero(np.isfinite(values) & (weights > 0))
    if len(usable) < 2:
        return dict.fromkeys(shares)
    order = usable[np.argsort(values[usable])]
    if not np.diff(values[order]).all():  # ties, which that faster sort orders by the processor
        order = usable[np.argsort(values[usable], kind="stable")]
    ordered = values[order]
    own = weights[order] / weights[order].sum()
    cumulative = np.cumsum(own)
    squares = np.cumsum(own * own)
    groups = None if replicates is None else replicates[order]

    def place(share: float) -> int:
        return min(int(cumulative.searchsorted(share)), len(order) - 1)

    errors: dict[str, float | None] = {}
    for name, share in shares.items():
        at = place(share)
        tail = min(share, 1 - share)
        beneath = at + (share <= 0.5)  # the quantile's own draw counts with the nearer tail
        below = squares[beneath - 1] if beneath else 0.0
        error = math.sqrt(below * (1 - share) ** 2 + max(squares[-1] - below, 0) * share**2)
        if not 0 < error < tail:  # too few draws lie that far out, or one outweighs them
            errors[name] = None
            continue
        reach = max(error, min(2 * error, tail / 2))  # wide, to step over a heavy draw
        slope = (ordered[place(share + reach)] - ordered[place(share - reach)]) / (2 * reach)
        if groups is not None:
            departures = own * ((np.arange(len(own)) < beneath) - share)
            error = _between(np.asarray(np.bincount(groups, departures), float))
        errors[name] = float(slope * error)
    return errors


def weight_figures(weights: Floats) -> dict[str, float | None]:
    total = weights.sum()
    return {
        "effective_sample_size": effective_size(weights / (total or 1)),
        "pareto_k": pareto_k(weights),
        "greatest_weight": float(weights.max() / total) if total else None,
    }


def evidence(
    pilot: Pilot, weights: Floats, draws: int, replicates: Integers | None = None
) -> dict[str, float | None]:
    """The logarithm of the mean likelihood over the prior, in which a rejected run counts as 0.

    `weights` are those of the accepted runs among this many draws of the last round.
    """
    if not (total := weights.sum()):
        return {"log_evidence": None, "log_evidence_error": None}
    allowed = math.exp(pilot.log_allowed)
    variance = max(1 / effective_size(weights / total) - 1 / draws, 0.0)
    if replicates is not None and (count := pilot.replicates) and draws == pilot.draws:
        drawn = (draws - np.arange(count) + count - 1) // count
        variance = _between(np.bincount(replicates, weights / total, count) - drawn / draws) ** 2
    variance += (1 - allowed) / (allowed * pilot.prior_draws)
    return {
        "log_evidence": pilot.log_scale + math.log(total / draws) - pilot.log_allowed,
        "log_evidence_error": math.sqrt(variance),
    }
