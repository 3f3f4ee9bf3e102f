import numpy as np
import pytest
from scipy import signal

from shinbo_cli import InputError, SettingsError, spectrogram
from shinbo_cli.dsp.spectrogram import frame_power, unpadded_bins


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


@pytest.mark.parametrize(
    "framing", [(128, 100, 512), (4, 0, 4), (5, 4, 9), (33, 7, 100), (256, 0, 510), (600, 1, 600)]
)
@pytest.mark.parametrize("bins", [slice(None), slice(2, None, 4)])
def test_float32_gives_the_power_of_float64(framing, bins):
    samples = np.random.default_rng(0).standard_normal(40_000).astype(np.float32)
    expected = frame_power(samples.astype(float), *framing)[bins]
    power = frame_power(samples, *framing, bins=bins)
    assert power.dtype == np.float32
    np.testing.assert_allclose(power, expected, atol=1e-5 * expected.max())


def test_float32_keeps_noise_100_db_under_a_tone():
    noise = 1e-5 * np.random.default_rng(0).standard_normal(20_000)
    samples = (np.sin(0.3 * np.arange(20_000)) + noise).astype(np.float32)
    single, double = (spectrogram(x, 50_000).background() for x in (samples, samples.astype(float)))
    np.testing.assert_allclose(single, double, rtol=0.05)


@pytest.mark.parametrize("phase", [0, 3, 9])
def test_a_sample_of_frames_holds_its_share_of_impacts_that_repeat_at_its_spacing(phase):
    samples = np.zeros(16 * 10_000, np.float32)
    samples[16 * phase + 8 :: 160] = 1
    power = frame_power(samples, 16, 0, 16, most_frames=1000)
    assert power.shape == (9, 1000)
    assert 70 < np.count_nonzero(power[0]) < 130


def test_the_unpadded_frequencies_hold_their_share_of_each_frames_power():
    power = frame_power(np.random.default_rng(0).standard_normal(5000), 128, 100, 512)
    few = power[unpadded_bins(128, 512, rank=4)]
    assert len(few) == 64
    np.testing.assert_allclose(4 * few.sum(axis=0), np.trapezoid(power, axis=0))
    assert len(power[unpadded_bins(128, 512, rank=64)]) == 257
