import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shinbo_cli.dsp.packing import COARSE, FINE, pack
from shinbo_cli.dsp.signal import padded_length
from tests.signals import noise, rings, sine


def packed(signal, step):
    """For a signal whose quiet part is white noise of RMS 1."""
    rms = signal.std()
    return pack((signal / rms).astype(np.float32), rms, np.full(9, rms**-2), step)


@pytest.mark.parametrize(("step", "noise_db", "bits"), [(FINE, -28.8, 5.2), (COARSE, -13.9, 2.8)])
def test_rounding_noise_and_size_are_those_of_theory(step, noise_db, bits):
    result = packed(noise(), step)
    assert 20 * np.log10((result.samples() - noise()).std()) == pytest.approx(noise_db, abs=0.7)
    assert 8 * len(result.data) / result.n_samples < bits


@pytest.mark.parametrize(
    "loud", [1000 * sine(50), rings(np.random.default_rng(0).uniform(0, 2, 30), 300, 2, 6000)]
)
def test_a_loud_tone_or_knocks_do_not_drown_the_quiet_part(loud):
    signal = noise() + loud
    assert (packed(signal, FINE).samples() - signal).std() < 0.05


@given(st.integers(1, 10**7))
def test_a_padded_length_is_even_smooth_and_near(least):
    length = rest = padded_length(least)
    for prime in (2, 3, 5, 7):
        while rest % prime == 0:
            rest //= prime
    assert rest == 1 and length % 2 == 0 and least <= length <= 1.2 * least + 2
