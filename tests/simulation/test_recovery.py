"""Stable populations, their MNPL and their future, for a life table small enough to solve."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

import mnpl
from mnpl.management.outlook import scenario_of
from mnpl.management.recovery import future_abundance, present_populations
from mnpl.simulation.simulator import Simulator
from tests.analysis import whale

K = 5500  # 1,000 pups and 4,500 older animals
TABLE = "age,female_survival,fecundity\n0,0.9,0\n1+,0.8,0.2222222222222222\n"
SCAN = """
[population]
life_table = "table.csv"
first_year = 2000
last_year = 2005
[model]
juvenile_ceilings = [0.9]
density_index = "total"
fecundity_ceiling = 0.9
orphans_die = false
[parameters]
k = 5500
m_juvenile = 0
m_adult = 0
m_fecundity = 1
z_fecundity = 4
"""
STARTS = [{"initial_depletion": 0.5}, {"initial_pups": 99, "model.initial_ages": "equilibrium"}]


@pytest.fixture
def scan_of(tmp_path):
    (tmp_path / "table.csv").write_text(TABLE)
    (tmp_path / "scan.toml").write_text(SCAN)
    return lambda changes: mnpl.load_scan(tmp_path / "scan.toml", changes)


def fecundity(density):
    return 2 / 9 + (0.9 - 2 / 9) * (1 - density**4)


def pups(density):
    """Each older animal stands for this fecundity's worth of pups, in either sex."""
    return density * K * fecundity(density) / (1 + fecundity(density))


def growth(density):
    return 0.8 + 0.9 * fecundity(density)


def points(scan, count):
    values = {name: np.full(count, float(axis[0])) for name, axis in scan.parameters.items()}
    return values | {"run": np.arange(count)}


def test_pups_are_matched_at_the_lowest_density_that_bears_them(scan_of):
    scan, most = scan_of(STARTS[0]), minimize_scalar(lambda x: -pups(x), bounds=(0, 1))
    assert -most.fun > 1500 > pups(1) == approx(1000)
    counts, factors = np.array([1, 300, 1000, 1500, 750, 4000]), np.array([1, 1, 1, 1, 0.5, 2])
    found = present_populations(scan, points(scan, 6), "pups", counts, factors)
    lowest = [brentq(lambda x, n=n: pups(x) - n, 0, most.x) for n in (counts / factors)[:5]]
    assert found.density == approx([*lowest, 1], rel=1e-8) and found.pups == approx(counts)
    assert found.abundance == approx([*(lowest * factors[:5] * K), 4 * K], rel=1e-8)


@pytest.mark.parametrize("start", STARTS)
def test_a_counted_stock_starts_with_the_stable_ages_of_its_density(scan_of, start):
    scan, densities = scan_of(start), np.array([0.02, 0.92, 0.97])
    runs, years = points(scan, 3), range(2005, 2008)
    present = present_populations(scan, runs, "total", densities * K, np.ones(3))
    assert present.density == approx(densities) and present.pups == approx(pups(densities))
    none = scenario_of(0, 1, years, True, 0.5)[1]
    found = future_abundance(scan, runs, years, none, 2005, present)
    assert found[:2] == approx(densities * K * growth(densities) ** [[0], [1]])


def test_a_count_under_smith_s_pup_survival(scan_of):
    """It falls from 1 to the table's 0.9 at 1,000 females, and the pups are 2/9 of the others."""
    curve = {"pup_survival": "smith", "smith_max_survival": 1, "smith_intercept": 1}
    changes = {f"model.{key}": v for key, v in (curve | {"smith_slope": 1e-4}).items()}
    scan = scan_of(STARTS[0] | changes | {"m_fecundity": 0, "k": False})
    runs, years, size = points(scan, 1), range(2005, 2007), 2 * 400 * 11 / 9
    present = present_populations(scan, runs, "total", np.array([size]), np.ones(1))
    runs["k"], none = np.array([size / 0.4]), scenario_of(0, 1, years, True, 0.5)[1]
    found = future_abundance(scan, runs, years, none, 2005, present)
    assert present.density == approx(0.4) and found[1] == approx(size * (0.8 + 0.96 * 2 / 9))


