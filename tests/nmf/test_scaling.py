import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from shinbo_cli.dsp.sampling import spread_evenly
from shinbo_cli.nmf.scaling import FLOOR, NOISE_FLOORS, choose_scaling
from shinbo_cli.study.trials import synthetic_trial
from tests.nmf.matrices import faint_fault, noisy


def test_each_row_gets_a_floor_under_its_own_median():
    X = noisy(n=101) * np.logspace(-8, 8, 33)[:, None]
    scaling = choose_scaling(X, 3)
    assert_allclose(scaling.floor / scaling.gain, FLOOR * np.median(X, axis=1))


@pytest.mark.parametrize("noise", [0.01, 0.05, 0.1])
def test_the_level_of_cut_off_noise_is_found_from_the_data(noise):
    scaling = choose_scaling(synthetic_trial(3, noise, 0, 0).X, 3)
    assert np.median(scaling.floor / scaling.gain) == pytest.approx(0.6 * NOISE_FLOORS * noise, 0.2)
    mean_below_zero = -np.sqrt(2 / np.pi) * noise
    found = np.median((scaling.zero - scaling.floor) / scaling.gain)
    assert found == pytest.approx(mean_below_zero, rel=0.2)


def test_silence_empty_bands_counts_and_exact_zeros_are_not_taken_for_noise():
    silent = faint_fault()
    silent[:, :900] = 0
    counts = np.random.default_rng(0).poisson(0.7, (40, 200)).astype(float)
    for X in silent, counts, synthetic_trial(3, 0, 0, 0).X:
        scaling = choose_scaling(X, 3)
        assert_allclose(scaling.floor, FLOOR)
        assert_allclose(scaling.zero, FLOOR)


def test_frames_are_spread_over_the_record_and_over_every_phase_of_a_period():
    frames = spread_evenly(40_000, 4000)
    assert_array_equal(frames // 10, np.arange(4000))
    assert np.bincount(frames % 10).min() > 330
