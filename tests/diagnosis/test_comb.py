import numpy as np
import pytest
from scipy import stats
from shinbo_cli.diagnosis.comb import Comb, comb_at, divisor
from shinbo_cli.diagnosis.smear import find_smear

from shinbo_cli.dsp.spectrum import envelope_spectrum, over_floor


def spectrum_of(envelope):
    return over_floor(envelope_spectrum(envelope, 2000))


def test_rarity_is_the_gamma_tail_of_lomax_heights():
    heights = (40.0, 9.0, 2.0)
    total = -stats.lomax(6, scale=6).logsf(heights).sum()
    assert Comb(50, heights).rarity() == pytest.approx(-np.log10(stats.gamma(3).sf(total)))


def test_noise_reaches_a_rarity_no_more_often_than_it_claims():
    spectrum = spectrum_of(np.random.default_rng(0).standard_normal(400_000))
    rarities = np.array([comb_at(spectrum, hz).rarity() for hz in np.arange(20, 90, 0.01)])
    assert 0.0003 < np.mean(rarities > 2) < 0.01


def test_every_fourth_line_of_a_comb_is_no_comb_of_its_own():
    envelope = 0.3 * np.random.default_rng(0).standard_normal(8000)
    envelope[::80] += 5
    assert (divisor(spectrum_of(envelope), 100), divisor(spectrum_of(envelope), 25)) == (4, 1)


def test_bursts_with_unrelated_phases_are_found_and_noise_is_not():
    rng = np.random.default_rng(0)
    envelope = rng.standard_normal(20_000)
    assert (getattr(find_smear(envelope, 2000, 94, 104), "rarity", 0)) < 3
    for start in rng.integers(0, 19_800, 60):
        envelope[start : start + 160 : 20] += 4
    smear = find_smear(envelope, 2000, 94, 104)
    assert smear.rarity > 8 and smear.frequency_hz == pytest.approx(100, abs=1.5)
