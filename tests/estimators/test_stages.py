import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mnpl import InputError
from mnpl.estimators import stage_model
from mnpl.outputs.drawing import new_axes

DOCS = Path(__file__).parents[2] / "docs"
RATES = DOCS / "examples" / "moray_firth_rates.csv"

# Cordes and Thompson (2014): their settings, and their mean growth at each level of shooting.
MORAY_FIRTH = {"k": 1000, "z": 3.5, "fecundity_at_k": 0.1, "females": 1183 / 2}
PUBLISHED = {30: "+4% to +5%", 76: "+1% to +5%", 86: "-11% to -1%"}


def test_lambda_solves_the_characteristic_equation():
    model = stage_model(RATES)
    growth, maturing = model.growth_rate, 0.85 / 1.85
    loop = 0.475 * 0.7 * 0.85 * maturing
    assert growth * (growth - 0.85 * (1 - maturing)) * (growth - 0.95) == pytest.approx(loop)
    stable = np.array([*model.stable_stages.values()])
    np.testing.assert_allclose(model.matrix @ stable, growth * stable)
    assert stable.sum() == pytest.approx(1)


@pytest.mark.parametrize("years", [1, 2, 5])
def test_a_pup_matures_as_if_it_spent_the_juvenile_years(years):
    matrix = stage_model(RATES, juvenile_years=years).matrix
    assert matrix[2][1] / (1 - matrix[1][1]) == pytest.approx(0.85**years)


def test_elasticities_agree_with_changes_in_lambda():
    model = stage_model(RATES)
    assert np.sum(model.matrix_elasticities) == pytest.approx(1)
    assert model.elasticities["adult_survival"] == pytest.approx(model.matrix_elasticities[2][2])
    assert model.elasticities["fecundity"] == pytest.approx(model.matrix_elasticities[0][2])
    change = stage_model(RATES, juvenile_survival=0.85 * 1.0001).growth_rate / model.growth_rate - 1
    assert model.elasticities["juvenile_survival"] == pytest.approx(change / 1e-4, rel=1e-3)
    slope = model.elasticities["adult_survival"] * model.growth_rate / 0.95
    assert model.growth_rate_se == pytest.approx(slope * 0.015)


def test_without_density_dependence_a_stable_population_grows_at_lambda():
    model = stage_model(RATES, females=100)
    assert model.projections[0].mean_growth == pytest.approx(model.growth_rate - 1)
    assert (model.equilibrium, model.point_estimates) == (None, [])


def test_a_balanced_population_stays_at_k():
    model = stage_model(RATES, k=1000, z=2, females=1000, years=50)
    assert model.growth_rate == pytest.approx(1)
    assert model.growth_rate_se == pytest.approx(0, abs=1e-9)
    assert model.projections[0].females == pytest.approx([1000] * 51)
    assert model.point_estimates[0]["k"] == 2000


def test_growth_stops_at_the_reported_equilibrium():
    model = stage_model(RATES, **MORAY_FIRTH, years=300)
    assert model.fecundity == pytest.approx(0.1 + 0.85 * (1 - 0.5915**3.5))
    assert model.projections[0].females[-1] == pytest.approx(model.equilibrium.k)
    assert any("not at --k" in note for note in model.notes)


def test_the_greatest_net_production_is_the_greatest_lasting_removal():
    levels = stage_model(RATES, k=1000, z=3.5).equilibrium
    removals = [levels.net_production * factor for factor in (1, 1.02)]
    model = stage_model(RATES, k=1000, z=3.5, females=levels.mnpl, removals=removals, years=300)
    held, lost = model.projections
    assert held.females == pytest.approx([levels.mnpl] * 301, rel=1e-4)
    assert lost.females[lost.extinct_in - 1] > 0 == lost.females[lost.extinct_in]
    assert any(f"leaves none in year {lost.extinct_in}" in note for note in model.notes)


def test_removals_are_taken_in_proportion():
    model = stage_model(RATES, females=500, initial_stages=(1, 0, 4), removals=[0, 50], years=1)
    spared, shot = (np.array([p.pups[1], p.juveniles[1], p.adults[1]]) for p in model.projections)
    np.testing.assert_allclose(spared, [400 * 0.475, 100 * 0.7, 400 * 0.95])
    np.testing.assert_allclose(shot, spared * (1 - 50 / spared.sum()))


@pytest.mark.parametrize("removals", PUBLISHED)
def test_the_results_set_the_models_growth_beside_the_papers(removals):
    cells = [str(removals), PUBLISHED[removals]]
    for reading in ({}, {"female_share": 1, "juvenile_years": 3}):
        for survival in (0.91, 0.97):
            (projection,) = stage_model(
                RATES,
                adult_survival=survival,
                initial_stages=(26, 37, 37),
                removals=[removals],
                **MORAY_FIRTH,
                **reading,
            ).projections
            gone = projection.extinct_in
            cells.append(f"none left in year {gone}" if gone else f"{projection.mean_growth:+.1%}")
    assert f"| {' | '.join(cells)} |" in (DOCS.parent / "results" / "estimators.md").read_text()


