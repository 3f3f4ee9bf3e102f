import struct

import h5py
import numpy as np
import pandas as pd
import pytest
from matio import save_to_mat
from scipy.io import savemat

from shinbo_cli.readers.loading import load
from tests.readers.checks import channel_names, refusal, warned
from tests.readers.writers import FS, mat, mat73_file, mat73_item, noise

X, Y = noise(), noise(seed=1)
T = np.arange(600) / FS


def struct_array(*records):
    return np.array([tuple(r.values()) for r in records], [(key, object) for key in records[0]])


def test_rate_beside_sr_is_the_shaft(path):
    savemat(path, {"bearing": {"rate": 25, "gs": X, "sr": np.uint16(48_828)}, "FTF": 14.8})
    recording = load(path)
    assert (recording.channel, recording.fs_hz, recording.rpm) == ("bearing.gs", 48_828, 1500)
    savemat(path, {"gs": X, "rate": 25})
    assert "variable rate is 25" in refusal(path)
    assert load(path, fs_hz=FS).rpm is None


def test_a_small_fs_may_be_something_else(path):
    mat(path, X, 24.93)
    assert "variable fs is 24.93, whose meaning is not sure" in refusal(path)


def test_the_first_long_array_with_its_own_speed(path):
    savemat(path, {"i": Y[:50], "X7_DE_time": X, "X7_BA_time": Y, "X7RPM": 1797, "X8RPM": 900})
    recording = load(path, fs_hz=FS)
    assert (recording.channel, recording.rpm) == ("X7_DE_time", 1797)
    assert "X7_BA_time" in warned(recording)
    np.testing.assert_array_equal(load(path, fs_hz=FS, channel="BA").samples, Y)


def test_two_recordings_in_one_file_need_a_choice(path):
    savemat(path, {"X7_DE_time": X, "X8_DE_time": Y[:550]})
    assert "1: X7_DE_time, 2: X8_DE_time" in refusal(path, fs_hz=FS)


def test_each_channel_takes_the_rate_named_after_it(path):
    savemat(path, {"mic": Y, "fs_mic": 44_100, "acceleration": X, "fs_acc": FS, "tacho_fs": 100})
    assert [load(path, channel=n).fs_hz for n in (1, 2)] == [44_100, FS]
    assert load(path).channel == "acceleration"
    savemat(path, {"x": X, "fs": 1000, "sample_rate": 2000})
    assert "both 1000 Hz in variable fs and 2000 Hz" in refusal(path)


def test_whole_doubles_do_not_wrap(path):
    mat(path, np.array([200, 3, 255, 0] * 10, np.uint8))
    assert load(path, scale=-2).samples[:3].tolist() == [-400, -6, -510]


def test_complex_values_are_not_taken_for_their_real_part(path):
    mat(path, X + 1j * Y)
    assert "complex" in refusal(path)


def test_a_matrix_with_time_first_and_named_columns(path):
    labels = np.array(["t", "current", "vibration"], object)
    savemat(path, {"data": np.vstack([T, Y, X]), "labels": labels})
    recording = load(path)
    assert (recording.channel, recording.fs_hz) == ("data[3] vibration", FS)
    np.testing.assert_array_equal(recording.samples, X)


def test_a_name_and_unit_for_all_do_not_make_time_or_speed_a_signal(path):
    others = {"rpm": 1500 + Y, "temperature": 40 + Y}
    savemat(path, others | {"acc": np.column_stack([T, X]), "unit": "g", "acc_fft": np.abs(X)})
    recording = load(path)
    assert (recording.channel, recording.fs_hz, round(recording.rpm)) == ("acc[2]", FS, 1500)
    assert "is a spectrum" in refusal(path, channel="acc_fft")


def test_struct_arrays_of_named_channels_on_several_rasters(path):
    axes = struct_array({"Name": "", "Data": T[::10]}, {"Name": "", "Data": T})
    values = struct_array(
        {"Name": "force", "Data": Y[::10]},
        {"Name": "phase_current_1", "Data": Y},
        {"Name": "speed", "Data": 900 + Y[::10]},
        {"Name": "vibration_1", "Data": X},
    )
    savemat(path, {"N09": {"X": axes, "Y": values}})
    recording = load(path)
    assert (recording.channel, recording.fs_hz) == ("N09.Y(4).Data vibration_1", FS)
    assert recording.rpm is None
    assert load(path, channel="force").fs_hz == FS / 10


