"""A weight is right only if the proposal's density is that of its draws, however well it fits."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from mnpl.sampling.bends import bent, straightened
from mnpl.sampling.draws import hashed, normal_draws, sobol_bits, unit_draws
from mnpl.sampling.fitting import fit_proposal
from mnpl.sampling.proposal import Proposal
from mnpl.scan.schema import Bend, Component

PARTS = (
    Component(share=0.3, centre=(1, -1, 0), spread=((0.5, 0, 0), (0.3, 0.2, 0), (-0.1, 0.4, 0.7))),
    Component(share=0.7, centre=(0, 0.5, 0), spread=((1.2, 0, 0), (-0.5, 0.9, 0), (0, 0.2, 1.1))),
)
BENDS = (
    Bend(
        axis=2,
        inputs=(0, 1),
        normal=(True, False, False),
        centre=(0.1, 0.2, -0.1, *[0.02] * 21),
        width=(-0.2, 0.3, 0.1),
    ),
    Bend(axis=0, inputs=(1,), normal=(True, False, False), centre=(0.03,) * 8, width=(0.1, -0.3)),
)
SCORES = np.random.default_rng(0).normal(size=(3, 20))


def test_the_density_is_scipy_s_mixture():
    prior = stats.norm.pdf(SCORES).prod(axis=0)
    mixture = sum(
        one.share
        * stats.multivariate_t(one.centre, np.inner(one.spread, one.spread), df=8).pdf(SCORES.T)
        for one in PARTS
    )
    assert np.exp(Proposal(3, PARTS).log_ratios(SCORES)) == approx(
        prior / (0.05 * prior + 0.95 * mixture)
    )
    assert not Proposal(3).log_ratios(SCORES).any()


def test_a_bend_can_be_undone_and_its_jacobian_is_the_numerical_one():
    straight, jacobian = straightened(BENDS, SCORES)
    assert bent(BENDS, straight) == approx(SCORES)
    steps = 1e-6 * np.eye(3)[:, :, None]
    slopes = [
        (straightened(BENDS, SCORES + step)[0] - straightened(BENDS, SCORES - step)[0]) / 2e-6
        for step in steps
    ]
    assert np.exp(jacobian) == approx(np.linalg.det(np.transpose(slopes)))


@pytest.mark.parametrize(("parts", "bends"), [((), ()), (PARTS, ()), (PARTS, BENDS)])
def test_weighted_draws_give_back_the_prior(parts, bends):
    proposal = Proposal(3, parts, bends)
    scores = proposal.draw(np.arange(1 << 16), 5)
    weights = np.exp(proposal.log_ratios(scores))
    assert weights.mean() == approx(1, abs=0.004)
    assert scores @ weights / len(weights) == approx(0, abs=0.012)
    assert (scores * weights) @ scores.T / len(weights) == approx(np.eye(3), abs=0.025)
    assert (proposal.draw(np.arange(70, 73), 5) == scores[:, 70:73]).all()
    assert (proposal.draw(np.arange(70, 73), 6) != scores[:, 70:73]).all()


def test_a_fitted_proposal_is_a_density():
    """On a ridge narrow enough for cushions, and with a second mode for a patch."""
    scores = np.random.default_rng(0).normal(size=(2, 2000))
    scores[1] = 0.3 * scores[0] + 1e-4 * scores[1]
    for logs in (np.zeros(2000), 3.0 * (scores[0] > 1.5)):
        parts = fit_proposal(scores, -logs, logs, [True, True]).components
        assert math.fsum(one.share for one in parts) == approx(1, abs=1e-12)
        assert all(one.share > 0 and not np.triu(one.spread, 1).any() for one in parts)


def test_every_direction_number_is_scipy_s():
    """A Gray code with one bit set picks one of them out."""
    table = stats.qmc.Sobol(35, scramble=False, bits=32)._sv
    ours = [sobol_bits(2 ** np.arange(1, 33) - 1, dimension) for dimension in range(35)]
    np.testing.assert_array_equal(ours, table.astype(np.uint64) << 32)


def test_the_hash_is_splitmix64():
    """Stores replay their runs from it, so it can never change."""

    def mixed(x):
        x %= 2**64
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            x = (x ^ x >> shift) * factor % 2**64
        return x ^ x >> 31

    def bits(index, seed, stream):
        step = 0x9E3779B97F4A7C15
        return mixed(index * step + mixed(mixed(seed + step) + stream))

    assert hashed(np.arange(3, dtype=np.uint64), 7, 2).tolist() == [bits(n, 7, 2) for n in range(3)]
    expected = [bits(n, 7, 35) / 2**64 for n in range(3)]
    for method in ("random", "sobol"):  # whose table ends before this dimension
        assert unit_draws(method, np.arange(3), 35, 3, 7) == approx(expected, abs=2e-16)
    shifted = (sobol_bits(np.arange(3), 34) ^ np.uint64(bits(0, 7, 34))) / 2**64
    assert unit_draws("sobol", np.arange(3), 34, 3, 7) == approx(shifted, abs=2e-16)
    noise = normal_draws(np.arange(6000), range(1990, 1995), 7)[:, 5]
    assert stats.norm.cdf(noise) == approx(
        [bits(5, 7, 2**20 + y) / 2**64 for y in range(1990, 1995)]
    )


def test_a_latin_hypercube_pairs_its_slices_at_random():
    draws = np.array([unit_draws("lhs", np.arange(4096), n, 4096, 0) for n in range(3)])
    cells = np.histogramdd(np.transpose([*draws, np.arange(4096) / 4096]), 3, [(0, 1)] * 4)[0]
    assert stats.chisquare(cells.ravel()).pvalue > 0.01
    assert stats.kstest((draws[0] * 4096) % 1, "uniform").pvalue > 0.01
