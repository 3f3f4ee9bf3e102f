import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shinbo_cli import envsi

RATE_HZ = 2000
TIMES_S = np.arange(4000) / RATE_HZ


def tones(**sizes_by_hz):
    return sum(
        size * np.cos(2 * np.pi * float(hz[1:]) * TIMES_S) for hz, size in sizes_by_hz.items()
    )


def test_it_is_the_share_of_energy_up_to_half_a_harmonic_beyond_the_last():
    envelope = 9 + tones(f50=3, f100=2, f130=1, f320=1, f330=5)
    found = envsi(envelope, RATE_HZ, frequency_hz=49)
    assert found.value == pytest.approx(13 / 15, abs=0.002)
    assert found.frequency_hz == pytest.approx(50, abs=0.05)
    assert envsi(envelope, RATE_HZ, frequency_hz=50, harmonics=1).value > 0.995


@given(st.floats(12, 160), st.floats(0.02, 0.15))
def test_a_blind_search_finds_neither_half_nor_twice_the_rate(rate_hz, width):
    phase = (TIMES_S * rate_hz) % 1 - 0.5
    pulses = np.exp(-0.5 * (phase / width) ** 2)
    found = envsi(pulses + 0.1 * np.random.default_rng(0).standard_normal(4000), RATE_HZ)
    assert found.frequency_hz == pytest.approx(rate_hz, rel=0.003)


def test_a_taller_second_harmonic_does_not_double_the_rate():
    envelope = tones(f40=0.8, f80=1, f120=0.8, f160=0.7, f200=0.5, f240=0.4)
    assert envsi(envelope, RATE_HZ).frequency_hz == pytest.approx(40, abs=0.1)


def test_harmonics_beyond_the_rate_are_left_out():
    assert envsi(tones(f300=1), RATE_HZ, frequency_hz=300).harmonics == 3
    assert envsi(tones(f300=1), RATE_HZ, frequency_hz=3000).frequency_hz is None


def test_noise_scores_low_and_a_constant_nothing():
    assert envsi(np.random.default_rng(0).random(4000), RATE_HZ, frequency_hz=91).value < 0.06
    assert envsi(np.ones(4000), RATE_HZ).value == 0
