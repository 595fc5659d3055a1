"""The adaptive sampler, on targets whose answers are known without it."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import mnpl
from mnpl.analysis import select
from mnpl.execution.memory import HeldResults
from mnpl.execution.partition import Worker
from mnpl.execution.plan import Shard
from mnpl.execution.scanning import run_scan
from mnpl.sampling import diagnostics, pilot
from mnpl.sampling.pilot import Verdicts, plan
from mnpl.sampling.proposal import Proposal
from mnpl.sampling.space import Sample
from validation.platforms.same_store import differing_files
from validation.posteriors import calibration

UNIT = {"prior": "uniform", "min": 0, "max": 1}
SCAN = """
[population]
first_year = 2000
last_year = 2020
[model]
structure = "logistic"
[parameters]
k = { prior = "log-normal", median = 1000, cv = 0.5 }
initial_depletion = 1
max_growth_rate = { prior = "uniform", min = 0.02, max = 0.1 }
z = 2
[surveys.ships]
file = "ships.csv"
[sampling]
method = "adaptive"
effective_samples = 20_000
"""


@pytest.fixture
def at_k(tmp_path):
    """A stock that stays at K, whose posterior is log-normal."""
    (tmp_path / "ships.csv").write_text("year,estimate,cv\n2005,1500,0.1\n2015,1700,0.2\n")
    (tmp_path / "scan.toml").write_text(SCAN)
    return tmp_path / "scan.toml"


def conjugate():
    prior, variances = math.log1p(0.25), np.log1p(np.array([0.1, 0.2]) ** 2)
    logs = np.log([1500, 1700])
    variance = 1 / (1 / prior + (1 / variances).sum())
    mean = variance * (math.log(1000) / prior + (logs / variances).sum())
    evidence = stats.multivariate_normal([math.log(1000)] * 2, np.diag(variances) + prior)
    return stats.lognorm(math.sqrt(variance), scale=math.exp(mean)), evidence.logpdf(logs)


def test_a_conjugate_posterior_and_its_evidence(at_k, cli):
    posterior, evidence = conjugate()
    outcome = cli("scan", at_k, "-o", "s", "--json")
    found = outcome.json()
    assert "Pilot round 1" in outcome.err
    assert found["effective_sample_size"] >= 20_000 and found["notes"] == []
    assert found["log_evidence"] == pytest.approx(evidence, abs=2 * found["log_evidence_error"])
    assert found["log_evidence_error"] < 0.01
    for name, share in (("q025", 0.025), ("median", 0.5), ("q975", 0.975)):
        error = found["monte_carlo_errors"]["k"][name]
        assert found["measures"]["k"][name] == pytest.approx(posterior.ppf(share), abs=2 * error)
        assert error < 3
    assert found["measures"]["k"]["mean"] == pytest.approx(posterior.mean(), rel=1e-3)

    stored = mnpl.open_results("s")
    bins = stored["distributions"]["k"]
    assert (bins * bins["k_bin"]).sum().item() == pytest.approx(posterior.mean(), rel=1e-3)
    upper = cli("summary", "s", "--where", "k > 1500", "--json").json()
    expected = posterior.ppf((1 + posterior.cdf(1500)) / 2)
    assert upper["measures"]["k"]["median"] == pytest.approx(expected, rel=2e-3)
    assert cli("summary", "s", "--weight", "surveys", "--json").json() == found


def test_a_constraint_narrows_the_prior_and_a_criterion_is_data(at_k, tmp_path):
    posterior, evidence = conjugate()
    inside, prior = posterior.sf(1400), stats.lognorm(math.sqrt(math.log1p(0.25)), scale=1000)
    bound = {"measure": "min", "years": [2000, 2020], "min": 1400}
    for changes, expected in (
        ({"sampling.constraints": ["k >= 1400"]}, evidence + math.log(inside / prior.sf(1400))),
        ({"criteria.large": bound}, evidence + math.log(inside)),
    ):
        found = mnpl.summarize(
            mnpl.run(mnpl.load_scan(at_k, changes), tmp_path / "s", overwrite=True)
        )
        assert found["log_evidence"].item() == pytest.approx(expected, abs=0.01)
        median = found["k"].sel(statistic="median").item()
        assert median == pytest.approx(posterior.isf(inside / 2), rel=2e-3)


def test_the_prior_beside_the_posterior_is_the_constrained_one(at_k, cli):
    narrowed = 'sampling.constraints=["k >= 1400"]'
    found = cli("scan", at_k, "-o", "s", "--set", narrowed, "--json").json()["parameters"]
    prior = stats.lognorm(math.sqrt(math.log1p(0.25)), scale=1000)
    assert found["k"]["prior"]["median"] == pytest.approx(prior.isf(prior.sf(1400) / 2), rel=2e-3)
    assert found["max_growth_rate"]["prior"]["median"] == pytest.approx(0.06)


def test_listed_values_and_criteria_alone_give_the_grid_s_answer(
    coarse_scan, coarse_store, tmp_path
):
    adaptive = mnpl.run(
        mnpl.load_scan(coarse_scan, {"sampling.method": "adaptive"}), tmp_path / "s"
    )
    found, grid = mnpl.summarize(adaptive), mnpl.summarize(coarse_store)
    share = grid["accepted"].item() / grid["combinations"].item()
    assert found["log_evidence"].item() == pytest.approx(math.log(share), abs=0.03)
    mean = {"statistic": "mean"}
    assert found["mnpl"].sel(mean).item() == pytest.approx(grid["mnpl"].sel(mean).item(), rel=3e-3)


@pytest.mark.parametrize("noise", [{}, {"process_variance": 0.001}])
def test_the_store_is_the_same_for_any_workers_shards_or_stops(at_k, tmp_path, cli, noise):
    scan = mnpl.load_scan(at_k, noise | {"sampling.effective_samples": 5000})
    run_scan(scan, tmp_path / "one", workers=1)
    run_scan(scan, tmp_path / "two", workers=2, partition_size=777)
    for number in (2, 0, 1):
        run_scan(scan, tmp_path / "shards", shard=Shard(number, 3))
    assert cli("merge", "shards").status == 0
    run_scan(scan, tmp_path / "resumed", shard=Shard(1, 2))
    assert "Pilot" not in cli("scan", "resumed", "-o", "resumed").err
    assert "Pilot" not in cli("scan", "one", "-o", "again").err
    for other in ("two", "shards", "resumed", "again"):
        assert differing_files(tmp_path / "one", tmp_path / other) == []


def test_a_rehearsed_last_round_is_run_once_and_gives_the_same_store(at_k, tmp_path, monkeypatch):
    monkeypatch.setattr(pilot, "_TAME", 0)
    monkeypatch.setattr(pilot, "_MARGIN", 0.7)  # so that the rehearsal must be lengthened
    scan, screened, screen = mnpl.load_scan(at_k), [], Worker.screen
    run_scan(scan, tmp_path / "anew", workers=1, partition_size=777)
    held = HeldResults(scan)
    monkeypatch.setattr(Worker, "screen", lambda *a: screened.extend(a[1]) or screen(*a))
    run_scan(scan, tmp_path / "kept", workers=2)
    assert differing_files(tmp_path / "anew", tmp_path / "kept") == []
    stored = select(tmp_path / "kept")
    assert 20_000 <= stored.effective_sample_size < 22_000
    assert np.bincount(screened)[-1] == np.bincount(screened)[2000] == 1
    assert np.array_equal(held.column("weight"), stored.results.column("weight"))
    assert held.summary["log_evidence_error"] == stored.results.summary["log_evidence_error"]


def test_a_stored_run_can_be_replayed_with_its_noise(at_k, tmp_path):
    changes = {"process_variance": 0.01, "sampling.effective_samples": 100, "output.years": [2020]}
    scan = mnpl.load_scan(at_k, changes)
    runs = select(mnpl.run(scan, tmp_path / "s")).to_xarray().isel(run=slice(None, None, 97))
    again = mnpl.evaluate(scan, {name: runs[name] for name in ("run", *scan.parameters)})
    np.testing.assert_array_equal(again["abundance_2020"], runs["abundance_2020"])
    assert runs["depletion_2020"].std() > 0.1


def test_it_says_what_held_it_back(at_k, cli):
    short = cli("scan", at_k, "-o", "a", "--set", "sampling.count=5000", "--json").json()
    assert short["combinations"] == 5000 and "limit of 5,000 draws" in short["notes"][0]
    impossible = 'criteria.huge={measure="growth_rate", years=[2000, 2020], min=1}'
    none = cli(
        "scan", at_k, "-o", "b", "--set", impossible, "--set", "sampling.count=9", "--json"
    ).json()
    assert none["accepted"] == 0 and none["log_evidence"] is None
    assert any("too few runs that pass huge" in note for note in none["notes"])


def test_a_dry_run_gives_the_posterior(at_k, cli):
    posterior, evidence = conjugate()
    found = cli("scan", at_k, "--dry-run", "--samples", 4000, "--json").json()
    assert found["measures"]["k"]["median"] == pytest.approx(posterior.median(), rel=0.01)
    assert found["log_evidence"] == pytest.approx(evidence, abs=0.03)


def sampled(log_likelihood, seed, count=40_000):
    """Weighted draws of a target on the unit cube, without the population model."""
    names = ("m_juvenile", "m_adult", "m_fecundity")
    fixed = {"z_juvenile": 1, "z_adult": 1, "z_fecundity": 1, "pups_at_k": 4e5}
    sampling = {"sampling.method": "adaptive", "sampling.seed": seed, "sampling.constraints": []}
    scan = mnpl.load_scan("st-paul", dict.fromkeys(names, UNIT) | fixed | sampling)

    def judge(points):
        cube = np.array([points[name] for name in names])
        return Verdicts(log_likelihood(cube), np.zeros((0, cube.shape[1])), {}, {})

    proposal = plan(scan, judge).proposal
    scores = proposal.draw(np.arange(count), seed)
    cube = Sample(scan, "sobol", 1).at_scores(scores)[:3]
    return cube, np.exp(proposal.log_ratios(scores) + log_likelihood(cube))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("share", "widths"), [(0.25, (0.01, 0.01)), (0.7, (0.1, 0.01))])
def test_two_narrow_modes_get_their_shares(seed, share, widths):
    def two(cube):
        first, second = (
            stats.norm.logpdf(cube, centre, width).sum(axis=0)
            for centre, width in zip((0.3, 0.75), widths, strict=True)
        )
        return np.logaddexp(first + math.log(share), second + math.log(1 - share))

    cube, weights = sampled(two, seed)
    assert weights.mean() == pytest.approx(1, abs=0.02)
    in_first = np.abs(cube - 0.75).max(axis=0) > 0.05
    assert np.average(in_first, weights=weights) == pytest.approx(share, abs=0.01)


def test_a_narrow_curved_ridge_is_followed():
    def ridge(cube):
        return stats.norm.logpdf(cube[1], 0.2 + 2 * (cube[0] - 0.5) ** 2 + 0.2 * cube[2], 0.001)

    cube, weights = sampled(ridge, 0)
    assert weights.mean() == pytest.approx(1, abs=0.02)
    assert np.average(cube[1], weights=weights) == pytest.approx(0.3 + 1 / 6, abs=0.005)
    assert diagnostics.weight_figures(weights)["effective_sample_size"] > 0.3 * len(weights)


@pytest.mark.parametrize("shape", [-0.3, 0.2, 0.9])
def test_pareto_k_is_the_tail_s_shape(shape):
    weights = stats.genpareto.ppf((np.arange(100_000) + 0.5) / 100_000, shape)
    assert diagnostics.pareto_k(weights) == pytest.approx(shape, abs=0.02)
    assert diagnostics.pareto_k(np.ones(1000)) is None


def test_monte_carlo_errors_are_the_spread_of_repeats():
    random, shares, found, errors = np.random.default_rng(0), {"low": 0.1, "median": 0.5}, [], []
    for _ in range(300):
        values = random.normal(1, 1.5, 2000)
        weights = stats.norm.pdf(values) / stats.norm.pdf(values, 1, 1.5)
        found.append(np.quantile(values, [0.1, 0.5], weights=weights, method="inverted_cdf"))
        errors.append([*diagnostics.quantile_errors(values, weights, shares).values()])
    assert np.mean(errors, axis=0) == pytest.approx(np.std(found, axis=0), rel=0.12)


def test_so_are_those_of_replicated_sobol_draws():
    """They are well below those of independent draws."""
    proposal, runs, found, errors = Proposal(2), np.arange(8000), [], []
    record = SimpleNamespace(log_scale=0, log_allowed=0, prior_draws=1, replicates=32, draws=8000)
    for seed in range(150):
        scores = proposal.draw(runs, seed, 32)
        values, weights = scores.sum(axis=0), np.exp(-np.square(scores[0] - 0.5))
        shares = {"low": 0.025, "median": 0.5, "high": 0.975}
        ends = np.quantile(values, [*shares.values()], weights=weights, method="inverted_cdf")
        evidence, error = diagnostics.evidence(record, weights, 8000, runs % 32).values()
        found.append([*ends, evidence])
        errors.append([*diagnostics.quantile_errors(values, weights, shares, runs % 32).values()])
        errors[-1].append(error)
    assert np.mean(errors, axis=0) == pytest.approx(np.std(found, axis=0), rel=0.2)


@pytest.mark.slow
def test_two_modes_of_a_stock_match_brute_force():
    adaptive, direct = calibration.two_modes(draws=1 << 19)
    assert 0.1 < direct < 0.9 and adaptive == pytest.approx(direct, abs=0.03)


@pytest.mark.slow
def test_the_calibration_script_finds_informative_intervals():
    found = calibration.calibrate(calibration.CASES["k-change"], 12)["k_change"]
    assert found.within(0.9) >= 0.75 and found.narrowing < 0.6 and not found.warned
