"""What theory says that the model must do."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import mnpl
from mnpl.sampling.space import space_of
from mnpl.scan.schema import to_document
from mnpl.simulation.simulator import Simulator
from validation.plain.model import PlainModel, births, census, survive

SCANS = Path(__file__).parents[2] / "scans"
POINT = {"m_juvenile": 0.6, "m_adult": 0.2, "m_fecundity": 0.6, "pups_at_k": 360_000.0}
POINT |= {"z_juvenile": 3.0, "z_adult": 2.5, "z_fecundity": 4.0}
NO_KILL = {"population.removals": False, "output.equilibrium_mnpl": True}


def fur_seal(**changes):
    return mnpl.load_scan(
        "st-paul", POINT | NO_KILL | {f"model.{k}": v for k, v in changes.items()}
    )


def test_a_balanced_population_at_k_stays_there():
    run = mnpl.project(
        fur_seal(balance_life_table=True, initial_ages="equilibrium", initial_pups=360_000)
    )
    np.testing.assert_allclose(run["total"], run["k"].item(), rtol=1e-13)


def test_low_density_growth_is_the_leslie_matrix_s_eigenvalue():
    scan = fur_seal(initial_pups=1e-6)
    survival, fecundity = PlainModel(to_document(scan), POINT).rates_at(0)
    leslie = np.diag(survival[:-1], -1)
    leslie[0, :-1] = np.multiply(survival[:-1], fecundity[1:])
    growth, run = np.linalg.eigvals(leslie).real.max(), mnpl.project(scan)
    np.testing.assert_allclose(
        run["total"].values[1:20] / run["total"].values[:19], growth, rtol=1e-12
    )
    assert run["max_growth_rate"] == pytest.approx(growth - 1, rel=1e-11)
    assert run["mnpl_at_edge"] and not mnpl.project(fur_seal())["mnpl_at_edge"]


@pytest.mark.parametrize("z", [0.5, 1, 2.39, 5, 11.2])
def test_equilibrium_mnpl_of_the_generalised_logistic(tmp_path, z):
    """With one survival at all ages and breeding from age 1, lambda = S (1 + F), linear in x^z."""
    (tmp_path / "t.csv").write_text("age,survival,fecundity\n0,0.8,0\n1+,0.8,0.25\n")
    changes = {
        "population.life_table": tmp_path / "t.csv",
        "m_juvenile": 0,
        "m_adult": 0,
        "z_fecundity": z,
    }
    model = {"juvenile_ceilings": [0.8], "male_juvenile_ratio": 1, "density_index": "total"}
    model |= {"first_fecundity_age": 1, "removal_first_age": 1}
    scan = mnpl.load_scan(
        fur_seal(), changes | {f"model.{key}": value for key, value in model.items()}
    )
    assert mnpl.project(scan)["equilibrium_mnpl_over_k"] == pytest.approx(
        (1 + z) ** (-1 / z), rel=1e-6
    )


@pytest.mark.parametrize("index", ["females", "total"])
def test_harvesting_at_the_matching_rate_settles_on_equilibrium_mnpl(index):
    scan = fur_seal(density_index=index)
    plain = PlainModel(to_document(scan), POINT)

    best = minimize_scalar(
        lambda x: -plain.production(x)[1], bounds=(0.1, 1), options={"xatol": 1e-10}
    )
    size = plain.production(best.x)[0]["total"]
    growth = 1 - best.fun / size
    females, males, _ = plain.first_year()
    for _ in range(1000):
        survival, fecundity = plain.rates(census(females, males))
        females, males = survive(females, survival), survive(males, plain.males(survival))
        females[0] = males[0] = births(females, fecundity)
        females, males = ([number / growth for number in sex] for sex in (females, males))
    found = mnpl.project(scan)["equilibrium_mnpl"].item()
    assert [size, census(females, males)["total"]] == pytest.approx([found, found], rel=1e-6)
    assert (
        mnpl.project(fur_seal(density_index=index, initial_pups=3e5))["equilibrium_mnpl"] == found
    )


@pytest.mark.parametrize("curve", ["smith", "eberhardt", "swartzman"])
def test_published_curves_settle_on_their_k(curve):
    changes = {"pup_survival": curve, "population.last_year": 3500}
    run = mnpl.project(mnpl.load_scan(SCANS / "pup-survival.toml", changes))
    assert run["total"][-1].item() == pytest.approx(run["k"].item(), rel=1e-9)
    assert run["equilibrium_mnpl"].item() == pytest.approx(run["mnpl"].item(), rel=0.03)


def test_scanning_k_equals_scanning_its_pups():
    by_pups = mnpl.project(fur_seal())
    np.testing.assert_allclose(
        mnpl.project(fur_seal(), k=by_pups["k"].item())["total"], by_pups["total"], rtol=1e-13
    )


def test_extinction_and_overflow_are_rejections(tmp_path):
    criteria = {f"criteria.{name}": False for name in mnpl.load_scan("st-paul").criteria}
    doomed = criteria | POINT | {"removal_scale": [0, 1e6], "initial_pups": [7e4, 1.7e308]}
    summary = mnpl.summarize(mnpl.run(mnpl.load_scan("st-paul", doomed), tmp_path / "s"))
    assert summary["rejected"].to_series().to_dict() == {"extinct_or_overflowed": 3}
    assert summary["accepted"] == 1
    points = {"removal_scale": 0, "initial_pups": [7e4, 5e307, 1.7e308]}
    found = mnpl.evaluate(mnpl.load_scan("st-paul", doomed), points)
    assert found["accepted"].values.tolist() == [True, False, False]


@pytest.mark.parametrize(
    "constraint", ["m_adult <= m_fecundity", "z_adult != z_fecundity", "z_juvenile > 1"]
)
@pytest.mark.parametrize("shape", [2.5, 2.39])
def test_skipping_identical_runs_changes_nothing(coarse_scan, constraint, shape):
    changes = {
        "sampling.constraints": [constraint],
        "z_adult": [shape, 1, 5],
        "density_lag": [0, 1],
    }
    scan = mnpl.load_scan(coarse_scan, changes)
    simulator, space = Simulator(scan), space_of(scan)
    indices, values = next(space.batches(123, space.size))
    points = space.points(indices, values)
    plain, skipping = (
        simulator.screen(points),
        simulator.screen(points, space.originals(indices, values)),
    )
    assert skipping.run_years < 0.9 * plain.run_years
    np.testing.assert_equal(skipping[:3], plain[:3])
