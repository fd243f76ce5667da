"""The quality of the counter-based random numbers."""

import numba
import numpy as np
import pytest
from scipy import stats

from giveway.sim.engine import draws

SIGNIFICANCE = 1e-4


@numba.njit
def _table(runs, streams, steps, rows, cells):
    table = np.empty((len(runs), streams, steps, rows, cells, 3))
    keys = np.empty((len(runs), streams, steps, rows), np.int64)
    for run, stream, step, row in np.ndindex(keys.shape):
        key = keys[run, stream, step, row] = draws.stream_key(runs[run], stream, step, row)
        for cell in range(cells):
            table[run, stream, step, row, cell] = draws.three_draws(draws.random_word(key, cell))
    return keys, table / draws.CERTAIN


@pytest.fixture(scope="module")
def uniforms():
    """By replicate, stream, step, lane, cell and draw."""
    return _table(np.array([draws.run_key(1, replicate) for replicate in range(4)]), 4, 64, 4, 512)[1]


def is_even(*columns, bins):
    counts, _ = np.histogramdd(np.column_stack([c.ravel() for c in columns]), bins, [(0, 1)] * len(columns))
    return SIGNIFICANCE < stats.chisquare(counts.ravel()).pvalue < 1 - SIGNIFICANCE


def test_each_draw_is_uniform_in_its_high_and_low_bits(uniforms):
    for which in range(3):
        assert is_even(uniforms[..., which], bins=4096)
        assert is_even(uniforms[..., which] * 2**20 % 1, bins=1024)


def test_a_drivers_three_draws_are_independent(uniforms):
    assert is_even(*np.moveaxis(uniforms, -1, 0), bins=32)
    rare = (uniforms[..., 0] > 0.9) & (uniforms[..., 1] > 0.9) & (uniforms[..., 2] < 0.1)
    assert stats.binomtest(int(rare.sum()), rare.size, 0.001).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("axis", range(5), ids=["replicate", "stream", "step", "lane", "cell"])
@pytest.mark.parametrize("which", range(3))
def test_neighbouring_counters_are_independent(uniforms, axis, which):
    along = np.moveaxis(uniforms[..., which], axis, 0)
    assert is_even(along[0::2], along[1::2], bins=64)


def test_no_sequence_is_a_shifted_copy_of_another(uniforms):
    values = (uniforms[..., 0] * draws.CERTAIN).astype(np.int64)
    pairs = values[..., :-1] << 30 | values[..., 1:]
    assert len(np.unique(pairs)) == pairs.size


def test_every_replicate_stream_step_and_row_has_its_own_key():
    runs = np.array([draws.run_key(seed, replicate) for seed in range(3) for replicate in range(3)])
    keys, _ = _table(runs, 16, 100, 48, 0)
    assert len(np.unique(keys)) == keys.size


def test_chances_of_0_and_1_are_exact():
    assert (draws.chance(0), draws.chance(1)) == (0, draws.CERTAIN)


@pytest.mark.parametrize("mean", [0.3, 27.0])
def test_arrivals_are_poisson(mean):
    sample = numba.njit(
        lambda run, mean: [draws.poisson(draws.stream_key(run, 2, step, 0), mean) for step in range(50_000)]
    )
    counts = np.array(sample(draws.run_key(1, 0), mean))
    edges = np.unique(stats.poisson.ppf([0.01, 0.2, 0.5, 0.8, 0.99], mean))
    expected = np.diff([0, *stats.poisson.cdf(edges, mean), 1]) * len(counts)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, counts)), expected).pvalue > SIGNIFICANCE
