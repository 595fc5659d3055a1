"""Tables and series that invite a wrong verdict. All values are simulated or invented."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

from mnpl import InputError
from mnpl.estimators import fit_logistic
from validation.estimators.accuracy.logistic import RECOVERED, K, counted, curve

FILES = Path(__file__).parent / "files" / "logistic"


def frame(**columns):
    return pd.DataFrame({"year": 1980 + np.arange(len(next(iter(columns.values())))), **columns})


def noisy(sizes, cv=0.08, correlation=0, seed=0):
    return counted(sizes, cv, correlation, np.random.default_rng(seed))


def k_of(table, **options):
    return fit_logistic(table, bootstrap=0, **options).stocks[0].status.k.value


def noted(fit, words):
    return any(words in note for note in (*fit.notes, *fit.read[0].lines()))


@pytest.mark.parametrize(
    ("name", "k"), [("limits.csv", 4027), ("coastwide.csv", 6037), ("counts.ods", 4027)]
)
def test_limits_and_sums_are_not_regions(name, k):
    assert round(k_of(FILES / name)) == k


def test_they_are_found_from_their_values(cli):
    table = pd.read_csv(FILES / "limits.csv").set_axis(["year", "seals", "a", "b"], axis=1)
    assert round(k_of(table)) == 4027
    assert (
        round(k_of(table.assign(a=table.seals // 9).drop(columns="b").rename(columns={"a": "SE"})))
        == 4027
    )
    long = pd.read_csv(FILES / "coastwide.csv").melt("year", var_name="region", value_name="count")
    assert round(k_of(long)) == 6037
    long.loc[len(long) - 1, "count"] += 500
    assert noted(fit_logistic(long, bootstrap=0), "though not in 2014")
    command = "fit", "logistic", FILES / "coastwide.csv", "--bootstrap", 0
    assert "the sum of 'North', 'South'" in cli(*command).out
    assert cli(*command, "--json").json()["read"][0]["unread"][0]["header"] == "Coastwide"


def test_a_growing_colony_is_left_out_of_the_verdict(cli):
    fit = fit_logistic(FILES / "new_colony.csv", bootstrap=200)
    (stock,) = fit.stocks
    assert (stock.verdict, stock.left_out) == ("within OSP", ("new_colony",))
    assert round(stock.status.k.value) == 18_260 and stock.regions[2].k is None
    assert noted(fit, "K is undetermined in new_colony")
    assert "without new_colony" in fit.point_estimates[0]["label"]
    text = cli("fit", "logistic", FILES / "new_colony.csv", "--bootstrap", 100).out
    assert "without new_colony, in 2019: within OSP" in text


@pytest.mark.parametrize(
    ("other", "left_out", "verdict"),
    [
        (np.full(35, 3000.0), (), "within OSP"),
        (400 * 1.04 ** np.arange(35), ("other",), "within OSP"),
        (600 * 1.12 ** np.arange(35), (), "undetermined"),
    ],
    ids=["level", "slow growth", "growth of most of the stock"],
)
def test_each_region_is_tested(other, left_out, verdict):
    table = frame(main=noisy(RECOVERED), other=noisy(other, seed=1))
    (stock,) = fit_logistic(table, bootstrap=100).stocks
    assert (stock.left_out, stock.verdict) == (left_out, verdict)


def test_a_run_of_low_counts_does_not_pass_for_a_plateau():
    fit = fit_logistic(FILES / "still_growing.csv", bootstrap=200)
    assert fit.stocks[0].verdict == "uncertain" and noted(fit, "autocorrelation 0.4")


def test_the_autocorrelation_is_estimated_and_widens_the_interval():
    # The variance of a long mean grows by (1 + 0.6) / (1 - 0.6), so its error doubles.
    sizes = curve(1000, 200)
    plain, runs = (
        fit_logistic(frame(count=noisy(sizes, 0.05, rho)), bootstrap=300).stocks[0]
        for rho in (0, 0.6)
    )
    assert (plain.autocorrelation, runs.autocorrelation) == pytest.approx((0, 0.6), abs=0.1)
    assert runs.status.k.se / plain.status.k.se == pytest.approx(2, rel=0.25)


def test_scatter_does_not_raise_the_curve():
    # Equation 11 alone would give 1 + 0.3^2 times K.
    fit = fit_logistic(frame(count=curve(1000, 80) * np.resize([0.7, 1.3], 80)), bootstrap=100)
    k = fit.stocks[0].status.k
    assert k.value == pytest.approx(K, rel=0.005) and k.low < K < k.high
    assert noted(fit, "9.0% too high")


def test_an_estimate_outside_its_interval_is_explained():
    fit = fit_logistic(frame(count=curve(1000, 300) * np.resize([0.86, 1.14], 300)), bootstrap=100)
    k = fit.stocks[0].status.k
    assert k.value > k.high and noted(fit, "outside its own interval: abundance, k.")


def test_falls_are_flagged():
    crashed = np.append(curve(200, 90), [4000, 3800, 3900])
    fit = fit_logistic(frame(count=noisy(crashed, 0.05)), bootstrap=100)
    assert fit.stocks[0].verdict == "uncertain" and noted(fit, "cannot follow a fall")
    table = frame(main=noisy(RECOVERED), other=noisy(curve(2000, 35, k=1000), 0.03))
    assert noted(fit_logistic(table, bootstrap=0), "in other starts at 2")


def test_removals_are_taken_from_the_corrected_population(cli):
    sizes, kill = curve(K, 35, kill=1100), frame(catch=[1100] * 10)
    (stock,) = fit_logistic(frame(count=sizes / 2), removals=kill, correction=2, bootstrap=0).stocks
    assert (stock.status.k.value, stock.rmax.value) == pytest.approx((K, 0.12), rel=1e-5)
    frame(count=sizes, catch=[1100] * 10 + [0] * 25).to_csv("both.csv", index=False)
    command = "fit", "logistic", "both.csv", "--removals", "both.csv", "--bootstrap", 0, "--json"
    assert cli(*command).json()["point_estimates"][0]["k"] == K
    with pytest.raises(InputError, match="Add a column 'region'"):
        fit_logistic(frame(a=sizes, b=sizes[::-1]), removals=kill)


def test_the_tables_cvs_weight_the_counts():
    cvs = np.resize([0.02, 0.2], 35)
    counts = RECOVERED * (1 + cvs * np.random.default_rng(0).uniform(-1, 1, 35))
    options = {"use_cvs": True, "z_range": (2.39, 2.39)}
    found = least_squares(lambda p: (counts / curve(p[0], 35, *p[1:]) - 1) / cvs, [1000, 0.12, K])
    assert k_of(frame(count=counts, se=cvs * counts), **options) == pytest.approx(
        found.x[2], rel=1e-5
    )


def test_arguments_from_r_and_the_notebook_view():
    table, whole = frame(count=noisy(RECOVERED)), {"year": 2010, "bootstrap": 100, "seed": 1}
    floats = {name: float(value) for name, value in whole.items()}
    fit = fit_logistic(table, z_range=np.array([1, 10]), stocks={"a": "all"}, **floats)
    assert fit.stocks == fit_logistic(table, stocks={"a": ["all"]}, **whole).stocks
    assert "<td>within OSP</td>" in fit._repr_html_()
