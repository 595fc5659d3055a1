import csv
import json
from dataclasses import FrozenInstanceError, replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize

from mnpl import InputError
from mnpl.estimators import fit_logistic
from mnpl.estimators.common.fitting import damped_step
from mnpl.estimators.logistic.data import read_counts
from mnpl.estimators.logistic.model import GrowthModel, mnpl_over_k
from mnpl.outputs.drawing import new_axes
from mnpl.tables import TableSource

WASHINGTON = Path(__file__).parents[2] / "docs" / "examples" / "washington_harbor_seals.csv"

# Jeffries et al. (2003), Tables 3-5: 95% intervals.
STOCK_INTERVALS = {
    "inland": {
        "rmax": (0.094, 0.187),
        "z": (1.07, 8.57),
        "initial": (1033, 1807),
        "k": (10671, 13257),
        "mnpl_over_k": (0.51, 0.77),
        "n_over_k": (0.90, 1.00),
        "n_over_mnpl": (1.29, 1.85),
    },
    "coastal": {
        "rmax": (0.129, 0.268),
        "z": (0.90, 6.76),
        "initial": (717, 1497),
        "k": (10909, 12600),
        "mnpl_over_k": (0.49, 0.74),
        "n_over_k": (0.99, 1.00),
        "n_over_mnpl": (1.35, 2.10),
    },
}
N1990_OVER_K = {"inland": (0.65, 0.84), "coastal": (0.88, 1.00)}
REGION_INTERVALS = {  # of N in 1970, and of K
    "Strait of Juan de Fuca": ((104, 262), (1920, 2619)),
    "Eastern Bays": ((238, 421), (2034, 2317)),
    "San Juan Islands": ((216, 541), (4584, 6450)),
    "Hood Canal": ((156, 628), (819, 1052)),
    "Puget Sound": ((94, 189), (972, 1175)),
    "Coastal Estuaries": ((518, 1019), (7102, 8406)),
    "Olympic Peninsula": ((184, 487), (3585, 4398)),
}


def logistic(initial=300, rmax=0.15, k=5000, z=2.4, years=35):
    sizes = [initial]
    for _ in range(years - 1):
        sizes.append(sizes[-1] + sizes[-1] * rmax * (1 - (sizes[-1] / k) ** z))
    return np.array(sizes)


def noisy(sizes, cv=0.08):
    return sizes * (1 + cv * np.random.default_rng(0).standard_normal(len(sizes)))


@pytest.fixture
def series(tmp_path):
    """Writes simulated columns against the years from 1980."""

    def write(**columns):
        rows = enumerate(zip(*columns.values(), strict=True), 1980)
        lines = [",".join([str(year), *(f"{v:.6f}" for v in row)]) for year, row in rows]
        path = tmp_path / "series.csv"
        path.write_text("\n".join([",".join(["year", *columns]), *lines]))
        return path

    return write


@pytest.fixture(scope="module")
def washington():
    return fit_logistic(WASHINGTON, start=1970)


def test_the_optimum_for_the_yearly_means(washington):
    found = {
        s.name: (round(s.rmax.value, 3), round(s.z.value, 3), round(s.status.k.value), s.verdict)
        for s in washington.stocks
    }
    assert found == {
        "inland": (0.148, 1.811, 10_991, "within OSP"),
        "coastal": (0.177, 1.926, 11_428, "within OSP"),
    }
    assert washington.residual_test.p_value > 0.05


def test_every_estimate_lies_inside_the_published_interval(washington):
    for stock in washington.stocks:
        estimates = vars(stock) | vars(stock.status)
        for name, (low, high) in STOCK_INTERVALS[stock.name].items():
            assert low <= estimates[name].value <= high, (stock.name, name)
        low, high = N1990_OVER_K[stock.name]
        assert low <= stock.curve.value[1990 - 1970] / stock.status.k.value <= high
        for region in stock.regions:
            initial, k = REGION_INTERVALS[region.name]
            assert initial[0] <= region.initial.value <= initial[1]
            assert k[0] <= region.k.value <= k[1]


def test_the_aicc_table_has_the_papers_models_and_its_choice(washington):
    counts = {("inland",): [6, 10, 12, 16, 16, 20], ("coastal",): [3, 4, 6, 7, 7, 8]}
    counts["coastal", "inland"] = [16, 17, 17, 18]
    for stocks, parameters in counts.items():
        rows = [model for model in washington.models if model.stocks == stocks]
        assert [model.parameters for model in rows] == parameters
        assert sum(model.weight for model in rows) == pytest.approx(1)
        if len(stocks) == 1:
            assert min(rows, key=lambda model: model.aicc).reported
            simplest = rows[2].log_likelihood
            assert all(model.log_likelihood >= simplest for model in rows[3:])
    separate = sum(model.log_likelihood for model in washington.models if model.reported)
    assert washington.models[-1].log_likelihood == pytest.approx(separate)
    assert all(model.converged for model in washington.models)


