"""Figures that are worked out in the folder where a page's examples have run."""

import re
from pathlib import Path

import pytest

import mnpl
from mnpl.estimators import (
    fit_ashore,
    fit_logistic,
    fit_records,
    fit_recruitment,
    fit_survival,
    stage_model,
)
from mnpl.estimators.recruitment import reference_levels
from tests.estimators.test_recruitment import LIFE_TABLE, TABLE_1
from validation.estimators import haulout_timing, record_weights
from validation.simulated import records as simulated_records
from validation.simulated import study as simulated_study

EXAMPLES = Path("docs", "examples")

# Jeffries et al. (2003), Tables 3-5: the inland and the coastal stock, with 95% intervals.
JEFFRIES = {
    "Rmax": ("0.126 (0.094-0.187)", "0.185 (0.129-0.268)"),
    "z": ("2.43 (1.07-8.57)", "1.75 (0.90-6.76)"),
    "K": ("11,390 (10,671-13,257)", "11,444 (10,909-12,600)"),
    "MNPL/K": ("0.60 (0.51-0.77)", "0.56 (0.49-0.74)"),
    "N/MNPL in 1999": ("1.63 (1.29-1.85)", "1.78 (1.35-2.10)"),
}


def interval(figure):
    return figure.sel(statistic=["median", "q025", "q975"]).values


def field_to_status():
    simulated_study.main(Path())
    for made in Path().glob("simulated_study_*"):
        assert made.read_text() == (EXAMPLES / made.name).read_text()
    rates = fit_survival(
        EXAMPLES / "simulated_study_pups.inp", years=2015, age_at_marking=0, adult_age=1
    ).rates
    for rate, truth in (
        (rates["adult_survival"], simulated_study.SURVIVAL),
        (rates["pup_survival"], simulated_study.PUP_SURVIVAL),
    ):
        yield f"| {truth:.2f} | {rate.value:.2f} | {rate.low:.2f} to {rate.high:.2f} |"
    tags = fit_ashore(EXAMPLES / "simulated_tags.csv")
    yield f"there are {tags.correction:.3f} seals"
    yield f"median = {tags.correction:.4g}, cv = {tags.correction_se / tags.correction:.3g}"
    found = mnpl.summarize("study.zarr")
    assert interval(found["over_mnpl_2024"])[1] > 1
    page = Path("docs", "tutorials/field-to-status.md").read_text("utf-8")
    for name, label, truth in (
        ("k", "K", simulated_study.K),
        ("abundance_2024", "Abundance in 2024", simulated_study.abundance()[-1]),
    ):
        _, low, high = figures = interval(found[name])
        assert 0.85 * truth < low < truth < high < 1.25 * truth
        row = page.partition(f"| {label} | {truth:,.0f} |")[2].splitlines()[0].replace(",", "")
        # To the rounding, and to the Monte Carlo error.
        assert list(map(int, re.findall(r"\d+", row))) == pytest.approx(figures, rel=0.03)


def haulout():
    fast, slow, slowest = map(haulout_timing.departure_from_equation_2, (10, 1, 0.1))
    yield f"at most {fast:.2%} of beta when the rate of arrival, a, is 10 an hour"
    yield f"to {slow:.1%} at 1, and to {slowest:.0%} at 0.1"


def logistic():
    counts = EXAMPLES / "washington_harbor_seals.csv"
    stocks = {stock.name: stock for stock in fit_logistic(counts, start=1970, bootstrap=0).stocks}
    ours = [
        (
            f"{stock.rmax.value:.3f}",
            f"{stock.z.value:.2f}",
            f"{stock.status.k.value:,.0f}",
            f"{stock.status.mnpl_over_k.value:.3f}",
            f"{stock.status.n_over_mnpl.value:.2f}",
        )
        for stock in (stocks["inland"], stocks["coastal"])
    ]
    for (label, paper), inland, coastal in zip(JEFFRIES.items(), *ours, strict=True):
        yield f"| {label} | {inland} | {paper[0]} | {coastal} | {paper[1]} |"
    for stock in fit_logistic(counts, start=1970, correction=1.53, bootstrap=0).stocks:
        yield f"{stock.abundance.value:,.0f} {stock.name}"
    last = [sum(region.counts[-1] for region in stocks[x].regions) for x in ("inland", "coastal")]
    yield "Its own {:,.0f} and {:,.0f}".format(*(1.53 * count for count in last))


