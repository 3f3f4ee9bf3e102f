import numpy as np
import pytest

import shinbo_cli
from shinbo_cli.monitor import bands
from shinbo_cli.monitor.details import details_of
from tests.signals import FS_HZ, noise, sine


@pytest.mark.parametrize("duration_s", [0.1, 1])
def test_the_bands_hold_the_signals_power_in_g(duration_s):
    signal = 2**0.5 * (3 * sine(700, duration_s) + 4 * sine(5000, duration_s))
    signal += 0.01 * noise(duration_s)
    analysis = shinbo_cli.analyze(9.80665 * signal, fs_hz=FS_HZ, unit="m/s2", iterations=2)
    levels = bands.band_levels(bands.powers(details_of(analysis)["spectrum"]))
    assert levels.pop("500–1000 Hz") == pytest.approx(3, rel=0.02)
    assert levels.pop("4–8 kHz") == pytest.approx(4, rel=0.02)
    assert max(levels.values()) < 0.02


def test_silence_has_no_spectrum():
    details = details_of(shinbo_cli.analyze(np.zeros(FS_HZ), fs_hz=FS_HZ))
    assert (details["spectrum"], details["state"]) == ((), "dead")