def test_testlab_stores_si_under_the_label_g(path):
    def save(axis):
        x_values = {"increment": 1 / 128, "quantity": {"label": axis}}
        y_values = {"values": X, "quantity": {"label": "g"}}
        savemat(path, {"Signal": {"x_values": x_values, "y_values": y_values}})

    save("s")
    recording = load(path)
    assert (recording.fs_hz, recording.unit) == (128, "m/s^2")
    save("Hz")
    assert "is a spectrum" in refusal(path)


def test_pulse_keeps_the_rate_as_text_and_a_header_for_each_channel(path):
    variables = {"File_Header": {"SampleFrequency": "65536,00", "NumberOfChannels": "2"}}
    for number, unit, data in ((1, "Pa", Y), (2, "m/s^2", X)):
        variables |= {f"Channel_{number}_Header": {"Unit": unit}, f"Channel_{number}_Data": data}
    savemat(path, variables)
    recording = load(path)
    assert (recording.channel, recording.fs_hz, recording.unit) == (
        "Channel_2_Data",
        65_536,
        "m/s^2",
    )


@pytest.mark.parametrize("times", [T, 45_000 + T / 86_400])
def test_dewesoft_time_vectors_in_seconds_or_days(path, times):
    savemat(path, {"Data1_AI_1": X, "Data1_time_AI_1": times})
    recording = load(path)
    assert (recording.channel, recording.warnings) == ("Data1_AI_1", ())
    assert recording.fs_hz == pytest.approx(FS, rel=1e-4)


def test_the_unit_of_something_else_is_not_taken(path):
    savemat(path, {"x": X, "meta": {"fs": FS, "geometry": {"pitch": 39.0, "unit": "mm"}}})
    recording = load(path)
    assert (recording.fs_hz, recording.unit) == (FS, None)


def test_version_73_text_and_empty_arrays_are_no_signals(path):
    def fill(file):
        mat73_item(file, "a_note", "n" * 900)
        mat73_item(file, "b_empty", np.array([0, 0], "u8")).attrs["MATLAB_empty"] = 1
        mat73_item(file, "c_flags", np.ones(900, "u1"), "logical")
        run = file.create_group("run")
        inner = mat73_item(file.create_group("#refs#"), "a", np.vstack([X, Y]))
        mat73_item(run, "trial", np.array([inner.ref], h5py.ref_dtype), "cell")
        mat73_item(run, "fsample", 508.63)
        mat73_item(run, "unit", "m/s²")

    mat73_file(path, fill)
    assert channel_names(path) == ["run.trial{1}[1]", "run.trial{1}[2]"]
    recording = load(path, channel=2)
    assert (recording.fs_hz, recording.unit) == (508.63, "m/s²")
    np.testing.assert_array_equal(recording.samples, Y)


def test_version_73_cell_that_holds_itself(path):
    def fill(file):
        cell = mat73_item(file, "loop", np.array([file.ref], h5py.ref_dtype), "cell")
        cell[0, 0] = cell.ref

    mat73_file(path, fill)
    assert "more than 32 levels of nesting" in refusal(path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_timetable(path, version):
    times = pd.TimedeltaIndex(np.arange(600) * np.timedelta64(78_125, "ns"), name="Time")
    frame = pd.DataFrame({"rpm": 1500 + Y, "acc": X}, index=times)
    save_to_mat(path, {"log": frame}, version=version)
    recording = load(path)
    assert (recording.channel, recording.fs_hz) == ("log.acc", FS)
    assert recording.rpm == pytest.approx(1500, abs=0.2)
    np.testing.assert_array_equal(recording.samples, X)


def test_limits(path):
    nested = {"x": X}
    for _ in range(40):
        nested = {"inner": nested}
    savemat(path, nested)
    assert "more than 32 levels of nesting" in refusal(path)
    savemat(path, {"c": np.array([X, "a"], object)})
    data = bytearray(path.read_bytes())
    struct.pack_into("<i", data, 164, 2**30)  # the cell's second dimension
    path.write_bytes(data)
    assert "more than 100,000 variables" in refusal(path)


def test_a_type_code_that_would_crash_scipy(path):
    savemat(path, {"x": X})
    path.write_bytes(
        path.read_bytes().replace(struct.pack("<II", 9, 4800), struct.pack("<II", 14, 4800))
    )
    assert "damaged MAT file" in refusal(path)
