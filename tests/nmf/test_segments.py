from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from shinbo_cli.dsp.spectrogram import frame_power, unpadded_bins
from shinbo_cli.nmf.fit import factorize
from shinbo_cli.nmf.plan import Plan
from shinbo_cli.nmf.segments import learn, solve_activations
from tests.nmf import oracle
from tests.nmf.matrices import best_correlation, noisy

FRAMING = 128, 100, 512
BINS = unpadded_bins(128, 512, rank=4)
FRAMES, PERIOD = 2000, 20


def signal(seed, ring=0.2, size=6.0):
    """Coloured noise, and an impact every PERIOD frames that rings at `ring` cycles a sample."""
    count, time = 100 + 28 * FRAMES, np.arange(60)
    impacts = np.arange(count) % (28 * PERIOD) == 50
    ringing = size * np.exp(-time / 15) * np.sin(2 * np.pi * ring * time)
    noise = np.convolve(np.random.default_rng(seed).standard_normal(count), [1, 0.8], "same")
    return (noise + np.convolve(impacts, ringing)[:count]).astype(np.float32)


def fitted(samples, iterations, start=None, bins=BINS):
    sample = frame_power(samples, *FRAMING, most_frames=800)
    basis = learn(sample, Plan(rank=4, iterations=iterations, threads=1), start=start, bins=bins)
    return basis, solve_activations(frame_power(samples, *FRAMING, bins=bins), basis)


def divergence(samples, basis, H):
    return oracle.divergence(frame_power(samples, *FRAMING) + 1e-9, basis.fit.W @ H)


def test_on_all_rows_and_from_nothing_it_is_factorize():
    expected, fit = factorize(noisy(), 3), learn(noisy(), Plan(rank=3)).fit
    assert_array_equal(fit.W, expected.W)
    assert_array_equal(fit.H, expected.H)


@pytest.mark.parametrize("method", ["shinbo", "paper"])
def test_solving_gives_back_the_activations_that_were_learned(either_model, method):
    X = 1e4 * noisy(rank=1)
    basis = learn(X, Plan(rank=1, method=method), bins=slice(1, None, 2))
    assert_allclose(solve_activations(X[basis.bins], basis), basis.fit.H, rtol=0.04)


def test_a_quarter_of_the_frequencies_fit_all_of_them_as_well():
    samples = signal(0)
    few, every = (divergence(samples, *fitted(samples, 40, bins=b)) for b in (BINS, slice(None)))
    assert few == pytest.approx(every, rel=0.02)


def test_a_start_from_another_segment_saves_most_iterations():
    start, _ = fitted(signal(0), 100)
    samples = signal(1)
    warm, cold = fitted(samples, 3, start), fitted(samples, 3)
    assert divergence(samples, *warm) < 1.01 * divergence(samples, *fitted(samples, 100))
    assert divergence(samples, *warm) < 0.95 * divergence(samples, *cold)
    assert_allclose(warm[0].fit.penalties, start.fit.penalties, rtol=0.2)


@pytest.mark.parametrize("before", [{"size": 0}, {"ring": 0.4}])
def test_impacts_that_the_start_never_saw_are_found(before):
    start, _ = fitted(signal(0, **before), 100)
    truth = frame_power(signal(1) - signal(1, size=0), *FRAMING).sum(axis=0)
    assert best_correlation(fitted(signal(1), 10, start)[1], truth) > 0.8


def test_segments_in_threads_share_a_start_and_give_the_same_bits():
    start, _ = fitted(signal(0), 10)

    def activations(seed):
        return fitted(signal(seed), 3, start)[1]

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(activations, range(6))), list(map(activations, range(6))))
