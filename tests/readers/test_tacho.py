import pickle

import numpy as np
import pytest
from scipy.io import savemat

from shinbo_cli.errors import SettingsError
from shinbo_cli.readers.loading import load, open_recordings
from shinbo_cli.readers.options import ReadOptions
from tests.readers.checks import refusal, warned
from tests.readers.writers import FS, mdf, noise, sound

X, N = noise(FS), np.arange(FS)
RUN_UP = np.linspace(1200, 1800, FS)
PULSES = np.where(N % 512 < 9, 5.0, 0.0)


def write(path, **columns):
    table = np.column_stack([N / FS, *columns.values()])
    np.savetxt(path, table, "%.9g", ",", header=",".join(["time [s]", *columns]), comments="")


@pytest.mark.parametrize(("name", "per_rpm"), [("rpm", 1), ("speed [Hz]", 1 / 60)])
def test_a_speed_channel_is_used_unasked_over_the_same_span_and_never_scaled(path, name, per_rpm):
    write(path, acc=X, **{name: per_rpm * RUN_UP})
    recording = pickle.loads(pickle.dumps(load(path, start_s=0.25, duration_s=0.5, scale=10)))
    assert (recording.pulses, recording.tacho_origin) == (None, "the file")
    np.testing.assert_allclose(recording.tacho.samples, RUN_UP[FS // 4 : 3 * FS // 4])


@pytest.mark.parametrize(
    "other", [{"tacho": PULSES}, {"speed": RUN_UP}, {"rpm": 0 * N}, {"rpm": PULSES}]
)
def test_what_is_not_surely_a_speed_is_not_used_unasked(path, other):
    write(path, acc=X, **other)
    assert load(path).tacho is None


@pytest.mark.parametrize(
    ("values", "given", "pulses"),
    [
        (PULSES, None, 1),
        (PULSES, 4, 4),
        (3000 * (5 - PULSES), None, 1),
        (np.sin(N / 80), None, 1),
        (RUN_UP, None, None),
        (RUN_UP, 2, 2),
    ],
    ids=range(6),
)
def test_the_content_tells_pulses_from_a_speed_unless_the_user_does(path, values, given, pulses):
    write(path, a=values, b=X)
    recording = load(path, tacho="a", pulses=given)
    assert (recording.channel, recording.pulses) == ("b", pulses)
    np.testing.assert_allclose(recording.tacho.samples, values, atol=1e-8)
    assert ("taken as rpm" in warned(recording)) == (pulses is None)


def test_the_tacho_is_never_analysed(path):
    sound(path, np.column_stack([np.sin(N / 80) / 2, X]))
    with open_recordings(path, ReadOptions(channel="all", tacho=1)) as recordings:
        assert [recording.channel for recording in recordings] == ["2"]
    assert "is a speed channel" in refusal(path, channel=1, tacho=1)
    assert "no channel 3 for --tacho" in refusal(path, tacho=3)
    assert "--pulses needs --tacho" in refusal(path, pulses=2)


def test_pulses_alone_finds_the_only_tachometer(path):
    write(path, acc=X, keyphasor=PULSES)
    assert load(path, pulses=2).tacho.channel == "keyphasor"


def test_a_speed_at_a_rate_of_its_own(path):
    mdf(path, X, groups=[(RUN_UP[::128], np.arange(100) / 100, "rpm", "n_motor")])
    tacho = load(path, start_s=0.5).tacho
    assert tacho.fs_hz == 100
    np.testing.assert_array_equal(tacho.samples, RUN_UP[FS // 2 :: 128])


def test_the_times_of_pulses_give_a_speed(path):
    savemat(path, {"vibration": X, "fs": float(FS), "tach": np.arange(0.01, 1, 0.02)})
    recording = load(path, tacho="tach", pulses=2)
    assert recording.pulses is None
    np.testing.assert_allclose(recording.tacho.samples, 1500)


@pytest.mark.parametrize("option", [{"pulses": 0}, {"pulses": 1.5}, {"tacho": ""}, {"tacho": 0}])
def test_impossible_options(option):
    with pytest.raises(SettingsError):
        ReadOptions(**option)
