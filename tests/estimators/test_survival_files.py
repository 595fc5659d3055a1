"""The files that `mnpl fit survival` reads and writes."""

import csv
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from mnpl.errors import InputError
from mnpl.estimators.survival import fit_survival
from mnpl.estimators.survival.data import read_histories
from mnpl.tables import TableSource
from validation.simulated import sightings as simulated_sightings

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
SIGHTINGS, PUPPING = EXAMPLES / "simulated_sightings.csv", EXAMPLES / "simulated_pupping.inp"
FILES = Path(__file__).parent / "files" / "survival"
CONSTANT = {"survival": "constant", "detection": "constant"}
SIMPLE = ("--vary", "survival=group", "--vary", "detection=constant")


def read(tmp_path, text, groups=(), weeks=None, encoding="utf-8"):
    path = tmp_path / "sightings.txt"
    path.write_text(text, encoding=encoding)
    histories = read_histories(TableSource(path), groups, weeks)[0].condensed()
    rows = zip(histories.group, histories.codes, histories.count, strict=True)
    return {(histories.groups[g], "".join(map(str, c.ravel())), n) for g, c, n in rows}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("text", "groups"),
    [
        ("/* two\nlines */ 101 2 0 ;\r\n/* id; 3 */ 011 0 1;", ("F", "m")),
        ("101 1 0 23.5; 101 1 0 19; 011 0 1 30;", ("female", "male")),
        ("ch,sex,freq\n101,Female,2\n011,MALE,1\n110,unknown,4\n", ()),
        ("101 Female\n101 F\n011 Male\n", ()),
        ("101 2 female;\n011 1 male;\n", ()),
        ("1 0 1 F\n1 0 1 F\n0 1 1 M\n", ()),
        ("2001 sightings\nhistory,sex,count\n101,F,2\n011,M,1\n", ()),
        ("2001,2002,2003,sex\n1,0,1,F\n1,0,1,F\n0,1,1,M\n", ()),
        ("S1 101 F\nS2 101 F\nS3 011 M\n", ()),
        ("7,1,0,1,F\n8,1,0,1,F\n9,0,1,1,M\n", ()),
        ("101 2 0\n011 0 1\n", ("F", "M")),
        ("H: H: H: S: $COV:Sex COV:kg\n1 0 1 2 F 60\n0 1 1 1 M 71\n", ()),
        ("H:ch S:female S:male\n101 2 0\n011 0 1\n", ()),
        (
            "proc title Seals; proc chmatrix occasions=3 groups=2 etype=Live;\n"
            "glabel(1)=Females; glabel(2)=Males; time interval 1 1;\n101 2 0; 011 0 1;",
            (),
        ),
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
        ("101 1 0; 101 2 1; 111 1 1; 110 1 0;", {}, "covariates"),
        ("101 3 61; 111 4 58; 110 2 70;", {}, "covariates"),
        ("known fate group=1;\n48 1;", {}, "'known fate' is another of MARK's data types"),
        ("100000 9; 101100 4; 001001 3; 001010 5;", {}, "live-dead"),
        ("120010 9; 101100 4; 001001 3; 001012 5;", {}, "live-dead"),
        ("101 61\n101 58\n111 70\n", {}, "Add a header row"),
        ("101,F,61\n111,M,70\n", {}, "Add a header row"),
        ("/* no animals yet */", {}, "empty"),
        ("101 5;", {"years": [2001, 2002]}, "3 yearly occasions"),
        ("101 5;", {"years": [2001, 2003, 2002]}, "must rise"),
        ("101 5;", {"age_at_marking": [0, 3]}, "one age"),
        ("101 5;", {"weeks": 1.5}, "whole number"),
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
        ("B0U 5;", {"model": "robust"}, "`weeks`"),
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


@pytest.mark.parametrize(
    ("name", "options", "animals", "survival"),
    [
        ("dots.inp", {}, 1500, 0.8001),
        ("weight_covariate.inp", {"groups": "all"}, 10, 0.7025),
        ("history_and_sex.txt", {}, 10, 0.7025),
        ("id_case.csv", {}, 128, 0.9046),
        ("gap.inp", {"years": [2001.0, 2002.0, 2005.0, 2006.0, 2007.0]}, 300, 0.862),
        ("gap.inp", {"intervals": (1, 3, 1, 1)}, 300, 0.862),
        ("gap.inp", {"intervals": (0.5, 1.5, 0.5, 0.5)}, 300, 0.862**2),
    ],
)
def test_files_that_are_easy_to_misread(name, options, animals, survival):
    fit = fit_survival(FILES / name, vary=CONSTANT, **options)
    assert fit.animals == animals
    assert fit.rates["adult_survival"].value == pytest.approx(survival, abs=6e-5)


@pytest.mark.parametrize(
    ("name", "message"), [("live_dead.inp", "live-dead"), ("weight_covariate.inp", "covariates")]
)
def test_files_that_cannot_be_read_unaided(name, message):
    with pytest.raises(InputError, match=message):
        fit_survival(FILES / name)


def test_animals_marked_as_pups_do_not_lower_adult_survival():
    fit = fit_survival(FILES / "marked_as_pups.inp")
    assert fit.candidates[0].name == "survival(first_year) detection(constant)"
    best = next(e for e in fit.candidates[0].estimates if e.label == "survival")
    assert best.value == pytest.approx(0.918, abs=5e-4)
    assert fit.rates["adult_survival"].value == pytest.approx(0.918, abs=0.01)
    forced = fit_survival(FILES / "marked_as_pups.inp", vary=CONSTANT)
    assert any("adult survival is too low" in note for note in forced.notes)


def test_e_surges_removals_and_a_last_column_of_counts(tmp_path):
    lines = [line.split() for line in (FILES / "esurge.txt").read_text().splitlines()[1:]]
    forms = {
        "a.inp": "".join(f"{history} {count};" for history, count in lines),
        "b.txt": "".join(f"{' '.join(history)} {count}\n" for history, count in lines),
        "c.inp": "1100 -30; 1110 20; 1000 50; 1011 9;",
        "d.txt": "H: S: RC:\n1100 30 -1\n1110 20 0\n1000 50 0\n1011 9 0\n",
    }
    for name, text in forms.items():
        (tmp_path / name).write_text(text)
    a, b, c, d = (fit_survival(tmp_path / name, vary=CONSTANT).rates for name in forms)
    assert a == b == fit_survival(FILES / "esurge.txt", vary=CONSTANT).rates != c == d


def test_two_last_columns_that_count_the_groups_are_not_years(tmp_path):
    found = read(tmp_path, "1 0 1 1 0\n0 1 1 0 1\n" * 5, ("F", "M"))
    assert found == {("female", "101", 5), ("male", "011", 5)}


def test_dots_mean_not_seen_where_nothing_else_does(tmp_path):
    assert read(tmp_path, "1.1 2; .11 1;") == read(tmp_path, "101 2; 011 1;")
    assert ("all", "1-110", 1) in read(tmp_path, "id,1,2,3,4\na,1,.,1,0\nb,1,1,0,1\n")


def test_ages_from_a_dataframe_of_sightings_or_from_groups(tmp_path):
    pups = simulated_sightings.marked_histories(30, 6, (0.5, 0.9), 0.8, 1)
    adults = simulated_sightings.marked_histories(20, 6, (0.9,), 0.8, 2)
    path = tmp_path / "a.inp"
    path.write_text("".join([*(f"{h} 1 0;" for h in pups), *(f"{h} 0 1;" for h in adults)]))
    rows = [
        (f"S{n}", 2000 + year, year - history.index("1") if n < len(pups) else "adult")
        for n, history in enumerate(pups + adults)
        for year in range(6)
        if history[year] == "1"
    ]
    vary = {"survival": "first_year", "detection": "constant"}
    frame = pd.DataFrame(rows, columns=["Flipper", "year", "age"]).sample(frac=1, random_state=0)
    found = fit_survival(frame, columns={"id": "Flipper"}, vary=vary).rates
    expected = fit_survival(path, groups="pups,adults", age_at_marking=[0, 5], vary=vary).rates
    assert found["pup_survival"].value == pytest.approx(0.5, abs=0.1)
    for name in ("pup_survival", "adult_survival"):
        assert found[name].value == pytest.approx(expected[name].value, abs=1e-6)


def test_priors_have_the_rates_means_and_errors(cli):
    options = ("--age-at-marking", 0, "--adult-age", 1, "--years", 2001, "--priors", "rates.toml")
    fit = cli("fit", "survival", FILES / "marked_as_pups.inp", *options, "--json").json()
    priors = tomllib.loads(Path("rates.toml").read_text())["parameters"]
    assert (fit["years"][-1], fit["read"][0]["rows"]) == (2007, 74)
    for parameter, rate in (("adult", "adult"), ("first_year", "pup")):
        prior, found = priors[f"{parameter}_survival"], fit["rates"][f"{rate}_survival"]
        beta = stats.beta(prior["a"], prior["b"])
        assert (beta.mean(), beta.std()) == pytest.approx((found["value"], found["se"]), rel=1e-4)


@pytest.mark.parametrize(("animals", "message"), [(26_000, "to hold"), (1200, "for these models")])
def test_a_huge_weekly_study_is_refused_before_it_is_fitted(tmp_path, animals, message):
    rows = (f"{n % animals},{1985 + n % 38},{1 + n % 53 % 52},{n % 2}\n" for n in range(26_000))
    (path := tmp_path / "a.csv").write_text("id,year,week,pup\n" + "".join(rows))
    with pytest.raises(InputError, match=f"too many {message}"):
        fit_survival(path)
