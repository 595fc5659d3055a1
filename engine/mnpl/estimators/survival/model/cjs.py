"""The Cormack-Jolly-Seber likelihood with age classes, from its sufficient counts."""

import numpy as np

from mnpl.estimators.survival.data.histories import UNSURVEYED, Histories
from mnpl.estimators.survival.model.design import AGE, CONSTANT, FIRST_YEAR, Design, Parameter
from mnpl.typing import Floats

CLASSES = ("first_year", "juvenile", "adult")
_NUMBERS_AT_ONCE = 2_000_000


class CormackJollySeber:
    """Survival is from a year to the next, and detection is in each year after the first.

    Age counts from birth where that is known, and otherwise from marking. Juveniles are older than
    0 and younger than `adult_age`. They have models of their own only where ages are known.
    """

    def __init__(self, histories: Histories, adult_age: int = 1) -> None:
        self.histories = histories
        years, groups, count = histories.years, histories.groups, histories.count
        year = np.arange(len(years))
        seen = histories.seen
        last = histories.last
        age = np.clip(histories.ages, 0, adult_age)
        classes = CLASSES if adult_age > 1 else CLASSES[::2]
        self._class = np.r_[0, [1] * (adult_age - 1), len(classes) - 1].astype(np.intp)
        self._older = np.minimum(np.arange(adult_age + 1) + 1, adult_age)

        known = ((year > histories.first[:, None]) & (year <= last[:, None]))[:, 1:]
        looked = ((histories.codes[:, :, 0] != UNSURVEYED) & histories.surveyed[:, 0])[:, 1:]
        members = (histories.group == np.arange(len(groups))[:, None]) * count
        lived = [members @ (known & (self._class[age[:, :-1]] == n)) for n in range(len(classes))]
        self._lived = np.stack(lived, axis=1)
        self._found = members @ (known & seen[:, 1:])
        self._missed = members @ (known & looked & ~seen[:, 1:])

        # Animals of one group that were looked for in the same years share the chance of never
        # being seen again: [year, stratum, age].
        later = np.where(year[1:] > last[:, None], looked, histories.surveyed[1:, 0])
        strata, which = np.unique(np.c_[histories.group, later], axis=0, return_inverse=True)
        self._group, self._looked = strata[:, 0], strata[:, 1:]
        self._members = 1.0 * (self._group == np.arange(len(groups))[:, None])
        never = np.zeros((len(years), len(strata), adult_age + 1))
        cells = last, which.ravel(), age[np.arange(len(age)), last]
        np.add.at(never, cells, count * ~histories.removed)
        self._never_again = never[:-1]
        self.at_once = 1 + _NUMBERS_AT_ONCE // never.size
        self.releases: Floats = self._found.sum(axis=1) + self._members @ never[:-1].sum((0, 2))
        # MARK's effective sample size.
        self.observations = float(self.releases.sum())

        plain = [CONSTANT, "group", "year", "group:year"]
        classed = [FIRST_YEAR, f"group:{FIRST_YEAR}", f"{FIRST_YEAR}:year"]
        if histories.aged and adult_age > 1 and self._lived[:, 1:].any(axis=(0, 2)).all():
            classed += [AGE, f"group:{AGE}"]
        survival, detection = (
            tuple(effect for effect in effects if len(groups) > 1 or "group" not in effect)
            for effects in (classed if histories.has_pups else plain + classed, plain)
        )
        self.parameters = (
            Parameter("survival", {"group": groups, AGE: classes, "year": years[:-1]}, survival),
            Parameter("detection", {"group": groups, "year": years[1:]}, detection),
        )

    def slopes(self, design: Design, points: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood and its gradient at each row of coefficients."""
        trials = design.probabilities(points)
        spans, detection = self.histories.spans, trials["detection"]
        survival = trials["survival"] ** spans
        # These run [year, point, stratum, age].
        alive = np.moveaxis(survival[:, self._group[:, None], self._class], -1, 0)
        missed = np.moveaxis(1 - detection[:, self._group] * self._looked, -1, 0)[..., None]
        dead, hidden = 1 - alive, alive * missed
        unseen = np.ones((len(spans) + 1, *alive.shape[1:]))
        for year in reversed(range(len(spans))):
            unseen[year] = dead[year] + hidden[year] * unseen[year + 1][..., self._older]
        # What each of `unseen` adds to the log-likelihood, itself and through earlier years.
        by_unseen = self._never_again[:, None] / unseen[:-1]
        ageing = np.eye(len(self._older))[self._older]
        for year in range(1, len(spans)):
            by_unseen[year] += (by_unseen[year - 1] * hidden[year - 1]) @ ageing
        following = unseen[1:, ..., self._older]
        by_alive = (by_unseen * (missed * following - 1)) @ np.eye(survival.shape[2])[self._class]
        by_alive = (self._members @ by_alive).transpose(1, 2, 3, 0) + self._lived / survival
        by_missed = (by_unseen * alive * following).sum(axis=3).transpose(1, 2, 0) * self._looked
        by_detection = self._found / detection - self._missed / (1 - detection)
        total = (
            np.einsum("tpsa,tsa->p", np.log(unseen[:-1]), self._never_again)
            + (self._lived * np.log(survival)).sum(axis=(1, 2, 3))
            + (self._found * np.log(detection) + self._missed * np.log1p(-detection)).sum((1, 2))
        )
        by_survival = by_alive * spans * survival / trials["survival"]
        by_cell = {"survival": by_survival, "detection": by_detection - self._members @ by_missed}
        return total, design.totals(by_cell) * np.cos(points) / 2
