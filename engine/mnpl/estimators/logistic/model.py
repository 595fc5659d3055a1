"""Growth curves, their best fit and its errors. Equations are those of Jeffries et al. (2003)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import product
from typing import Literal

import numpy as np
from scipy.special import softmax

from mnpl.errors import InputError
from mnpl.estimators.common.bootstrap import refit
from mnpl.estimators.common.fitting import Minima, Surface, minimize
from mnpl.estimators.logistic.data import Region
from mnpl.typing import Flags, Floats, Indices

Sharing = Literal["shared", "stock", "region"]
Form = tuple[Sharing, Sharing | None]  # how Rmax and z are shared; no z is exponential growth
Regions = tuple[Region, ...]

RMAX_RANGE = (0.001, 1.0)
# z = 1 is taken as the limiting case for marine mammals (Ragen 1990). Above 10, the curve of a
# stock that grows by 20% a year no longer settles at K.
Z_RANGE = (1.0, 10.0)
K_RANGE = (0.01, 100.0)  # times the region's greatest count plus its removals
INITIAL_RANGE = (1e-6, 100.0)  # likewise
CORRELATIONS = np.linspace(-0.3, 0.9, 25)  # of errors a year apart
# A short series cannot rule out a correlation near 1, under which any curve would fit.
_PRIOR = 2 * np.log(1 - CORRELATIONS**2)


def mnpl_over_k(z: Floats) -> Floats:
    """Equation 4."""
    return np.power(z + 1, -1 / z)


def log_growth(logs: Floats, removals: Floats) -> tuple[Floats, Floats]:
    """ln N by year and its derivatives, with a year's removals taken after its growth.

    `logs` stacks the logs of N0, Rmax, K and z (eq. 2), or of N0 and 1 + Rmax (eq. 1).
    """
    slopes = np.zeros((len(removals), *logs.shape))
    sizes = np.empty_like(slopes[:, 0])
    sizes[0], slopes[0, 0] = logs[0], 1
    rate = np.exp(logs[1])
    z = np.exp(logs[-1])
    limited = len(logs) > 2
    for year, removed in enumerate(removals[:-1]):
        log_crowding = z * (sizes[year] - logs[2]) if limited else 0
        loss = rate * np.exp(log_crowding) if limited else 0
        taken = removed[:, None] * np.exp(-sizes[year]) if removed.any() else 0
        growth = limited + rate - loss - taken  # below 0 after a crash, which gives NaN
        sizes[year + 1], after = sizes[year] + np.log(growth), slopes[year + 1]
        np.multiply(slopes[year], 1 + (taken - z * loss) / growth, out=after)
        after[1] += (rate - loss) / growth
        if limited:
            after[2] += z * loss / growth
            after[3] -= loss * log_crowding / growth
    return sizes, slopes


class GrowthModel:
    """A curve for each region, with N0 and K its own. It is exponential if `z` is None.

    A point is a row of the logarithms of the parameters. Values for the counts are arrays of
    [count, region], in which a region with fewer counts is padded, at a weight of 0.

    Attributes:
        slots: Where in a point each region finds N0, Rmax, K and z, as [parameter, region].
        seen: Where the counts are in an array of [years from the region's start, region].
        weights: In inverse proportion to the counts' CVs, with a mean square of 1 in each region.
    """

    def __init__(
        self, regions: Regions, form: Form, z_range: Sequence[float], slowest: Floats | float = -0.9
    ) -> None:
        """`slowest` is the least rate of exponential growth."""
        self.regions = regions
        self.rmax, self.z = form
        places = dict[tuple[int, str], int]()
        groups = [{"stock": r.stock, "region": r.name, "shared": ""} for r in regions]
        kinds = enumerate(["region", self.rmax] + (["region", self.z] if self.z else []))
        slots = [[places.setdefault((n, g[by]), len(places)) for g in groups] for n, by in kinds]
        self.slots, self.lengths = np.array(slots), np.array([len(r.counts) for r in regions])
        rows = np.arange(self.lengths.max())
        padded = [np.array([r.years, r.counts, r.cvs]).take(rows, 1, mode="clip") for r in regions]
        self.years, self.counts, self.stated_cvs = np.stack(padded, axis=2)
        self.seen = self.years.astype(int) - [r.start for r in regions], np.arange(len(regions))
        self.present, self.length = rows[:, None] < self.lengths, int(self.seen[0].max()) + 1
        self.weights = np.nan_to_num(1 / self.stated_cvs, nan=1) * self.present
        self.weights /= np.sqrt(self.mean(self.weights**2))
        self.removals = np.column_stack([region.removals for region in regions])

        most = self.counts.max(axis=0) + np.outer([0, 1], self.removals.sum(axis=0))
        self.bounds, rates = np.empty((2, len(places))), RMAX_RANGE if self.z else (1 + slowest, 10)
        for side, size in enumerate(most):
            ends = INITIAL_RANGE[side] * size, rates[side], K_RANGE[side] * size, z_range[side]
            for slot, end in zip(self.slots, ends, strict=False):
                self.bounds[side, slot] = np.log(end)
        # A range of one value fixes z, which is then not estimated.
        self.parameters = int(np.count_nonzero(self.bounds[0] < self.bounds[1]))

    def mean(self, values: Floats) -> Floats:
        """Over each region's counts."""
        return np.asarray((values * self.present).sum(axis=-2) / self.lengths)

    def gather(self, values: Floats) -> Floats:
        """Sum [parameter, region, point] into the places of a row for each point."""
        sums = np.zeros((len(self.bounds[0]), values.shape[-1]))
        np.add.at(sums, self.slots, values)
        return sums.T

    def log_sizes(self, points: Floats, length: int = 0) -> tuple[Floats, Floats]:
        """ln N as [years from the region's start, region, point], and its derivatives."""
        with np.errstate(all="ignore"):
            return log_growth(points.T[self.slots], self.removals[: length or self.length])

    def residuals(self, points: Floats, counts: Floats) -> tuple[Floats, Floats]:
        """Eq. 10 as [region, point, count], and its derivatives along a last axis."""
        sizes, slopes = self.log_sizes(points)
        ratios = counts.transpose(2, 0, 1) * np.exp(-sizes[self.seen]).transpose(1, 2, 0)
        weights, slopes = self.weights.T[:, None], slopes[self.seen[0], :, self.seen[1]]
        return (ratios - 1) * weights, -(ratios * weights)[..., None] * slopes.transpose(1, 3, 0, 2)

    def surface(self, points: Floats, counts: Floats) -> Surface:
        """Minus equation 11. The curvature is a small block for each region, end to end."""
        residuals, jacobian = self.residuals(points, counts)
        # The floor keeps the logarithm finite for data without noise.
        squares = (residuals**2).sum(axis=2) + 1e-20 * self.lengths[:, None]
        scaled = jacobian.swapaxes(2, 3) * (self.lengths[:, None] / squares)[..., None, None]
        return Surface(
            self.lengths @ np.log(squares) / 2,
            self.gather((scaled @ residuals[..., None])[..., 0].transpose(2, 0, 1)),
            (scaled @ jacobian).swapaxes(0, 1).reshape(len(points), len(self.regions), -1),
        )

    def _step(self, curvature: Floats, gradient: Floats, free: Flags, damping: Floats) -> Floats:
        """Eliminate each region's own parameters first, so the cost is linear in the regions."""
        is_own = np.array([len(set(row)) == len(row) for row in self.slots.tolist()])
        own, common = self.slots[is_own].T, np.unique(self.slots[~is_own])
        loose = free[:, self.slots.T]
        blocks = curvature.reshape(*loose.shape, -1) * (loose[..., None] & loose[..., None, :])
        size = np.einsum("prii->p", blocks) / free.shape[1] + 1
        ridge = (damping * size)[:, None, None]
        # Spreads a region's shared parameters over all the shared ones.
        spread = (self.slots[~is_own].T[:, :, None] == common).astype(float)
        mine, others = blocks[:, :, is_own], blocks[:, :, ~is_own]
        cross = mine[..., ~is_own] @ spread
        solved = np.linalg.solve(
            mine[..., is_own] + ridge[..., None] * np.eye(own.shape[1]),
            np.concatenate([cross, gradient[:, own, None]], axis=3),
        )
        spent = (cross.swapaxes(2, 3) @ solved).sum(axis=1)
        system = (spread.swapaxes(1, 2) @ others[..., ~is_own] @ spread).sum(axis=1)
        shared = np.linalg.solve(
            system - spent[..., :-1] + ridge * np.eye(len(common)),
            spent[..., -1:] - gradient[:, common, None],
        )
        step = np.empty_like(gradient)
        step[:, common] = shared[..., 0]
        step[:, own] = -solved[..., -1] - (solved[..., :-1] @ shared[:, None])[..., 0]
        return step

    def descend(self, starts: Floats, counts: Floats, tolerance: float = 1e-10) -> Minima:
        """From each start, with its own counts or with one set for all, and likewise one start."""
        problems = max(len(starts), len(counts))
        counts = np.broadcast_to(counts, (problems, *self.counts.shape))
        starts = np.broadcast_to(starts, (problems, starts.shape[1]))

        def surface(points: Floats, rows: Indices) -> Surface:
            return self.surface(points, counts[rows])

        lower, upper = self.bounds
        return minimize(surface, starts, lower, upper, tolerance, solve=self._step)

    def _starts(self) -> list[Floats]:
        """Curves that pass through each region's first counts and level off near its last."""
        early = np.array([np.mean(r.counts[r.counts > 0][:2]) for r in self.regions])
        late = np.array([np.mean(r.counts[r.counts > 0][-4:]) for r in self.regions])
        lead = self.seen[0][0]
        ones = np.ones(len(early))
        removed = self.removals.sum(axis=0)
        trend = np.log(late / early) / np.ptp(self.seen[0], axis=0)
        starts = [[np.log(early + removed) - lead * rate, rate] for rate in (trend, 0 * trend)]
        if self.z:
            starts = []
            for rmax, z, room in product((0.04, 0.1, 0.2, 0.3), (1.0, 2.5, 6.0), (1.05, 2.0)):
                k = late * room
                # The continuous curve, run back from the first counts to the start.
                shortfall = np.log(np.maximum((k / early) ** z - 1, 0.01))
                initial = k * np.exp(-np.logaddexp(0, shortfall + z * np.log1p(rmax) * lead) / z)
                for extra in (0 * removed, removed / 3, removed)[: 3 if removed.any() else 1]:
                    starts.append(list(np.log([initial + extra, rmax * ones, k + extra, z * ones])))
        return [np.array(start) for start in starts]

    def best_fit(self, simpler: Sequence["Optimum"] = ()) -> "Optimum":
        """`simpler` are fits that together cover the same regions, from which to start as well."""
        starts = self._starts()
        if simpler:
            starts.append(np.hstack([fit.point[fit.model.slots] for fit in simpler]))
        points = self.gather(np.stack(starts, axis=2)) / np.bincount(self.slots.ravel())
        return Optimum(self, self.descend(points, self.counts[None]))


class Optimum:
    """A model's best point.

    Attributes:
        sizes: Animals, as [years from the region's start, region].
        ratios: Of the counts to the curve.
        cvs: Each region's, by maximum likelihood.
        deviances: -2 ln L with errors that are correlated in time, as [correlation, region].
    """

    def __init__(self, model: GrowthModel, found: Minima) -> None:
        self.model, best = model, found.best()
        self.point, self.converged = found.points[best], bool(found.converged[best])
        self.log_likelihood = float(np.log(model.weights[model.present]).sum() - found.cost[best])
        if not np.isfinite(self.log_likelihood):
            raise InputError("no curve fits. Check that counts and removals are in the same unit.")
        self.sizes = np.nan_to_num(np.exp(model.log_sizes(self.point[None])[0][..., 0]))
        self.ratios = model.counts / self.sizes[model.seen]
        self.residuals = (self.ratios - 1) * model.weights
        self.cvs = np.sqrt(model.mean(self.residuals**2))
        self.standardised = (self.residuals / (self.cvs + 1e-12))[model.present]
        white, determinant = self._whiten(self.residuals[..., None])
        self._squares = (white**2).sum(axis=(1, 3)) + 1e-16
        self.deviances = model.lengths * np.log(self._squares) + determinant

    def _whiten(self, values: Floats) -> tuple[Floats, Floats]:
        """Take each of CORRELATIONS out of [count, region, column]; and the log determinants."""
        gaps = np.diff(self.model.seen[0], axis=0, prepend=-1)
        carried = CORRELATIONS[:, None, None] ** gaps * self.model.present
        carried[:, 0] = 0
        fresh = 1 - carried**2
        white = (values - carried[..., None] * np.roll(values, 1, 0)) / np.sqrt(fresh)[..., None]
        return white, np.log(fresh).sum(axis=1)

    @cached_property
    def correlation_weights(self) -> Floats:
        """The restricted likelihood of each of CORRELATIONS, scaled to add up to 1.

        A fitted curve absorbs slow errors, so its residuals understate the correlation. This
        likelihood allows for that, by using only what no small change in the curve could explain.
        """
        _, jacobian = self.model.residuals(self.point[None], self.sizes[self.model.seen][None])
        basis = np.linalg.svd(jacobian[:, 0], full_matrices=False)[0]
        columns = np.concatenate([basis, self.residuals.T[..., None]], axis=2)
        white, determinant = self._whiten(columns.swapaxes(0, 1) * self.model.present[..., None])
        lengths = abs(np.linalg.qr(white.swapaxes(1, 2)).R.diagonal(0, 2, 3)) + 1e-12
        spare = self.model.lengths - basis.shape[2]
        loss = spare * np.log(lengths[..., -1]) + np.log(lengths[..., :-1]).sum(axis=2)
        return np.asarray(softmax(_PRIOR - (loss + determinant / 2).sum(axis=1)))

    @cached_property
    def unbiased(self) -> "Optimum":
        """Eq. 11 sets a curve too high by the factor 1 + CV^2, so refit with that taken off."""
        counts = self.model.counts / self._lean(self.ratios)
        return Optimum(self.model, self.model.descend(self.point[None], counts[None]))

    def with_extra_scatter(self) -> Regions:
        """The regions, with the scatter that their stated CVs leave unexplained added to them."""
        regions, extras = [], np.append(0, np.geomspace(0.005, 2, 100))[:, None]
        for region, ratios in zip(self.model.regions, self.ratios.T, strict=True):
            cvs = np.hypot(region.cvs, extras)
            loss = np.log(cvs) + ((ratios[: len(region.cvs)] - 1) / cvs) ** 2 / 2
            regions.append(replace(region, cvs=cvs[loss.sum(axis=1).argmin()]))
        return tuple(regions)

    def _lean(self, ratios: Floats) -> Floats:
        mean, square = (self.model.mean(self.model.weights**2 * ratios**n) + 1e-12 for n in (1, 2))
        return np.asarray(square / mean**2)[..., None, :]

    def bootstrap(self, count: int, random: np.random.Generator, workers: int | None) -> Minima:
        """Unbiased refits to simulated counts, each set with a correlation and CVs of its own."""
        model = self.model
        centre = self.unbiased
        regions = len(self.model.regions)
        drawn = random.choice(len(CORRELATIONS), count, p=self.correlation_weights)
        spare = model.lengths * (1 - model.parameters / model.lengths.sum())
        # Counts are taken to be no more precise than their table says.
        cvs = np.sqrt(self._squares[drawn] / spare)[:, None] / (model.weights + ~model.present)
        cvs = np.fmax(cvs, model.stated_cvs)
        cvs *= np.sqrt(spare / random.chisquare(spare, (count, 1, regions)))

        # Regions are often high or low together, as they are surveyed in the same weather.
        rows, scores = (model.years - model.years.min()).astype(int), self.standardised
        years, rho = rows[model.present], CORRELATIONS[drawn]
        products, pairs = np.bincount(years, scores) ** 2, np.bincount(years)
        shared = np.clip((products.sum() - scores @ scores) / max(pairs @ (pairs - 1), 1), 0, 1)
        series = random.standard_normal((len(pairs), regions + 1, count))
        for year in range(1, len(series)):
            series[year] = rho * series[year - 1] + np.sqrt(1 - rho**2) * series[year]
        series = np.sqrt(1 - shared) * series[:, 1:] + np.sqrt(shared) * series[:, :1]
        ratios = np.maximum(1 + cvs * series[rows, model.seen[1]].transpose(2, 0, 1), 0)
        samples = centre.sizes[model.seen] * ratios / self._lean(ratios)
        fit = partial(model.descend, centre.point[None], tolerance=1e-6)
        return refit(fit, samples, workers, model.length * model.slots.size)
