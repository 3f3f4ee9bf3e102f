import subprocess
import sys
from datetime import UTC, datetime

import h5py
import numpy as np
import pytest

from shinbo_cli.readers.loading import load, open_recordings
from shinbo_cli.readers.options import ReadOptions
from tests.readers.checks import channel_names, refusal, warned
from tests.readers.writers import FS, hdf5, noise

X, Y = noise(), noise(seed=1)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("sample_freq", FS),
        ("sampleRateHz", [float(FS)]),
        ("Sampling Rate (kHz)", 12.8),
        ("fs", np.bytes_("12,8 kHz")),
        ("dt", np.float32(1 / FS)),
        ("sample_interval_us", 78.125),
    ],
)
@pytest.mark.parametrize("holder", ["/", "run", "run/x", "meta"])
def test_rate_attributes(path, key, value, holder):
    with h5py.File(path, "w") as file:
        file["run/x"] = X.astype(">f4")
        file.create_group("meta")
        file[holder].attrs[key] = value
    recording = load(path)
    assert recording.fs_hz == pytest.approx(FS, rel=1e-12)
    assert recording.samples.dtype == np.dtype("=f8")


def test_speed_and_start_time(path):
    with h5py.File(path, "w") as file:
        file["signal"] = X
        file["signal"].attrs.update(fs_hz=FS, rpm=1797, max_rpm=3000, speed=30)
        file.attrs["start_time"] = "2024-03-05T10:20:30Z"
    recording = load(path)
    assert (recording.rpm, recording.rpm_origin) == (1797, "attribute rpm of signal")
    assert recording.recorded_at == datetime(2024, 3, 5, 10, 20, 30, tzinfo=UTC)


def test_nothing_is_borrowed_from_another_run(path):
    with h5py.File(path, "w") as file:
        file["a/acc"], file["b/acc"] = X, Y
        file["a/time"], file["a/rpm"] = np.arange(600) / FS, np.full(600, 1500)
        file["a"].attrs.update(fs=FS, unit="g")
    assert load(path, channel="a/acc").rpm == 1500
    assert "give it with --fs" in refusal(path, channel="b/acc")
    other = load(path, channel="/b/acc", fs_hz=1)
    assert (other.unit, other.rpm) == (None, None)


def test_short_arrays_beside_the_recording_are_not_listed(path):
    hdf5(path, np.column_stack([X, Y]))
    with h5py.File(path, "a") as file:
        file["setup/window"], file["setup/positions"] = X[:128], Y[:6].reshape(2, 3)
    assert channel_names(path) == ["run/signal[1]", "run/signal[2]"]
    assert load(path, channel="window", fs_hz=1).n_samples == 128


def test_compound_types(path):
    rows = np.zeros(600, [("time_ms", "f8"), ("tag", "S3"), ("acc", "f8", 2)])
    rows["time_ms"], rows["acc"] = np.arange(600) / 12.8, np.column_stack([X, Y])
    with h5py.File(path, "w") as file:
        file["log"] = rows
    recording = load(path, channel=2)
    assert (recording.channel, recording.fs_hz) == ("log/acc[2]", FS)
    np.testing.assert_array_equal(recording.samples, Y)


def test_counts_are_scaled_only_by_a_known_convention(path):
    hdf5(path, np.array([10, -99, 30] * 9, "i2"))
    with h5py.File(path, "a") as file:
        file["run/signal"].attrs.update(scale_factor=0.5, add_offset=1, _FillValue=-99)
    np.testing.assert_array_equal(load(path).samples[:3], [6, np.nan, 16])
    with h5py.File(path, "a") as file:
        file["run/signal"].attrs["sensitivity"] = 100
    assert load(path).unit is None
    assert "give --scale and --unit" in warned(load(path))


def test_unwritten_chunks_are_missing_and_not_zero(path):
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("x", (2, 600), "f8", chunks=(1, 100))
        dataset[1, :200], dataset[1, 300:] = X[:200], X[300:]
    recording = load(path, fs_hz=100, channel=2, start_s=1.5)
    np.testing.assert_array_equal(recording.samples, np.r_[X[150:200], [np.nan] * 100, X[300:]])
    assert "never written" in warned(recording)
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (600,), "f8")
    assert "never written" in refusal(path, fs_hz=FS)


