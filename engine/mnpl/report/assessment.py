"""The report's status, fit and diagnostics, as a panel of reviewers would ask for them."""

from typing import NamedTuple

import numpy as np

from mnpl.analysis.cautions import chance
from mnpl.analysis.fit import fit_of
from mnpl.analysis.selection import Selection
from mnpl.analysis.summary import Summary
from mnpl.management.status import assess
from mnpl.model.variables import SERIES, describe
from mnpl.plots.labels import is_year, parameter_words
from mnpl.report.answers import Table, rounded, titled
from mnpl.store.tally import QUANTILES

_LEVELS = ("abundance", "k", "mnpl", "depletion", "abundance_over_mnpl")
_PRESENT = ("present_k", "present_mnpl", "abundance_over_present_mnpl")


class Standing(NamedTuple):
    """The status in one year. Its figures are a median and an interval, or one number."""

    year: int
    figures: dict[str, tuple[str, str]]
    numbers: dict[str, str]
    table: Table
    rmax_source: str
    notes: list[str]


def standing(selection: Selection, year: int) -> Standing:
    """Raises InputError, with the reason, where no status can be given."""
    found = assess(selection, year=year, horizon=1)
    figures, rows = {}, []
    for name in (name for name in (*_LEVELS, *_PRESENT) if name in found):
        median, low, high = map(rounded, found[name].values.tolist())
        figures[name] = median, f"{low} to {high}"
        rows.append(
            [titled(found[name].attrs["long_name"], found[name].attrs["units"]), *figures[name]]
        )
    chances = [str(name) for name in found.data_vars if str(name).startswith("probability_below")]
    numbers = {name: chance(found[name].item()) for name in chances}
    numbers |= {name: rounded(found[name].item()) for name in ("pbr", "nmin", "rmax")}
    numbers["recovery_factor"] = f"{found['recovery_factor'].item():g}"
    table = Table("", [f"In {year}", "Median", "95% interval"], rows)
    notes = found.attrs["notes"].splitlines()
    return Standing(year, figures, numbers, table, found.attrs["rmax_source"], notes)


def _with_interval(values: list[float], years: bool = False) -> str:
    return "{}\n({} to {})".format(*(f"{v:.0f}" if years else rounded(v) for v in values))


def fit_table(selection: Selection) -> Table:
    rows = []
    for fit in fit_of(selection):
        worst, years = int(np.abs(fit.residuals[0]).argmax()), sorted(set(fit.years.tolist()))
        span = "\N{NON-BREAKING HYPHEN}".join(map(str, dict.fromkeys((years[0], years[-1]))))
        rows.append(
            [
                fit.name,
                SERIES[fit.series].long_name + ", as an index" * fit.relative,
                f"{len(fit.years)}\n({span})",
                _with_interval(fit.catchability.tolist()) if fit.relative else "-",
                f"{fit.rms_error:.2f}",
                f"{fit.best_rms_error:.2f}",
                f"{fit.residuals[0, worst]:+.1f} in {fit.years[worst]}",
            ]
        )
    header = ["Surveys", "What they count", "Estimates", "Catchability", "Misfit, median run"]
    return Table("", [*header, "Misfit, likeliest run", "Largest residual"], rows)


def posteriors_table(summary: Summary, is_posterior: bool) -> Table:
    rows = [
        [
            titled(parameter_words(summary.scan, name), describe(name).units),
            *(
                _with_interval([found[side][q] for q in QUANTILES], is_year(name))
                for side in ("prior", "posterior")
            ),
        ]
        for name, found in summary.figures.get("parameters", {}).items()
    ]
    caption = "Medians and 95% intervals"
    caption += ". The priors allow for the constraints" * bool(summary.scan.sampling.constraints)
    return Table(
        caption, ["Parameter", "Prior", "Posterior" if is_posterior else "These runs"], rows
    )


def diagnostics_table(selection: Selection, summary: Summary) -> Table:
    figures, rows = summary.figures, []
    if selection.weight and selection.count:
        size = f"{selection.effective_sample_size:,.0f} of {selection.count:,} runs"
        rows.append(
            ["Effective sample size", size, "What the weighted runs are worth in equal ones."]
        )
    if figures.get("pareto_k") is not None:
        meaning = "Above 0.7, a few runs may carry too much of the weight."
        rows.append(["Pareto k", f"{figures['pareto_k']:.2f}", meaning])
    if figures.get("log_evidence") is not None:
        value = f"{figures['log_evidence']:.3f} ± {figures['log_evidence_error']:.3f}"
        meaning = (
            "The logarithm of the mean likelihood over the whole prior. It compares only with that "
            "of another model of the same surveys."
        )
        rows.append(["Log evidence", value, meaning])
    return Table("", ["Diagnostic", "Value", "Meaning"], rows)


def errors_table(summary: Summary) -> Table:
    def error(value: float | None) -> str:
        return (
            "unknown"
            if value is None
            else f"± {float(f'{value:.2g}'):,.10f}".rstrip("0").rstrip(".")
        )

    rows = [
        [titled(*describe(name)), *(error(errors[quantile]) for quantile in QUANTILES)]
        for name, errors in summary.figures.get("monte_carlo_errors", {}).items()
    ]
    caption = "Monte Carlo standard errors: how far another set of draws would move each figure"
    return Table(caption, ["Measure", "Median", "Lower end", "Upper end"], rows)
