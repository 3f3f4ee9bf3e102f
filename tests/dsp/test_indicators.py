import numpy as np
import pytest
from scipy import stats

from shinbo_cli.dsp.indicators import indicators, pooled
from tests.signals import FS_HZ, noise, sine


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_a_sine_has_its_textbook_values(scale):
    found = indicators(scale * (7 + 2 * sine(50)), FS_HZ)
    assert found.rms / scale == pytest.approx(2**0.5)
    assert found.peak / scale == pytest.approx(2)
    assert (found.crest_factor, found.kurtosis) == pytest.approx((2**0.5, 1.5))


@pytest.mark.parametrize(
    ("unit", "mm_s"),
    # 1 g at 159.15 Hz is 9.807 mm/s: the usual calibration point, 1000 radians a second.
    [
        ("g", 9.807),
        ("mg", 0.009807),
        ("m/s²", 1),
        ("m/s^2", 1),
        ("m s-2", 1),
        ("mm/s", 1),
        ("in/s", 25.4),
    ],
)
def test_velocity_follows_the_unit(unit, mm_s):
    outside = 30 * sine(4) + 30 * sine(1500)
    samples = 2**0.5 * sine(1000 / 2 / np.pi) + outside
    assert indicators(samples, FS_HZ, unit).velocity_rms_mm_s == pytest.approx(mm_s, rel=0.01)


@pytest.mark.parametrize("unit", [None, "V", "Pa", "counts", "kg", "ms"])
def test_there_is_no_velocity_from_an_unknown_unit(unit):
    assert indicators(sine(100), FS_HZ, unit).velocity_rms_mm_s is None


def test_stretches_pool_to_the_values_of_the_whole():
    parts = [size * (part - part.mean()) for size, part in ((1, noise()), (4, noise(seed=1)))]
    whole, found = np.concatenate(parts), pooled([indicators(part, FS_HZ) for part in parts])
    assert (found.rms, found.peak) == pytest.approx((whole.std(), np.abs(whole).max()))
    assert found.kurtosis == pytest.approx(stats.kurtosis(whole, fisher=False))
