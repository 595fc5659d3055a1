"""Negative-binomial regression with a log link, penalised smooths and a mean for each group.

The groups are sites, or sites in each year. Centring within them takes their effects out of the
normal equations, so they need no columns and thousands of them cost little.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import optimize, sparse, special
from scipy.interpolate import CubicSpline

from mnpl.errors import InputError
from mnpl.estimators.counts.data import YEAR, Observations, Part, Term, Values
from mnpl.typing import Flags, Floats, Indices

THETA_BOUNDS = (1e-3, 1e5)
_MOST_COLUMNS, _MOST_ENTRIES = 1_500, 30_000_000


class Block:
    """The columns of one term. A factor has one for each level but its first."""

    def __init__(self, term: Term, data: Observations) -> None:
        self.term, self.levels = term, data.levels
        self.spline = _spline(term, self.seen(data.values)) if term.df else None
        self._polynomials = {p: _orthogonal(p, data.values) for p in term.parts if p.degree}
        names = [
            [f"{p.text}[{level}]" for level in self.levels[p.text][1:]]
            if p.text in self.levels
            else [f"{p.text}{power or ''}" for power in range(bool(p.degree), p.degree + 1)]
            for p in term.parts
        ]
        self.labels = [":".join(each) for each in product(*names)]
        if self.spline is not None:
            self.labels = [f"{term}.{i}" for i in range(1, len(self.spline.x))]

    def rows(self, values: Values) -> Flags:
        """Where the term applies."""
        if self.term.by is None:
            return np.ones(len(values[self.term.variables[0]]), dtype=np.bool_)
        return np.equal(values[self.term.by], self.levels[self.term.by].index(str(self.term.level)))

    def seen(self, values: Values) -> Floats:
        return values[self.term.variables[0]][self.rows(values)]

    def columns(self, values: Values) -> Floats:
        x = values[self.term.variables[0]]
        if self.spline is not None:
            inside = np.clip(x, self.spline.x[0], self.spline.x[-1])
            basis = self.spline(inside) + self.spline(inside, 1) * (x - inside)[:, None]
            return np.asarray(basis * self.rows(values)[:, None])
        found = np.ones((len(x), 1))
        for part in self.term.parts:
            own = part.expression(values) if part.expression else values[part.variables[0]]
            own = own[:, None]
            if part.degree:
                centre, transform = self._polynomials[part]
                own = (own - centre) ** np.arange(part.degree + 1) @ transform
            elif part.text in self.levels:
                own = own == np.arange(1, len(self.levels[part.text]))
            for row in np.flatnonzero(~(abs(own) < 1e30).all(axis=1))[:1]:
                at = ", ".join(f"{name} = {values[name][row]:g}" for name in part.variables)
                raise InputError(f"The model's {part.text} has no usable value at {at}. Change it.")
            found = (found[:, :, None] * own[:, None, :]).reshape(len(found), -1)
        return found

    def effect(self, values: Values, slopes: Floats) -> Floats:
        """The columns times their slopes, a few rows at a time so that little memory is needed."""
        step = 1 + 1_000_000 // (len(slopes) + 1)
        starts = range(0, len(values[self.term.variables[0]]), step)
        parts = ({n: values[n][i : i + step] for n in self.term.variables} for i in starts)
        return np.concatenate([self.columns(part) @ slopes for part in parts])


def _orthogonal(part: Part, values: Values) -> tuple[float, Floats]:
    """A centre, and the mix of powers about it that gives the columns of R's poly()."""
    x = values[part.variables[0]]
    if part.text.endswith("raw=TRUE)"):
        return 0, np.eye(part.degree + 1)[:, 1:]
    if len(np.unique(x)) <= part.degree:
        raise InputError(f"{part.text}: the column has too few distinct values. Lower the degree.")
    triangle = np.linalg.qr((x - x.mean())[:, None] ** np.arange(part.degree + 1), "r")
    return float(x.mean()), np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None])[:, 1:]


