"""Counts and sums that add up exactly, so that totals do not depend on how a scan was divided."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mnpl.model.variables import NOT_VIABLE
from mnpl.typing import Floats, Integers

QUANTILES = {"median": 0.5, "q025": 0.025, "q975": 0.975}
STATISTICS = ("mean", "min", "max", "mode", *QUANTILES)

# A fine bin is the floats that share their first 12 mantissa bits: at most 0.025% wide.
_FINE_SHIFT = 40
_SIGN = np.int64(2**63 - 1)
DENSE_BINS = 10_000


def quantiles_along(values: Floats, axis: int = 0) -> Floats:
    """The QUANTILES of equally weighted values. Each is one of them, so infinities do no harm."""
    return np.quantile(values, [*QUANTILES.values()], axis=axis, method="inverted_cdf")


class Histogram(NamedTuple):
    """The occupied bins only, in rising order."""

    keys: NDArray[Any]
    counts: Integers

    @classmethod
    def of_sorted(cls, keys: NDArray[Any]) -> "Histogram":
        changes = np.ones(len(keys) + 1, bool)
        np.not_equal(keys[1:], keys[:-1], out=changes[1:-1])
        (edges,) = changes.nonzero()
        return cls(keys[edges[:-1]], edges[1:] - edges[:-1])

    @classmethod
    def total(cls, parts: Iterable["Histogram"]) -> "Histogram":
        keys, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(keys, kind="stable")
        keys, repeats = cls.of_sorted(keys[order])
        return cls(keys, np.diff(np.cumsum(counts[order])[np.cumsum(repeats) - 1], prepend=0))

    def at_rank(self, rank: int) -> int:
        """The position of the bin that holds the value of this rank, counted from 0."""
        return int(np.searchsorted(np.cumsum(self.counts), rank, side="right"))


def _ordered(bits: Integers) -> Integers:
    """Map floats' bits to integers of the same order, or back."""
    return bits ^ ((bits >> 63) & _SIGN)


def _exact_sum(ordered: Floats) -> int:
    """The sum of sorted values in units of 2^-1074, the smallest float."""
    bits = ordered.view(np.int64)
    total = 0
    start = 0
    for head, count in zip(*Histogram.of_sorted(bits >> 52), strict=True):
        mantissas, exponent = bits[start : start + count] & (2**52 - 1), int(head) & 2047
        part = (int((mantissas >> 26).sum()) << 26) + int((mantissas & (2**26 - 1)).sum())
        part = (part + (int(count) << 52)) << (exponent - 1) if exponent else part
        total, start = total + (-part if head < 0 else part), start + count
    return total


def bin_numbers(values: Floats, width: float) -> Floats:
    """Bins are centred on multiples of their width."""
    return np.floor(values / width + 0.5)


def bin_centres(numbers: Floats, width: float) -> Floats:
    return np.array([float(f"{number * width:.14g}") for number in numbers])


