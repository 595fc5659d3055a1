"""`mnpl.evaluate`, as a user calls it."""

import numpy as np
import pandas as pd
import pytest

import mnpl
from tests.scan.whales import write_whales

CRITERION = {"measure": "min", "series": "total", "years": [1950, 2000], "min": 3300}
VARIED = {"age_at_first_birth": [5, 7], "cap_density": [True, False], "early_position": [0, 1]}
VARIED |= {"density_index": ["total", "pups"], "criteria.least": CRITERION}
POINT = {"k": 4000, "age_at_first_birth": 7, "cap_density": True, "early_position": 0.5}
POINT |= {"density_index": "pups"}


@pytest.fixture
def scan(tmp_path, monkeypatch):
    monkeypatch.chdir(write_whales(tmp_path))
    return mnpl.load_scan("rates.toml", VARIED)


def test_each_point_is_that_projection(scan):
    """With values that the scan does not list, and a parameter that it holds fixed."""
    points = pd.DataFrame(POINT | {"k": [3000, 4500.5], "z": [1, 3.3], "adult_survival": 0.97})
    points["age_at_first_birth"] = [7, 5]
    found = mnpl.evaluate(scan, points)
    assert found["first_failed"].values.tolist() == ["least", ""]
    assert found["passed"].sel(criterion="least").values.tolist() == [False, True]
    for n, point in enumerate(points.to_dict("records")):
        run = mnpl.project(scan, **point)
        for name in ("mnpl", "least", "min_abundance", "log_likelihood_ships", "accepted"):
            assert found[name][n].item() == pytest.approx(run[name].item(), rel=1e-7), name


def test_a_z_between_the_scan_s_halves_is_used_as_it_is():
    point = {"m_juvenile": 0.6, "m_adult": 0.2, "m_fecundity": 0.6, "pups_at_k": 360_000}
    point |= {"z_juvenile": 3.2, "z_adult": 2.39, "z_fecundity": 4}
    found, run = mnpl.evaluate("st-paul", point), mnpl.project("st-paul", **point)
    assert found["peak_pups"].item() == pytest.approx(run["peak_pups"].item(), rel=1e-12)


@pytest.mark.parametrize("as_frame", [False, True])
def test_a_store_s_runs_are_replayed_with_their_noise(scan, as_frame):
    noisy = mnpl.load_scan(scan, {"process_variance": 0.001})
    runs = mnpl.run(noisy, "noisy.zarr")["runs"].to_dataset().load()
    assert 0 < runs.sizes["run"] < 32
    points = runs[[*noisy.parameters]]
    if as_frame:
        points = points.to_dataframe()
        for name in ("cap_density", "density_index"):
            points[name] = np.take(runs[name].attrs["labels"], points[name].astype(int))
    found = mnpl.evaluate("noisy.zarr", points)
    for name in ("mnpl", "least", "log_likelihood"):
        np.testing.assert_array_equal(found[name], runs[name])


def test_one_row_and_no_rows(scan):
    one = mnpl.evaluate(scan, pd.DataFrame([POINT]).iloc[0])
    assert one.identical(mnpl.evaluate(scan, POINT)) and one.sizes["point"] == 1
    none = mnpl.evaluate(scan, POINT | {"k": []})
    assert none.sizes["point"] == 0 and set(none) == set(one)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"kk": 1}, "Did you mean 'k'"),
        ({"k": None}, "varies k. Give its values"),
        ({"k": [4000, -1]}, r"greater than 0, not -1 \(point 1\)"),
        ({"k": [np.nan]}, "not nan"),
        ({"k": ["4000"]}, "should be numbers"),
        ({"k": [True]}, "should be numbers"),
        ({"k": [1, 2], "z": [1, 2, 3]}, "one length"),
        ({"k": [[1, 2], [3, 4]]}, "flat arrays"),
        ({"k": [[1, 2], [3]]}, "flat array"),
        ({"age_at_first_birth": 6}, "never 6"),
        ({"age_at_first_birth": [5, None]}, "never none"),
        ({"density_index": "pup"}, "Did you mean 'pups'"),
        ({"run": -1}, "whole numbers"),
        ({"run": np.inf}, "whole numbers"),
        ({"male_juvenile_ratio": 2}, "no effect in a model without a life table"),
        ({"k_change": 0.5}, "no parameter 'k_change'"),
    ],
    ids=str,
)
def test_bad_points(scan, change, words):
    points = {name: value for name, value in (POINT | change).items() if value is not None}
    with pytest.raises(mnpl.InputError, match=words):
        mnpl.evaluate(scan, points)


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ({"k": 4000, "m_adult": 0.5}, "z_adult: is missing"),
        ({"k": 4000, "male_juvenile_ratio": [1, 0.3]}, "male survival pass 1"),
        ([4000, 5000], "map parameters to arrays"),
    ],
)
def test_points_that_a_scan_file_could_not_give(scan, points, words):
    with pytest.raises(mnpl.InputError, match=words):
        mnpl.evaluate("table.toml", points)


@pytest.mark.parametrize("method", ["grid", "sobol", "adaptive"])
@pytest.mark.parametrize("section", ["", "[parameters]"])
def test_a_scan_whose_values_are_all_fixed_is_one_run(tmp_path, cli, method, section):
    lines = ["[population]", "first_year = 2000", "last_year = 2001", "[output]", "years = [2001]"]
    lines += ["[sampling]", f"method = '{method}'", "[model]", "structure = 'logistic'", section]
    lines += ["k = 1000", "z = 1", "initial_depletion = 0.3", "max_growth_rate = 0.1"]
    (tmp_path / "one.toml").write_text("\n".join(lines))
    found = cli("scan", "one.toml", "-o", "one", "--json").json()
    assert (found["combinations"], found["accepted"]) == (1, 1)
    assert found["measures"]["abundance_2001"]["mean"] == pytest.approx(321)
