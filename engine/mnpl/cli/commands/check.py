from typing import TYPE_CHECKING

from mnpl.cli.options import ScanArgument, SetOption, read_scan
from mnpl.cli.reading import show_doubts, show_readings
from mnpl.cli.text import show, table

if TYPE_CHECKING:
    from mnpl.model.data import Covariate, Removals, Surveys


def command(source: ScanArgument, assignments: SetOption = None) -> None:
    """Validate a scan and its tables without running it."""
    from mnpl.sampling.pilot import wanted
    from mnpl.sampling.space import space_of
    from mnpl.scan.doubts import doubts
    from mnpl.scan.schema import (
        all_series,
        form_of,
        inputs,
        mnpl_method,
        readings,
        run_variables,
        stocks,
    )

    scan = read_scan(source, assignments)
    space, years = space_of(scan), f"{scan.population.first_year}-{scan.population.last_year}"
    count = f"{space.combinations:,}" if space.combinations else f"up to {space.size:,}"
    show(f"{scan.name}: valid")
    count += " combinations"
    if scan.sampling.method == "adaptive":
        count = f"{wanted(scan.sampling):,} effective samples"
    show(f"{count} ({scan.sampling.method}), projected over {years}")
    show(f"This is {form_of(scan)}; MNPL is found by its {mnpl_method(scan)}.\n")

    show_doubts(doubts(scan))
    show_readings(dict.fromkeys(reading for _, reading in readings(scan)))
    rows = []
    for axis in space.axes:
        if axis.prior:
            details = axis.prior.model_dump(exclude={"prior"}, exclude_none=True)
            values = f"{axis.prior.prior}: " + ", ".join(f"{k} {v:g}" for k, v in details.items())
        elif len(axis.levels) > 4 and not axis.labels:
            least, most = axis.levels.min(), axis.levels.max()
            values = f"{len(axis.levels):,} values from {least:,.10g} to {most:,.10g}"
        else:
            values = "; ".join(axis.labels or [f"{level:,.10g}" for level in axis.levels])
        rows.append((axis.name, values))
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
    rows += [(".".join(place), _contents(series)) for place, _, series in all_series(scan)]
    for name, given in inputs(scan).items():
        mark = {True: "verified", False: "UNVERIFIED", None: "no provenance given"}[given.verified]
        rows.append(
            (
                name,
                f"{mark}: {given.source}" if given.verified is not None else given.source or mark,
            )
        )
    show(table(rows, left=(0, 1)))


def _contents(series: "Removals | Surveys | Covariate") -> str:
    """A series' years and totals, to hold against its source."""
    from mnpl.model.data import Removals, Surveys

    first, last = min(series.year), max(series.year)
    years = str(first) if first == last else f"{first}-{last}"
    if isinstance(series, Removals):
        low, high = sum(series.number), sum(series.high or series.number)
        return f"{years}: {low:,.0f}{f' to {high:,.0f}' if high > low else ''} animals in all"
    if isinstance(series, Surveys):
        kind = "an index of" if series.relative else "estimates of"
        return f"{years}: {kind} {series.series}, {_spread(series.estimate)}"
    return f"{years}: acts on {series.acts_on}, {_spread(series.value)}"


def _spread(values: tuple[float, ...]) -> str:
    if len(values) == 1:
        return f"one value of {values[0]:,.7g}"
    return f"{len(values):,} values from {min(values):,.7g} to {max(values):,.7g}"
