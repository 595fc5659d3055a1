"""The runs of one structure: through the kernel, and from its rows to named results."""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mnpl.kernels import layout as at
from mnpl.kernels.blocks import new_state
from mnpl.kernels.layout import Inputs, Model, Moves
from mnpl.kernels.sweep import sweep
from mnpl.model.parameters import declared
from mnpl.model.stock import Stock, Values
from mnpl.model.variables import DEVIATION, NO_K, NOISE_RATIO, NOT_VIABLE, TOO_FECUND, TOO_FRAIL
from mnpl.scan import schema
from mnpl.scan.schema import Scan, Steering
from mnpl.simulation import arrays
from mnpl.simulation.bins import with_guess_of_k
from mnpl.simulation.equilibrium import Equilibria
from mnpl.simulation.inputs import build_inputs, build_moves, drawn_noise, varying_rows, with_noise
from mnpl.typing import Floats, Integers

if TYPE_CHECKING:
    from mnpl.simulation.steering import Helm, Steered

Columns: TypeAlias = dict[str, NDArray[Any]]

_NO_CENSUSES, _ONCE = np.empty((0, 0, 0)), np.ones(1)


class Screened(NamedTuple):
    points: Integers  # which of the points were accepted, in rising order
    columns: Columns  # their results
    rejected: Integers  # at each line of the funnel
    run_years: int  # projected for the criteria; a repeated run counts once


class Followed(NamedTuple):
    columns: Columns
    passed: dict[str, NDArray[np.bool_]]  # by line of the funnel
    censuses: dict[str, Floats]  # by series, [year, point]; "k_factor" is K over the first K

    @property
    def first_failed(self) -> NDArray[Any]:
        """The line of the funnel that rejects each point, or "" if none does."""
        passed = np.array([*self.passed.values()])
        return np.where(passed.all(axis=0), "", np.array([*self.passed])[passed.argmin(axis=0)])


class Prepared(NamedTuple):
    model: Model
    inputs: Inputs
    steered: "Steered | None" = None


class Selected(Mapping[str, Any]):
    """Some runs' values, each parameter gathered when it is first needed."""

    def __init__(self, values: Values, runs: Integers | slice) -> None:
        self._values = values
        self._runs = runs
        self._gathered = dict[str, Any]()

    def __getitem__(self, name: str) -> Any:
        if name not in self._gathered:
            self._gathered[name] = self._values[name][self._runs]
        return self._gathered[name]

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


