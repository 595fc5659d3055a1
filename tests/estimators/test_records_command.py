"""`mnpl fit records`: its table, its answers and its messages."""

import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import minimize_scalar

from mnpl.errors import InputError
from mnpl.estimators.common.fitting import hessian
from mnpl.estimators.records import fit_records
from mnpl.estimators.records.data import PRESETS, load_growth, read_series
from mnpl.estimators.records.model import Likelihood, Population
from validation.simulated import records as simulated_records

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "simulated_records.csv"
GROWTH = "parameter,value\nL_inf,1.291\nK,0.136\nt0,-1.9\nweight a,11.96\nweight b,2.85\n"


@pytest.fixture(scope="module")
def fit():
    return fit_records(EXAMPLE, growth="yellowtail")


@pytest.fixture(scope="module")
def likelihood(fit):
    return Likelihood(Population(fit.growth, fit.assumptions), read_series(EXAMPLE)[0])


def write(folder, catches, records, header="year,catch,record"):
    rows = (f"{1900 + n},{c},{r}" for n, (c, r) in enumerate(zip(catches, records, strict=True)))
    path = folder / "records.csv"
    path.write_text("\n".join([header, *rows]) + "\n")
    return path


def test_the_example_comes_from_its_seeded_code(tmp_path):
    simulated_records.main(tmp_path)
    assert (tmp_path / EXAMPLE.name).read_text() == EXAMPLE.read_text()


def test_the_estimate_tops_a_surface_that_has_an_edge(fit):
    surface = np.array(fit.surface.log_likelihood)
    assert surface.max() == pytest.approx(fit.log_likelihood, abs=1e-6)
    assert np.isinf(surface[0, -1])
    assert fit.mean_probability == pytest.approx(math.exp(fit.log_likelihood / 43))


def test_the_interval_ends_where_the_profile_has_fallen_enough(fit, likelihood):
    for limit in fit.biomass_interval:
        best = minimize_scalar(
            lambda m, limit=limit: -max(likelihood.at(np.array([m]), np.array([limit]))[0], -1e4),
            bounds=(0.08, 0.2),
        )
        assert fit.log_likelihood + best.fun == pytest.approx(1.92, abs=0.02)


def test_errors_match_the_curvature_in_ragens_parameters(fit, likelihood):
    estimates = (fit.mortality, fit.abundance, fit.q)
    values = np.array([[estimate.value] for estimate in estimates])

    def cost(factors):
        mortality, abundance, q = values * factors[:, None]
        biomass = abundance * likelihood.population.mean_weight(mortality)
        return -likelihood.terms(mortality, biomass).log_likelihood(q)[0]

    covariance = np.linalg.inv(hessian(lambda rows: np.array([*map(cost, rows)]), np.ones(3)))
    errors = np.sqrt(np.diag(covariance))
    assert [e.se / e.value for e in estimates] == pytest.approx(errors, rel=0.005)
    expected = covariance[0, 1] / errors[0] / errors[1]
    assert fit.correlations["mortality"]["abundance"] == pytest.approx(expected, abs=0.005)


def test_records_that_never_decline_set_no_upper_limit(cli, tmp_path):
    path = write(tmp_path, [1e5] * 12, [14, 20, 17, 22, 15, 21, 19, 25, 18, 24, 23, 26])
    outcome = cli("fit", "records", path, "--growth", "yellowtail", "--plot", "fit.svg")
    assert "not determined, but at least" in outcome.out
    assert "B0 is not identifiable" in outcome.out
    assert "B0 is not identifiable" in Path("fit.svg").read_text()


def test_a_fit_held_up_by_the_catches_names_the_year(tmp_path):
    path = write(tmp_path, [0] * 7 + [1e6] + [0] * 4, [20, 24, 18, 22, 25, 19, 21, 23] + [""] * 4)
    fit = fit_records(path, growth="yellowtail")
    assert any("catch of 1907 would exceed" in note for note in fit.notes)
    assert fit.to_json()["biomass"]["se"] is None


