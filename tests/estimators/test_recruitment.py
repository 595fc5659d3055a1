import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import mnpl
from mnpl import InputError
from mnpl.estimators import fit_recruitment
from mnpl.estimators.recruitment import reference_levels
from mnpl.estimators.recruitment.data import replacement_rate
from mnpl.estimators.recruitment.model import CURVES
from mnpl.outputs.drawing import new_axes

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "simulated_recruits.csv"
LIFE_TABLE = Path(mnpl.__file__).parent / "presets" / "life_table.csv"

# Ragen (1990), chapter 3, Table 1: coefficients, and thousands of pups at MNPL and at K.
TABLE_1 = {
    "robbins-chapman": ((105.9, 2.375e-3), 206, 452),
    "robbins-chapman-linear": ((72.28, 1.422e-3, 1.180e-5), 280, 445),
    "robbins-chapman-exponential": ((69.72, 1.870e-3, 3.576e-3), 299, 445),
    "robbins-chapman-power": ((72.91, 1.210e-4, 1.649), 277, 445),
    "ricker": ((0.2484, 1.061e-3), 211, 450),
    "ricker-linear": ((0.2265, 4.529e-4, 9.059e-7), 234, 448),
    "ricker-exponential": ((0.2269, 3.610e-4, 2.063e-3), 242, 436),
    "beverton-holt": ((5.769e-3, 3.856), 198, 456),
    "beverton-holt-exponential": ((0.01329, 8.662, -6.112e-3), 277, 445),
    "beverton-holt-power": ((0.01160, 387.5, 1.932), 262, 446),
    "richards": ((10.68, 466.8, 60.01), 422, 452),
}
ALLEN = (6.127e-3, 1.448, 0.1741, 480.0)  # the last is made up, as the table does not print it
STOCKS = np.linspace(40, 460, 22)


@pytest.fixture
def cohorts(tmp_path):
    def write(stock, recruits):
        lines = [f"{s:.17g},{r:.17g}" for s, r in zip(stock, recruits, strict=True)]
        (path := tmp_path / "cohorts.csv").write_text("\n".join(["stock,recruits", *lines]))
        return path

    return write


def noise(spread):
    return spread * np.random.default_rng(0).standard_normal(len(STOCKS))


def only(path, curve, **options):
    return fit_recruitment(path, curves=[curve], **options).curves[0]


@pytest.mark.parametrize("curve", TABLE_1)
def test_the_levels_of_table_1(curve):
    coefficients, *levels = TABLE_1[curve]
    assert reference_levels(curve, coefficients, 0.154) == pytest.approx(levels, abs=1.5)


def test_levels_in_closed_form():
    # For Beverton and Holt, R / S = r at K, and dR/dS = B / (A S + B)^2 = r at MNPL.
    a, b, r = 5e-6, 4.0, 0.15
    expected = (math.sqrt(b / r) - b) / a, (1 / r - b) / a
    assert reference_levels("beverton-holt", (a, b), r) == pytest.approx(expected, rel=1e-7)
    assert reference_levels("beverton-holt", (a, b), 0.3) == (0, 0)
    assert reference_levels("ricker", (0.2, 0), 0.1) == (math.inf, math.inf)
    # At C = 1, Richards' curve is A S ln(B / S).
    expected = 400 * math.exp(-1.5), 400 * math.exp(-0.5)
    assert reference_levels("richards", (0.2, 400, 1), 0.1) == pytest.approx(expected, rel=1e-7)
    with pytest.raises(InputError, match="takes 4 coefficients, not 3"):
        reference_levels("allen", ALLEN[:3], 0.154)


def test_a_depensatory_curve_has_its_k_at_the_upper_crossing():
    a, b, c, d = ALLEN
    stock = np.linspace(1, d, 480_000)
    surplus = a * stock**b * (d - stock) ** c - 0.154 * stock
    assert surplus[0] < 0
    expected = stock[surplus.argmax()], stock[surplus > 0][-1]
    assert reference_levels("allen", ALLEN, 0.154) == pytest.approx(expected, abs=0.002)


def test_the_replacement_rate_of_table_2():
    assert replacement_rate(LIFE_TABLE, 3)[:2] == (pytest.approx(0.1548, abs=5e-5), [])
    assert "too high" in replacement_rate(LIFE_TABLE, 7)[1][0]


def test_a_balanced_life_table_replaces_itself_with_its_own_survivorship(tmp_path):
    # A quarter of females reach age 2, and each then leaves 0.8 * 0.5 / 0.1 = 4 daughters.
    path = tmp_path / "life.csv"
    path.write_text("Age,Px,mx\n0,0.5,0\n1,0.5,0\n2,0.8,0\n3+,0.9,0.5\n")
    assert replacement_rate(path, 2)[0] == pytest.approx(0.25 / 2)


