import math
from importlib import import_module

import pytest

from mnpl.estimators.common.results import Estimate
from validation.estimators.accuracy import Outcome, rows
from validation.estimators.accuracy.__main__ import ESTIMATORS, measure, written


def test_bias_coverage_and_false_verdicts_are_counted():
    estimates = [Estimate(11, 1, 9, 13), Estimate(13, 1, 11, 15), Estimate(math.nan)]
    outcomes = [Outcome({"K": (e, 10)}, {"low": False}, e.value == 13) for e in estimates]
    assert list(rows(outcomes)) == [
        ["K", "2", "+20.0%", "50.0%", "", "33.3%", "no"],
        ["low", "3", "", "", "0.0%", "33.3%", "yes"],
    ]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_estimators_first_trial_runs_and_the_results_name_no_other_case(estimator, tmp_path):
    trials = import_module(f"validation.estimators.accuracy.{estimator}").TRIALS
    assert list(rows([trials[0].simulate(0, tmp_path)]))
    shown = {row["case"] for row in written() if row["estimator"] == estimator}
    assert shown == {trial.case for trial in trials}


def test_the_output_warns_wherever_a_case_misses_its_limits():
    missed = [row for row in written() if row["holds"] != "yes"]
    assert missed and [row for row in missed if float(row["warned"][:-1]) < 90] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "case"), [("ashore", "128 tags"), ("survival", "8 adults marked a year")]
)
def test_the_quickest_rows_of_the_results_repeat(estimator, case):
    shown = {f"| {' | '.join(row.values())} |" for row in written()}
    assert set(measure(estimator, case, None)) <= shown