@pytest.mark.slow
def test_a_variant_is_the_fit_with_that_option(cli, tmp_path):
    catches = [0, 0, 0, 3e6, 5e6, 5e6, 2e6, 1e6, 0, 0, 0, 0]
    truth = simulated_records.EXAMPLE._replace(q=2e-5)
    path = simulated_records.write_records(tmp_path / "a.csv", truth, 1900, catches, seed=0)
    command = ("fit", "records", path, "--growth", "yellowtail", "--json")
    variants = {v["name"]: v for v in cli(*command, "--variants").json()["variants"]}
    assert len(variants) == 10
    assert variants["b = 1"]["biomass"] == cli(*command, "--b", 1).json()["biomass"]
    assert len({variant["log_likelihood"] for variant in variants.values()}) == 10


def test_the_plot_marks_years_without_a_fish(fit):
    axes = Figure().subplots()
    assert fit.plot(axes) is axes.figure
    marks = next(line for line in axes.lines if line.get_label() == "no fish")
    assert list(marks.get_xdata()) == [1932, 1935, 1936]


@pytest.mark.parametrize(
    ("header", "catch", "record"),
    [
        ("year,catch,record weight", 1, 1),
        ("year,landings_lb,Record (lbs)", 0.45359237, 0.45359237),
        ("year,Catch (t),record_kg", 1000, 1),
        ("year,catch,record\n,tonnes,lb", 1000, 0.45359237),
    ],
)
def test_units_come_from_the_headers(tmp_path, header, catch, record):
    series, *_ = read_series(write(tmp_path, [3] * 5, [20] * 5, header))
    assert (series.catch[0], series.record[0]) == pytest.approx((3 * catch, 20 * record))


def test_empty_cells(tmp_path):
    records = ["", 0, 20, "", 21, 22, 23, 24, ""]
    series, _, notes = read_series(write(tmp_path, [0, "", "", 30, 1, 1, 1, 1, 1], records))
    assert series.catch[:4].tolist() == [0, 10, 20, 30]
    assert series.effort.tolist() == [0] + [1] * 8
    assert np.flatnonzero(np.isnan(series.record)).tolist() == [0, 1, 3, 8]
    assert "2 empty catch(es) were interpolated" in notes[0]


def test_effort_is_relative_and_zero_leaves_a_year_out(tmp_path):
    cells = ["20,10", "20,30", ",0", "20,20", "20,20", "20,20"]
    series, *_ = read_series(write(tmp_path, [1] * 6, cells, "year,catch,record,effort"))
    assert series.effort.tolist() == [0.5, 1.5, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("catches", "records", "options", "message"),
    [
        ([0] * 5, [20] * 5, {}, "every catch is 0"),
        ([1] * 5, [20] * 4 + [""], {}, "at least 5"),
        (["", 1, 1, 1, 1], [20] * 5, {}, "line 2.*need a catch"),
        ([1, -1, 1, 1, 1], [20] * 5, {}, "line 3.*below the minimum"),
        ([1] * 5, [20, 20, 80, 20, 20], {}, r"80 kg in 1902.*record \(lb\)"),
        ([1] * 5, [20] * 5, {"b": 2}, "`b` is 2"),
        ([1] * 5, [20] * 5, {"migrants": math.nan}, "migrants must be a number"),
        ([1] * 5, [20] * 5, {"sport_from": 1890}, "needs a column 'sport_catch'"),
        ([1] * 5, [20] * 5, {"growth": "yelowtail"}, "Did you mean 'yellowtail'"),
    ],
)
def test_bad_input_is_named(tmp_path, catches, records, options, message):
    with pytest.raises(InputError, match=message):
        fit_records(write(tmp_path, catches, records), **{"growth": "yellowtail", **options})


def test_a_missing_year_and_an_unclear_unit_are_refused(tmp_path):
    with pytest.raises(InputError, match="unit of 'catch \\(tons\\)'"):
        read_series(write(tmp_path, [1] * 5, [20] * 5, "year,catch (tons),record"))
    (path := tmp_path / "gap.csv").write_text("year,catch,record\n1900,1,20\n1902,1,20\n")
    with pytest.raises(InputError, match="no row for 1901"):
        read_series(path)


def test_growth_can_come_from_a_table(tmp_path):
    (path := tmp_path / "growth.csv").write_text(GROWTH + "sd,0.05343\nsd_slope,0.001952\n")
    assert load_growth(path)[0] == PRESETS["yellowtail"]
    path.write_text(GROWTH)
    with pytest.raises(InputError, match="add a row for each of: sd"):
        load_growth(path)
    path.write_text(GROWTH.replace("1.291", "129.1"))
    with pytest.raises(InputError, match="metres"):
        load_growth(path)
