"""PBR's base case with Fr 1 in NumPy, across replicates, with the figures that mnpl keeps."""

import math
from typing import Protocol

import numpy as np

from mnpl.typing import Floats

K, START, GROWTH = 10_000, 0.3, 0.04
FIRST_SURVIVAL, SURVIVAL, AGES = 0.8, 0.95, 12  # the last age breeds, and holds all older animals
_BATCH = 8192  # replicates, whose arrays stay in the cache


class Stock(Protocol):
    size: Floats

    def __init__(self, count: int, z: float) -> None: ...

    def step(self, kill: Floats) -> None: ...


class Logistic:
    def __init__(self, count: int, z: float) -> None:
        self.size, self._z = np.full(count, START * K), z

    def step(self, kill: Floats) -> None:
        gain = GROWTH * self.size * (1 - (self.size / K) ** self._z)
        self.size = np.maximum(self.size + gain - kill, 0)


def _fecundity(growth: float) -> float:
    """Female calves for each mature female, at this yearly factor of growth."""
    return (growth / SURVIVAL) ** (AGES - 2) * (growth - SURVIVAL) / FIRST_SURVIVAL


class WithAges:
    """Two sexes, births that respond to density, and a kill of half of each sex from ages 1+."""

    def __init__(self, count: int, z: float) -> None:
        self._z, growths = z, np.linspace(1, 1 + GROWTH, 10_001)
        growth = np.interp(self._births(START), [*map(_fecundity, growths)], growths)
        shares = np.cumprod([1, FIRST_SURVIVAL / growth, *[SURVIVAL / growth] * (AGES - 2)])
        shares[-1] /= 1 - SURVIVAL / growth
        first = START * K / 2 * shares / shares.sum()
        self._numbers = np.tile(first[:, None, None], (1, 2, count))  # [age, sex, replicate]
        self._next, self._older = self._numbers.copy(), self._numbers[1:].sum(axis=0)
        self.size = np.full(count, START * K)

    def _births(self, density: Floats | float) -> Floats:
        at_k, scope = _fecundity(1), _fecundity(1 + GROWTH) - _fecundity(1)
        return np.asarray(np.maximum(at_k + scope * (1 - density**self._z), 0))

    def step(self, kill: Floats) -> None:
        now, then = self._numbers, self._next
        lasting = SURVIVAL * np.maximum(1 - 0.5 * kill / self._older, 0)
        np.multiply(now[1:-1], lasting, out=then[2:])
        then[-1] += now[-1] * lasting
        np.multiply(now[0], FIRST_SURVIVAL, out=then[1])
        then[0] = then[-1, 0] * self._births(self.size / K)
        self._numbers, self._next, self._older = then, now, then[1:].sum(axis=0)
        self.size = (self._older + then[0]).sum(axis=0)


def trial(kind: type[Stock], z: float, replicates: int, years: int) -> dict[str, float]:
    random, sd = np.random.default_rng(0), math.sqrt(math.log1p(0.2**2))
    share, found = math.exp(-0.8416212 * sd) * GROWTH / 2, []
    for first in range(0, replicates, _BATCH):
        stock = kind(count := min(_BATCH, replicates - first), z)
        least, (limit, catch, changes) = stock.size.copy(), np.zeros((3, count))
        for year in range(years):
            if year % 4 == 0:
                new = share * stock.size * np.exp(sd * random.standard_normal(count) - sd**2 / 2)
                changes += np.abs(new - limit) if year else 0
                limit = new
            kill = np.maximum(limit * (1 + 0.3 * random.standard_normal(count)), 0)
            catch += kill
            stock.step(kill)
            np.minimum(least, stock.size, out=least)
        found.append((stock.size, least, catch, changes))
    final, least, catch, changes = np.concatenate(found, axis=1)
    return {
        "depletion": float(np.median(final)) / K,
        "least_depletion": float(np.median(least)) / K,
        "mean_catch": float(catch.mean()) / years,
    }