def test_options_complete_a_table_and_win_over_it(tmp_path):
    path = tmp_path / "rates.csv"
    path.write_text(
        "rate,value,se\nAdult survival,0.9,0.02\nfecundity,0.95,0.05\nmale_survival,0.8,\n"
    )
    with pytest.raises(InputError, match="Give `pup_survival`, `juvenile_survival`"):
        stage_model(path)
    model = stage_model(path, pup_survival=0.7, juvenile_survival=0.85, adult_survival=0.95)
    assert model.growth_rate == stage_model(RATES).growth_rate
    assert [rate.source for rate in model.rates.values()] == ["option"] * 3 + ["table"]
    assert "does not use: male_survival" in model.notes[0]
    assert json.loads(json.dumps(model.to_json(), allow_nan=False)) == model.to_json()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("adult_survial,0.9", "no row for .*adult_survival.*does not use: adult_survial"),
        ("fecundity,0.9\nFecundity,0.8", "line 3.*'Fecundity' is repeated"),
        ("fecundity,-0.9", "below the minimum of 0"),
        ("adult_survival,95", "above the maximum of 1"),
    ],
)
def test_bad_tables(tmp_path, rows, message):
    (path := tmp_path / "rates.csv").write_text(f"rate,value\n{rows}\n")
    with pytest.raises(InputError, match=message):
        stage_model(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adult_survival": 95}, "from 0 to 1"),
        ({"pup_survival": 0}, "breaks the life cycle"),
        ({"z": 2}, "needs `k`"),
        ({"removals": [5]}, "Add `females`"),
        ({"females": 100, "removals": [-5]}, "0 or more"),
        ({"females": 100, "initial_stages": (0, 0, 0)}, "three stages"),
        ({"years": 0}, "`years` is 0"),
        ({"k": 1000, "fecundity": 0.1}, "never grows"),
        ({"k": 1000, "fecundity_at_k": 0.99}, "less than the fecundity at low density"),
        ({"k": 1000, "females": 2000}, "no pups are born"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        stage_model(RATES, **options)


def test_without_projections_the_plot_is_of_elasticities():
    model, axes = stage_model(RATES), new_axes()
    assert model.plot(axes) is axes.figure
    assert [bar.get_height() for bar in axes.patches] == [*model.elasticities.values()]


def test_the_command(cli):
    command = "stages", RATES, "--k", 1000, "--females", 500, "--removals", 0, "--removals", 20
    model = stage_model(RATES, k=1000, females=500, removals=[0, 20])
    assert f"Lambda {model.growth_rate:.4f}" in cli(*command, "--plot", "stages.svg").out
    assert "20 removed a year" in Path("stages.svg").read_text()
    assert "--overwrite" in cli(*command, "--plot", "stages.svg").err
    assert cli(*command, "--json").json() == model.to_json()
    assert cli("stages").status == 2


# Invented, with a last stage that no longer breeds.
MATRIX = np.array([[0, 0.01, 0.12, 0], [0.95, 0.9, 0, 0], [0, 0.07, 0.94, 0], [0, 0, 0.05, 0.96]])
NAMES = ["calf", "young", "mother", "old"]


def written(rows, gap=",", zero="0"):
    lines = (gap.join(zero if cell == 0 else str(cell) for cell in row) for row in rows)
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        written(MATRIX),
        written(MATRIX.T, " "),
        written(MATRIX, ";", "").replace(".", ","),
        "Table 2. A matrix\n" + written([NAMES, *MATRIX], "\t", "-"),
        written([["", *NAMES], *([n, *row] for n, row in zip(NAMES, MATRIX, strict=True))]),
        written([NAMES, *([n, *row] for n, row in zip(NAMES, MATRIX, strict=True))], " "),
        written([["", *"1234"], *([n, *row] for n, row in zip("1234", MATRIX, strict=True))]),
    ],
)
def test_a_matrix_is_taken_as_it_is_published(tmp_path, text):
    (path := tmp_path / "matrix.txt").write_text(text)
    model = stage_model(path)
    growth = model.growth_rate
    assert model.matrix == tuple(map(tuple, MATRIX))
    assert growth > 1
    assert growth * (growth - 0.9) == pytest.approx(0.95 * (0.01 + 0.12 * 0.07 / (growth - 0.94)))
    assert ("mother" in model.stable_stages) == ("mother" in text)
    assert sum(model.elasticities.values()) == pytest.approx(1)


def test_a_matrix_need_not_start_in_a_sheets_corner(tmp_path):
    pd.DataFrame(MATRIX).to_excel(
        tmp_path / "a.xlsx", startrow=2, startcol=2, header=False, index=False
    )
    assert stage_model(tmp_path / "a.xlsx").matrix == tuple(map(tuple, MATRIX))


def test_rates_from_a_dataframe():
    assert stage_model(pd.read_csv(RATES, comment="#")).matrix == stage_model(RATES).matrix


def test_the_matrix_of_the_rates_gives_the_same_mnpl_and_projections():
    options = {"k": 1000.0, "z": 3.5, "females": 400, "removals": 20, "years": 5.0}
    built = stage_model(RATES, **options)
    given = stage_model(pd.DataFrame(stage_model(RATES).matrix), **options)
    assert vars(given.equilibrium) == pytest.approx(vars(built.equilibrium), rel=1e-6)
    assert given.projections[0].adults == pytest.approx(built.projections[0].adults)


def test_the_published_steller_matrix_is_balanced(public_data):
    table = pd.read_csv(public_data / "steller_life_tables.csv")
    survival, births = table["S.HFYS"].to_numpy()[:-1], table["f.HFYS"].to_numpy()[1:]
    matrix = np.diag(survival, -1)
    matrix[0, :-1] = 0.949 * survival * births
    assert stage_model(matrix).growth_rate == pytest.approx(1, abs=5e-4)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (written(MATRIX * 100), {}, "not 95"),
        (written(MATRIX[:2]), {}, "as many rows as columns"),
        (written(MATRIX[:3]), {}, "projection matrix"),
        (written(MATRIX[:, :3]), {}, "projection matrix"),
        (written(MATRIX), {"fecundity": 0.5}, "whole matrix"),
        (",a,b\nb,0,0.4\na,0.7,0.9\n", {}, "same order"),
    ],
)
def test_bad_matrices(tmp_path, text, options, message):
    (path := tmp_path / "matrix.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        stage_model(path, **options)
