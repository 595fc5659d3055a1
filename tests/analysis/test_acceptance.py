import numpy as np
import pytest

import mnpl
from mnpl.analysis import drivers, select
from mnpl.analysis.acceptance import acceptance_of


def test_conditions_on_parameters_narrow_what_was_tried(coarse_scan, coarse_store, tmp_path):
    constraints = ["m_adult <= m_fecundity", "z_adult < z_juvenile"]
    smaller = {"m_fecundity": [0.2, 0.8], "sampling.constraints": constraints}
    rescan = select(mnpl.run(mnpl.load_scan(coarse_scan, smaller), tmp_path / "new.zarr"))
    selection = select(coarse_store, ["m_fecundity in 0.2,0.8", "z_adult < z_juvenile"])
    (pair,) = acceptance_of(selection, [("m_adult", "z_adult")])
    for axis, name in ((1, "m_adult"), (0, "z_adult")):
        _, tried, accepted = rescan.results.acceptance(name)
        np.testing.assert_array_equal(pair.tried.sum(axis), tried)
        np.testing.assert_array_equal(pair.accepted.sum(axis), accepted)
    assert np.isnan(pair.rate[-1]).all()  # m_adult = 1 is above both values of m_fecundity


def test_a_sample_is_counted_by_slices_of_its_priors(store_of):
    whole = select(store_of("sampled"))
    (table,) = acceptance_of(select(whole, "m_adult < 0.25"), [("m_adult",)])
    _, tried, accepted = whole.results.acceptance("m_adult")
    below = np.arange(20) < 5
    np.testing.assert_array_equal(table.tried, tried * below)
    np.testing.assert_array_equal(table.accepted, accepted * below)


def test_conditions_that_the_constraints_exclude_leave_nothing_tried(coarse_store):
    (table,) = acceptance_of(select(coarse_store, "m_adult > m_fecundity"), [("z_adult",)])
    assert table.tried.tolist() == table.accepted.tolist() == [0, 0, 0]


def test_a_parameter_without_effect_has_no_influence(coarse_store):
    found = drivers(select(coarse_store, "m_adult == 0")).to_pandas()
    assert found.loc["z_adult"].max() < 1e-12
    assert found.k.idxmax() == "pups_at_k"


@pytest.mark.parametrize("weight", [None, "pup_error"])
def test_delta_of_a_measure_that_one_parameter_fixes(coarse_store, weight):
    """K is a multiple of pups at K, so delta is 1 less the sum of the squared shares."""
    selection = select(coarse_store, "pups_at_k <= 390000", weight=weight)
    runs = selection.to_xarray().to_pandas()
    shares = runs.groupby("pups_at_k").weight.sum() if weight else runs.pups_at_k.value_counts(True)
    found = drivers(selection).sel(parameter="pups_at_k")
    assert found.k == pytest.approx(1 - (shares**2).sum())
    assert found.acceptance == pytest.approx((shares - 1 / 3).abs().sum() / 2)


def test_without_runs_only_acceptance_has_drivers(store_of):
    found = drivers(store_of("binned"))
    assert list(found) == ["acceptance"] and np.isfinite(found.acceptance).all()