def test_scipy_finds_the_same_optimum_of_equation_11(washington):
    coastal = washington.stocks[0]

    def cost(logs):
        *initial, k1, k2, rmax, z = np.exp(logs)
        total = 0
        for region, n0, k in zip(coastal.regions, initial, (k1, k2), strict=True):
            sizes = logistic(n0, rmax, k, z, 30)[np.subtract(region.years, 1970)]
            total += len(sizes) / 2 * np.log(np.sum((region.counts / sizes - 1) ** 2))
        return total

    found = minimize(cost, np.log([714, 303, 7510, 3934, 0.185, 1.75]), method="SLSQP", tol=1e-12)
    row = next(m for m in washington.models if m.reported and m.stocks == ("coastal",))
    assert row.log_likelihood == pytest.approx(-found.fun, abs=1e-6)
    assert row.aicc == pytest.approx(2 * found.fun + 12 + 84 / (36 - 7), abs=1e-5)


@pytest.mark.parametrize("form", [("region", None), ("shared", "stock"), ("stock", "region")])
def test_the_gradient_and_the_step_are_those_of_the_dense_problem(form):
    regions = read_counts(TableSource(WASHINGTON))[0]
    regions = [replace(r, removals=r.removals + 20, cvs=0.1 + r.years % 3) for r in regions]
    model = GrowthModel(tuple(regions), form, (1, 10))
    point, counts = np.empty(model.parameters), model.counts[None]
    point[model.slots] = np.log([500, 0.12, 3000, 2] if form[1] else [500, 1.08])[:, None]
    _, gradient, blocks = model.surface(point[None], counts)
    numeric = approx_fprime(point, lambda p: model.surface(p[None], counts).cost[0])
    np.testing.assert_allclose(gradient[0], numeric, atol=1e-3)

    dense, free = np.zeros((len(point),) * 2), np.arange(len(point))[None] % 4 != 3
    for slots, block in zip(model.slots.T, blocks[0], strict=True):
        dense[np.ix_(slots, slots)] += block.reshape(len(slots), -1)
    problem = gradient * free, free, np.array([0.01])
    expected = damped_step(dense[None], *problem)
    np.testing.assert_allclose(model._step(blocks, *problem), expected, atol=1e-10)


def test_mnpl_is_where_production_peaks():
    depletion = np.linspace(0, 1, 100_001)
    peak = depletion[np.argmax(depletion * (1 - depletion**2.4))]
    assert mnpl_over_k(np.array(2.4)) == pytest.approx(peak, abs=1e-5)


@pytest.mark.slow
def test_the_later_washington_series(public_data):
    # Laake (2020): three stocks are within OSP, and Hood Canal supports no curve.
    stocks = {"coast": ["CE", "OC"], "north": ["SJF", "SJI", "EB"], "south": ["SPS"], "HC": ["HC"]}
    fit = fit_logistic(public_data / "wa_harbor_seal_1975_2019.csv", stocks=stocks, bootstrap=200)
    assert [stock.verdict for stock in fit.stocks] == ["within OSP"] * 3 + ["undetermined"]
    assert fit.stocks[3].status is None
    assert any(note.startswith("HC: the data do not determine the curve") for note in fit.notes)
    assert not any("HC" in mark["label"] for mark in fit.point_estimates)


def test_a_wide_table_gives_the_long_tables_fit(washington, tmp_path):
    rows = [row for row in csv.reader(WASHINGTON.read_text().splitlines()) if "coastal" in row]
    cells = {(year, region): count for year, _, region, count in rows}
    names = ["Coastal Estuaries", "Olympic Peninsula"]
    lines = [[str(y), *(cells.get((str(y), n), "") for n in names)] for y in range(1999, 1974, -1)]
    path = tmp_path / "wide.csv"
    rows = [["Year", *names, "Remarks"], *([*line, "checked"] for line in lines)]
    path.write_text("\n".join(map(";".join, rows)))
    (stock,) = fit_logistic(path, bootstrap=0).stocks
    assert (stock.start, stock.verdict) == (1975, "not tested")
    assert stock.status.k.value == pytest.approx(washington.stocks[0].status.k.value, rel=1e-5)


def test_counts_without_noise_give_back_their_parameters(series):
    (stock,) = fit_logistic(series(count=logistic()), bootstrap=0).stocks
    found = stock.initial.value, stock.rmax.value, stock.status.k.value, stock.z.value
    assert found == pytest.approx((300, 0.15, 5000, 2.4), rel=1e-5)


