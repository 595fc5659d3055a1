import shlex

import numpy as np
import pytest

import mnpl
from mnpl.analysis import select
from mnpl.analysis.summary import summary_of
from tests.analysis.stores import FORMULA_TABLE
from validation.published.ragen import query


def test_the_thesis_subsets_come_from_the_store_alone(preset_store, expected_summary):
    name, store = preset_store
    expected = expected_summary[name]["subsets"]
    assert {subset: query(select(store), subset).count for subset in expected} == expected


@pytest.mark.parametrize(
    ("where", "tighter"),
    [
        ("peak_pups >= 381000", {"peak_pups.min": 381_000}),
        ("0.06 <= early_growth <= 0.1", {"early_growth.min": 0.06, "early_growth.max": 0.1}),
    ],
)
def test_a_tightened_bound_equals_a_rescan(coarse_scan, coarse_store, tmp_path, where, tighter):
    scan = mnpl.load_scan(coarse_scan, {f"criteria.{key}": v for key, v in tighter.items()})
    rescan, selection = mnpl.run(scan, tmp_path / "new.zarr"), select(coarse_store, where)
    assert 0 < selection.count < select(coarse_store).count
    assert selection.to_xarray().equals(rescan["runs"].to_dataset())
    ours, theirs = summary_of(selection), summary_of(rescan)
    for key in ("accepted", "combinations", "measures", "mnpl_at_edge"):
        assert ours.figures[key] == theirs.figures[key]
    assert ours.notes == theirs.notes
    np.testing.assert_equal(ours.distributions, theirs.distributions)


def test_a_looser_bound_is_refused_with_a_command_that_works(cli, coarse_store):
    refused = cli("summary", coarse_store, "--where", "0.04 <= early_growth <= 0.12")
    assert refused.status == 2 and "looser" in refused.err and not refused.out
    rescan = cli(*shlex.split(refused.err.splitlines()[-1])[1:], "--json").json()
    again = cli("summary", "new.zarr", "--where", "0.04 <= early_growth <= 0.12", "--json").json()
    assert again["accepted"] == rescan["accepted"] > select(coarse_store).count


@pytest.mark.parametrize(
    ("where", "test"),
    [
        ("m_adult in 0,0.2,0.4", lambda r: r.m_adult < 0.5),
        ("m_adult != 0.2", lambda r: r.m_adult != 0.2),
        ("z_adult > z_juvenile", lambda r: r.z_adult > r.z_juvenile),
        ("9e5 < mnpl < 1_000_000", lambda r: (r.mnpl > 9e5) & (r.mnpl < 1e6)),
        ("peak_pups <= 400000", lambda r: r.peak_pups <= 4e5),
        ("mnpl_at_edge == false", lambda r: ~r.mnpl_at_edge),
    ],
)
def test_conditions_pick_the_same_runs_as_xarray(coarse_store, where, test):
    runs = mnpl.open_results(coarse_store)["runs"].to_dataset()
    np.testing.assert_array_equal(select(coarse_store, where).column("run"), runs.run[test(runs)])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--where", "peek_pups > 1"], "Did you mean 'peak_pups'"),
        (["--where", "density_lag == 1"], "neither varies nor records"),
        (["--where", "mnpl > 1,000"], "not a number"),
        (["--where", "len(mnpl) > 0"], "cannot read"),
        (["--weight", "errors"], "pup_error"),
        (["--weight", "surveys"], "population.surveys"),
        (["--lowest-error", "10"], "such as 0.1"),
        (["--lowest-error", "0"], "such as 0.1"),
    ],
)
def test_bad_questions_are_explained(cli, coarse_store, arguments, words):
    outcome = cli("summary", coarse_store, *arguments)
    assert outcome.status == 2 and words in outcome.err


@pytest.mark.parametrize("where", ["pups_at_k >= 330000", "m_adult in 0,0.25"])
def test_values_that_were_not_scanned_get_the_set_that_scans_them(cli, coarse_store, where):
    notes = cli("summary", coarse_store, "--where", where, "--json").json()["notes"]
    (assignment,) = (note.split("'")[1] for note in notes if "--set" in note)
    assert cli("scan", coarse_store, "-o", "new.zarr", "--set", assignment).status == 0
    assert "--set" not in cli("summary", "new.zarr", "--where", where).out


def test_labelled_axes_are_selected_and_returned_by_label(store_of):
    store = store_of("structural")
    runs = select(store, f"life_table == '{FORMULA_TABLE}'").to_xarray("life_table")
    assert set(runs.life_table.values) == {FORMULA_TABLE}
    assert 2 * runs.sizes["run"] == select(store).count  # the two tables are the same
    with pytest.raises(mnpl.InputError, match=r"plain\.csv"):
        select(store, "life_table == 0")
    with pytest.raises(mnpl.InputError, match="no order"):
        select(store, "life_table > plain.csv")


def test_a_narrowed_selection_can_be_repeated_from_its_flags(cli, coarse_store):
    best = select(coarse_store, lowest_error=0.3, weight="pup_error")
    narrowed = select(best, "m_adult >= 0.2")
    assert narrowed.count == np.count_nonzero(best.column("m_adult") >= 0.2) < best.count
    repeated = cli("summary", coarse_store, *narrowed.flags, "--json").json()
    assert repeated["measures"] == summary_of(narrowed).figures["measures"]
