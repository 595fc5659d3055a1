"""Closed-loop trials: right answers, identities, a plain twin, tuning and refusals."""

import csv
import math
from statistics import fmean

import numpy as np
import pytest
from pytest import approx

import mnpl
from mnpl.management.trials.statements import records
from mnpl.scan.schema import fingerprint, to_document
from tests.analysis import whale
from validation.trials import wade
from validation.trials.plain import PlainTrial

EXACT = {"survey_cv": 0, "kill_cv": 0}
WITH_AGES = {
    "model.structure": "leslie",
    "first_year_survival": 0.8,
    "adult_survival": 0.95,
    "age_at_first_birth": 6,
    "max_growth_rate": 0.06,
    "z": 2.39,
}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    priors = {"max_growth_rate": whale.GROWTH, "k": {"prior": "uniform", "min": 8e3, "max": 12e3}}
    return whale.store(folder, changes=priors | whale.surveys(folder) | whale.ADAPTIVE)


@pytest.mark.slow
def test_all_of_the_separate_programs_cases():
    compared = list(wade.cases(seed=1))
    assert len(compared) == 84
    for given, found, scores in compared:
        assert max(map(abs, scores.values())) < 4, given
        assert found["goal_depletion"] == approx(float(given["level"]), abs=6e-5)


@pytest.mark.slow
def test_all_of_the_separate_programs_tuned_values():
    for row, value in wade.tunings(seed=1, replicates=30_000):
        assert value == approx(float(row["value"]), abs=0.01), row


def test_the_base_case_and_the_departures_that_equal_it(cli):
    flags = "--set", "trial.recovery_factor=[1, 0.5]", "--set", "trial.replicates=20000"
    cases = cli("trial", "wade-cetacean", "--robustness", "--json", *flags).json()["cases"]
    base, halved = cases[0], {case["trial"]: case for case in cases[10:]}
    assert base["probability"] == approx(0.9092, abs=0.008) and base["goal_level"] == "mnpl"
    share = base["probability"]
    assert base["probability_error"] == approx(math.sqrt(share * (1 - share) / 20_000))
    assert base["depletion"] == approx({"median": 0.531, "q05": 0.4925, "q95": 0.567}, abs=0.002)
    for name in ("probability", "depletion", "least_depletion", "mean_catch"):
        assert halved["1"][name] == halved["2"][name] == halved["3w"][name] == base[name]
    medians = {"3": 0.44843, "4": 0.74294, "5": 0.7105, "6": 0.74291, "7": 0.54278, "8": 0.89681}
    assert {name: halved[name]["depletion"]["median"] for name in medians} == approx(
        medians, abs=0.001
    )


@pytest.mark.parametrize("z", [1, 2.39])
def test_without_errors_the_stock_settles(z):
    factors = np.array([0.3, 1])
    found = mnpl.trial(
        "wade-pinniped", {"z": z}, recovery_factor=factors, years=[600], replicates=9, **EXACT
    )
    settled = (1 - factors / 2) ** (1 / z)
    assert found["depletion"].values == approx(np.tile(settled, (3, 1)).T, rel=1e-9)


def test_a_constant_limit_without_error_is_a_status_scenario(fitted):
    limits = [150, 360]
    status = mnpl.status(fitted, year=2010, removals=limits, horizon=60)
    found = mnpl.trial(fitted, rule="constant", limit=limits, kill_cv=0, years=60, replicates=8192)
    expected = status["probability_above_mnpl"].values[:, -1]
    assert found["probability"].values.tolist() == expected.tolist() and 0.2 < expected[1] < 0.8
    assert found["depletion_by_year"].sel(year=2010, statistic="median")[0] == approx(
        status["depletion"].sel(statistic="median").item(), rel=0.01
    )


def test_more_replicates_do_not_hide_the_error_of_the_draws(fitted):
    found = mnpl.trial(fitted, rule="constant", limit=350, kill_cv=0, years=30, replicates=200_000)
    share = found["probability"].item()
    size = mnpl.analysis.select(fitted).effective_sample_size
    expected = math.sqrt(share * (1 - share) * (1 / 200_000 + 1 / 8192 + 1 / size))
    assert found["probability_error"].item() == approx(expected, rel=0.02)