def test_parameters_by_region_and_shared_across_stocks(series):
    path = series(east=noisy(logistic(), 0.01), west=noisy(logistic(rmax=0.25, k=2000), 0.01))
    (stock,) = fit_logistic(path, rmax="region", bootstrap=0).stocks
    assert stock.rmax is None
    assert [r.rmax.value for r in stock.regions] == pytest.approx([0.15, 0.25], rel=0.03)
    stocks = {"a": ["east"], "b": ["west"]}
    a, b = fit_logistic(path, stocks=stocks, z="shared", bootstrap=0).stocks
    assert a.z.value == b.z.value == pytest.approx(stock.z.value, rel=1e-4)


def test_a_rough_mnpl_is_noted(series):
    for cv in (0.01, 0.15):
        fit = fit_logistic(series(count=noisy(logistic(), cv)), bootstrap=100)
        assert any("little about z" in note for note in fit.notes) == (cv > 0.1)


def test_the_verdict_follows_the_year(series):
    path = series(count=noisy(logistic()))
    crossing = 1980 + int(np.argmax(logistic() > 0.6 * 5000))
    years = {1985: "below MNPL", crossing: "uncertain", 2014: "within OSP"}
    for year, verdict in years.items():
        assert fit_logistic(path, year=year, bootstrap=100).stocks[0].verdict == verdict


def test_the_bootstrap_depends_on_the_seed_and_not_on_the_workers(series):
    path = series(count=noisy(logistic()))
    with pytest.raises(InputError, match="`workers` is 100000"):
        fit_logistic(path, workers=100_000)
    one, two = (fit_logistic(path, bootstrap=600, workers=n).to_json() for n in (1, 2))
    assert one == two
    assert fit_logistic(path, bootstrap=600, seed=1).to_json()["stocks"] != one["stocks"]


def test_the_bootstrap_error_of_a_trend_is_that_of_a_regression(series):
    path = series(count=noisy(1000 * 0.99 ** np.arange(100)))
    (stock,) = fit_logistic(path, growth="exponential").stocks
    line, covariance = np.polyfit(np.arange(100), np.log(stock.regions[0].counts), 1, cov=True)
    assert stock.rmax.value == pytest.approx(np.expm1(line[0]), abs=1e-3)
    inflation = (1 + stock.autocorrelation) / (1 - stock.autocorrelation)
    expected = np.exp(line[0]) * (inflation * covariance[0, 0]) ** 0.5
    assert stock.rmax.se == pytest.approx(expected, rel=0.1)
    assert stock.status is None


def test_a_correction_scales_sizes_and_adds_its_error_but_leaves_ratios(series):
    path = series(count=noisy(logistic()))
    counted, whole = fit_logistic(path), fit_logistic(path, correction=1.5, correction_se=0.15)
    before, after = counted.stocks[0].status, whole.stocks[0].status
    assert after.k.value == pytest.approx(1.5 * before.k.value)
    expected_cv = np.hypot(before.k.se / before.k.value, 0.1)
    assert after.k.se / after.k.value == pytest.approx(expected_cv, rel=0.1)
    assert vars(after.n_over_mnpl) == pytest.approx(vars(before.n_over_mnpl))
    assert "uncorrected" in counted.point_estimates[0]["label"]
    assert whole.point_estimates == [
        {
            "label": "Generalised logistic",
            "k": round(after.k.value),
            "mnpl": round(after.mnpl.value),
            "mnpl_over_k": after.mnpl_over_k.value,
        }
    ]


def test_pup_counts_give_levels_in_pups(series):
    (mark,) = fit_logistic(series(pups=logistic()), bootstrap=0).point_estimates
    assert mark["pups_at_k"] == 5000
    assert "k" not in mark


@pytest.mark.parametrize(
    ("sizes", "reason"),
    [
        (300 * 1.08 ** np.arange(20), "exponential growth"),
        (logistic(initial=8000, z=1), "no rise"),
        (np.full(20, 1000.0), ""),
    ],
)
def test_counts_that_do_not_level_off_give_no_status(series, sizes, reason):
    fit = fit_logistic(series(count=noisy(sizes)), bootstrap=0)
    assert (fit.stocks[0].verdict, fit.stocks[0].status) == ("undetermined", None)
    assert fit.point_estimates == []
    assert any("do not determine the curve" in note and reason in note for note in fit.notes)


def test_a_fit_that_did_not_converge_gives_no_status(series, monkeypatch):
    descend = GrowthModel.descend

    def unsettled(*arguments):
        found = descend(*arguments)
        return found._replace(converged=found.converged & False)

    monkeypatch.setattr(GrowthModel, "descend", unsettled)
    fit = fit_logistic(series(count=noisy(logistic())), bootstrap=0)
    assert fit.stocks[0].status is None and "did not converge" in fit.notes[0]


