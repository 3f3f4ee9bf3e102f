"""Text as loggers, scopes and serial monitors write it."""

import numpy as np
import pytest

from shinbo_cli.readers.loading import load
from tests.readers.checks import channel_names, refusal, warned
from tests.readers.writers import FS, noise, table

X, Y, N = noise().round(5), noise(seed=1).round(5), np.arange(600)


def write(path, head, line, *columns):
    path.write_text(
        head + "".join(line.format(*row) + "\n" for row in zip(*columns, strict=True)), "utf-8"
    )


@pytest.mark.parametrize(
    ("preamble", "fs_hz"),
    [
        ("Abtastrate: 25.600 Hz", 25_600),
        ("Sample rate [Hz];12.800", 12_800),
        ("Abtastrate;1.000.000 Hz", 1e6),
        ("Abtastrate: 25.600 kHz", 25_600),
        ("Sample rate: 25,600 Hz", 25_600),
        ("Sample rate: 800.000 Hz", 800),
        ("# Setup: gain = 2, Data Rate = 6400.0 Hz, lowpass = 2500 Hz", 6400),
        ("# range=16g odr=3200Hz bw=1600Hz", 3200),
        ("Range: 8 g  Sample rate: 6.4 kHz  Bits: 16", 6400),
        ("ADXL355; range 8 g; ODR 4000 Hz; HPF 0.25 Hz", 4000),
        ("Mode,FIFO,Sample rate,6667,Range,16", 6667),
        ('{"sensor": "IIS3DWB", "sample_rate": 26667, "range": 16}', 26_667),
        ("baud rate = 115200, rate = 3200 Hz", 3200),
        ("data rate = 115200 Hz, fs = 3200", 3200),
    ],
)
def test_a_rate_in_the_preamble(path, preamble, fs_hz):
    write(path, f"{preamble}\nacc\n", "{}", X)
    recording = load(path)
    assert (recording.fs_hz, recording.channel) == (fs_hz, "acc")
    np.testing.assert_array_equal(recording.samples, X)


@pytest.mark.parametrize(
    "preamble",
    [
        "Sample rate: 12.000 Hz",
        "Abtastrate: 100.000 Hz",
        "gain = 2, data rate = 9600",
        "gain = 2, data rate = 9600 baud",
        "gain = 2, gyro sample rate = 400 Hz",
    ],
)
def test_a_rate_that_can_be_read_two_ways_is_asked_for(path, preamble):
    write(path, f"{preamble}\nacc\n", "{}", X)
    assert "give it with --fs" in refusal(path)
    assert load(path, fs_hz=FS).fs_hz == FS


def test_a_german_speed(path):
    write(path, "Drehzahl [1/min];1.480\nacc\n", "{}", X)
    assert load(path, fs_hz=FS).rpm == 1480


def test_a_loop_time_under_any_name_is_no_signal(path):
    steps = np.round(250 + 20 * Y)
    write(path, "micros,lag,x\n", "{:.0f},{:.0f},{}", np.cumsum(steps), steps, X)
    assert channel_names(path) == ["x"]
    assert load(path, channel="lag", fs_hz=FS).samples[0] == steps[0]


def test_loop_times_alone_give_the_rate_and_the_stalls(path):
    write(path, "dt_us,x\n", "{},{}", np.where(N == 300, 1000, 250), X)
    recording = load(path)
    assert recording.fs_hz == 4000
    np.testing.assert_array_equal(recording.samples, np.insert(X, 300, [np.nan] * 3))


