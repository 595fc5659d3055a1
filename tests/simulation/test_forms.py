"""What holds for every form: its levels are those of its own step, which can be taken singly."""

import numpy as np
import pytest

import mnpl
from mnpl.model.data import Removals
from mnpl.model.forms import FORMS
from mnpl.sampling.space import space_of
from mnpl.scan import schema
from mnpl.simulation.inputs import drawn_noise
from mnpl.simulation.simulator import Simulator
from mnpl.simulation.state import State, takes_of
from tests.analysis import whale
from tests.simulation.random_scans import FIRST, KINDS, LAST, random_scan

CASES = [(kind, seed) for kind in KINDS for seed in range(8)]
NOTHING = Removals(file="", year=(0,), age=(None,), sex=("unknown",), number=(0,))

pytestmark = pytest.mark.filterwarnings("ignore::mnpl.MnplWarning")


def runs_of(scan, count=40):
    """By structure: the projector, and the values of runs that are possible and have a K."""
    points = space_of(scan).points(np.arange(count))
    followed = Simulator(scan).follow(points, censuses=False)
    own = set(followed.passed) - {*scan.criteria, "extinct_or_overflowed"}
    kept = np.all([np.isfinite(followed.columns["k"]), *(followed.passed[n] for n in own)], axis=0)
    points = {
        name: values[kept] for name, values in (points | {"k": followed.columns["k"]}).items()
    }
    for projector, _, values in Simulator(schema.with_k_given(scan)).structures(points):
        if len(values["run"]):
            yield projector, dict(values)


def steady(scan):
    """In an unchanging world, with MNPL where the growth is greatest."""
    changes = ["k_change", "k_change_start", "k_change_years", "process_variance", "process_sd"]
    changes += ["mortality_change", "mortality_change_start"]
    parameters = {name: axis for name, axis in scan.parameters.items() if name not in changes}
    model = scan.model.model_copy(update={"equilibrium_yield": None})
    return scan.model_copy(update={"parameters": parameters, "covariates": {}, "model": model})