def test_z_on_a_bound_is_noted_but_a_fixed_z_is_not(series):
    path = series(count=noisy(logistic(rmax=0.4, z=0.4), 0.02))
    bound, fixed = (fit_logistic(path, z_range=(1, most), bootstrap=0) for most in (10, 1))
    assert any("z is on a bound" in note for note in bound.notes)
    assert set(bound.point_estimates[0]) == {"label", "k"}
    assert (bound.models[-1].on_bound, bound.models[-1].parameters) == (True, 4)
    assert (fixed.models[-1].on_bound, fixed.models[-1].parameters) == (False, 3)
    assert fixed.point_estimates[0]["mnpl_over_k"] == pytest.approx(0.5)


@pytest.mark.parametrize("zones", [{"": 1}, {"A,": 0.25, "B,": 0.75, "total,": 1}])
def test_a_survey_table_is_read_as_it_is(tmp_path, zones):
    lines = ["year," + "zone," * (len(zones) > 1) + "estimate,cv"]
    for year, size in enumerate(logistic(), 1980):
        lines += [f"{year},{zone}{size * share:.5f},0.1" for zone, share in zones.items()]
    (path := tmp_path / "surveys.csv").write_text("\n".join(lines))
    fit = fit_logistic(path, bootstrap=0)
    assert fit.point_estimates[0]["k"] == 5000
    assert any("CVs are not used" in line for line in fit.read[0].assumed)


FIVE = "year,count\n1990,10\n1991,20\n1992,30\n1993,35\n1994,36\n"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FIVE.replace("1994,36\n", ""), {}, "too few years with a count above 0: 4"),
        (FIVE.replace("20", "-20"), {}, "line 3.*below the minimum of 0"),
        (FIVE + "1992,31\n", {}, "line 7: year 1992 is repeated from .*line 4"),
        ("year,a,b\n1990,1,2\n1990,2,3\n", {}, "year 1990 is repeated"),
        ("year,region,count\n1990,a,1\n1990,A,2\n", {}, "in 'a' is repeated"),
        ("year,stock,region,count\n1990,x,a,1\n1991,y,a,2\n", {}, "in both 'x' and 'y'"),
        ("year,region,seals\n1990,a,1\n", {}, "no column of counts"),
        ("year,NW,NE,SE\n1990,10,1,3\n", {}, "'SE' does not look like one"),
        ("year,north,catch\n1990,10,1\n", {}, "skip=catch"),
        ("year,n,Nhat\n1990,3,100\n", {}, 'columns={"estimate"'),
        (FIVE, {"use_cvs": True}, "needs a column of CVs"),
        (FIVE, {"bootstrap": 200.5}, "whole number"),
        (FIVE + "19940,40\n", {}, "more than 500 years"),
        (FIVE, {"column": "seals"}, "no column is headed 'seals'"),
        (FIVE, {"stocks": {"x": ["north"]}}, "no region 'north'"),
        (FIVE, {"start": 1991}, "Give 1990 or earlier"),
        (FIVE, {"year": 1989}, "from 1990"),
        (FIVE, {"rmax": "regions"}, "Did you mean 'region'"),
        (FIVE, {"z_range": (3, 2)}, "`z_range`"),
        (FIVE, {"correction": 0.65}, "animals for each one counted"),
        (FIVE, {"correction_se": 0.1}, "Add `correction`"),
        (FIVE, {"bootstrap": 5}, "100 to 100,000"),
        (FIVE, {"seed": -1}, "`seed`"),
    ],
)
def test_bad_input(tmp_path, text, options, message):
    (path := tmp_path / "counts.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        fit_logistic(path, **options)


def test_the_result_is_frozen_plain_json_and_draws_on_given_axes(washington):
    document = washington.to_json()
    assert json.loads(json.dumps(document, allow_nan=False)) == document
    with pytest.raises(FrozenInstanceError):
        washington.seed = 1
    assert len(washington.plot().axes) == 2
    axes = new_axes()
    assert washington.plot(axes) is axes.figure
    assert "K 10,991, inland" in axes.get_legend_handles_labels()[1]


def test_the_command(cli):
    command = "fit", "logistic", WASHINGTON, "--bootstrap", 100
    command += "--stock", "coast=Coastal Estuaries, Olympic Peninsula"
    outcome = cli(*command, "--plot", "fit.svg")
    assert "Stock 'coast' in 1999: within OSP" in outcome.out
    assert "'Hood Canal' is in no --stock" in outcome.out
    assert "Animals counted" in Path("fit.svg").read_text() and "Wrote fit.svg" in outcome.err
    assert cli(*command, "--json").json()["point_estimates"][0]["k"] == 11_428
    refused = cli(*command, "--plot", "fit.svg")
    assert (refused.status, refused.out) == (2, "")
    assert "--overwrite" in refused.err
    assert "NAME=REGION" in cli(*command, "--stock", "coast").err
