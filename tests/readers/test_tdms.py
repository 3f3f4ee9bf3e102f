from datetime import UTC, datetime

import numpy as np
from nptdms import ChannelObject, RootObject, TdmsWriter

from shinbo_cli.readers.loading import load
from tests.readers.checks import refusal, warned
from tests.readers.writers import FS, noise, tdms

X = noise()


def test_a_stale_index_is_ignored(tmp_path):
    tdms(path := tmp_path / "run.tdms", X[:300], index_file=True)
    with TdmsWriter(path, "a") as writer:
        writer.write_segment([ChannelObject("run", "signal", X[300:])])
    np.testing.assert_array_equal(load(path).samples, X)


def test_properties(path):
    start = np.datetime64("2024-03-05T10:20:30", "us")
    tdms(path, X, unit_string="g", wf_start_time=start, RPM=1797.0)
    recording = load(path)
    assert (recording.unit, recording.rpm) == ("g", 1797)
    assert recording.recorded_at == datetime(2024, 3, 5, 10, 20, 30, tzinfo=UTC)


def test_an_increment_of_one_is_unset(path):
    tdms(path, X, 1)
    assert "wf_increment is 1" in refusal(path)


def test_rates_from_timestamps_and_from_the_file(path):
    stamps = np.datetime64("2024-03-05T10:20:30", "us") + 100 * np.arange(600)
    with TdmsWriter(path) as writer:
        channels = [("a", "time", stamps), ("a", "x", X), ("b", "x", X), ("b", "note", ["ok"])]
        objects = [ChannelObject(*channel) for channel in channels]
        writer.write_segment([RootObject({"Sample Rate": 10_000.0}), *objects[:2]])
        writer.write_segment([ChannelObject("b", "x", X, {"wf_increment": 1 / FS}), objects[3]])
    assert [load(path, channel=n).fs_hz for n in (1, 2)] == [10_000, FS]
    assert "1: a/x, 2: b/x" in refusal(path)


def test_scaling_is_applied_or_its_absence_told(path, capfd):
    scale = {"NI_Number_Of_Scales": 1, "unit_string": "g", "NI_Scale[0]_Linear_Slope": 2.0}
    scale["NI_Scale[0]_Linear_Y_Intercept"] = 0.0
    tdms(path, X, **scale, **{"NI_Scale[0]_Scale_Type": "Linear"})
    np.testing.assert_array_equal(load(path).samples, 2 * X)
    tdms(path, X, **scale, **{"NI_Scale[0]_Scale_Type": "MapRanges"})
    recording = load(path)
    assert recording.unit is None
    assert "raw counts" in warned(recording)
    assert capfd.readouterr().err == ""


def test_a_cut_in_the_data_or_in_a_lead_in(path):
    tdms(path, X)
    data = path.read_bytes()
    for end, count in ((len(data) - 80, 590), (data.rindex(b"TDSm") + 10, 400)):
        path.write_bytes(data[:end])
        recording = load(path)
        np.testing.assert_array_equal(recording.samples, X[:count])
        assert "truncated" in warned(recording)


def test_channels_side_by_side_in_one_segment(path):
    counts = (1000 * X).astype("i2")
    with TdmsWriter(path) as writer:
        stored = {"note": ["first", "second"], "a": counts, "b": X}
        writer.write_segment([ChannelObject("run", *channel) for channel in stored.items()])
    for name in "ab":
        recording = load(path, fs_hz=100, channel=name, start_s=2)
        np.testing.assert_array_equal(recording.samples, stored[name][200:])


def test_a_spectrum(path):
    tdms(path, X, 2, wf_xunit_string="Hz")
    assert "is a spectrum" in refusal(path)


def test_the_start_offset_shifts_the_time(path):
    tdms(path, noise(), wf_start_time=np.datetime64("2024-03-05T10:20:30"), wf_start_offset=90.5)
    assert load(path).recorded_at.isoformat() == "2024-03-05T10:22:00.500000+00:00"