def scans_with_ages(folder):
    (folder / "catch.csv").write_text("year,number\n2003,300\n2009,200\n2010,900\n")
    changing = {"k_change": 0.7, "k_change_start": 2005, "k_change_years": 20}
    changing |= {"mortality_change": 0.005, "mortality_change_start": 2008}
    changing |= {"process_sd": 0.02, "removals.catch": str(folder / "catch.csv")}
    yield whale.scan(folder, WITH_AGES | changing | {"model.abundance_series": "age_1_plus"})
    shapes = {f"z_{rate}": 2 for rate in ("juvenile", "adult", "fecundity")}
    limits = {"m_juvenile": 0.6, "m_adult": 0.2, "m_fecundity": 0.6, "pups_at_k": 400_000}
    yield mnpl.load_scan("st-paul", shapes | limits | {"model.density_lag": 1} | UNTESTED)


UNTESTED = {
    f"criteria.{name}": False
    for name in ("early_growth", "peak_pups", "levelling_off", "decline", "stability")
}


@pytest.mark.parametrize("rule", [{"recovery_factor": 0.8}, {"rule": "share", "limit": 0.9}])
def test_the_plain_twin_agrees_for_stocks_with_ages(tmp_path, rule):
    errors = {"survey_cv": 0.3, "true_survey_cv": 0.5, "survey_bias": 1.1, "kill_bias": 1.2}
    settings = {"survey_interval": 3, "kill_cv": 0.7, "female_share": 0.6, "seed": 5}
    years = 25 if "limit" not in rule else 2  # a share of 0.9 takes more than there are
    for scan in scans_with_ages(tmp_path):
        found = mnpl.trial(scan, years=years, replicates=21, **rule, **errors, **settings)
        (case,), document = records(found), to_document(scan)
        point = {name: axis[0] for name, axis in scan.parameters.items()} | {"run": 0}
        plain = [PlainTrial(document, point, case, n).outcome() for n in range(21)]
        paths = np.array([one["depletion"] for one in plain])
        ranked = [10, 1, 19]
        assert found["depletion_by_year"][0].values == approx(np.sort(paths, 0)[ranked], rel=1e-6)
        assert found["least_depletion"][0].values == approx(np.sort(paths.min(1))[ranked], rel=1e-6)
        assert case["probability"] == fmean(paths[:, -1] >= case["goal_depletion"])
        assert case["mean_catch"] == approx(fmean(one["catch"] for one in plain), rel=1e-6)
        limits = np.array([one["limits"] for one in plain])
        swing = np.abs(np.diff(limits)).mean() / limits.mean() if years > 3 else 0
        assert case["limit_variation"] == approx(swing, rel=1e-6)


def test_each_replicate_keeps_its_own_runs_structure(tmp_path):
    def final(ages):
        scan = whale.scan(tmp_path, WITH_AGES | {"age_at_first_birth": ages})
        return mnpl.trial(scan, rmax=0.06, years=20, replicates=500, **EXACT)["depletion"].values[0]

    alone = sorted(final(age)[0] for age in (3, 12))
    assert final([3, 12])[1:] == approx(alone, rel=1e-12) and alone[1] > 1.001 * alone[0]


def test_a_changed_stock_keeps_its_fitted_history(tmp_path):
    found = mnpl.trial(whale.scan(tmp_path), robustness=True, years=1, replicates=1, **EXACT)
    paths = dict(zip(found["trial"].values, found["depletion_by_year"].values[:, 0], strict=True))
    now = whale.grown(4000, 10)[-1] / 10_000
    assert paths["3"] == approx([now, now * (1 + 0.05 * (1 - now) - 0.025)])
    assert paths["8"] == approx([now, now * (1 + 0.1 * (1 - now**5.04) - 0.05)])


def test_a_tuned_value_is_the_greatest_that_meets_the_goal(fitted):
    settings = {"rule": "share", "goal_level": 0.8, "goal_probability": 0.8, "replicates": 9000}
    found = mnpl.trial(fitted, tune="limit", years=40, **settings)
    value = found["tuned"].item()
    near = mnpl.trial(fitted, limit=[value, 1.002 * value], years=40, **settings)
    assert near["meets_goal"].values.tolist() == [True, False]
    assert near["probability"][0] == found["probability"][0]


def test_tuning_without_errors_finds_the_exact_answer():
    found = mnpl.trial(
        "wade-pinniped", tune="recovery_factor", goal_level=0.8, years=400, replicates=300, **EXACT
    )
    assert 0.4 - 4e-4 < found["tuned"].item() <= 0.4


