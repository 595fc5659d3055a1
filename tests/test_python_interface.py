"""A scan from a dictionary, results without a path, and messages in Python's terms."""

import copy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mnpl
from mnpl.estimators import fit_logistic
from mnpl.flags import for_caller
from mnpl.scan.schema import to_document
from tests.analysis import whale

COUNTS = pd.DataFrame({"year": [*whale.SURVEYS], "estimate": [*whale.SURVEYS.values()], "cv": 0.15})


def stock(**changes):
    """As R would give it, in which every number is a float."""
    return {
        "name": "A made-up whale",
        "population": {"first_year": 2000.0, "last_year": 2010.0},
        "model": {"structure": "logistic"},
        "parameters": {"k": 1e4, "initial_depletion": 0.4, "max_growth_rate": whale.GROWTH, "z": 1},
        "surveys": {"counts": {"file": COUNTS, "relative": None}},
        "sampling": {"method": "adaptive", "effective_samples": 4000.0},
        "criteria": [],
        "output": {"years": 2010.0},
    } | changes


@pytest.fixture(scope="module")
def results():
    return mnpl.run(stock(), workers=1)


def test_a_dictionary_is_the_scan_of_its_file(results, tmp_path):
    changes = {"max_growth_rate": whale.GROWTH, "output.years": [2010]}
    file = whale.store(tmp_path, changes=changes | whale.surveys(tmp_path) | whale.ADAPTIVE)
    ours, theirs = (one["runs"].to_dataset() for one in (results, mnpl.open_results(file)))
    assert ours.equals(theirs)


def test_every_verb_takes_one():
    sizes = whale.grown(4000, 10, 0.07)
    assert mnpl.project(stock(), max_growth_rate=0.07)["total"].values == pytest.approx(sizes)
    found = mnpl.evaluate(stock(), pd.DataFrame({"max_growth_rate": [0.07]}))
    assert found["abundance_2010"].item() == pytest.approx(sizes[-1])
    assert mnpl.trial({"extends": "wade-cetacean"}, replicates=64).equals(
        mnpl.trial("wade-cetacean", replicates=64)
    )


def test_overrides_may_be_nested():
    nested = {"model": {"density_lag": 1}, "parameters": {"z_adult": np.array([1, 3])}}
    dotted = mnpl.load_scan("st-paul", {"model.density_lag": 1, "z_adult": [1, 3]})
    assert to_document(mnpl.load_scan("st-paul", nested)) == to_document(dotted)
    assert to_document(mnpl.load_scan({"extends": "st-paul"} | nested)) == to_document(dotted)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"survey": {"counts": COUNTS}}, "survey: unknown section or key. Did you mean 'surveys'"),
        ({"surveys": COUNTS}, "surveys: should be a section"),
        ({"surveys": {"counts": COUNTS[["year"]]}}, "DataFrame"),
        ({"population": {"first_year": 2000.5, "last_year": 2010}}, "population.first_year"),
        ({3: {"a": 1}}, "3: unknown section"),
    ],
)
def test_a_slip_in_it_is_named(changes, words):
    with pytest.raises(mnpl.InputError, match=words):
        mnpl.load_scan(stock() | changes)


def test_a_scan_shows_as_a_short_table():
    scan = mnpl.load_scan(stock(name="<b>Seals"))
    assert isinstance(scan, mnpl.Scan) and str(scan) == repr(scan)
    lines = [" ".join(line.split()) for line in repr(scan).splitlines()]
    assert "max_growth_rate uniform: min 0, max 0.3" in lines
    assert "surveys.counts 3 rows, 2002 to 2010" in lines
    assert "&lt;b&gt;Seals" in scan._repr_html_() and len(repr(mnpl.load_scan("st-paul"))) < 1000


def test_a_copy_of_results_keeps_their_display(results):
    for copied in (results.copy(), results.copy(deep=True), copy.copy(results)):
        assert "runs accepted" in copied._repr_html_()
        assert "runs accepted" not in copied["runs"]._repr_html_()
        assert mnpl.summarize(copied).identical(mnpl.summarize(results))


@pytest.mark.slow
def test_a_temporary_store_goes_when_python_ends(coarse_store):
    code = f"import mnpl; print(mnpl.run({str(coarse_store)!r}).encoding['mnpl'])"
    store = Path(subprocess.check_output([sys.executable, "-c", code], text=True).strip())
    assert store.suffix == ".zarr" and not store.parent.exists()


@pytest.mark.parametrize(
    ("function", "message", "reworded"),
    [
        (mnpl.status, "--year 2011 lies outside.", "year=2011 lies outside."),
        (mnpl.status, "(--force shows it.) Give --cv.", "(force=True shows it.) Give `cv`."),
        (mnpl.status, "Add --weight surveys.", 'Add mnpl.analysis.select(..., weight="surveys").'),
        (mnpl.summarize, "--where 'k > 1' helps.", "where='k > 1' helps."),
        (mnpl.run, "Use --set output.keep=runs.", 'Use the override {"output.keep": "runs"}.'),
        (mnpl.run, "With --set 'z=[1, 2]' it does.", 'With the override {"z": [1, 2]} it does.'),
        (mnpl.run, "--set k: no.", 'overrides["k"]: no.'),
        (mnpl.run, "Run 'mnpl scan --overwrite'.", "Run 'mnpl scan --overwrite'."),
        (mnpl.pbr, "Give --taxon cetacean or --rmax.", 'Give taxon="cetacean" or `rmax`.'),
        (fit_logistic, "--z-range is 1 to 0.", "`z_range` is 1 to 0."),
    ],
)
def test_flags_become_arguments(function, message, reworded):
    assert for_caller(message, function) == reworded


def test_each_caller_hears_its_own_terms(results, cli):
    with pytest.raises(mnpl.InputError, match=r"either `pups` or `abundance`, with its `cv`"):
        mnpl.status(results)
    assert "either --pups or --abundance" in cli("status", results.encoding["mnpl"]).err