def _spline(term: Term, x: Floats) -> CubicSpline:
    """A natural cubic spline with knots at quantiles. Its coefficients are its heights there.

    A penalised one, which is mgcv's bs="cr", has a straight line and then bends. They are scaled
    so that the integral of the squared second derivative is the sum of their squared coefficients.
    """
    distinct = np.unique(x)
    shares = np.linspace(0, 1, min(term.df + 1, len(distinct)))
    knots, heights = np.quantile(x, shares), np.eye(len(shares))[:, 1:]
    if term.penalised or len(np.unique(knots)) < len(knots):
        knots = np.quantile(distinct, shares)
    if term.penalised:
        line = (knots - knots[0]) / np.ptp(knots)
        bends = CubicSpline(line, np.eye(len(line)), bc_type="natural")(line, 2)
        gaps = np.diff(line)
        overlaps = np.diag(np.convolve(gaps, [2, 2])) + np.diag(gaps, 1) + np.diag(gaps, -1)
        sizes, shapes = np.linalg.eigh(bends.T @ overlaps @ bends / 6)
        heights = np.column_stack([line, shapes[:, 2:] / np.sqrt(sizes[2:])])
    return CubicSpline(knots, heights, bc_type="natural")


def matrix(blocks: list[Block], values: Values) -> Floats:
    size = len(next(iter(values.values())))
    return np.hstack([np.empty((size, 0)), *(block.columns(values) for block in blocks)])


def build_blocks(terms: list[Term], data: Observations, notes: list[str]) -> Iterator[Block]:
    def width(term: Term) -> int:
        sizes = [len(data.levels.get(p.text, ())) - 1 for p in term.parts]
        sizes = [n if n >= 0 else p.degree or 1 for n, p in zip(sizes, term.parts, strict=True)]
        return math.prod(sizes) * (term.df or 1) * (len(data.levels[term.by]) if term.by else 1)

    if sum(map(width, terms)) > min(_MOST_COLUMNS, _MOST_ENTRIES / len(data.count)):
        raise InputError(
            f"The model is too large: {(widest := max(terms, key=width))} alone has "
            f"{width(widest):,} coefficients. Remove it, or merge its levels."
        )
    for term in terms:
        for code, level in enumerate(data.levels[term.by] if term.by else [None]):
            x, nested = data.values[term.variables[0]], replace(term, level=level)
            spare = len(np.unique(x[data.codes(term.by) == code] if term.by else x)) - 1
            if term.df and not spare:
                notes.append(f"{nested} was left out, as its covariate has only one value.")
                continue
            if spare < term.df and not term.penalised:
                notes.append(f"{nested} was cut to df={spare}: it has only {spare + 1} values.")
            yield Block(nested, data)


def log_likelihood(count: Floats, mean: Floats, theta: float) -> float:
    # The beta function keeps its digits where theta is large; a difference of log gammas does not.
    constant = -special.betaln(theta, count + 1) - np.log(theta + count)
    kernel = special.xlogy(count, mean / (mean + theta)) - theta * np.log1p(mean / theta)
    return float(np.sum(constant + kernel))


def _group_means(columns: Floats, groups: Indices, weights: Floats) -> Floats:
    shares = weights / np.bincount(groups, weights)[groups]
    return np.asarray(sparse.csr_array((shares, (groups, np.arange(len(groups))))) @ columns)


def _independent(columns: Floats, groups: Indices, bends: Flags) -> tuple[Flags, Floats]:
    """Which columns add something to the groups and the columns before them, and the aliases."""
    centred = columns - _group_means(columns, groups, np.ones(len(groups)))[groups]
    kept, basis = np.zeros_like(bends), np.zeros_like(centred, order="F")
    for j in np.flatnonzero(~bends):
        column, known = centred[:, j], basis[:, : kept.sum()]
        for _ in range(2):
            column = column - known @ (known.T @ column)
        if (length := np.linalg.norm(column)) > 1e-9 * np.linalg.norm(columns[:, j]):
            basis[:, kept.sum()] = column / length
            kept[j] = True
    aliases = np.eye(len(kept))[:, lost := ~(kept | bends)]
    if kept.any() and lost.any():
        aliases[kept] = -np.linalg.lstsq(centred[:, kept], centred[:, lost])[0]
    return ~lost, aliases


def _inverse_information(centred: Floats, weights: Floats, penalties: Floats) -> Floats:
    information = centred.T @ (centred * weights[:, None]) + np.diag(penalties)
    scale = np.sqrt(np.outer(np.diag(information), np.diag(information)))
    # The ridge matters only where a slope runs off to infinity, which it keeps in range.
    return np.asarray(np.linalg.inv(information / scale + 1e-13 * np.eye(len(scale))) / scale)