@dataclass(frozen=True)
class MeasureTally:
    """The finite values of one measure."""

    least: float
    most: float
    total: int  # in units of 2^-1074
    bins: Histogram
    fine: Histogram

    @classmethod
    def of(cls, values: Floats, width: float) -> "MeasureTally":
        ordered = np.sort(values)
        ordered = ordered[ordered.searchsorted(-np.inf, "right") : ordered.searchsorted(np.inf)]
        bits = ordered.view(np.int64)
        least, most = (ordered[0], ordered[-1]) if len(ordered) else (math.inf, -math.inf)
        return cls(
            float(least),
            float(most),
            _exact_sum(ordered),
            Histogram.of_sorted(bin_numbers(ordered, width)),
            Histogram.of_sorted((bits if least > 0 else np.sort(_ordered(bits))) >> _FINE_SHIFT),
        )

    @classmethod
    def combine(cls, parts: list["MeasureTally"]) -> "MeasureTally":
        return cls(
            min(part.least for part in parts),
            max(part.most for part in parts),
            sum(part.total for part in parts),
            Histogram.total(part.bins for part in parts),
            Histogram.total(part.fine for part in parts),
        )

    @property
    def count(self) -> int:
        return int(self.bins.counts.sum())

    def distribution(self, width: float) -> tuple[Floats, Integers]:
        """Bin centres and counts, with the empty bins between them unless those are very many."""
        numbers, counts = self.bins
        if len(numbers) and numbers[-1] - numbers[0] < DENSE_BINS and abs(numbers[-1]) < 2**52:
            counts = np.zeros(int(numbers[-1] - numbers[0]) + 1, np.int64)
            counts[(numbers - numbers[0]).astype(np.int64)] = self.bins.counts
            numbers = numbers[0] + np.arange(len(counts))
        return bin_centres(numbers, width), counts

    def _fine_range(self, rank: int) -> tuple[float, float]:
        key = int(self.fine.keys[self.fine.at_rank(rank)]) << _FINE_SHIFT
        low, high = _ordered(np.array([key, key + 2**_FINE_SHIFT - 1])).view(np.float64)
        return max(low, self.least), min(high, self.most)

    def _ranks(self, share: float) -> tuple[int, int, float]:
        """NumPy's default quantile lies between two ranks, this far from the first."""
        place = share * (self.count - 1)
        return math.floor(place), math.ceil(place), place - math.floor(place)

    def near_quantiles(self, values: Floats) -> Histogram:
        """Those of some values that share a fine bin with a quantile.

        Their total over all the values is what `statistics` needs for exact quantiles.
        """
        near = np.zeros(len(values), dtype=bool)
        for share in QUANTILES.values() if self.count else ():
            below, above, _ = self._ranks(share)
            near |= (values >= self._fine_range(below)[0]) & (values <= self._fine_range(above)[1])
        return Histogram.of_sorted(np.sort(values[near]))

    def statistics(self, width: float, near: Histogram | None) -> dict[str, float | None]:
        """Without `near`, a quantile is the middle of its fine bin."""
        if not self.count:
            return dict.fromkeys(STATISTICS)

        def value_at(rank: int) -> float:
            low, high = self._fine_range(rank)
            if near is None:
                return float(low + (high - low) / 2)
            within = rank - int(self.fine.counts[: self.fine.at_rank(rank)].sum())
            return float(near.keys[near.at_rank(int(near.counts[near.keys < low].sum()) + within)])

        found: dict[str, float | None] = {
            "mean": float(Fraction(self.total, self.count << 1074)),
            "min": self.least,
            "max": self.most,
            "mode": float(bin_centres(self.bins.keys[[self.bins.counts.argmax()]], width)[0]),
        }
        for name, share in QUANTILES.items():
            below, above, weight = self._ranks(share)
            found[name] = value_at(below) + (value_at(above) - value_at(below)) * weight
        return found


@dataclass(frozen=True)
class Tally:
    """What is known of a part of a scan without its runs."""

    # "accepted", "at_edge" and "run_years"; "rejected" by each criterion, then as not viable; and
    # by level, "accepted.NAME" and, where the space cannot work it out, "tried.NAME".
    counts: Mapping[str, Integers]
    measures: Mapping[str, MeasureTally]

    @classmethod
    def combine(cls, parts: Iterable["Tally"]) -> "Tally":
        held: list[Tally] = []
        for part in parts:
            held = [cls._combine(held), part] if len(held) >= 128 else [*held, part]
        return held[0] if len(held) == 1 else cls._combine(held)

    @classmethod
    def _combine(cls, parts: list["Tally"]) -> "Tally":
        counts, measures = parts[0].counts, parts[0].measures
        return cls(
            {name: np.sum([part.counts[name] for part in parts], axis=0) for name in counts},
            {name: MeasureTally.combine([p.measures[name] for p in parts]) for name in measures},
        )

    @property
    def accepted(self) -> int:
        return int(self.counts["accepted"][0])

    @property
    def combinations(self) -> int:
        return self.accepted + int(self.counts["rejected"].sum())


def summary_figures(
    tally: Tally,
    criteria: list[str],
    widths: Mapping[str, float],
    near: dict[str, Histogram] | None,
) -> dict[str, Any]:
    """The funnel and each measure's statistics, as the store keeps them."""
    *by_criterion, not_viable = tally.counts["rejected"].tolist()
    rejected = dict(zip(criteria, by_criterion, strict=True))
    return {
        "combinations": tally.combinations,
        "accepted": tally.accepted,
        "rejected": rejected | ({NOT_VIABLE: not_viable} if not_viable else {}),
        "measures": {
            name: tally.measures[name].statistics(width, near[name] if near else None)
            for name, width in widths.items()
        },
        "quantiles": "exact" if near else "binned",
        "mnpl_at_edge": int(tally.counts["at_edge"][0]),
    }
