"""The kernel against the plain model, over seeded random scans that use every feature."""

from collections import Counter

import numpy as np
import pytest

from mnpl.model.parameters import PARAMETERS, SERIES_KEYS, series_key
from mnpl.model.surveys import KINDS as ERRORS
from mnpl.model.variables import NOT_VIABLE, SERIES, STATISTICS
from mnpl.sampling.space import space_of
from mnpl.scan import schema
from mnpl.scan.checks import is_set
from mnpl.simulation.simulator import Simulator
from tests.simulation.random_scans import FIRST, KINDS, RUNS, TARGETS, random_scan
from validation.plain.measures import evaluate
from validation.plain.model import plain_model

CASES, COMPARED = [(kind, seed) for kind in KINDS for seed in range(20)], 12

pytestmark = pytest.mark.filterwarnings("ignore::mnpl.MnplWarning")


@pytest.fixture(scope="module", params=CASES, ids="{0[0]}-{0[1]}".format)
def case(request):
    scan = random_scan(*request.param)
    points = space_of(scan).points(np.arange(RUNS))
    return scan, points, Simulator(scan).follow(points)


def plain_point(scan, points, n):
    point, listed = {"run": n}, schema.to_document(scan)["parameters"]
    structural = schema.structural_axes(scan)
    for axis in space_of(scan).axes:
        value = points[axis.name][n].item()
        if axis.name in structural:
            value = listed[axis.name][axis.levels.tolist().index(value)]
        point[axis.name] = value
    return point


def is_chaotic(document, point):
    """Whether a nudge of 1e-11 moves the run by more than the tolerance, as rounding might."""
    name = "initial_pups" if "initial_pups" in point else "initial_depletion"
    models = [plain_model(document, point | {name: point[name] * f}) for f in (1, 1 - 1e-11)]
    one, other = (
        [[*census.values()] for calm in (False, True) for census in model.project(calm).values()]
        for model in models
    )
    return not np.allclose(one, other, rtol=1e-8, atol=1e-10, equal_nan=True)


def tolerance(scan, name, run):
    """None for a result that rounding decides."""
    if name in scan.criteria and scan.criteria[name].measure == "oscillation_growth":
        return {"rel": 1e-8, "abs": 1e-7}  # at rest, rounding errors over 1e-6 of the census
    if "mnpl" in name and ("equilibrium" in name or "gains" not in run):
        # The place of a peak is known to the root of the precision, on the scale of K.
        return {"rel": 2e-6 / min(1, run.get("equilibrium_mnpl_over_k", 1))}
    if "mnpl" in name and len(gains := np.sort(run["gains"])) > 1:
        return {"rel": 1e-8, "abs": 1e-10} if gains[-1] - gains[-2] > 1e-7 else None
    return {"rel": 1e-8, "abs": 1e-10}


def test_kernel_agrees_with_plain_model(case):
    scan, points, followed = case
    document, verdicts, compared = schema.to_document(scan), followed.first_failed, 0
    for n in range(COMPARED):
        point = plain_point(scan, points, n)
        if "abundance" in point and np.isfinite(k := followed.columns["k"][n].item()):
            point["k"] = k  # several may fit, so the kernel's is checked rather than found again
        run = evaluate(document, point)
        if "abundance" in point and "k" not in point and run.get("k", 0) > 3e11:
            continue  # the kernel's last stride passes the greatest K that it tries
        if "history" in run and is_chaotic(document, point):
            continue
        compared += 1
        for series in schema.census_series(scan) * ("history" in run):
            plain = [census[series] for census in run["history"].values()]
            np.testing.assert_allclose(followed.censuses[series][:, n], plain, 1e-8, 1e-10)
        for name, column in followed.columns.items():
            if "history" in run and (within := tolerance(scan, name, run)):
                assert column[n] == pytest.approx(run[name], nan_ok=True, **within), (name, point)
        assert verdicts[n] == run["first_failed"], point
    assert compared >= COMPARED / 2


def test_a_solved_k_gives_the_abundance(case):
    scan, points, followed = case
    if "abundance" in points:
        rows = points["abundance_year"].astype(int) - scan.population.first_year
        census = followed.censuses[scan.model.abundance_series or "total"][rows, range(RUNS)]
        solved = followed.passed["no_k"]
        np.testing.assert_allclose(census[solved], points["abundance"][solved], 1e-9)


def test_screening_gives_what_following_does(case):
    """It drops rejected runs as it goes, and leaves the males out where it can."""
    scan, points, followed = case
    screened, failures = Simulator(scan).screen(points), Counter(followed.first_failed)
    assert screened.rejected.tolist() == [failures[n] for n in (*schema.stages(scan), NOT_VIABLE)]
    assert screened.points.tolist() == np.flatnonzero(followed.first_failed == "").tolist()
    for name, column in screened.columns.items():
        np.testing.assert_array_equal(column, followed.columns[name][screened.points], name)


def test_a_run_depends_on_neither_its_neighbours_nor_their_number(case):
    scan, points, followed = case
    simulator, order = Simulator(scan), np.random.default_rng(0).permutation(RUNS)
    for some in (order[:1], order[1:4], order[4:150]):
        screened = simulator.screen({name: values[some] for name, values in points.items()})
        assert (
            screened.points.tolist() == np.flatnonzero(followed.first_failed[some] == "").tolist()
        )
        for name, column in screened.columns.items():
            np.testing.assert_array_equal(
                column, followed.columns[name][some[screened.points]], name
            )


def test_the_random_scans_use_every_feature():
    """So a new parameter or statistic cannot go unchecked."""
    scans = [(kind, random_scan(kind, seed)) for kind, seed in CASES]
    unset = {
        n for n in PARAMETERS.keys() - {"life_table"} if not any(is_set(s, n) for _, s in scans)
    }
    assert unset == set()
    keys = {parts[2] for _, s in scans for name in s.parameters if (parts := series_key(name))}
    assert keys == {key for section in SERIES_KEYS.values() for key in section}
    used = {(kind, c.measure) for kind, s in scans for c in s.criteria.values()}
    assert used == {(kind, name) for kind in KINDS for name in STATISTICS}
    surveys = [one for _, s in scans for one in schema.survey_series(s).values()]
    assert {one.error for one in surveys} == set(ERRORS)
    assert {one.series for one in surveys} == set(SERIES)
    assert any(one.covariance and one.year[0] < FIRST for one in surveys)
    used = {(kind, c.acts_on) for kind, s in scans for c in s.covariates.values()}
    assert used == {(kind, name) for kind, names in TARGETS.items() for name in names}
