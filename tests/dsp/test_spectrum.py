import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from shinbo_cli.dsp.signal import decimated, fast_length
from shinbo_cli.dsp.spectrum import envelope_spectrum, over_floor
from tests.signals import noise


@given(st.floats(20, 400))
def test_a_sine_shows_at_its_frequency_and_size(frequency_hz):
    envelope = 5 + 3 * np.sin(2 * np.pi * frequency_hz * np.arange(2000) / 1000)
    found_hz, power = envelope_spectrum(envelope, 1000).peak_near(frequency_hz, 2)
    assert found_hz == pytest.approx(frequency_hz, abs=0.03)
    assert 7.5 < power < 9.1


def test_sloping_noise_over_its_floor_is_exponential():
    envelope = signal.lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal(400_000))
    heights = over_floor(envelope_spectrum(envelope, 1000)).power
    assert heights.mean() == pytest.approx(1, abs=0.03)
    assert np.mean(heights > 5) == pytest.approx(np.exp(-5), rel=0.25)


@given(st.integers(1, 5000))
def test_fast_length_is_the_largest_with_small_factors(most):
    assert fast_length(most) == next(n for n in range(most, 0, -1) if 210**13 % n == 0)


def test_decimation_is_a_triangular_average():
    values = noise(0.01)
    expected = np.convolve(values, [1, 2, 3, 4, 3, 2, 1], "same")[::4] / 16
    np.testing.assert_allclose(decimated(values, 4)[1:], expected[1:])