def test_a_missing_filter_is_named(path):
    with h5py.File(path, "w") as file:
        options = {"chunks": (600,), "compression": 32_999, "allow_unknown_filter": True}
        file.create_dataset("x", (600,), "f8", **options).id.write_direct_chunk((0,), b"packed")
    assert "filter that is not installed (32999)" in refusal(path, fs_hz=FS)


def link(file, other):
    file["x"] = h5py.ExternalLink(other.name, "run/signal")
    file["alias"] = h5py.SoftLink("/x")


def virtual(file, other):
    layout = h5py.VirtualLayout((600,), "f8")
    layout[:] = h5py.VirtualSource(other.name, "run/signal", (600,))
    file.create_virtual_dataset("x", layout)


def external_storage(file, other):
    X.tofile(other)
    file.create_dataset("x", (600,), "f8", external=[(str(other), 0, X.nbytes)])


@pytest.mark.parametrize("refer", [link, virtual, external_storage])
def test_other_files_are_read_only_when_allowed(path, tmp_path, refer):
    hdf5(other := tmp_path / "other", X)
    with h5py.File(path, "w") as file:
        refer(file, other)
    assert "--allow-external" in refusal(path, fs_hz=FS)
    np.testing.assert_array_equal(load(path, fs_hz=FS, allow_external=True).samples, X)
    other.unlink()
    assert "missing" in refusal(path, fs_hz=FS, allow_external=True)


def test_a_group_that_holds_itself(path):
    hdf5(path, X)
    with h5py.File(path, "a") as file:
        file["run/again"], file["run/up"] = file["run"], h5py.SoftLink("/")
    assert channel_names(path) == ["run/signal"]


RECORDER = """
import sys, h5py, numpy
with h5py.File(sys.argv[1], "w", libver=sys.argv[2]) as file:
    file.create_dataset("x", data=numpy.sin(numpy.arange(600)), maxshape=(None,))
    if sys.argv[2] == "latest":
        file.swmr_mode = True
    file.flush()
    print(flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_a_live_recorder_does_not_block_us(path, libver):
    command = [sys.executable, "-c", RECORDER, path, libver]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as recorder:
        recorder.stdout.readline()
        np.testing.assert_array_equal(load(path, fs_hz=FS).samples, np.sin(np.arange(600)))


def test_we_do_not_block_a_recorder(path):
    hdf5(path, X)
    with open_recordings(path, ReadOptions()):
        appending = [sys.executable, "-c", "import sys, h5py; h5py.File(sys.argv[1], 'a')", path]
        assert subprocess.run(appending, check=False).returncode == 0


def test_a_saved_result_is_sent_to_score(path):
    with h5py.File(path, "w") as file:
        file.attrs["format"], file["W"] = "shinbo-result", X
    assert "shinbo score" in refusal(path)


def test_limits(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (10**6, 5000), "f4", chunks=(100, 100))
    assert "more than 4,096 channels" in refusal(path)
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (2**40,), "f4", chunks=(100,))
    assert "samples a channel, which is the limit" in refusal(path)
    with h5py.File(path, "w") as file:
        file["g/" * 40 + "x"] = X
    assert "more than 32 levels" in refusal(path)


def test_damage_that_would_hang_or_crash_the_library(path):
    hdf5(path, X)
    sound = path.read_bytes()

    def change(offset, value):
        path.write_bytes(sound[:offset] + bytes([value]) + sound[offset + 1 :])

    change(sound.index(b"GCOL") + 24, 93)  # the size of the string "g"
    assert "damaged text" in refusal(path)
    change(sound.index(b"unit\0") + 9, 3)  # the kind of its variable-length type
    assert load(path).unit is None


@pytest.mark.parametrize(("dtype", "marks"), [("f4", -999.9), ("i2", [-32768, 32767])])
def test_missing_value_marks_gaps(path, dtype, marks):
    values = (1000 * noise()).astype(dtype)
    values[[7, 300]] = marks
    with h5py.File(path, "w") as file:
        file.create_dataset("acc", data=values).attrs.update(fs=FS, missing_value=marks)
    assert np.flatnonzero(np.isnan(load(path).samples)).tolist() == [7, 300]