def test_the_logistic_model_s_production(tmp_path):
    scan = whale.scan(tmp_path, {"z": 3})
    ((projector, _, values),) = Simulator(scan).structures(points(scan, 1))
    assert np.ravel(projector.equilibria(values).production(np.array([0.5]))) == approx(
        [5e3, 437.5]
    )


@pytest.mark.parametrize("share", [None, 0.9])
def test_only_the_females_that_are_taken_cost_pups(scan_of, tmp_path, share):
    store = tmp_path / "store.zarr"
    mnpl.run(scan_of(STARTS[0]), store, workers=1)
    given = {"female_share": share} if share else {}
    (tmp_path / "plan.csv").write_text("year,sex,number\n2005,unknown,100\n")
    given |= {"removals": [100, tmp_path / "plan.csv"], "year": 2005}
    found = mnpl.status(store, abundance=K, cv=0, horizon=1, **given)
    lost = 100 * 0.8 * (1 + 2 * (share or 0.5) * fecundity(1))
    assert found["projection"][:, 0].values == approx(np.array([[K, K - lost]] * 2))
    assert found["rmax"] == approx(growth(0) - 1)
    best = minimize_scalar(lambda x: x * (1 - growth(x)), bounds=(0, 1), options={"xatol": 1e-9})
    assert found["mnpl"].values == approx(best.x * K)


def test_the_best_steady_hunt_of_ages_1_and_older(scan_of):
    def catch(density):
        share = 1 - (1 - 0.9 * fecundity(density)) / 0.8
        return share * (density * K - pups(density))

    best = minimize_scalar(lambda x: -catch(x), bounds=(0, 1), options={"xatol": 1e-9}).x
    scan = scan_of(STARTS[0] | {"model.equilibrium_yield": "harvest"})
    found = Simulator(scan).follow(points(scan, 1)).columns
    assert [found[name].item() for name in ("mnpl", "pups_at_mnpl", "mnpl_over_k")] == approx(
        [best * K, pups(best), best]
    )


@pytest.mark.filterwarnings("ignore::mnpl.MnplWarning")
@pytest.mark.parametrize(
    ("at_k", "peaks"), [(0.25, [0.7, 1.19, 1.21]), (0.1, [0.1, 0.2, 0.6, -0.1])]
)
def test_an_unbalanced_table_has_an_mnpl_if_it_can_grow_and_peaks_below_1_2(
    scan_of, tmp_path, at_k, peaks
):
    """Production is x (a + b (1 - x^4)), whose peak has x^4 = (a + b) / 5b."""
    (tmp_path / "table.csv").write_text(TABLE.replace("0.2222222222222222", str(at_k)))
    scan, peaks = scan_of(STARTS[0]), np.array(peaks)
    b = (0.9 * at_k - 0.2) / (5 * np.sign(peaks) * peaks**4 - 1)
    runs = points(scan, len(b)) | {"m_fecundity": b / 0.9 / (0.9 - at_k)}
    found = Simulator(scan).follow(runs).columns
    expected = np.where((peaks > 0) & (peaks < 1.2), peaks, np.nan)
    assert found["mnpl_over_k"] == approx(expected, rel=1e-5, nan_ok=True)
    assert found["max_growth_rate"] == approx(0.9 * at_k - 0.2 + b)


def test_runs_of_two_structures_go_on_from_their_own_counts(scan_of):
    scan, years = scan_of(STARTS[0] | {"density_lag": [0, 1]}), range(2005, 2007)
    runs = points(scan, 3) | {"density_lag": np.array([1.0, 0, 1])}
    densities = np.array([0.2, 0.5, 0.9])
    present = present_populations(scan, runs, "total", densities * K, np.ones(3))
    none = scenario_of(0, 1, years, True, 0.5)[1]
    found = future_abundance(scan, runs, years, none, 2005, present)
    assert found[1] == approx(densities * K * growth(densities))
