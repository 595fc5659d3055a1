"""The files that `mnpl fit survival` reads and writes."""

import csv
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from mnpl.errors import InputError
from mnpl.estimators.survival import fit_survival
from mnpl.estimators.survival.reading import read_histories
from validation import simulated_sightings

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
SIGHTINGS, PUPPING = EXAMPLES / "simulated_sightings.csv", EXAMPLES / "simulated_pupping.inp"
SIMPLE = ("--vary", "survival=group", "--vary", "detection=constant")


def read(tmp_path, text, groups=(), weeks=None, encoding="utf-8"):
    path = tmp_path / "sightings.txt"
    path.write_text(text, encoding=encoding)
    histories = read_histories(path, groups, weeks)[0].condensed()
    rows = zip(histories.group, histories.codes, histories.count, strict=True)
    return {(histories.groups[g], "".join(map(str, c.ravel())), n) for g, c, n in rows}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("text", "groups"),
    [
        ("/* two\nlines */ 101 2 0 ;\r\n/* id; 3 */ 011 0 1;", ("F", "m")),
        ("101 1 0 23.5; 101 1 0 19; 011 0 1 30;", ("female", "male")),
        ("ch,sex,freq\n101,Female,2\n011,MALE,1\n110,unknown,4\n", ()),
        ("history;sex;sexed\n101;F;\n101;F;1\n111;M;2\n", ()),
        ("id,sex,X2006,X2007,X2008\na,F,1,,1\nb,F,1.00,0,1\nc,M,0,1,1\n", ()),
        (
            "id,year,sex\na,2006,F\na,2008,\nb,2008,\nb,2006,F\nb,2006,\n"
            "c,2006,\nc,2007,M\nc,2008,\nd,2006,\n",
            (),
        ),
    ],
)
def test_every_form_gives_the_same_histories(tmp_path, text, groups, encoding):
    found = read(tmp_path, text, groups, encoding=encoding)
    assert found == {("female", "101", 2), ("male", "011", 1)}


@pytest.mark.parametrize(
    ("text", "weeks"),
    [
        ("UB0U 1;\n00B0 1;", 2),
        ("3 2 0 3\n0 0 2 0\n", 2),
        ("ub0u\n00b0\n", 2),
        ("id,2006_1,2006_2,2007 w1,2007.2\na,U,B,0,U\nb,0,0,B,0\n", None),
        (
            "id,year,week,pup\na,2006,23,no\na,2006,24,yes\na,2006,24,no\na,2007,24,no\n"
            "b,2007,23,TRUE\n",
            None,
        ),
    ],
)
def test_every_form_gives_the_same_weeks(tmp_path, text, weeks):
    assert read(tmp_path, text, weeks=weeks) == {("all", "3203", 1), ("all", "0020", 1)}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("101 1;\n1x1 1;", {}, "line 2: 'x' is not a sighting code"),
        ("101 1;\n111 1", {}, "line 2: .* semicolon"),
        ("101 1;\n111 1\n110 1;", {}, "line 2: .* then a semicolon"),
        ("101 1;\n/* 111 1;", {}, "line 2: a comment is not closed"),
        ("101 1 23; 111 1 25;", {}, "covariates"),
        ("101 1; 111 1;", {"groups": ["a", "b"]}, "2 names for 1 column"),
        ("history\n101\n111\n11\n", {}, "line 4: .* leading zeros"),
        ("history,sex,sexed\n101,F,2\n", {}, "when the animal was not seen"),
        ("id,history\na,101\na,111\n", {}, "already has a row"),
        ("id,year,sex\na,2006,F\na,2007,M\n", {}, "'male' here and 'female'"),
        ("id,year,sex\na,2006,\na,2007,\n", {}, "no animal has a known sex"),
        ("id,year\na,2006\na,207\n", {}, "mistyped year"),
        ("name,weight\na,1\n", {}, "no histories were found"),
        ("11 5; 10 3;", {}, "fewer than 3"),
        ("000 5;", {}, "span 0 year"),
        ("100 5; 010 3; 001 2;", {}, "no animal was seen in more than one year"),
        ("101 1;", {}, "too few"),
        ("101 5;", {"weeks": 2}, "do not divide"),
        ("101 5;", {"model": "multistate"}, "no animal was seen as a breeder"),
        ("B0U 5;", {"model": "robust"}, "--weeks"),
        ("101 5;", {"model": "cgs"}, "Did you mean 'cjs'"),
        ("101 5;", {"vary": {"survivel": "year"}}, "Did you mean 'survival'"),
        ("101 5;", {"vary": {"survival": "week"}}, "survival cannot be 'week'"),
    ],
)
def test_bad_input_is_named(tmp_path, text, options, message):
    path = tmp_path / "sightings.txt"
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        fit_survival(path, **options)


def test_the_command_prints_plots_and_writes_rates(cli):
    outcome = cli("fit", "survival", SIGHTINGS, *SIMPLE, "-o", "rates.csv", "--plot", "fit.png")
    rates = cli("fit", "survival", SIGHTINGS, *SIMPLE, "--json").json()["rates"]
    assert (rates["adult_survival"]["group"], rates["male_survival"]["group"]) == ("female", "male")
    with Path("rates.csv").open() as file:
        written = {row["rate"]: (row["value"], row["se"]) for row in csv.DictReader(file)}
    assert written == {k: (f"{r['value']:.6f}", f"{r['se']:.6f}") for k, r in rates.items()}
    assert f"{rates['adult_survival']['value']:.4f}" in outcome.out
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")

    again = cli("fit", "survival", SIGHTINGS, *SIMPLE, "-o", "rates.csv")
    assert (again.status, again.out) == (2, "")
    assert "--overwrite" in again.err


def test_the_stage_model_takes_the_rates(cli):
    vary = dict.fromkeys(("survival", "breeding", "detection"), "state")
    fit = fit_survival(PUPPING, weeks=6, vary=vary)
    fit.write_rates("rates.csv")
    young = ("--pup-survival", 0.7, "--juvenile-survival", 0.85)
    taken = cli("stages", "rates.csv", *young, "--json").json()["rates"]
    for name in ("adult_survival", "fecundity"):
        assert taken[name]["value"] == pytest.approx(fit.rates[name].value, abs=1e-6)

    axes = Figure().subplots()
    assert fit.plot(axes) is axes.figure
    assert axes.get_legend_handles_labels()[1] == ["non-breeder", "breeder"]


def test_the_examples_come_from_their_seeded_code(tmp_path):
    simulated_sightings.main(tmp_path)
    for example in (SIGHTINGS, PUPPING):
        assert (tmp_path / example.name).read_text() == example.read_text()
