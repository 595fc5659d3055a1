"""Samples of runs, projected again year by year. A store keeps no trajectories."""

from typing import NamedTuple

import numpy as np

from mnpl.analysis.acceptance import allowed
from mnpl.analysis.selection import Selection
from mnpl.errors import InputError, suggest
from mnpl.model.variables import DEVIATION, NOT_VIABLE
from mnpl.sampling.space import Points
from mnpl.scan import schema
from mnpl.scan.schema import Scan
from mnpl.simulation.inputs import drawn_noise, removed_by_year
from mnpl.simulation.projector import Projector
from mnpl.simulation.ridge import space_of_runs
from mnpl.simulation.simulator import Simulator
from mnpl.store.tally import quantiles_along
from mnpl.typing import Floats

SEARCH = 400_000  # points tried, at most, in looking for runs with a rare outcome
_BATCH = 1024
_CURVE_POINTS = 60
_HISTORIES = 2000
_DEVIATED = 4000  # runs
_RATED = 2000  # runs whose birth rates are judged
_PROBED = 200  # runs in which another K is looked for
_OTHER_K = np.geomspace(0.5, 2, 16)  # times the one that was found


class Curve(NamedTuple):
    """One run's yearly gain against its abundance."""

    sizes: Floats
    gains: Floats
    mnpl: float

    @property
    def peak(self) -> tuple[float, float]:
        """Its MNPL, and the gain there."""
        nearest = np.nan_to_num(np.abs(self.sizes - self.mnpl), nan=np.inf).argmin()
        return self.mnpl, float(self.gains[nearest])


class Histories(NamedTuple):
    """Runs drawn by weight. Each array is [year, run]."""

    censuses: dict[str, Floats]  # by series
    k: Floats
    mnpl: Floats  # of that year's K
    removals: dict[str, Floats]  # by stream


def years_of(scan: Scan) -> Floats:
    return np.array(schema.years_of(scan), float)


def counted_series(scan: Scan) -> str:
    """What K, MNPL and abundance count."""
    return scan.model.abundance_series or "total"


def require_series(scan: Scan, series: str) -> None:
    if series not in (known := schema.census_series(scan)):
        raise InputError(f"This scan has no series '{series}'. {suggest(series, known)}")


def census(scan: Scan, points: Points, series: str) -> Floats:
    """[year, run]"""
    require_series(scan, series)
    return Simulator(scan).follow(points).censuses[series]


def _search(selection: Selection, outcome: str, count: int, seed: int) -> Points:
    """Random points that a line of the funnel rejected first or, with "", accepted ones."""
    summary = selection.results.summary
    space = space_of_runs(selection.scan)
    known = summary["rejected"].get(outcome, 0) if outcome else summary["accepted"]
    found = [np.zeros(0, np.int64)]
    simulator = Simulator(selection.scan)
    if known:
        enough = SEARCH if selection.conditions else 4 * count * summary["combinations"] // known
        indices = np.random.default_rng(seed).permutation(space.sample(min(enough, SEARCH), seed))
        indices = indices[allowed(selection, space.points(indices))]
        for start in range(0, len(indices), _BATCH):
            batch = indices[start : start + _BATCH]
            failed = simulator.follow(space.points(batch), censuses=False).first_failed
            found.append(batch[failed == outcome])
            if sum(map(len, found)) >= count:
                break
    return space.points(np.concatenate(found)[:count])


def accepted_sample(selection: Selection, count: int, seed: int) -> Points:
    """Selected runs at random. Weighted ones are drawn by weight, with repeats."""
    if not selection.results.keeps_runs:
        return _search(selection, "", count, seed)
    random = np.random.default_rng(seed)
    if selection.weight and selection.count:
        return selection.points(selection.places_at(random.random(count)))
    return selection.points(
        random.choice(selection.count, min(count, selection.count), replace=False)
    )


def deviations_of(selection: Selection) -> Floats:
    """[statistic, year]: the logarithm of the noise's factor on the step from each year."""
    scan = selection.scan
    points = accepted_sample(selection, _DEVIATED, 0)
    if DEVIATION in points:
        return quantiles_along(points[DEVIATION].T.astype(float), 1)
    years = schema.years_of(scan)[:-1]
    logs = []
    for projector, _, values in Simulator(scan).structures(points):
        logs.append(np.log(drawn_noise(scan, projector.stock, values, values["run"], years)))
    return quantiles_along(np.hstack(logs), 1)


def rejected_sample(selection: Selection, criterion: str, count: int, seed: int) -> Points:
    """Runs that this criterion rejected, within the conditions on parameters."""
    known = selection.results.summary["rejected"]
    if criterion not in (*known, NOT_VIABLE):
        choices = suggest(criterion, known) if known else "It has none."
        raise InputError(f"'{criterion}' is not a criterion of this scan. {choices}")
    return _search(selection, criterion, count, seed)