def model():
    yield f"{2 ** (-1 / 1):g} at z = 1, and {3.39 ** (-1 / 2.39):.2g} at z = 2.39"
    curves = mnpl.run("scans/pup-survival.toml")
    for name in ("Smith", "Eberhardt", "Swartzman"):
        found = mnpl.summarize(curves, f"pup_survival == {name.lower()}")
        figures = (
            interval(found[each])[0] for each in ("k", "mnpl", "mnpl_over_k", "max_growth_rate")
        )
        yield "| {} | {:,.0f} | {:,.0f} | {:.2f} | {:.3f} |".format(name, *figures)


def records():
    fit = fit_records(EXAMPLES / "simulated_records.csv", growth="yellowtail")
    tonnes = (kilograms / 1000 for kilograms in (fit.biomass.value, *fit.biomass_interval))
    yield "{:,.0f} tonnes (95% interval {:,.0f} to {:,.0f})".format(*tonnes)
    yield f"an M of {fit.mortality.value:.3f} (SE {fit.mortality.se:.3f})"
    truth = simulated_records.EXAMPLE
    biomass = record_weights.true_biomass(truth) / 1000
    yield f"true B0 of {biomass:,.0f} tonnes and M of {truth.mortality}"
    yield f"a correlation of {fit.correlations['mortality']['abundance']:+.2f}"
    for species in record_weights.SPECIES:
        gap = max(
            abs(record_weights.table_biomass(*row) / printed - 1)
            for row, (_, _, printed, _) in record_weights.TABLES.items()
            if row[0] == species
        )
        yield f"{gap:.1%} for {species.replace('-', ' ')}"


def recruitment():
    for name, (coefficients, *printed) in TABLE_1.items():
        ours = reference_levels(name, coefficients, 0.154)
        yield "| {0:.1f} ({2}) | {1:.1f} ({3}) |".format(*ours, *printed)
        if name == "robbins-chapman-exponential":
            yield "with {:.0f},000 pups at MNPL and {:.0f},000 at K".format(*ours)
    recruits = EXAMPLES / "simulated_recruits.csv"
    curves = fit_recruitment(recruits, replacement=0.154, bootstrap=0).curves
    for name, phrase in (("mnpl", "MNPL runs from"), ("k", "K from")):
        levels = [round(getattr(curve, name).value, -3) for curve in curves]
        yield f"{phrase} {min(levels):,.0f} to {max(levels):,.0f} pups"
    fit = fit_recruitment(recruits, curves=["ricker"], life_table=LIFE_TABLE, bootstrap=0)
    yield f"life table gives {fit.replacement:.4f}"


def stages():
    """tests/estimators/test_stages.py holds the table."""
    start = {"adult_survival": 0.95, "k": 1000, "z": 3.5, "fecundity_at_k": 0.1, "females": 591.5}
    for phrase, reading in (
        ("of 0.95 are {:.0%}, {:.0%} and {:.0%}", {"female_share": 1, "juvenile_years": 3}),
        ("defaults give {:.0%}, {:.0%} and {:.0%}", {}),
    ):
        found = stage_model(EXAMPLES / "moray_firth_rates.csv", **start, **reading)
        yield phrase.format(*found.stable_stages.values())


def status():
    found = mnpl.status("st-paul.zarr", pups=72_806, cv=0.1, year=2021)
    assert found["probability_below_mnpl"] > 0.999
    yield "{:.2f} of K (95%: {:.2f} to {:.2f})".format(*interval(found["depletion"]))
    yield "{:.0f} years ({:.0f} to {:.0f})".format(*interval(found["years_to_recovery"]).ravel())


def tutorial_ages():
    for name in ("MNPL/K", "N/MNPL in 1999"):
        yield f"| {JEFFRIES[name][0].replace('-', ' to ')} |"
