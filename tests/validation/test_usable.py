"""A little of `validation.posteriors.usable`: usable posteriors against answers by quadrature."""

import pytest
from pytest import approx

import mnpl
from tests.sampling.test_adaptive import at_k, conjugate  # noqa: F401 (a fixture)
from validation.posteriors import hard, usable
from validation.posteriors.problems import JUDGED
from validation.posteriors.quadrature import EVIDENCE, Figure, quadrature


def test_quadrature_gives_a_conjugate_posterior(at_k):  # noqa: F811
    posterior, evidence = conjugate()
    found = quadrature(mnpl.load_scan(at_k), ["k"])
    assert found[EVIDENCE].value == approx(evidence, abs=0.005)
    ends = [found[f"k {end}"].value for end in ("median", "q025", "q975")]
    assert ends == approx(posterior.ppf([0.5, 0.025, 0.975]), rel=0.003)


def test_quadrature_refuses_more_parameters_than_it_can_hold(tmp_path):
    with pytest.raises(ValueError, match="two or three parameters"):
        quadrature(hard.streams(tmp_path, 2), JUDGED)


@pytest.mark.parametrize(
    ("value", "error", "wrong"), [(100.9, 0.01, False), (103, 1, False), (103, 0.5, True)]
)
def test_a_figure_is_wrong_beyond_both_four_errors_and_1_percent(value, error, wrong):
    found = {"figures": {"k median": (value, error)}}
    assert bool(usable.misses(found, {"k median": Figure(100, 0)}, {})) == wrong


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1004, 1019, 1034])
def test_a_random_problem_agrees_with_quadrature(seed, tmp_path):
    found = usable.fit_problem(seed, tmp_path)
    assert found["usable"] and found["misses"] == [] and found["effective"] >= 10_000


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1017, 1035])
def test_a_larger_one_is_usable_and_holds_its_truth(seed, tmp_path):
    found = usable.fit_problem(seed, tmp_path)
    assert found["usable"] and all(0.001 < rank < 0.999 for rank in found["ranks"].values())


@pytest.mark.slow
@pytest.mark.parametrize("case", [hard.thin_ridge, hard.second_peak])
def test_a_sliver_of_k_is_found_and_costs_few_draws(case, tmp_path):
    found = usable.fit(scan := case(tmp_path), JUDGED, tmp_path, {})
    assert found["usable"] and found["draws"] < 60_000
    assert usable.misses(found, quadrature(scan, JUDGED), {}) == []
    assert found["figures"][f"{JUDGED[1]} q025"][0] < 0.2  # which only the sliver gives


@pytest.mark.slow
def test_31_priors_on_removals_cost_few_draws(tmp_path):
    found = usable.fit(hard.streams(tmp_path), JUDGED, tmp_path, {})
    assert found["usable"] and found["effective"] >= 10_000 and found["draws"] < 50_000
