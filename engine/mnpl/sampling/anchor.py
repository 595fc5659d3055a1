"""Straightening the ridge that a long history of catches makes of a prior on K.

Whatever the other parameters, only a sliver of K then leaves the stock near its recent surveys, and
no polynomial follows that sliver closely enough. The model itself does: K is drawn as a distance
from the K that gives one recent abundance, the anchor. The map is one to one whatever the model
returns, so the prior stays exactly the scan's.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mnpl.sampling.axes import log_densities, quantiles
from mnpl.scan.schema import Anchor, Prior
from mnpl.typing import Floats

_REACH = 2  # a score of 3 then lies 200 of the ridge's widths from it


class Ridge(Protocol):
    """What the sampler asks of the model, about a prior on K."""

    def anchor(self, typical: dict[str, NDArray[Any]], present: Anchor | None) -> Anchor | None:
        """The anchor that suits these points of the posterior, if it needs one."""

    def through(self, anchor: Anchor, points: dict[str, NDArray[Any]]) -> tuple[Floats, Floats]:
        """The log K that gives each point the anchor's abundance, and its slope in log abundance.

        The points' own K plays no part.
        """


class Frame(NamedTuple):
    """The ridge at some points."""

    prior: Prior
    centres: Floats
    widths: Floats

    def at(self, scores: Floats) -> tuple[Floats, Floats]:
        """K, and the log of its prior's density in these scores over a standard normal one.

        A draw that falls outside the prior stays at its edge, with no weight.
        """
        low, high = quantiles(self.prior, np.array([2.0**-60, 1 - 2.0**-53]))
        angles = np.clip(_REACH * scores, -100, 100)
        logs = self.centres + self.widths * np.sinh(angles)
        low = max(low, 1e-15 * high)  # a prior may reach down to 0, where no stock can be run
        inside = (logs > math.log(low)) & (logs < math.log(high))
        values = np.clip(np.exp(np.minimum(logs, 700)), low, high)
        slopes = values * self.widths * _REACH * np.cosh(angles)
        normal = -(scores * scores + math.log(2 * math.pi)) / 2
        log_priors = log_densities(self.prior, values) + np.log(slopes) - normal
        return values, np.where(inside, log_priors, -math.inf)

    def scores(self, values: Floats) -> Floats:
        return np.asarray(np.arcsinh((np.log(values) - self.centres) / self.widths) / _REACH)
