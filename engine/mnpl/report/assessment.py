"""The report's fit, posteriors and sampling errors, as a panel of reviewers would ask for them."""

import numpy as np

from mnpl.analysis.fit import fit_of
from mnpl.analysis.selection import Selection
from mnpl.analysis.summary import Summary
from mnpl.model.variables import SERIES, describe
from mnpl.outputs.intervals import has_no_spread
from mnpl.plots.labels import is_year, parameter_words
from mnpl.report.answers import Table, rounded, titled, with_interval
from mnpl.store.tally import QUANTILES

_LEAST_ERROR = 1e-6


def fit_table(selection: Selection) -> Table:
    rows = []
    for fit in fit_of(selection):
        worst = int(np.abs(fit.residuals[0]).argmax())
        years = sorted(set(fit.years.tolist()))
        span = "\N{NON-BREAKING HYPHEN}".join(map(str, dict.fromkeys((years[0], years[-1]))))
        rows.append(
            [
                fit.name,
                SERIES[fit.series].long_name + (", as an index" if fit.relative else ""),
                f"{len(fit.years)}\n({span})",
                with_interval(fit.catchability.tolist()) if fit.scaled else "-",
                f"{fit.rms_error:.2f}",
                f"{fit.best_rms_error:.2f}",
                f"{fit.residuals[0, worst]:+.1f} in {fit.years[worst]}",
            ]
        )
    header = ["Surveys", "What they count", "Estimates", "Catchability", "Misfit, median run"]
    return Table("", [*header, "Misfit, likeliest run", "Largest residual"], rows)


def _parameter_cell(name: str, figures: dict[str, float]) -> str:
    values = [figures[quantile] for quantile in QUANTILES]
    return "{:.0f}\n({:.0f} to {:.0f})".format(*values) if is_year(name) else with_interval(values)


def posteriors_table(summary: Summary, is_posterior: bool) -> Table:
    rows = [
        [
            titled(parameter_words(summary.scan, name), describe(name).units),
            *(_parameter_cell(name, found[side]) for side in ("prior", "posterior")),
        ]
        for name, found in summary.figures.get("parameters", {}).items()
    ]
    caption = "Medians and 95% intervals"
    if summary.scan.sampling.constraints:
        caption += ". The priors allow for the constraints"
    return Table(
        caption, ["Parameter", "Prior", "Posterior" if is_posterior else "These runs"], rows
    )


def diagnostics_table(selection: Selection, summary: Summary) -> Table:
    figures = summary.figures
    rows = []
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
        if value is None:
            return "unknown"
        return f"± {rounded(value, 2)}" if value >= _LEAST_ERROR else "next to 0"

    measures = summary.figures["measures"]
    rows = [
        [titled(*describe(name)), *(error(errors[quantile]) for quantile in QUANTILES)]
        for name, errors in summary.figures.get("monte_carlo_errors", {}).items()
        if not has_no_spread(measures[name]["q025"], measures[name]["q975"])
    ]
    caption = "Monte Carlo standard errors: how far another set of draws would move each figure"
    return Table(caption, ["Measure", "Median", "Lower end", "Upper end"], rows)