class Projector:
    """Holds working memory, so each thread needs its own. Values are arrays, "run" among them."""

    def __init__(self, scan: Scan, stock: Stock, steering: Steering | None) -> None:
        self.scan, self.stock = scan, stock
        self.model = arrays.build_model(scan, stock)
        self._state, self._moves = new_state(self.model), dict[tuple[Any, ...], Moves]()
        self._results = np.empty((0, 0))
        self._names, self._stages = list(schema.result_variables(scan)), schema.stages(scan)
        self._kinds = [observed.kind for observed in arrays.observed_series(scan)]
        self._helm: Helm | None = None
        if steering and stock.noisy:
            from mnpl.simulation import steering as steered  # whose kernels no other scan loads

            self._helm = steered.Helm(scan, self.model, steering)
        self._solves = "abundance" in stock.given
        # The funnel's line for runs that need an impossible rate, which the kernel never sees.
        self._ceiling = len(self._stages) + 1 - len(self.model.stages)

    def equilibria(self, values: Values) -> Equilibria:
        """Where K is solved for, `values` must hold it."""
        return Equilibria(
            self.scan, self.stock, self.model, self._state, values, len(values["run"])
        )

    def _with_environment(self, **changes: Any) -> Model:
        assert self.model.environment
        return self.model._replace(environment=self.model.environment._replace(**changes))

    def _solve(self, inputs: Inputs, count: int, *, rough: bool) -> None:
        """Leave in the inputs the K that each run would have without noise."""
        model = arrays.following(self._with_environment(noise_row=at.NONE, rough=rough))
        unscored = model.observations._replace(series=model.observations.series[:0])
        model = model._replace(years=1, mnpl_last=at.NONE, observations=unscored)
        self._sweep(model._replace(reported=model.reported[:0]), inputs, np.arange(count), _ONCE)

    def prepared(self, values: Values) -> Prepared:
        """What the kernel needs to run these values.

        Noise is that of their `process_deviation`, with which a solved K comes as "k". Without
        that it follows from each run's index, and is steered if there is a helm.
        """
        scan = self.scan
        stock = self.stock
        count = len(values["run"])
        replayed = stock.noisy and DEVIATION in values
        solving = self._solves and not (replayed and "k" in values)
        if solving:  # the kernel leaves each run's K in this array
            values = {**values, "k": np.full(count, with_guess_of_k(scan, stock, values)["k"])}
        inputs = build_inputs(scan, stock, values)
        if replayed:
            year = {} if solving else {"abundance_year": at.NONE}
            model = self._with_environment(noise_in_logs=True, **year)
            return Prepared(model, with_noise(inputs, values[DEVIATION].T))
        if self._helm:
            if solving:
                self._solve(inputs, count, rough=self._helm.draws_k)
            steered = self._helm.steer(inputs, values["run"])
            model = self._with_environment(noise_in_logs=True, abundance_year=at.NONE)
            return Prepared(model, with_noise(inputs, steered.deviations), steered)
        if stock.noisy:
            years = schema.years_of(scan)[:-1]
            inputs = with_noise(inputs, drawn_noise(scan, stock, values, values["run"], years))
        return Prepared(self.model, inputs)

    def _sweep(
        self,
        model: Model,
        inputs: Inputs,
        runs: Integers,
        copies: Floats,
        censuses: Floats = _NO_CENSUSES,
        state: Floats | None = None,
    ) -> tuple[Integers, Floats, Integers, int]:
        """The accepted runs, their results until the next call, the rejections and run-years."""
        key = len(model.stages), *varying_rows(model, inputs)
        if key not in self._moves:
            self._moves[key] = build_moves(model, key[1:])
        rows = at.FOUND_ROWS + len(model.reported)
        if len(self._results) < rows or self._results.shape[1] < len(runs):
            self._results = np.empty((rows + 1, len(runs)))
        results, rejected = self._results[:rows], np.zeros(len(model.stages), np.int64)
        state = self._state if state is None else state
        count, run_years = sweep(
            model, inputs, self._moves[key], state, runs, copies, results, rejected, censuses
        )
        return runs[:count], results[:, :count], rejected, run_years

    def _with_k(self, values: Values, inputs: Inputs) -> Values:
        return {**values, "k": inputs.rows[at.SIZE]} if self._solves else values

    def screen(self, values: Values, copies: Floats | None = None) -> Screened:
        """Reject runs at their first failed stage, and measure the others.

        Each counts as its `copies`, and one with none is not run.
        """
        total = len(values["run"])
        runs = np.arange(total) if copies is None else np.flatnonzero(copies > 0)
        counts = _ONCE if copies is None else copies

        def counted(some: Integers) -> int:
            return len(some) if copies is None else int(copies[some].sum())

        before = []
        if self._ceiling:
            impossible = np.broadcast_to(self.stock.impossible(values), total)[runs]
            before, runs = [counted(runs[impossible])], runs[~impossible]
        model, inputs, steered = self.prepared(values)
        runs, results, rejected, run_years = self._sweep(model, inputs, runs, counts)
        if model.mnpl_last != at.NONE and not (finite := np.isfinite(results[at.MNPL])).all():
            rejected[-1] += counted(runs[~finite])  # the males overflowed
            runs, results = runs[finite], results[:, finite]
        columns = self._columns(Selected(self._with_k(values, inputs), runs), results)
        if not model.males and "min_abundance" in columns and "min_abundance" not in self._stages:
            # Later years count only where, even without males, they are below the early ones.
            unsettled = np.flatnonzero(results[at.FOUND_ROWS] < results[at.EARLY_LEAST])
            columns["min_abundance"] = results[at.EARLY_LEAST].copy()
            if len(unsettled):
                whole = arrays.following(model)._replace(mnpl_last=at.NONE)
                _, results, _, _ = self._sweep(whole, inputs, runs[unsettled], counts)
                columns["min_abundance"][unsettled] = results[at.FOUND_ROWS]
        if steered:
            columns[NOISE_RATIO] = steered.log_ratios[runs]
            columns[DEVIATION] = steered.deviations.T.astype(np.float32, order="C")[runs]
        return Screened(runs, columns, np.array([*before, *rejected], np.int64), run_years)

    def standing(self, model: Model, inputs: Inputs, count: int) -> Floats:
        """New blocks with the runs in order, at the last census of a model that is `following`."""
        blocks, runs = new_state(model, count), np.arange(count)
        self._sweep(model._replace(mnpl_last=at.NONE), inputs, runs, _ONCE, state=blocks)
        return blocks

    def follow(self, values: Values, censuses: bool = True, measures: bool = True) -> Followed:
        """Take every run to the last year, whatever the criteria say."""
        (model, inputs, steered), count = self.prepared(values), len(values["run"])
        model, codes = arrays.following(model), arrays.SERIES_CODES if censuses else {}
        counted = np.empty((len(codes), model.years, count))
        _, results, _, _ = self._sweep(model, inputs, np.arange(count), _ONCE, counted)
        kept = {name: counted[code] for name, code in codes.items()}
        columns = self._columns(self._with_k(values, inputs), results, measures)
        if steered:
            columns[NOISE_RATIO], columns[DEVIATION] = steered.log_ratios, steered.deviations.T

        def within(found: Floats, bounds: tuple[float, float]) -> NDArray[np.bool_]:
            return (found >= bounds[0]) & (found <= bounds[1])

        possible = ~np.broadcast_to(self.stock.impossible(values), count)
        own = {TOO_FECUND: possible, TOO_FRAIL: possible, NO_K: np.isfinite(columns["k"])}
        criteria = self.scan.criteria
        passed = {
            name: within(columns[name], arrays.bounds_of(criteria[name]))
            if name in criteria
            else own[name]
            for name in self._stages
        }
        passed[NOT_VIABLE] = within(results[-1], arrays.LASTING_BOUNDS)
        if self.model.mnpl_last != at.NONE:
            passed[NOT_VIABLE] &= np.isfinite(results[at.MNPL])
        return Followed(columns, passed, kept)

    def _levels(self, values: Values, results: Floats) -> dict[str, Any]:
        """K, MNPL and the rates that go with them."""
        model, at_k = self.model, self.stock.equilibrium(values)
        k = at_k.of(self.stock.counted)
        equilibria = cache(lambda: self.equilibria(values))
        found = {"k": k, "pups_at_k": at_k.of("pups")}
        if self.stock.form.builds_table:
            schedule = self.stock.schedule(values)
            found["birth_rate_at_k"] = 2 * schedule.fecundity[-1]
            found["max_birth_rate"] = 2 * schedule.best_fecundity[-1]
        if "max_growth_rate" in self._names and "max_growth_rate" not in self.scan.criteria:
            own = self.stock.form.has(declared("max_growth_rate").part)
            found["max_growth_rate"] = (
                self.stock.value("max_growth_rate", values)
                if own
                else equilibria().at(np.zeros(1)).gain
            )
        if model.mnpl_last == at.NONE or self.scan.output.equilibrium_mnpl:
            mnpl, pups, share = equilibria().peak()
            found |= {"equilibrium_mnpl": mnpl, "equilibrium_mnpl_over_k": share}
            found |= {"mnpl": mnpl, "pups_at_mnpl": pups, "mnpl_over_k": share}
        if model.mnpl_last != at.NONE:
            mnpl, year = results[at.MNPL].copy(), results[at.MNPL_YEAR]
            found |= {"mnpl": mnpl, "pups_at_mnpl": results[at.PUPS_AT_MNPL].copy()}
            found["mnpl_over_k"] = mnpl / k
            found["mnpl_at_edge"] = (year == model.mnpl_first) | (year == model.mnpl_last - 1)
        return found

    def _likelihoods(self, rows: Iterator[Floats]) -> dict[str, Any]:
        found: dict[str, Any] = {"survey_log_likelihood": 0.0, "log_likelihood": 0.0}
        for kind in self._kinds:
            chi_square = next(rows)
            widening = next(rows)
            name = kind.observed.name
            if not name:
                found["pup_error"] = chi_square
                continue
            misfit = np.nan_to_num(chi_square + widening, nan=math.inf, posinf=math.inf)
            own, density = kind.log_densities(misfit)
            found[f"log_likelihood_{name}"] = own
            found["log_likelihood"] += own
            found["survey_log_likelihood"] += density
        return found

    @np.errstate(divide="ignore", invalid="ignore")  # a stock that dies out has an MNPL of 0
    def _columns(self, values: Values, results: Floats, measures: bool = True) -> Columns:
        rows = iter(results[at.FOUND_ROWS :].copy())  # in the order of `Model.reported`
        found = {"min_abundance": next(rows)}
        statistics = {name: next(rows) for name in self.scan.criteria}
        found |= self._likelihoods(rows)
        if not measures:
            k = self.stock.equilibrium(values).of(self.stock.counted)
            found |= statistics | {"k": k}
            return {name: np.broadcast_to(one, results.shape[1]) for name, one in found.items()}
        found |= self._levels(values, results)
        for year, series in arrays.kept_censuses(self.scan, self.stock):
            if series == "k_factor":
                factor = next(rows)
                found[f"k_{year}"] = found["k"] * factor
                found[f"over_present_mnpl_{year}"] = found[f"over_mnpl_{year}"] / factor
            else:
                size = found[f"abundance_{year}"] = next(rows)
                found[f"depletion_{year}"] = size / found["k"]
                found[f"over_mnpl_{year}"] = size / found["mnpl"]
        found |= statistics
        count = results.shape[1]
        return {
            name: found[name] if np.ndim(found[name]) else np.full(count, found[name], np.float64)
            for name in self._names
        }
