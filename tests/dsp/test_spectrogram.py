import numpy as np
import pytest
from scipy import signal

from shinbo_cli import InputError, SettingsError, spectrogram


def test_it_equals_scipys_up_to_the_scale():
    samples = np.random.default_rng(0).standard_normal(50_000)
    ours = spectrogram(samples, 50_000)
    hz, times_s, theirs = signal.spectrogram(
        samples, 50_000, "hann", 128, 100, 512, detrend=False, scaling="spectrum", mode="complex"
    )
    assert ours.power.shape == (257, 1782)
    np.testing.assert_allclose(ours.power, np.abs(64 * theirs) ** 2, atol=1e-9)
    np.testing.assert_allclose(ours.frequencies_hz, hz)
    np.testing.assert_allclose(ours.times_s, times_s)


@pytest.mark.parametrize(
    ("fs_hz", "expected"),
    [
        (96_000, (128, 100, 512)),
        (40_000, (128, 100, 512)),
        (25_600, (64, 50, 256)),
        (12_000, (32, 25, 128)),
    ],
)
def test_the_default_keeps_its_duration_below_40_khz(fs_hz, expected):
    frames = spectrogram(np.arange(1000), fs_hz)
    assert (frames.window, frames.overlap, frames.nfft) == expected


@pytest.mark.parametrize(
    ("samples", "options", "error", "words"),
    [
        (np.ones(500), {"overlap": 128}, SettingsError, "less than the window"),
        (np.ones(500), {"nfft": 64}, SettingsError, "at least the window"),
        (np.ones(100), {}, InputError, "do not fill a window"),
        (np.full(500, np.nan), {}, InputError, "NaN"),
        (np.ones((500, 2)), {}, InputError, "one channel"),
        (np.ones(500, complex), {}, InputError, "real numbers"),
    ],
)
def test_impossible_input_is_named(samples, options, error, words):
    with pytest.raises(error, match=words):
        spectrogram(samples, 50_000, **options)