def share_with_another_k(selection: Selection) -> float:
    """Of runs whose K was solved for: those that a smaller K takes higher, or a larger one lower.

    Their census is then not rising in K, so that some other K gives the same `abundance`.
    """
    scan = selection.scan
    points = accepted_sample(selection, _PROBED, 0)
    if not len(points["run"]):
        return 0.0
    k = Simulator(scan).follow(points, censuses=False).columns["k"]
    tried = {name: np.repeat(values, len(_OTHER_K), axis=0) for name, values in points.items()}
    tried["k"] = np.outer(k, _OTHER_K).ravel()
    wanted, year = (tried.get(n, getattr(scan.model, n)) for n in ("abundance", "abundance_year"))
    sizes = census(schema.with_k_given(scan), tried, counted_series(scan))
    sizes = sizes[np.asarray(year, int) - scan.population.first_year, np.arange(sizes.shape[1])]
    errors = (sizes / wanted - 1).reshape(len(k), -1)
    return float((errors * np.sign(_OTHER_K - 1) < -1e-6).any(axis=1).mean())


def birth_rates_at_k(selection: Selection) -> Floats:
    """Of a sample of runs without a life table, from their parameters, which every store has."""
    points = accepted_sample(selection, _RATED, 0)
    found = np.empty(len(points["run"]))
    for projector, places, values in Simulator(selection.scan).structures(points):
        found[places] = 2 * projector.stock.schedule(values).fecundity[-1]
    return found


def removals_by_year(scan: Scan, points: Points) -> dict[str, Floats]:
    """By stream, [year, run]: the animals that each run was to lose, after its multipliers."""
    found = {
        name: np.zeros((len(years_of(scan)), len(points["run"])))
        for name in schema.removal_streams(scan)
    }
    for projector, places, values in Simulator(scan).structures(points):
        for name, removed in found.items():
            removed[:, places] = removed_by_year(scan, projector.stock, name, values)
    return found


def histories_of(selection: Selection) -> Histories | None:
    """None if no run is left, or none can be found."""
    if "histories" not in selection.answers:
        scan = selection.scan
        points = accepted_sample(selection, _HISTORIES, 0)
        made = None
        if len(points["run"]):
            followed = Simulator(scan).follow(points)
            censuses = followed.censuses
            factor = censuses["k_factor"] if schema.k_changes(scan) else 1.0
            factor = factor * np.ones_like(censuses["total"])
            k, mnpl = (factor * followed.columns[name] for name in ("k", "mnpl"))
            made = Histories(censuses, k, mnpl, removals_by_year(scan, points))
        selection.answers["histories"] = made
    found: Histories | None = selection.answers["histories"]
    return found


def _projected_curves(projector: Projector, values: Points) -> list[tuple[Floats, Floats]]:
    stock = projector.stock
    years = years_of(projector.scan)
    first, last = stock.settings.mnpl_years or (years[0], years[-1])
    sizes = projector.follow(values).censuses[stock.counted][(first <= years) & (years <= last)]
    at_end = stock.settings.mnpl_at == "end"
    return [(size[1:] if at_end else size[:-1], np.diff(size)) for size in sizes.T]


def _equilibrium_curves(projector: Projector, values: Points) -> list[tuple[Floats, Floats]]:
    equilibria = projector.equilibria(values)
    count = len(values["run"])
    densities = np.linspace(0, 1, _CURVE_POINTS + 1)
    sizes, yields = np.array(
        [equilibria.production(np.full(count, x)) for x in densities]
    ).swapaxes(0, 1)
    return [*zip(sizes.T, yields.T, strict=True)]


def production_curves(scan: Scan, points: Points) -> list[Curve]:
    """Each run's abundance and its yearly gain, in the way in which the scan finds MNPL."""
    columns = Simulator(scan).follow(points, censuses=False).columns
    points = points | {"k": columns["k"]} if "abundance" in schema.given(scan) else points
    untouched = scan.model_copy(
        update={
            "population": scan.population.model_copy(update={"removals": None}),
            "removals": {},
        }
    )
    projected = schema.mnpl_method(scan) == "projection"
    curves: list[Curve] = []
    for projector, places, values in Simulator(schema.with_k_given(untouched)).structures(points):
        lines = (_projected_curves if projected else _equilibrium_curves)(projector, dict(values))
        levels = columns["mnpl"][places].tolist()
        curves += [Curve(*line, mnpl) for line, mnpl in zip(lines, levels, strict=True)]
    return curves
