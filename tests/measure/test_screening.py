"""Missing and over-range samples cost a warning, and neither hide a fault nor make one."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import shinbo_cli
from shinbo_cli.dsp.defects import is_hum
from shinbo_cli.dsp.gaps import bridged
from tests.signals import FS_HZ, INNER_HZ, MOTOR, OUTER_HZ, SHAFT_HZ, impacts, noise, sine, times

TONES = 30 * sine(SHAFT_HZ) + 10 * sine(1130) + 5 * sine(3300)
SOUND = {
    "tones": noise() + TONES,
    "low-passed": 9.8 + sosfilt(butter(8, 0.3, output="sos"), noise()) + 1e-3 * noise(seed=3),
}


def analysed(samples):
    return shinbo_cli.analyze(samples, fs_hz=FS_HZ, iterations=20, **MOTOR)


def at_the_outer_rate(width):
    return (times() * OUTER_HZ) % 1 * FS_HZ / OUTER_HZ < width


@pytest.mark.parametrize(("width", "filler"), [(1, np.nan), (40, np.nan), (1, np.inf), (40, 0.0)])
@pytest.mark.parametrize("name", SOUND)
def test_regular_gaps_do_not_pass_for_impacts(name, width, filler):
    samples = SOUND[name] - SOUND[name].mean()
    analysis = analysed(np.where(at_the_outer_rate(width), filler, samples))
    assert analysis.verdict.status == "no_fault"
    assert analysis.warnings


@pytest.mark.parametrize(
    "missing",
    [times() == 1, times() == times()[-1], at_the_outer_rate(12), abs(times() - 1) < 0.1],
    ids=["one", "the last", "regular", "a stall"],
)
def test_a_fault_shows_through_gaps_and_the_level_stays(missing):
    samples = noise() + impacts(INNER_HZ, load_hz=SHAFT_HZ)
    analysis = analysed(np.where(missing, np.nan, samples))
    assert (analysis.verdict.status, analysis.verdict.fault) == ("fault", "inner")
    assert f"gaps: {missing.sum():,} of 51,200 samples" in analysis.warnings[0]
    assert analysis.measurement.indicators.rms == pytest.approx(samples.std(), rel=0.03)


@pytest.mark.parametrize("mark", [np.inf, 9.9e37])
def test_over_range_marks_are_clipping(mark):
    samples = noise() + impacts(OUTER_HZ, size=12)
    analysis = analysed(np.where(abs(samples) > 5, np.copysign(mark, samples), samples))
    assert analysis.verdict.fault == "outer"
    assert [warning[:9] for warning in analysis.warnings] == ["clipping:"]
    assert analysis.measurement.indicators.rms == pytest.approx(samples.clip(-5, 5).std(), rel=1e-3)


def test_a_recording_that_is_mostly_gaps_is_inconclusive_with_the_span_that_is_whole():
    verdict = analysed(np.where(times() <= 1.25, np.nan, noise())).verdict
    assert verdict.status == "inconclusive"
    assert verdict.action.endswith("--start 1.251 --duration 0.749")
    assert analysed(np.where(noise(seed=5) > 0.4, np.nan, noise())).verdict.status == "inconclusive"


def test_bridging_carries_tones_on_and_leaves_the_known_samples_alone():
    missing, samples = at_the_outer_rate(40), TONES + 0.01 * noise()
    filled = bridged(np.where(missing, np.nan, samples), missing)
    np.testing.assert_array_equal(filled[~missing], samples[~missing])
    assert (filled - TONES)[missing].std() < 0.01 * TONES.std()


@pytest.mark.parametrize(("tone_hz", "hum"), [(50, True), (59.92, True), (49.54, False)])
def test_a_two_pole_motor_is_not_mains_hum(tone_hz, hum):
    assert is_hum(sine(tone_hz) + 0.01 * noise(), FS_HZ) == hum
