"""The report's numbers, against sums over a fine grid that are done without the engine."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from mnpl import plots
from mnpl.report import write_report
from tests.analysis import whale
from tests.report.test_report import Page

RATES, KS = (part.ravel() for part in np.mgrid[0.0005:0.3:0.001, 6020:30_000:40])
CATCH, CV = 150, 0.06
SIGMA = np.sqrt(np.log1p(CV**2))
SIZES = whale.grown(0.34 * KS, 10, RATES, KS, CATCH)
ERRORS = [np.log(estimate / SIZES[year - 2000]) for year, estimate in whale.SURVEYS.items()]
WEIGHTS = stats.norm.pdf(ERRORS, scale=SIGMA).prod(axis=0)


def quantiles(values, shares=(0.5, 0.025, 0.975)):
    return np.quantile(values, shares, weights=WEIGHTS, method="inverted_cdf").tolist()


def percent(which):
    return 100 * np.average(which, weights=WEIGHTS)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("numbers")
    catches = "".join(f"{year},{CATCH}\n" for year in whale.YEARS)
    (folder / "hunt.csv").write_text(f"year,number\n{catches}")
    changes = {"max_growth_rate": whale.GROWTH, "initial_depletion": 0.34}
    changes |= {"k": {"prior": "uniform", "min": 6000, "max": 30_000}}
    changes |= {"removals.hunt": str(folder / "hunt.csv"), "sampling.method": "adaptive"}
    changes |= {"management.recovery_factor": 0.3, "management.deaths": 40}
    changes |= {"management.removals": [0, 600]}
    return whale.store(folder, changes=changes | whale.surveys(folder, cv=CV))


@pytest.fixture(scope="module")
def after(store):
    """The first numbers that follow some words of the report."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mnpl.report.page._pictures", lambda *_: {})
        write_report(store, store.with_suffix(".html"))
    text = " ".join(Page(store.with_suffix(".html")).text.split())

    def numbers(words, count, section=""):
        rest = text[text.index(section) :].partition(words)[2].replace("95%", "")
        found = re.findall(r"(?<![\w.])-?\d[\d,]*(?:\.\d+)?", rest)[:count]
        return [float(one.replace(",", "")) for one in found]

    return numbers


@pytest.mark.parametrize(
    ("words", "values"),
    [
        ("The stock numbers", SIZES[-1]),
        ("It is at", SIZES[-1] / KS),
        ("Abundance (animals)|", SIZES[-1]),
        ("K (animals)|", KS),
        ("MNPL (animals)|", KS / 2),
        ("Abundance/K|", SIZES[-1] / KS),
        ("Abundance/MNPL|", 2 * SIZES[-1] / KS),
        ("MNPL is |", KS / 2),
        ("K is |", KS),
        ("Least abundance (animals)|", SIZES.min(axis=0)),
    ],
)
def test_medians_and_intervals(after, words, values):
    section = "Estimates|" if " is |" in words else ""
    assert after(words, 3, section) == approx(quantiles(values), rel=0.01)


def test_the_status_and_the_limits(after):
    assert after("below MNPL is", 1) == approx([percent(SIZES[-1] < KS / 2)], abs=1)
    nmin, rmax = quantiles(SIZES[-1], 0.2), quantiles(RATES, 0.5)
    pbr = nmin * rmax / 2 * 0.3
    assert after("(PBR) is", 4) == approx([pbr, nmin, rmax, 0.3], rel=0.015)
    assert after("deaths caused by people", 2) == approx([40, 4000 / pbr], rel=0.03)
    official = 7400 / np.exp(0.842 * SIGMA)
    found = after("alone, is", 4)
    assert found == approx([official * rmax / 2 * 0.3, official, rmax, 0.3], rel=0.015)


def test_priors_stand_before_posteriors(after):
    found = after("Maximum growth rate (per year)|", 6, "Priors and posteriors")
    assert found[:3] == approx([0.15, 0.0075, 0.2925], rel=0.005)
    assert found[3:] == approx(quantiles(RATES), rel=0.02)


def test_the_fit_and_the_evidence(after):
    assert after("Log evidence|", 1) == approx([np.log(WEIGHTS.mean())], abs=0.02)
    misfits = np.sqrt(np.square(ERRORS).mean(axis=0)) / SIGMA
    found = after("2010)|-|", 2, "Fit of each series")
    assert found == approx([quantiles(misfits, 0.5), misfits[WEIGHTS.argmax()]], abs=0.02)


def test_the_outlook(after):
    future = whale.grown(SIZES[-1], 1, RATES, KS)[0]
    for _ in range(100):
        future = np.maximum(future + RATES * future * (1 - future / KS) - 600, 0)
    row = after("600 a year|", 5)
    assert approx(percent(future >= KS / 2), abs=1) in row


def test_the_yearly_table_and_its_file(after, store, cli):
    sizes, below = SIZES[8], percent(SIZES[8] < KS / 2)
    expected = [*quantiles(sizes), *quantiles(sizes / KS), quantiles(2 * sizes / KS, 0.5)]
    row = after("2008|", 9, "The fitted stock, year by year")
    assert row[:7] == approx(expected, rel=0.01) and row[7:] == approx([below, CATCH], abs=1)
    assert cli("export", store, "--yearly", "-o", "years.csv").status == 0
    written = pd.read_csv("years.csv", index_col="year")
    assert written.index.tolist() == [*whale.YEARS]
    names = ["abundance", "abundance_q025", "abundance_q975", "removal_rate"]
    assert written.loc[2008, names].tolist() == approx(
        [*expected[:3], CATCH / expected[0]], rel=0.005
    )


def test_the_phase_plot(store):
    path = next(line for line in plots.phase(store).lines if "median" in line.get_label())
    assert path.get_xdata() == approx([quantiles(2 * n / KS, 0.5) for n in SIZES], rel=0.005)
    assert path.get_ydata() == approx([quantiles(100 * CATCH / n, 0.5) for n in SIZES], rel=0.005)


@pytest.mark.parametrize("sampling", [whale.ADAPTIVE, {"sampling.method": "sobol"}])
def test_the_plot_of_noise_is_that_of_a_random_walk(tmp_path, sampling):
    """Without growth, the deviations before one survey share its surprise equally."""
    changes = {"max_growth_rate": 1e-9, "process_variance": 0.01, "sampling.count": 60_000}
    changes |= {"k": {"prior": "uniform", "min": 10_000, "max": 10_001}}
    found = whale.store(
        tmp_path, changes=changes | sampling | whale.surveys(tmp_path, {2004: 6000})
    )
    bars = plots.noise(found).patches
    each = 100 * np.expm1(np.log(1.5) * 0.01 / (0.04 + np.log1p(whale.CV**2)))
    assert [bar.get_height() for bar in bars] == approx([each] * 4 + [0] * 6, abs=0.8)
    assert [bar.get_center()[0] for bar in bars] == approx([*range(2000, 2010)])
