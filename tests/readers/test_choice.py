import numpy as np
import pytest

from shinbo_cli.readers.loading import load, open_recordings
from shinbo_cli.readers.options import ReadOptions
from tests.readers.checks import channel_names, refusal, warned
from tests.readers.writers import FS, noise

X, Y = noise(), noise(seed=1)
N = np.arange(600)
PULSES = np.where(N % 50 < 5, 4.5, -0.7) + 0.01 * Y


def write(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.10g", ",", header=header, comments="")


@pytest.mark.parametrize(
    ("header", "first"),
    [
        ("index,probe", N),
        (",probe", N),
        ("Sample No.,probe", N % 256),
        ("speed,probe", 1500 + Y),
        ("tacho,probe", PULSES),
        ("ch1,probe", PULSES),
        ("ch1,probe", 0 * N + 0.5),
        ("current,probe", Y),
        ("ch1 [Pa],probe", Y),
        ("ch1,probe [g]", Y),
        ("ch1,probe vibration", Y),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_vibration_is_passed_over(path, header, first):
    write(path, header, first, X)
    np.testing.assert_allclose(load(path, fs_hz=FS).samples, X)


@pytest.mark.parametrize(
    "name", ["outer_1800rpm", "X105_DE_time", "speed [mm/s]", "n", "f", "sample"]
)
def test_a_vibration_with_a_misleading_name(path, name):
    write(path, f"{name},other", X, Y)
    recording = load(path, fs_hz=FS)
    assert (recording.channel, recording.rpm) == (name, None)


def test_impacts_are_not_taken_for_pulses(path):
    write(path, "", np.exp(-(N % 100) / 3) * np.cos(2 * N) + 0.001 * X, Y)
    assert load(path, fs_hz=FS).channel == "column 1"


def test_clock_columns_without_names(path):
    micros = 990_000 + N * 39.0625
    write(path, "", 0 * N + 9, 0 * N + 39, 39 + micros // 1e6, np.round(micros % 1e6), X, Y)
    assert channel_names(path) == ["column 5", "column 6"]
    assert [load(path, fs_hz=FS, channel=c).channel for c in (1, "6")] == ["column 5", "column 6"]


def test_a_number_that_could_mean_a_column_is_remarked_on(path):
    write(path, "", N / FS, X, Y)
    assert "the one named 'column 2' is --channel 1" in warned(load(path, channel=2))


def test_the_choice_is_told_and_can_be_changed(path):
    write(path, "time,Acc X (g),Acc Y (g),Speed [rpm]", N / FS, X, Y, 1500 + X)
    recording = load(path)
    assert "took channel Acc X (g); --channel takes all, or another: 2: Acc Y" in warned(recording)
    assert recording.rpm == pytest.approx(1500, abs=0.2)
    for wanted in (2, "2", "Acc Y (g)", "acc y", "y"):
        assert load(path, channel=wanted).channel == "Acc Y (g)"
    with open_recordings(path, ReadOptions(channel="all")) as recordings:
        assert [r.channel for r in recordings] == ["Acc X (g)", "Acc Y (g)"]
    assert "fits several" in refusal(path, channel="acc")
    assert "no channel z; choose from 1: Acc X (g), 2: Acc Y (g)" in refusal(path, channel="z")
    assert "is a time channel" in refusal(path, channel="time")
    assert "is a speed channel" in refusal(path, channel=3)


@pytest.mark.parametrize(("name", "speed"), [("speed", 1500 + Y), ("rpm", 1000 + N)])
def test_a_speed_without_unit_or_in_a_run_up_is_not_used(path, name, speed):
    write(path, f"acc,{name}", X, speed)
    assert load(path, fs_hz=FS).rpm is None


def test_a_file_without_a_signal(path):
    write(path, "time,rpm", N / FS, 1500 + Y)
    assert "holds no signal, only time (time), rpm (speed)" in refusal(path)


def checked(path, **options):
    with open_recordings(path, ReadOptions(fs_hz=FS, **options), every_axis=True) as recordings:
        return [recording.channel for recording in recordings]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("temperature", 40 + Y),
        ("mic", Y),
        ("gyro_x", Y),
        ("tacho", PULSES),
        ("aux", PULSES),
        ("aux", 40 + np.sin(N // 100) / 4),
        ("aux", 0 * N),
        ("packet", N),
        ("dt_us", 78 + 9 * Y),
        ("loop time", 78 + 9 * Y),
        ("busy_us", 78 + 9 * Y),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_axis_is_checked_and_nothing_else(path, name, values):
    write(path, f"x,{name},y", X, values, noise(seed=2))
    assert checked(path) == ["x", "y"]


def test_the_default_channel_leads_the_axes(path):
    write(path, "ch0,v [mm/s],x [g],y [g]", Y, Y, X, Y)
    assert checked(path) == ["x [g]", "v [mm/s]", "y [g]"]
    assert load(path, fs_hz=FS).channel == "x [g]"


def test_a_list_of_channels(path):
    write(path, 'x,y,"a, b"', X, Y, X)
    assert checked(path, channel="3, x") == ["a, b", "x"]
    assert checked(path, channel="a, b") == ["a, b"]
    assert "no channel z" in refusal(path, channel="x,z")


@pytest.mark.parametrize(
    ("header", "axes"),
    [("ax,ay,gx,gy", "ax ay"), ("GyX,Tmp,AcX,AcY", "AcX AcY"), ("gx,gy,a,b", "gx gy")],
)
def test_the_gyroscope_of_an_inertial_sensor_is_left_out(path, header, axes):
    write(path, header, X, Y, X, Y)
    assert checked(path) == axes.split()
