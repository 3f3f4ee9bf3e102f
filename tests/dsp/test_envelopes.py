import numpy as np

from shinbo_cli.dsp.envelopes import demodulate
from tests.signals import FS_HZ, knocks, noise, sine


def demodulated(samples, components=None):
    return demodulate(
        (samples / samples.std()).astype(np.float32),
        FS_HZ,
        rms=samples.std(),
        background=np.ones(129),
        components=np.ones((129, 1)) if components is None else components,
        top_hz=1000,
        narrowest_hz=500,
    )


def swell(envelopes, row, frequency_hz):
    """The amplitude of an envelope at one frequency."""
    at_s = np.arange(envelopes.power.shape[1]) / envelopes.rate_hz
    return 2 * abs(np.mean(envelopes.power[row] * np.exp(2j * np.pi * frequency_hz * at_s)))


def test_each_filter_gives_the_envelope_of_its_own_band():
    samples = (1 + 0.5 * sine(40)) * sine(3000) + (1 + 0.5 * sine(70)) * sine(9000)
    low = np.arange(129) < 64
    envelopes = demodulated(samples, np.column_stack([low, ~low]).astype(float))
    at_s = np.arange(envelopes.power.shape[1]) / envelopes.rate_hz
    for power, swell_hz in zip(envelopes.power, (40, 70), strict=False):
        expected = (1 + 0.5 * np.sin(2 * np.pi * swell_hz * at_s)) ** 2 / 1.125
        np.testing.assert_allclose(power[200:-200], expected[200:-200], rtol=0.05)
    assert envelopes.views[0].band_hz[1] < 6400 < envelopes.views[1].band_hz[0]


def test_a_beat_is_gone_without_tones_and_a_swell_of_noise_is_not():
    envelopes = demodulated((1 + 0.4 * sine(70)) * noise() + 5 * (sine(3000) + sine(3090)))
    kinds = [view.kind for view in envelopes.views]
    whole, flat = kinds.index("full_band"), kinds.index("prewhitened")
    assert swell(envelopes, whole, 90) > 0.9 and swell(envelopes, flat, 90) < 0.05
    assert swell(envelopes, flat, 70) > 0.5


def test_a_loud_knock_does_not_ring_over_the_swell_in_a_narrow_band():
    envelopes = demodulated((1 + 0.4 * sine(70)) * noise() + 100 * knocks())
    rows = [n for n, view in enumerate(envelopes.views) if view.kind == "band" and view.clipped]
    assert np.median([swell(envelopes, row, 70) for row in rows]) > 0.2
