"""What differs from run to run, as the `Inputs` and `Moves` of `mnpl.kernels.layout`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mnpl.kernels import layout as at
from mnpl.kernels.layout import Inputs, Model, Moves
from mnpl.model.parameters import SCALINGS, declared
from mnpl.model.stock import Stock, Values
from mnpl.model.surveys import KINDS, error_of
from mnpl.sampling.draws import normal_draws
from mnpl.scan.schema import Scan, leader, removal_streams, survey_series, years_of
from mnpl.simulation.arrays import rate_rows, series_variables
from mnpl.typing import Floats, Integers


def as_input(value: Any) -> Floats:
    # A read-only array is another type to Numba, and would compile the kernel again.
    array = np.ascontiguousarray(value, np.float64)
    return array if array.flags.writeable else array.copy()


def _table(rows: list[Any]) -> Floats:
    return np.array(np.broadcast_arrays(*map(as_input, rows))) if rows else np.zeros((0, 1))


def _worked_out(stock: Stock, values: Values) -> dict[str, Any]:
    """The kernel's inputs that are not simply parameters of the same name."""
    settings, at_k = stock.settings, stock.equilibrium(values)
    depletion = stock.value("initial_depletion", values)
    density = float(settings.initial_ages == "equilibrium") if depletion is None else depletion
    found = {
        "male_factor": stock.male_factor(values),
        "process_variance": stock.process_variance(values),
        "start_density": density,
        "size": at_k.size,
        "size_per_index": 1 / at_k.per_size[settings.density_index],
        "start_size": stock.value("initial_pups", values)
        if depletion is None
        else depletion * at_k.per_size[stock.counted],
    }
    curve = ("curve_a", "curve_b", "curve_c")
    found |= zip(curve, stock.pup_curve(values), strict=True)
    found |= zip(curve, (stock.value(n, values) for n in stock.form.coefficients), strict=False)
    curved = settings.pup_survival != "allen"
    found["start_curve_index"] = density * at_k.of(stock.regulating_series) if curved else 0.0
    if not stock.form.has_table:  # only fecundity responds, with all of its scope
        found |= {"m_fecundity": 1.0, "z_fecundity": stock.shape(values)}
    return found


def series_value(scan: Scan, name: str, values: Values) -> Any:
    """A series' variable, such as `early_position`: its own, the one it follows, or the default."""
    name = leader(scan, name)
    return values[name] if name in values else declared(name).unset


def catchability(scan: Scan, series: str, values: Values) -> Any:
    """The share that a series of surveys counts, as the scan gives it or its correction; or 1."""
    share, correction = (series_value(scan, f"{series}_{key}", values) for key in SCALINGS)
    return share / correction


def _series_row(scan: Scan, stock: Stock, name: str, values: Values) -> Any:
    if name.endswith("_catchability"):
        return catchability(scan, name.removesuffix("_catchability"), values)
    value = series_value(scan, name, values)
    if name.endswith("_multiplier"):
        return value * stock.value("removal_scale", values)
    table = survey_series(scan).get(name.removesuffix("_extra_cv"))
    if table and name.endswith("_extra_cv"):
        return KINDS[error_of(table)].extra_variance(value)
    return value


def removed_by_year(scan: Scan, stock: Stock, stream: str, values: Values) -> Floats:
    """[year, run or 1]: the animals that a stream is to take, as the kernel works them out."""
    table, years = removal_streams(scan)[stream], np.array(years_of(scan))
    low, high = (
        np.equal.outer(years, table.year) @ n for n in (table.number, table.high or table.number)
    )
    position, factor = (
        _series_row(scan, stock, f"{stream}_{k}", values) for k in ("position", "multiplier")
    )
    return np.asarray(factor * (low[:, None] + position * (high - low)[:, None]))


def drawn_noise(scan: Scan, stock: Stock, values: Values, runs: Integers, years: range) -> Floats:
    """[year, run]: the factor on the step from each of the years to the next."""
    errors = normal_draws(runs, years, scan.sampling.seed)
    errors *= np.sqrt(stock.process_variance(values))
    return np.exp(errors, out=errors)


def build_inputs(scan: Scan, stock: Stock, values: Values, *, projecting: bool = True) -> Inputs:
    """Without any noise. An equilibrium needs no series, and gets none unless `projecting`."""
    known = _worked_out(stock, values)
    rows = (known[name] if name in known else stock.value(name, values) for name in at.INPUTS)
    series = [
        _series_row(scan, stock, name, values) for name in series_variables(scan) * projecting
    ]
    rates = rate_rows(stock, values) if stock.extended else []
    return Inputs(tuple(map(as_input, rows)), (_table(series), _table(rates), np.zeros((0, 1))))


def with_noise(inputs: Inputs, noise: Floats) -> Inputs:
    """`noise` is [year, run]."""
    return inputs._replace(tables=(*inputs.tables[:2], as_input(noise)))


def with_rows(inputs: Inputs, rows: Mapping[int, Any]) -> Inputs:
    """The inputs, with other values in some rows."""
    changed = (as_input(rows[n]) if n in rows else row for n, row in enumerate(inputs.rows))
    return inputs._replace(rows=tuple(changed))


def varying_rows(model: Model, inputs: Inputs) -> tuple[int, ...]:
    varies = [len(row) > 1 for row in inputs.rows]
    in_tables = [table.shape[1] > 1 for table in inputs.tables for _ in table]
    return (
        *np.flatnonzero(varies).tolist(),
        *(model.table_row + np.flatnonzero(in_tables)).tolist(),
    )


def build_moves(model: Model, varying: tuple[int, ...]) -> Moves:
    """A row moves with its run unless it is the same in all lanes, scratch, or not yet in use."""
    shaping = [row for row, shapes in enumerate(at.INPUTS.values()) if shapes and row in varying]
    carried = set(range(at.SCRATCH.stop, model.criteria_row))
    if ages := model.ages:
        if not model.males:
            carried -= {at.OLDER_MALES, *range(ages.male_row, ages.male_row + ages.classes)}
        if ages.year_rate_row != ages.rate_row:
            carried |= {*range(ages.year_rate_row, model.rows)}
    observed = model.observations
    stages = np.zeros((len(model.stages), model.rows + 1), np.int64)
    for stage, year in zip(stages, np.maximum.accumulate(model.stages[:, 1]), strict=True):
        rows = {*varying, *carried, *observed.recordings[: observed.by_year[year + 1], at.ROW]}
        for criterion, (first, last) in enumerate(model.criteria[:, at.FIRST :]):
            row = model.criteria_row + at.ROWS_PER_CRITERION * criterion
            in_use = 0 if year < first else 1 if year >= last else at.ROWS_PER_CRITERION
            rows |= {*range(row, row + in_use)}
        stage[: len(rows) + 1] = len(rows), *sorted(rows)
    search = [*varying, at.RUN, *range(model.search_row, model.search_row + at.SEARCH_ROWS)]
    return Moves(np.array(shaping, np.int64), np.array(search, np.int64), stages)