def test_the_random_scans_have_every_form():
    assert {schema.form_of(random_scan(*case)) for case in CASES} == set(FORMS)


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_mnpl_and_rmax_are_where_one_real_step_gains_most(kind, seed):
    scan = steady(random_scan(kind, seed))
    for projector, values in runs_of(scan):
        stock, equilibria = projector.stock, projector.equilibria(values)
        if stock.regulating_series != stock.settings.density_index:
            continue
        (takes,), count = takes_of(stock, NOTHING, range(1)), len(values["run"])

        def gain(density):
            size = equilibria.at(density).sizes[stock.counted]  # noqa: B023
            state = State.stable(projector, values, FIRST, density, size)  # noqa: B023
            state.advance(takes)  # noqa: B023
            return size, state.census(stock.counted) - size  # noqa: B023

        level, densities = equilibria.peak().mnpl, np.linspace(0.005, 0.995, 100)
        sizes, gains = np.array([gain(np.full(count, x)) for x in densities]).swapaxes(0, 1)
        low, high = np.zeros(count), np.ones(count)
        for _ in range(45):
            middle = (low + high) / 2
            below = equilibria.at(middle).sizes[stock.counted] < level
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        size, greatest = gain(high)
        sound = np.isclose(size, level, 1e-9) & (np.diff(sizes, axis=0) > 0).all(axis=0)
        sound &= size > 1  # or it has died out
        within = {"rel": 1e-7, "abs": 1e-8}
        assert equilibria.production(high)[1][sound] == pytest.approx(greatest[sound], **within)
        assert (gains <= greatest * (1 + 1e-7) + 1e-8)[:, sound].all()
        assert (gains / sizes <= equilibria.rmax() + 1e-9)[:, sound].all()


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_stepping_gives_what_the_sweep_does(kind, seed):
    """From the middle of the history on, with the sweep's own removals and noise."""
    scan, years = random_scan(kind, seed), range(1965, LAST)
    streams = [*schema.removal_streams(scan).values()]
    stream = (streams or [NOTHING])[0].model_copy(update={"position": None, "multiplier": None})
    parameters = {n: axis for n, axis in scan.parameters.items() if "_position" not in n}
    parameters |= {"removal_scale": (1.0,), "only_multiplier": (0.5, 2.0)}
    population = scan.population.model_copy(update={"removals": None})
    changes = {"population": population, "removals": {"only": stream}, "parameters": parameters}
    scan = scan.model_copy(update=changes)
    for projector, values in runs_of(scan):
        stock, swept = projector.stock, projector.follow(values).censuses
        state = State.after_history(projector, values, years[0])
        state.model = state.model._replace(environment=projector.model.environment)
        noise = np.ones((len(years), len(values["run"])))
        if stock.noisy:
            noise = drawn_noise(scan, stock, values, values["run"], years)
        runs = np.arange(len(values["run"]))
        index = stock.settings.density_index
        density = swept[index] / swept["k_factor"] / stock.equilibrium(values).of(index)
        shapes = [values.get(f"z_{rate}", 1) for rate in ("juvenile", "adult", "fecundity")]
        z = np.max(shapes, axis=0) if stock.form.has_table else stock.shape(values)
        calm = np.log2(density.max(axis=0)) * z < 1  # beyond that, a state eases its crowding
        for turn, takes in enumerate(takes_of(stock, stream, years)):
            if turn == 7:  # some runs twice, and others not at all
                runs = np.random.default_rng(seed).choice(runs, 50)
                state = state.select(runs)
            state.advance(takes, values["only_multiplier"][runs], noise[turn, runs])
        for series in stock.form.series:
            kept = calm[runs]
            assert state.census(series)[kept] == pytest.approx(swept[series][-1, runs][kept], 1e-7)


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_a_stock_far_above_k_comes_down_no_faster_than_it_could_grow(kind, seed):
    scan = steady(random_scan(kind, seed))
    for projector, values in runs_of(scan):
        stock, ones = projector.stock, np.ones(len(values["run"]))
        if stock.settings.pup_survival != "allen" or stock.settings.density_index == "pups":
            continue
        state = State.stable(projector, values, FIRST, ones, 3 * values["k"])
        (takes,), equilibria = takes_of(stock, NOTHING, range(1)), projector.equilibria(values)
        state.advance(takes)
        lost, at_k = 1 - state.census(stock.counted) / (3 * values["k"]), equilibria.at(ones).gain
        rise = equilibria.rmax() - at_k
        if stock.form.has_ages:  # whose first step differs from their stable rate
            assert (lost < 3 * rise + 0.05 - at_k).all()
        else:
            assert (lost > 0).all() and (lost <= values["max_growth_rate"] + 1e-12).all()


def test_a_change_to_the_step_moves_mnpl_whatever_formula_the_form_declares(monkeypatch):
    scan = random_scan("logistic", 0)
    form = schema.form_of(scan)
    ((projector, values), *_) = runs_of(steady(scan))
    values.pop("mnpl_over_k", None)
    right = projector.equilibria(values).peak().mnpl_over_k
    monkeypatch.setitem(vars(form), "exact_mnpl_over_k", lambda z: 0 * z + 0.3)
    assert projector.equilibria(values).peak().mnpl_over_k == pytest.approx(right, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "mnpl_over_k", "rmax"),
    [
        ({"model.structure": "ricker", "max_growth_rate": 0.2}, 0.488434, 0.2),
        ({"depensation": 0.2}, 0.568778, 0.045688),
        ({"depensation": 0}, 0.5, 0.1),
    ],
)
def test_the_levels_of_a_law_are_those_of_a_separate_program(tmp_path, changes, mnpl_over_k, rmax):
    store = whale.store(tmp_path, changes=changes)
    status = mnpl.status(store, year=2010, force=True)
    assert status["mnpl"].values[0] == pytest.approx(10_000 * mnpl_over_k, abs=0.01)
    assert status["rmax"].item() == pytest.approx(rmax, abs=1e-6)
