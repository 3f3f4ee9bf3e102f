import numpy as np
import pytest

from shinbo_cli.dsp.speed import at_mean_speed
from shinbo_cli.dsp.speed_following import follow_speed
from shinbo_cli.dsp.tacho import speed_from_channel, speed_from_pulses

FS_HZ, DURATION_S = 4000, 8
AT_S = np.arange(FS_HZ * DURATION_S) / FS_HZ
SHAPES = {
    "run-up": 10 + 2.5 * AT_S,
    "coast-down": 30 * np.exp(-AT_S / 8),
    "swing": 25 + 5 * np.sin(AT_S),
}


def turns(rate_hz):
    return np.cumsum(rate_hz) / FS_HZ


def from_pulses(values, pulses=1):
    return speed_from_pulses(lambda a, b: values[a:b], len(values), FS_HZ, 0, pulses, "pulses")


def error(speed, rate_hz):
    found_hz = speed.between(0, DURATION_S, len(AT_S)) / 60
    return np.abs(found_hz / rate_hz - 1)[FS_HZ // 2 : -FS_HZ // 2].max()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("pulses", "sign"), [(1, 1), (1, -1), (8, 1)])
def test_noisy_pulses_give_the_speed_though_one_is_missed_and_one_doubled(shape, pulses, sign):
    marks = pulses * turns(SHAPES[shape])
    high = (marks % 1 < 0.2) & (marks.astype(int) != 40) | (np.abs(marks - 90.55) < 0.1)
    values = sign * (5.0 * high + np.random.default_rng(0).normal(0, 0.3, len(high)))
    assert error(from_pulses(values, pulses), SHAPES[shape]) < 0.015


def test_a_stop_has_the_speed_0():
    speed = from_pulses(1.0 * (turns(25.0 * (np.abs(AT_S - 4) > 2)) % 1 > 0.9))
    assert speed.between(3.5, 4.5).max() == 0
    assert speed.between(0.5, 1.5) == pytest.approx(1500, rel=0.01)


@pytest.mark.parametrize(
    "values", [0 * AT_S, np.nan * AT_S, np.random.default_rng(0).normal(size=len(AT_S))]
)
def test_a_channel_without_pulses_gives_no_speed(values):
    assert from_pulses(values) is None


def test_a_noisy_speed_channel_is_smoothed():
    values = 60 * SHAPES["swing"] + np.random.default_rng(0).normal(0, 50, len(AT_S))
    speed = speed_from_channel(lambda a, b: values[a:b], len(values), FS_HZ, 0, "rpm")
    assert error(speed, SHAPES["swing"]) < 0.006


def test_a_swept_tone_is_steady_at_the_mean_speed():
    rate_hz = SHAPES["swing"]
    steady = at_mean_speed(np.sin(2 * np.pi * 7 * turns(rate_hz)), rate_hz)
    line = np.mean(steady * np.exp(2j * np.pi * 7 * rate_hz.mean() * AT_S))
    assert 2 * abs(line) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_speed_is_followed_from_tones_in_noise(shape):
    rate_hz = SHAPES[shape]
    tones = sum(np.sin(2 * np.pi * order * turns(rate_hz)) for order in (1, 3.6, 7.2, 10.8))
    rows = (tones + np.random.default_rng(0).normal(0, 2, (2, len(AT_S)))).astype(np.float32)
    speeds = follow_speed(rows, FS_HZ / rate_hz.mean()).speeds
    true = np.interp(np.linspace(0, DURATION_S, len(speeds)), AT_S, rate_hz / rate_hz.mean())
    assert np.abs(speeds / true - 1)[60:-60].max() < 0.01


@pytest.mark.parametrize("seed", range(5))
def test_nothing_is_followed_in_noise(seed):
    rows = np.random.default_rng(seed).normal(size=(4, len(AT_S))).astype(np.float32)
    following = follow_speed(rows, FS_HZ / 25)
    assert not following.is_sure and not following.has_moving_lines
