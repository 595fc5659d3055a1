"""One replicate of a trial with ages, as docs/methods/trials.md gives it, on the plain model.

It shares no code with the engine, but makes the same random draws, so the two can be compared
replicate by replicate.
"""

import math
import struct
from collections.abc import Iterator
from statistics import NormalDist, fmean
from typing import Any

from validation.plain.history import History
from validation.plain.model import Ages, PlainModel, census

_SURVEY, _KILL, _NOISE = range(3)


def _splitmix(state: int, counter: int) -> int:
    x = state + counter * 0x9E3779B97F4A7C15
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        x %= 2**64
        x = (x ^ (x >> shift)) * factor
    return x


def normal(seed: int, replicate: int, kind: int, turn: int) -> float:
    """Box and Muller's pair serves an even turn and the next."""
    (index,) = struct.unpack("Q", struct.pack("d", 2.0**52 + replicate))
    bits = _splitmix(_splitmix(_splitmix(index, 1), seed), 3 * (turn - turn % 2) + kind)
    radius = math.sqrt(-2 * math.log((bits % 2**52 + 0.5) / 2**52))
    angle = 2 * math.pi * ((bits << 38 | bits >> 26) % 2**52 / 2**52 - 0.5)
    return radius * (math.cos(angle) if turn % 2 else math.sin(angle))


def _log_sd(cv: float) -> float:
    return math.sqrt(math.log(1 + cv**2))


class _Future(History):
    """From the year `start` on, the environment stays as it is and the trial does the killing."""

    start: int
    case: dict[str, Any]
    replicate: int
    kill = 0.0

    def removals(self, year: int) -> Iterator[tuple[float, float, Any]]:
        if year < self.start:
            yield from super().removals(year)
        else:
            yield self.kill, self.case["female_share"], None

    def factor(self, target: str, year: int | None) -> float:
        return super().factor(target, year and min(year, self.start))

    def k_factor(self, year: int | None) -> float:
        return super().k_factor(year and min(year, self.start))

    def left(self, year: int | None) -> float:
        if year is None or year < self.start:
            return super().left(year)
        begun = self.start >= self.given.get("mortality_change_start", math.inf)
        error = normal(self.case["seed"], self.replicate, _NOISE, year - self.start)
        sd = self.given.get("process_sd", self.given.get("process_variance", 0) ** 0.5)
        noise = math.exp(sd * error)
        return float((1 - self.given["mortality_change"] if begun else 1) * noise)


class PlainTrial(PlainModel):
    """`case` has the settings, as mnpl's JSON gives them. It begins in the scan's last year."""

    def __init__(
        self, scan: dict[str, Any], point: dict[str, Any], case: dict[str, Any], replicate: int
    ) -> None:
        super().__init__(scan, point)
        self.history = self.future = future = _Future(scan, self.given)
        future.start, future.case, future.replicate = self.given["last_year"], case, replicate
        self.given["last_year"] += case["years"]
        self.limits: list[float] = []
        self.catches: list[float] = []

    def _limit(self, size: float, survey: int) -> float:
        case = self.future.case
        sd = _log_sd(case["true_survey_cv"])
        error = normal(case["seed"], self.future.replicate, _SURVEY, survey)
        estimate = case["survey_bias"] * size * math.exp(sd * error - sd**2 / 2)
        if case["rule"] == "share":
            return float(case["limit"] * estimate)
        score = NormalDist().inv_cdf(case["percentile"])
        nmin = estimate * math.exp(score * _log_sd(case["survey_cv"]))
        return float(nmin * case["rmax"] / 2 * case["recovery_factor"])

    def remove(self, females: Ages, males: Ages, fecundity: Ages, year: int) -> None:
        case, elapsed = self.future.case, year - self.future.start
        if not 0 <= elapsed < case["years"]:
            super().remove(females, males, fecundity, year)
            return
        before = census(females, males)
        if elapsed % case["survey_interval"] == 0:
            self.limits.append(self._limit(before[self.counted], len(self.limits)))
        error = normal(case["seed"], self.future.replicate, _KILL, elapsed)
        self.future.kill = max(
            0, case["kill_bias"] * self.limits[-1] * (1 + case["kill_cv"] * error)
        )
        super().remove(females, males, fecundity, year)
        self.catches.append(before["age_1_plus"] - census(females, males)["age_1_plus"])

    def outcome(self) -> dict[str, Any]:
        """Abundance over the present K in each year, the mean catch, and each survey's limit."""
        start = self.future.start
        k = self.at_k[self.counted] * self.future.k_factor(start)
        sizes = [one[self.counted] / k for year, one in self.project().items() if year >= start]
        return {"depletion": sizes, "catch": fmean(self.catches), "limits": self.limits}
