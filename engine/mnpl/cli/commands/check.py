from typing import TYPE_CHECKING, Any

from mnpl.cli.options import (
    JsonOption,
    OverwriteOption,
    PlotOption,
    ScanArgument,
    SetOption,
    read_scan,
)
from mnpl.cli.reading import show_doubts, show_readings
from mnpl.cli.text import bars, show, show_json, table, tell

if TYPE_CHECKING:
    from mnpl.scan.schema import Scan
    from mnpl.scan.series import InputSeries

_BARS = 60


def command(
    source: ScanArgument,
    assignments: SetOption = None,
    plot: PlotOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Validate a scan without running it, and show its series as they were read."""
    from mnpl.scan.doubts import doubts
    from mnpl.scan.schema import readings
    from mnpl.scan.series import input_series

    scan = read_scan(source, assignments)
    if plot:
        from mnpl.outputs.drawing import save_figure
        from mnpl.plots.inputs import draw_inputs

        save_figure(draw_inputs(scan), plot, overwrite)
        tell(f"Wrote {plot}")
    if as_json:
        series = {one.name: _figures(one) for one in input_series(scan)}
        read = [{"input": name} | reading.to_dict() for name, reading in readings(scan)]
        show_json({"name": scan.name, "doubts": doubts(scan), "series": series, "read": read})
        return
    found = doubts(scan)
    show(f"{scan.name}: valid" + (f", but see the {len(found)} doubt(s) below" if found else ""))
    _show_scan(scan)
    for one in input_series(scan):
        show(f"\n{one.name}: {_contents(one)}\n  {one.years[0]} {_sparkline(one)} {one.years[-1]}")
    if found:
        show()
        show_doubts(found)


def _show_scan(scan: "Scan") -> None:
    from mnpl.sampling.pilot import wanted
    from mnpl.sampling.space import space_of
    from mnpl.scan.display import axis_text
    from mnpl.scan.schema import form_of, inputs, mnpl_method, readings, run_variables, stocks

    space, years = space_of(scan), f"{scan.population.first_year}-{scan.population.last_year}"
    count = f"{space.combinations:,}" if space.combinations else f"up to {space.size:,}"
    count += " combinations"
    if scan.sampling.method == "adaptive":
        count = f"{wanted(scan.sampling):,} effective samples"
    show(f"{count} ({scan.sampling.method}), projected over {years}")
    show(f"This is {form_of(scan)}; MNPL is found by its {mnpl_method(scan)}.\n")

    show_readings(dict.fromkeys(reading for _, reading in readings(scan)))
    rows = [(name, axis_text(axis)) for name, axis in scan.parameters.items()]
    rows += [("constraint", text) for text in scan.sampling.constraints]
    for name, criterion in scan.criteria.items():
        rows.append((name, f"{run_variables(scan)[name].long_name}: {criterion.bounds_text}"))
    rates = {
        (s.table.label, len(s.table.fecundity), s.net_reproductive_rate): 0
        for s in stocks(scan)
        if s.table
    }
    rows += [
        (file, f"ages 0-{ages - 1}, net reproductive rate {rate:.4f}") for file, ages, rate in rates
    ]
    for name, given in inputs(scan).items():
        mark = {True: "verified", False: "UNVERIFIED", None: "no provenance given"}[given.verified]
        rows.append(
            (
                name,
                f"{mark}: {given.source}" if given.verified is not None else given.source or mark,
            )
        )
    show(table(rows, left=(0, 1)))


def _figures(series: "InputSeries") -> dict[str, Any]:
    columns = {"year": series.years, "value": series.values, "high": series.high, "cv": series.cvs}
    return {name: values for name, values in columns.items() if values is not None}


def _contents(series: "InputSeries") -> str:
    """A series' years and totals, to hold against its source."""
    first, last = series.years[[0, -1]]
    years = str(first) if first == last else f"{first}-{last}"
    most = series.values if series.high is None else series.high
    span = _span(series.values.min(), most.max(), ",.7g")
    if series.kind == "removals":
        total = _span(series.values.sum(), most.sum(), ",.0f")
        return f"{years}: {total} animals in all, {span} a year"
    count = "one value" if len(series.values) == 1 else f"{len(series.values):,} values"
    cvs = "" if series.cvs is None else f", CV {_span(series.cvs.min(), series.cvs.max(), '.2g')}"
    return f"{years}: {series.what}, {count}, {span}{cvs}"


def _span(least: float, most: float, style: str) -> str:
    ends = (f"{end:,.0f}" if abs(end) >= 1e6 else format(end, style) for end in (least, most))
    return " to ".join(dict.fromkeys(ends))


def _sparkline(series: "InputSeries") -> str:
    """A bar for each year, or for the greatest of a few, so that a lone value is never hidden."""
    import numpy as np

    values = series.values if series.high is None else series.high
    if series.kind == "covariates":
        values = values - values.min() + np.ptp(values) / 100
    years = series.years - series.years[0]
    heights = np.zeros(years[-1] // (step := years[-1] // _BARS + 1) + 1)
    np.maximum.at(heights, years // step, values)
    return bars(heights / (heights.max() or 1))