@pytest.mark.parametrize("errors", ["additive", "log"])
@pytest.mark.parametrize("curve", CURVES)
def test_each_curve_is_recovered_from_automatic_starts(cohorts, curve, errors):
    truth = TABLE_1[curve][0] if curve in TABLE_1 else ALLEN
    path = cohorts(STOCKS, CURVES[curve].recruits(STOCKS, *truth))
    fit = only(path, curve, errors=errors, replacement=0.154, scale=1000, bootstrap=0)
    assert list(fit.coefficients.values()) == pytest.approx(truth, rel=1e-5)
    levels = np.multiply(reference_levels(curve, truth, 0.154), 1000)
    assert (fit.mnpl.value, fit.k.value) == pytest.approx(levels, rel=1e-5)
    assert fit.determined


def test_all_coefficients_and_standard_errors_agree_with_scipy():
    result = fit_recruitment(EXAMPLE, bootstrap=0)
    assert len(result.curves) == 12
    assert [fit.aicc for fit in result.curves] == sorted(fit.aicc for fit in result.curves)
    for fit in result.curves:
        ours, errors = (np.array([*d.values()]) for d in (fit.coefficients, fit.standard_errors))

        def relative(stock, *factors, ours=ours, fit=fit):
            return CURVES[fit.name].recruits(stock, *(ours * factors))

        factors, covariance = curve_fit(relative, result.stock, result.recruits, np.ones(len(ours)))
        np.testing.assert_allclose(factors, 1, rtol=1e-4)
        np.testing.assert_allclose(np.sqrt(np.diag(covariance)) * abs(ours), errors, rtol=1e-3)
        count, estimated = len(result.stock), len(ours) + 1
        squares = np.sum((relative(np.array(result.stock), 1) - result.recruits) ** 2)
        assert fit.variance == pytest.approx(squares / (count - len(ours)))
        deviance = count * (math.log(2 * math.pi * squares / count) + 1)
        assert fit.aicc == pytest.approx(deviance + 2 * estimated * count / (count - estimated - 1))


def nist(folder, name):
    recruits, stock = np.loadtxt(folder / name, skiprows=60, unpack=True)
    return stock, recruits


def test_nist_misra1a(public_data, cohorts):
    # Certified values of the NIST Statistical Reference Datasets.
    fit = only(cohorts(*nist(public_data, "Misra1a.dat")), "robbins-chapman")
    assert fit.coefficients == pytest.approx({"A": 238.94212918, "B": 5.5015643181e-4}, rel=1e-7)
    errors = {"A": 2.7070075241, "B": 7.2668688436e-6}
    assert fit.standard_errors == pytest.approx(errors, rel=1e-6)
    assert fit.variance == pytest.approx(0.12455138894 / 12, rel=1e-9)


def test_nist_misra1d(public_data, cohorts):
    # Certified for b1 b2 S / (1 + b2 S), so that b1 = 1 / A and b2 = A / B.
    fit = only(cohorts(*nist(public_data, "Misra1d.dat")), "beverton-holt")
    a, b = fit.coefficients.values()
    assert (1 / a, a / b) == pytest.approx((437.36970754, 3.0227324449e-4), rel=1e-7)
    assert fit.standard_errors["A"] / a**2 == pytest.approx(3.6489174345, rel=1e-6)
    assert fit.variance == pytest.approx(5.6419295283e-2 / 12, rel=1e-9)


def test_cod_and_lake_trout(public_data):
    # The fits of the R package FSA, to Garrod (1967) and to Schram et al. (1995).
    cod = only(public_data / "CodNorwegian.csv", "ricker", errors="log")
    assert cod.coefficients == pytest.approx({"A": 5.919256, "B": 0.01836117}, rel=1e-6)
    trout = only(public_data / "LakeTroutGIS.csv", "beverton-holt", errors="log")
    a, b = trout.coefficients.values()
    assert (1 / b, a / b) == pytest.approx((0.38276, 0.00736), abs=5e-6)


def test_the_bootstrap_error_of_k_is_that_of_the_linear_regression(cohorts):
    # With log errors Ricker's curve is a line, ln(R / S) = ln A - B S, and K = ln(A / r) / B.
    recruits = 0.4 * STOCKS * np.exp(-2.5e-3 * STOCKS + noise(0.05))
    path = cohorts(STOCKS, recruits)
    (slope, intercept), covariance = np.polyfit(STOCKS, np.log(recruits / STOCKS), 1, cov=True)
    k = (math.log(0.154) - intercept) / slope
    gradient = np.array([k, 1]) / slope
    one, two, other = (
        only(path, "ricker", errors="log", replacement=0.154, **options)
        for options in ({"workers": 1}, {"workers": 2}, {"seed": 1})
    )
    assert one.k.value == pytest.approx(k)
    assert one.k.se == pytest.approx(math.sqrt(gradient @ covariance @ gradient), rel=0.1)
    assert one.k.high - one.k.low == pytest.approx(3.92 * one.k.se, rel=0.1)
    assert one == two != other


