import numpy as np
import pytest
from scipy import stats

from mnpl.kernels.blocks import block_of
from mnpl.kernels.draws import key_of, normal, normal_pairs, uniform
from mnpl.kernels.jit import kernel
from mnpl.kernels.lanes import WIDTH, block_at, lane_numbers


@kernel
def fill(uniforms, normals, seed):
    counters, runs = normals.shape
    for first in range(0, runs, WIDTH):
        key = key_of(lane_numbers(first), seed)
        for counter in range(counters):
            block_at(uniforms, counter * runs + first)[0] = uniform(key, counter + counters)
            block_at(normals, counter * runs + first)[0] = normal(key, counter)


def drawn(seed):
    uniforms, normals = np.empty((2, 16, 1 << 16))
    fill(uniforms, normals, seed)
    return uniforms, normals


@pytest.mark.parametrize("seed", [0, 1, 2**62])
def test_they_have_their_distributions(seed):
    uniforms, normals = drawn(seed)
    assert stats.kstest(uniforms.ravel(), "uniform").pvalue > 1e-3
    assert stats.kstest(normals.ravel(), "norm").pvalue > 1e-3
    assert np.mean(normals**4) == pytest.approx(3, abs=0.04)


def test_counters_runs_and_seeds_are_independent():
    one, other = drawn(0)[1], drawn(1)[1]
    series = np.vstack([one, other, np.roll(one, 1, axis=1), one**2])
    assert np.abs(np.corrcoef(series) - np.eye(len(series))).max() < 0.035
    assert np.abs(np.corrcoef(series[:48]) - np.eye(48)).max() < 0.018


@kernel
def fill_pairs(blocks):
    for number in range(len(blocks)):
        block_of(blocks, number)[0] = key_of(lane_numbers(number * WIDTH), 0)
    normal_pairs(blocks, len(blocks), 0, 7, 1)


def test_a_pair_is_normal_and_independent():
    fill_pairs(blocks := np.empty((1 << 15, 3, WIDTH)))
    first, second = blocks[:, 1].ravel(), blocks[:, 2].ravel()
    for values in (first, second, (first + second) / 2**0.5):
        assert stats.kstest(values, "norm").pvalue > 1e-3
    assert abs(np.corrcoef(first**2, second**2)[0, 1]) < 0.008