def test_goals_that_no_limit_meets_or_every_limit_does(cli):
    flags = "trial", "wade-cetacean", "--tune", "recovery_factor", "--set", "trial.years=5"
    flags += "--set", "trial.goal_level=[0.9, 0.1]"
    assert [case["tuned"] for case in cli(*flags, "--json").json()["cases"]] == [None, 1]
    text = " ".join(cli(*flags).out.split())
    assert "No recovery_factor meets the goal in 1 of the 2 cases: even with no kill" in text
    assert "Even the greatest recovery_factor that is tried, 1, meets" in text


def test_the_section_is_no_part_of_a_fit(tmp_path, fitted):
    asked = {"trial.survey_cv": [0.1, 0.4], "management.recovery_factor": 0.1}
    assert fingerprint(whale.scan(tmp_path, asked)) == fingerprint(whale.scan(tmp_path))
    found = mnpl.trial(whale.store(tmp_path, changes=asked), replicates=10)
    assert found["survey_cv"].values.tolist() == found["true_survey_cv"].values.tolist()
    assert found["recovery_factor"].values.tolist() == [0.1, 0.1]
    assert found["rmax"].values.tolist() == [0.1, 0.1]
    refitted = mnpl.trial(tmp_path / "whale.zarr", {"max_growth_rate": 0.02}, replicates=10)
    assert refitted["depletion_by_year"][0, 0, 0] == approx(whale.grown(4e3, 10, 0.02)[-1] / 1e4)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["trial.survey_cv=20"], "20% is 0.2"),
        (["trial.kill_cv=30%"], "30% is 0.3"),
        (["trial.goal_probability=95"], "95% is 0.95"),
        (["trial.years=1e9"], "from 1 to 2,000"),
        (["survey_interval=2.5"], "a whole number"),
        (["trial.interval=2"], "Did you mean 'survey_interval'"),
        (["trial.seed={from=1,to=9000,step=1}", "trial.years=[5,600]"], "18,000 cases"),
        (["trial.replicates=1e9", "trial.years=2000"], "Name a store with -o"),
        (["trial.rule=constant"], "needs trial.limit"),
        (["trial.limit=5"], "no use in PBR"),
        (["trial.rule=share", "trial.limit=2"], "2% is 0.02"),
        (["trial.start_year=7"], "a year of the scan"),
    ],
)
def test_refusals(cli, flags, message):
    outcome = cli("trial", "wade-cetacean", *(word for flag in flags for word in ("--set", flag)))
    assert outcome.status == 2 and message in outcome.err


def test_an_unusable_store_is_refused(cli, tmp_path):
    wide = {"k": {"from": 5000, "to": 50_000, "step": 100}}
    store = whale.store(tmp_path, changes=wide | whale.surveys(tmp_path, cv=0.001))
    outcome = cli("trial", store)
    assert outcome.status == 2 and "No trial can run" in outcome.err
    forced = cli("trial", store, "--force", "--json", "--set", "trial.replicates=10").json()
    assert forced["usable"] is False
    assert "left alone" in cli("trial", store, "-o", store, "--overwrite").err
    assert "no such store" in cli("trial", "lost.zarr").err


def test_the_table_the_plot_and_the_report(cli, tmp_path):
    flags = "--set", "name=<b>$x$", "--set", "trial.years=[30, 60]", "--set", "trial.replicates=999"
    files = "--csv", "a.csv", "--plot", "a.png", "--report", "a.html"
    cases = cli("trial", "wade-cetacean", *flags, *files, "--json").json()["cases"]
    rows = [*csv.DictReader((tmp_path / "a.csv").read_text().splitlines())]
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "&lt;b&gt;$x$" in page and (tmp_path / "a.png").stat().st_size > 10_000
    for row, case in zip(rows, cases, strict=True):
        assert float(row["depletion_q05"]) == case["depletion"]["q05"]
        final = "{median:.2f} ({q05:.2f}-{q95:.2f})".format(**case["depletion"])
        assert f'data-label="Final N/K">{final}<' in page


def test_the_plots_draw_the_figures():
    from mnpl.plots import trial_bands, trial_cases

    found = mnpl.trial("wade-cetacean", recovery_factor=[0.5, 1], replicates=999)
    assert trial_bands(found).lines[1].get_ydata()[-1] == found["depletion"][1, 0]
    marks = [line.get_xdata()[0] for line in trial_cases(found).lines]
    assert marks == found["probability"].values.tolist()