@pytest.mark.parametrize(
    ("recruits", "curve", "replacement", "remark"),
    [
        (0.2 * STOCKS**1.1 + noise(1), "beverton-holt", 0.154, "on a bound"),
        (50 + 0 * STOCKS, "robbins-chapman-linear", 0.154, "not identifiable"),
        (0.2 * STOCKS * np.exp(-1e-3 * STOCKS), "ricker", 0.3, "has no K"),
        (0.2 * STOCKS * np.exp(-1e-4 * STOCKS), "ricker", 0.1, "more than twice"),
        (0.2 * STOCKS * np.exp(-1e-3 * STOCKS + noise(0.2)), "ricker", 0.14, "have no K, so"),
    ],
)
def test_what_the_data_do_not_determine_is_said(cohorts, recruits, curve, replacement, remark):
    path = cohorts(STOCKS, recruits)
    fit = fit_recruitment(path, curves=[curve], replacement=replacement, bootstrap=100)
    assert any(remark in note for note in fit.notes), fit.notes
    assert fit.point_estimates == []
    assert json.loads(json.dumps(fit.to_json(), allow_nan=False))["curves"][0]["name"] == curve


FOUR = "year,stock,recruits\n1,10,5\n2,20,8\n3,30,9\n4,40,9.5\n"


def test_few_rows_fit_the_curves_that_they_can(tmp_path):
    (path := tmp_path / "cohorts.csv").write_text(FOUR + "5,50,NA\n")
    fit = fit_recruitment(path)
    assert {curve.name for curve in fit.curves} == {"robbins-chapman", "ricker", "beverton-holt"}
    assert [(rows.reason, rows.lines) for rows in fit.read[0].left_out] == [
        ("a missing value", (6,))
    ]
    for remark in ("4 rows are too few for robbins", "too few for an AICc"):
        assert any(remark in note for note in fit.notes)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FOUR.replace("4,40,9.5\n", ""), {}, "too few rows"),
        (FOUR.replace(",8", ",-8"), {}, "line 3.*below the minimum of 0"),
        (FOUR + "2,50,9\n", {}, "year 2 is repeated"),
        ("stock,recruits\n1,2\n3,4\n1,2\n", {}, "line 4.*repeated"),
        (FOUR.replace("20", "0"), {}, "line 3.*above 0"),
        (FOUR.replace(",8", ",0"), {"errors": "log"}, "no logarithm"),
        ("stock,recruits\n1,2\n1,3\n1,4\n1,5\n", {}, "several sizes"),
        (FOUR, {"curves": ["allen"]}, "too few for allen"),
        (FOUR, {"curves": ["riker"]}, "Did you mean 'ricker'"),
        (FOUR, {"errors": "logs"}, "Did you mean 'log'"),
        (FOUR, {"replacement": 0}, "above 0"),
        (FOUR, {"replacement": 0.1, "life_table": LIFE_TABLE}, "not both"),
        (FOUR, {"life_table": LIFE_TABLE, "recruit_age": 20}, "`recruit_age` is 20"),
    ],
)
def test_bad_input(tmp_path, text, options, message):
    (path := tmp_path / "cohorts.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        fit_recruitment(path, **options)


def test_a_data_frame_with_other_headers_and_arguments_from_r():
    frame = pd.read_csv(EXAMPLE, comment="#").set_axis(["born", "age3"], axis=1)
    options = {"curves": "ricker", "replacement": np.array([0.154]), "bootstrap": 100.0}
    fit = fit_recruitment(frame, columns={"stock": "born", "recruits": "age3"}, **options)
    assert fit.curves[0] == only(EXAMPLE, "ricker", replacement=0.154, bootstrap=100)
    assert "<td>ricker</td>" in fit._repr_html_()


def test_all_curves_go_on_given_axes():
    fit, axes = fit_recruitment(EXAMPLE, curves=["ricker", "allen"]), new_axes()
    assert fit.plot(axes) is axes.figure
    assert set(axes.get_legend_handles_labels()[1]) == {"Cohorts", "ricker", "allen"}


def test_the_command(cli):
    command = "fit", "recruitment", EXAMPLE, "--life-table", LIFE_TABLE, "--bootstrap", 100
    command += "--curve", "robbins-chapman-exponential", "--curve", "ricker"
    assert "replacement rate of 0.1548" in cli(*command, "--plot", "fit.svg").out
    assert "Recruits (thousands)" in Path("fit.svg").read_text()
    assert "simulated_recruits.csv" in Path("fit.svg").read_text()
    assert cli(*command).out.count("simulated_recruits.csv: 30 cohorts") == 1
    assert "--overwrite" in cli(*command, "--plot", "fit.svg").err
    document = cli(*command, "--json").json()
    best, mark = document["curves"][0], document["point_estimates"][0]
    assert best["name"] == "robbins-chapman-exponential"  # from which the example was simulated
    assert best["mnpl"]["low"] < 299_000 < best["mnpl"]["high"]
    assert (mark["pups_at_mnpl"], mark["pups_at_k"]) == (
        round(best["mnpl"]["value"]),
        round(best["k"]["value"]),
    )