def _best_theta(count: Floats, mean: Floats, leverage: Floats) -> float:
    """With leverages, Cox and Reid's: it allows for the scatter that the fitted means absorb."""

    def score(log_theta: float) -> float:
        theta = np.exp(log_theta)
        gammas = special.digamma(count + theta) - special.digamma(theta) - np.log1p(mean / theta)
        return float(np.sum(gammas + (mean - count - leverage * mean / theta / 2) / (mean + theta)))

    low, high = np.log(THETA_BOUNDS)
    if score(high) >= 0 or score(low) <= 0:
        return THETA_BOUNDS[score(high) >= 0]
    return float(np.exp(optimize.brentq(score, low, high, xtol=1e-10)))


class Regression:
    """A fit by Newton's method, with variance mean + mean**2 / theta.

    Theta and the smoothing are estimated where they are None. The smoothing maximises the
    restricted likelihood, by Fellner and Schall's update, as does theta if `restricted`.

    Attributes:
        effects: The log mean of each group where every column is 0.
        slopes: One for each column; 0 for one that is not `kept`, as others determine it.
        aliases: Directions in which the slopes can move without changing the fit, as columns.
        covariance: Of the slopes. With smooths it is the Bayesian one, as in mgcv.
        sampling: Their covariance from one survey to another, which smoothing makes less.
        centres: The information-weighted mean of each column in each group.
        information: About each group's log mean at its centre, which is independent of the slopes.
        smoothing: The weight of each smooth's penalty.
        freedom: The effective number of parameters.
    """

    def __init__(
        self,
        data: Observations,
        groups: Indices,
        blocks: list[Block],
        theta: float | None,
        restricted: bool = True,
        smoothing: dict[Term, float] | None = None,
    ) -> None:
        self.data, self.groups, self.blocks = data, groups, blocks
        count, columns = data.count, matrix(blocks, data.values)
        smooths = [block.term for block in blocks if block.term.penalised and len(block.labels) > 1]
        owners = [block.term if i else None for block in blocks for i in range(len(block.labels))]
        bent = np.array([o == s for s in smooths for o in owners], bool)
        bent = bent.reshape(len(smooths), len(owners))
        self.kept, self.aliases = _independent(columns, groups, bent.sum(axis=0) > 0)
        x, bends = columns[:, self.kept], bent[:, self.kept] * 1.0
        first = bends @ np.sum(x**2, axis=0) / 100
        strengths = np.array([smoothing[term] for term in smooths]) if smoothing else first
        self.effects = np.log(np.bincount(groups, count) / np.bincount(groups))
        self.slopes, self.mean = np.zeros(x.shape[1]), np.exp(self.effects[groups])
        self.theta = theta or 1.0
        self.converged = False
        settled = bool(smoothing)
        for _ in range(500):
            penalties, before = strengths @ bends, self.theta
            promised = self._improve(x, penalties)
            weights = self.mean * before / (self.mean + before)
            self.centres = _group_means(columns, groups, weights)
            self.information = np.bincount(groups, weights)
            centred = x - self.centres[:, self.kept][groups]
            inverse = _inverse_information(centred, weights, penalties)
            if theta is None:
                spread = 1 / self.information[groups] + np.sum(centred @ inverse * centred, axis=1)
                self.theta = _best_theta(count, self.mean, weights * spread * restricted)
            if not settled:
                used = np.maximum(bends @ (1 - penalties * np.diag(inverse)), 1e-12)
                wanted = np.clip(used / (bends @ self.slopes**2 + 1e-99), first / 1e8, first * 1e8)
                moves = np.minimum(used, 1) @ abs(np.log(wanted / strengths))
                strengths, settled = wanted, max(promised, moves) < 1e-3
            elif promised < 1e-10 and abs(1 / self.theta - 1 / before) < 1e-7 * (1 + 1 / before):
                self.converged = True
                break
        place = np.eye(len(owners))[:, self.kept]
        self.slopes, self.covariance = place @ self.slopes, place @ inverse @ place.T
        self.sampling = self.covariance - self.covariance * (place @ penalties) @ self.covariance
        self.smoothing = dict(zip(smooths, strengths.tolist(), strict=True))
        self.freedom = len(self.effects) + float(np.sum(1 - penalties * np.diag(inverse)))
        self.log_likelihood = log_likelihood(count, self.mean, self.theta)

    def _improve(self, x: Floats, penalties: Floats) -> float:
        """Take a step, halved until it goes uphill. Gives the gain that the whole step promised."""
        count = self.data.count
        groups = self.groups
        mean = self.mean
        theta = self.theta
        reached = log_likelihood(count, mean, theta) - penalties @ self.slopes**2 / 2
        weights = theta * mean * (count + theta) / (mean + theta) ** 2
        score, centres = theta * (count - mean) / (mean + theta), _group_means(x, groups, weights)
        centred, pull = x - centres[groups], penalties * self.slopes
        step = _inverse_information(centred, weights, penalties) @ (centred.T @ score - pull)
        shift = np.bincount(groups, score) / np.bincount(groups, weights) - centres @ step
        for length in 0.5 ** np.arange(40):
            effects, slopes = self.effects + length * shift, self.slopes + length * step
            mean = np.exp(np.clip(effects[groups] + x @ slopes, -100, 100))
            gain = log_likelihood(count, mean, theta) - penalties @ slopes**2 / 2 - reached
            if gain >= -1e-9 * abs(reached):
                self.effects, self.slopes, self.mean = effects, slopes, mean
                break
        return float(score @ (shift[groups] + x @ step) - pull @ step)

    def with_blocks(self, blocks: list[Block]) -> "Regression":
        """Another model, at the same theta and smoothing."""
        return Regression(self.data, self.groups, blocks, self.theta, smoothing=self.smoothing)