def test_stalls_of_no_whole_number_of_steps_keep_the_timing(path):
    times = (N + 1.4 * (N // 50)) / FS
    write(path, "time [s],x\n", "{:.9f},{}", times, X)
    places = np.flatnonzero(np.isfinite(load(path).samples))
    assert np.abs(places - times * FS).max() <= 0.51


@pytest.mark.parametrize("offset", [0.0, 0.3], ids=["shared rows", "rows of their own"])
def test_channels_of_different_rates(path, offset):
    rows = {n / FS: [x, "", ""] for n, x in enumerate(X)}
    for n in N[::20]:
        rows.setdefault((n + offset) / FS, ["", "", ""])[1:] = [40 + Y[n], 1500 + Y[n]]
    write(
        path,
        "time [s],acc,temp,rpm\n",
        "{0:.9f},{1[0]},{1[1]},{1[2]}",
        *zip(*sorted(rows.items()), strict=True),
    )
    fast, slow = load(path, channel="acc"), load(path, channel="temp")
    assert (fast.fs_hz, fast.warnings, slow.fs_hz, slow.warnings) == (FS, (), FS / 20, ())
    assert (fast.tacho.fs_hz, round(fast.rpm)) == (FS / 20, 1500)
    np.testing.assert_array_equal(fast.samples, X)
    np.testing.assert_allclose(slow.samples, 40 + Y[::20])


@pytest.mark.parametrize("every", [7, 50])
def test_regularly_lost_samples_are_no_other_rate(path, every):
    lost = N % every == 3
    write(path, "time [s],acc\n", "{:.9f},{}", N / FS, np.where(lost, "", X))
    np.testing.assert_array_equal(load(path).samples, np.where(lost, np.nan, X))


def test_a_few_samples_to_a_stamp_are_asked_about_unless_the_rate_is_given(path):
    write(path, "time [s],x\n", "{:.7f},{}", N // 3 * 3 / FS, X)
    assert "one channel at 12800 Hz, or else several channels" in refusal(path)
    np.testing.assert_array_equal(load(path, fs_hz=FS).samples, X)
    path.write_text(f"fs = {FS}\n{path.read_text()}")
    assert (load(path).fs_hz, load(path).warnings) == (FS, ())


@pytest.mark.parametrize("size", [3, 20])
def test_a_lost_packet_keeps_its_time(path, size):
    kept = N // size != 7
    write(path, "time [s],x\n", "{:.7f},{}", (N // size * size / FS)[kept], X[kept])
    recording = load(path, fs_hz=FS)
    assert "overrides" not in warned(recording)
    np.testing.assert_array_equal(recording.samples, np.where(kept, X, np.nan))


def test_the_rate_flag_overrides_times_out_of_order(path):
    write(path, "time [s],x\n", "{:.7f},{}", Y, X)
    np.testing.assert_array_equal(load(path, fs_hz=FS).samples, X)


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("ax:{},ay:{}", ["ax", "ay"]),
        ("ax = {}\tay = {}", ["ax", "ay"]),
        ("X: {}  Y: {} m/s^2", ["X [m/s^2]", "Y [m/s^2]"]),
        ("Accel X: {} g | Accel Y: {} g", ["Accel X [g]", "Accel Y [g]"]),
        (">ax:{}\n>ay:{}", ["ax", "ay"]),
        ("10:20:30.123 -> a1:{} a2:{}", ["a1", "a2"]),
        ("10:20:30.123 -> {},{}", ["column 1", "column 2"]),
    ],
)
def test_lines_from_a_serial_port(path, line, names):
    write(path, f"Sensor found!\nSample rate: {FS} Hz\n", line, X, Y)
    assert channel_names(path) == names
    recording = load(path, channel=2)
    assert recording.fs_hz == FS
    np.testing.assert_array_equal(recording.samples, Y)


def test_a_garbled_labelled_line_keeps_its_place(path):
    write(path, "", "t_us:{},ax:{},ay:{}", 250 * N, X, Y)
    path.write_text(path.read_text().replace(f"ay:{Y[300]}\n", "a\n"))
    assert load(path).fs_hz == 4000
    np.testing.assert_array_equal(load(path, channel="ay").samples, np.where(N == 300, np.nan, Y))


def test_names_and_units_behind_a_key(path):
    head = '"NUM_SIGS",3\n"VERT_UNITS","S","V","m/s2"\n"SIGNAL","TIME","CH1","CH2"\n"DATA"\n'
    write(path, head, "{:+.6E}, {:+.4E}, {:+.4E}", N / FS, X, Y)
    recording = load(path)
    assert (recording.channel, recording.unit, recording.fs_hz) == ("CH2", "m/s2", FS)
    np.testing.assert_array_equal(recording.samples, Y)


@pytest.mark.parametrize(
    ("mark", "value"),
    [("∞", np.inf), ("-∞", -np.inf), ("Infinity", np.inf), ("-OVER", -np.inf), ("1.#INF", np.inf)],
)
def test_a_mark_of_over_range_keeps_its_sign(path, mark, value):
    lines = table(X).splitlines()
    lines[301] = f"{300 / FS:.7f},{mark}"
    path.write_text("\n".join(lines) + "\n", "utf-8")
    np.testing.assert_array_equal(load(path).samples, np.where(N == 300, value, X))


def test_stalls_by_a_clock_coarser_than_the_samples(path):
    places = np.arange(6000) + 17 * (np.arange(6000) // 290)
    write(path, "millis,x\n", "{:.0f},{}", np.floor(places / 3.2), noise(6000))
    recording = load(path)
    assert recording.fs_hz == pytest.approx(3200, rel=0.003)
    assert recording.n_samples == pytest.approx(places[-1] + 1, rel=0.003)
