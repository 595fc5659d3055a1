"""Which models can be weighed against each other, and the arithmetic of doing so."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import mnpl
from mnpl.analysis import cautions, evidence
from mnpl.analysis.evidence import Model
from tests.analysis import whale
from tests.scan.whales import write_whales


@pytest.mark.parametrize(
    ("odds", "errors", "words"),
    [
        (2.99, (0, 0), "cannot tell a from b:"),
        (3.01, (0, 0), "lean towards a, by 3 to 1 over b"),
        (19.9, (0, 0), "lean towards a, by 20 to 1 over b"),
        (20.1, (0, 0), "strongly favour a: 20 to 1 over b"),
        (999, (0, 0), "999 to 1"),
        (1000.4, (0, 0), "over 1,000 to 1"),
        # Twice the error of the difference is 1.
        (2.99 * math.e, (0.3, 0.4), "cannot tell"),
        (3.01 * math.e, (0.3, 0.4), "lean towards"),
        (19.9 * math.e, (0.3, 0.4), "lean towards"),
        (20.1 * math.e, (0.3, 0.4), "strongly favour"),
    ],
)
def test_the_verdict_turns_at_3_and_20_to_1(odds, errors, words):
    a, b = Model("a", None, math.log(odds) - 50, errors[0]), Model("b", None, -50, errors[1])
    assert words in evidence.verdict([Model("c", None, -90, 0), b, a])


def test_probabilities_and_their_errors_where_every_evidence_underflows(monkeypatch):
    monkeypatch.setattr(evidence, "obstacle", lambda models: "")
    logs, errors = np.log([1, 2, 5]) - 2000, np.array([0.01, 0.03, 0.02])
    found = evidence.weighed([Model("", None, *pair) for pair in zip(logs, errors, strict=True)])
    repeats = [1, 2, 5] * np.exp(np.random.default_rng(0).normal(0, errors, (40_000, 3)))
    repeats /= repeats.sum(axis=1, keepdims=True)
    assert [one.probability for one in found] == approx([1 / 8, 2 / 8, 5 / 8])
    assert [one.probability_error for one in found] == approx(repeats.std(axis=0), rel=0.015)


def model(probability, *chunks):
    """Chunks of values, perhaps with weights."""
    chunks = [dict(zip(("x", "weight"), map(np.array, one), strict=False)) for one in chunks]
    selection = SimpleNamespace(
        results=SimpleNamespace(summary={"measures": {"x": {}}}),
        count=sum(len(one["x"]) for one in chunks),
        chunks=lambda names: chunks,
    )
    return Model("", selection, probability=probability)


def test_an_average_weighs_each_run_by_its_model_and_leaves_out_the_undefined():
    plain = model(0.2, ([0.5, 1, 4],), ([np.nan],))  # 0.05 each
    weighted = model(0.8, ([0.9, 3], [0.25, 0.25]), ([2, np.inf], [0.4, 0.1]))
    models = [plain, weighted, model(0, ([0.1, 9],))]
    assert evidence.chance_below_one(models, "x") == approx((0.05 + 0.2) / 0.87)
    assert evidence.quantiles(models, "x").tolist() == [2, 0.5, 4]
    assert np.isnan(evidence.quantiles([model(0.5, ([np.nan],))] * 2, "x")).all()


@pytest.mark.parametrize(("probability", "grave"), [(0.0009, 0), (0.001, 1)])
def test_a_model_s_fault_spoils_the_average_from_one_in_a_thousand(probability, grave):
    models = [Model("a", None, probability=0.99), Model("b", None, probability=probability)]
    notes = evidence.labelled(models, [["Both."], ["Both.", f"Bad. {cautions.UNUSABLE}"]])
    assert notes[0] == "Both." and notes[1].startswith("b: Bad.")
    assert len(cautions.grave(notes)) == grave


def scanned(label, scan, probability=0.5, rejected=None):
    """A model as far as its scan and its funnel go."""
    summary = {"rejected": rejected or {}, "combinations": 200, "accepted": 1}
    results = SimpleNamespace(keeps_runs=True, summary=summary)
    selection = SimpleNamespace(scan=scan, results=results, count=1, excluded={})
    selection.weight = selection.lowest_error = None
    selection.answers, selection.effective_sample_size = {"figures": summary}, 1
    return Model(label, selection, probability=probability)


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    folder, variance = tmp_path_factory.mktemp("scans"), math.log1p(whale.CV**2)

    def linked(name, first, second):
        (folder / name).write_text(
            f"year,2002,2006,2010\n2002,{variance},{first},0\n2006,{first},{variance},{second}\n"
            f"2010,0,{second},{variance}\n"
        )
        return whale.surveys(folder, covariance=str(folder / name))

    def catch(name, low, high):
        (folder / name).write_text(f"year,low,high\n2001,{low},{high}\n")
        return {"removals.hunt": {"file": str(folder / name)}}

    def bound(**keys):
        return {"criteria.c": {"measure": "min", "years": [2000, 2010], "min": 9} | keys}

    early, late = {2002: 5200, 2006: 6900}, {2008: 7000, 2010: 7400}
    plain = whale.surveys(folder)
    changes = {
        "plain": plain,
        "unlinked": linked("a.csv", 0, 0),
        "linked": linked("b.csv", 0, 0.01),
        "closer": linked("c.csv", 0, 0.011),
        "index": whale.surveys(folder, early | late, relative=True),
        "indices": whale.surveys(folder, early, relative=True)
        | whale.surveys(folder, late, name="late", relative=True),
        "wider": whale.surveys(folder, cv=0.2),
        "relative": whale.surveys(folder, relative=True),
        "twice": plain | whale.surveys(folder, {2010: 7400}, name="again"),
        "no data": {},
        "bound": bound(),
        "higher": bound(min=10),
        "shorter": bound(years=[2000, 2009]),
        "redrawn": plain | {"name": "b", "output.years": [2005], "sampling.seed": 4},
        "constrained": plain | {"k": [9000, 9500], "sampling.constraints": ["k > 9200"]},
        "free": plain | {"k": [9000, 9500]},
        "longer": plain | {"population.last_year": 2011},
        "projected": plain | {"model.mnpl_method": "projection", "initial_depletion": 0.1},
        "hunted": plain | catch("d.csv", 5, 9),
        "more hunted": plain | catch("e.csv", 5, 10),
    }
    return {name: whale.scan(folder, own) for name, own in changes.items()}


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("plain", "unlinked", ""),
        ("plain", "linked", "a and b differ in the covariances of the 2006 survey"),
        ("linked", "closer", "the covariances of the 2006 survey"),
        ("index", "indices", "the grouping into relative series of the 2002 survey"),
        ("index", "plain", "a has 1 survey(s) of 2008 within its years, and b has 0"),
        ("plain", "wider", "has cv = 0.15 in a, and 0.2 in b"),
        ("plain", "relative", "has relative = false in a, and true in b"),
        ("plain", "twice", "a has 1 survey(s) of 2010 within its years, and b has 2"),
        ("plain", "no data", "b has no surveys and no criteria"),
        ("bound", "higher", "a has the criterion 'c' (min of total, 2000-2010"),
        ("bound", "shorter", "a has the criterion 'c'"),
    ],
)
def test_only_the_same_data_can_be_weighed(scans, first, second, words):
    found = evidence.obstacle([scanned("a", scans[first]), scanned("b", scans[second])])
    assert words in found and bool(found) == bool(words)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [("weight", "pup_error", "no likelihood"), ("lowest_error", 0.1, "no likelihood")],
)
def test_the_pup_error_gives_no_evidence(scans, key, value, words):
    one = scanned("a", scans["plain"])
    setattr(one.selection, key, value)
    assert words in evidence.obstacle([one])


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("plain", "linked", []),
        ("constrained", "free", []),
        ("plain", "redrawn", ["counts twice"]),
        ("plain", "longer", ["years differ (a 2000-2010, b 2000-2011)"]),
        ("plain", "projected", ["define MNPL differently"]),
        ("hunted", "more hunted", ["removals differ"]),
    ],
)
def test_what_differs_between_rivals_is_said(scans, first, second, words):
    *notes, last = evidence.on_rivals([scanned("a", scans[first]), scanned("b", scans[second])])
    assert all(some in note for some, note in zip(words, notes, strict=True))
    assert "equally likely beforehand" in last


@pytest.mark.parametrize(("rejected", "said"), [(10, False), (11, True)])
def test_over_a_twentieth_of_impossible_draws_is_said(scans, rejected, said):
    notes = evidence.on_rivals([scanned("a", scans["plain"], rejected={"no_k": rejected})])
    assert len(notes) == 1 + said and ("a: draws rejected as no_k" in notes[0]) == said
    assert evidence.on_rivals([scanned("a", scans["plain"], math.nan, {"no_k": rejected})]) == []


def test_a_k_that_never_changes_stands_for_every_year_s(scans):
    known = {"measures": dict.fromkeys(("k", "over_mnpl_2010"))}
    selection = SimpleNamespace(scan=scans["plain"], results=SimpleNamespace(summary=known))
    names = ("k_2010", "over_present_mnpl_2010", "over_present_mnpl_2009")
    assert [evidence.stored_as(selection, name) for name in names] == ["k", "over_mnpl_2010", None]


def test_with_ages_what_a_survey_counts_and_the_kind_of_yield_matter(tmp_path):
    def rival(label, changes):
        return scanned(label, mnpl.load_scan(write_whales(tmp_path) / "table.toml", changes))

    plain = rival("a", {})
    assert "series = total in a" in evidence.obstacle(
        [plain, rival("b", {"surveys.ships.series": "age_1_plus"})]
    )
    counted = rival("b", {"population.observed_pups": str(tmp_path / "pups.csv")})
    assert not evidence.obstacle([plain, counted])  # they are no part of the likelihood
    bound = {"measure": "survey_rms_error", "max": 3}
    pooled, one = (rival("a", {"criteria.c": bound | own}) for own in ({}, {"series": "total"}))
    assert "of the surveys, 1980-1990" in evidence.obstacle([pooled, one])
    for kind in ("growth", "harvest"):
        notes = evidence.on_rivals([plain, rival("b", {"model.equilibrium_yield": kind})])
        assert ("define MNPL differently" in notes[0]) == (kind == "harvest")