class Sites:
    """One row for each site in each year that has an estimate.

    Attributes:
        values: Each variable, at the site's first count.
        fixed: The variables that belong to a site or a year, and so are not survey conditions.
    """

    def __init__(self, fit: Regression) -> None:
        data, groups = fit.data, fit.groups

        def constant_within(codes: Indices) -> tuple[Indices, set[str]]:
            _, first = np.unique(codes, return_index=True)
            return first, {n for n, x in data.values.items() if (x == x[first][codes]).all()}

        first, self.fixed = constant_within(groups)
        years, yearly = first, set[str]()
        if YEAR not in self.fixed and any(YEAR in block.term.variables for block in fit.blocks):
            years, yearly = constant_within(data.codes(YEAR))
            first, years = np.tile(first, len(years)), np.repeat(years, len(first))
        self.values = {n: x[years if n in yearly else first] for n, x in data.values.items()}
        self.fixed |= yearly
        self.groups, self.fit = groups[first], fit

    def expected(self, values: Values) -> tuple[Floats, Floats]:
        """The mean counts, and the columns that gave them."""
        columns = matrix(self.fit.blocks, values)
        predictor = self.fit.effects[self.groups] + columns @ self.fit.slopes
        return np.exp(np.minimum(predictor, 100)), columns

    def totals_along(self, values: Values, rows: Flags, varied: Values) -> Floats:
        """The total over some rows as some variables vary, each given as [case, row]."""
        values = {name: column[rows] for name, column in values.items()}
        cases = len(next(iter(varied.values())))
        predictor = np.tile(self.fit.effects[self.groups[rows]], (cases, 1))
        stacked = {n: np.tile(x, cases) for n, x in values.items() if n not in varied}
        stacked |= {n: x.ravel() for n, x in varied.items()}
        ends = np.cumsum([len(block.labels) for block in self.fit.blocks])
        for block, slopes in zip(
            self.fit.blocks, np.split(self.fit.slopes, ends[:-1]), strict=True
        ):
            at = stacked if varied.keys() & block.term.variables else values
            predictor += block.effect(at, slopes).reshape(-1, rows.sum())
        return np.asarray(np.exp(np.minimum(predictor, 100)).sum(axis=1))

    def variance(self, mean: Floats, columns: Floats, rows: Flags) -> float:
        """Of the sum over some rows, by the delta method, or NaN if the sum is undetermined."""
        fit = self.fit
        groups = self.groups[rows]
        mean = mean[rows]
        offsets = columns[rows] - fit.centres[groups]
        if (abs(offsets @ fit.aliases) > 1e-6 * (1 + abs(columns[rows]) @ abs(fit.aliases))).any():
            return math.nan
        gradient = mean @ offsets
        of_sites = np.sum(mean**2 / fit.information[groups])
        return float(of_sites + gradient @ fit.covariance @ gradient)
