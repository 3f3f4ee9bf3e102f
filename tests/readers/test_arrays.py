"""NumPy files and bare binary."""

import numpy as np
import pytest

from shinbo_cli.readers.loading import load
from tests.readers.checks import channel_names, refusal, warned
from tests.readers.writers import FS, noise, npy, sound

TABLE = noise(1800).reshape(600, 3)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("stored", [TABLE, TABLE.T, TABLE.T[:, None, :], TABLE.astype(">f8")])
def test_either_orientation_and_order(path, stored, order):
    npy(path, np.array(stored, order=order))
    recording = load(path, fs_hz=100, channel=2, start_s=1)
    np.testing.assert_array_equal(recording.samples, TABLE[100:, 1])


def test_records_with_a_time_field(path):
    npy(path, np.rec.fromarrays([np.arange(600) / FS, TABLE[:, 0]], names="time_s,acc_g"))
    recording = load(path)
    assert (recording.channel, recording.fs_hz, recording.unit) == ("acc_g", FS, "g")
    np.testing.assert_array_equal(recording.samples, TABLE[:, 0])


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(path, tmp_path):
    npy(path, np.array([Trap(tmp_path / "sprung"), 1], object))
    assert "pickled objects" in refusal(path, fs_hz=FS)
    assert not (tmp_path / "sprung").exists()


def test_shapes_that_are_no_recording(path):
    npy(path, np.zeros((4, 5, 60)))
    assert "save it as samples × channels" in refusal(path, fs_hz=FS)
    npy(path, np.fft.rfft(TABLE[:, 0]))
    assert "is a spectrum" in refusal(path, fs_hz=FS)
    npy(path, TABLE.reshape(40, 45))
    assert "along its longer side" in warned(load(path, fs_hz=FS))


def test_a_cut_that_loses_whole_channels(path):
    npy(path, TABLE.T.copy())
    path.write_bytes(path.read_bytes()[:-5000])
    assert "whole channels lost" in refusal(path, fs_hz=FS)


@pytest.mark.parametrize("raw_type", ["int16", "int16be", "int24", "int24be", "int32be"])
def test_bare_integers(path, raw_type):
    counts = (TABLE * 30_000).astype(int)
    size, order = int(raw_type[3:5]) // 8, "big" if raw_type.endswith("be") else "little"
    path.write_bytes(
        b"".join(n.to_bytes(size, order, signed=True) for n in counts.ravel().tolist())
    )
    options = {"raw_type": raw_type, "raw_channels": 3}
    np.testing.assert_array_equal(load(path, fs_hz=FS, channel=3, **options).samples, counts[:, 2])
    assert channel_names(path, **options) == ["1", "2", "3"]


def test_wrong_raw_flags_are_noticed_where_they_can_be(path):
    TABLE.astype("<f4").tofile(path)
    assert "left over" in warned(load(path, fs_hz=FS, raw_type="float32", raw_channels=7))
    assert "byte order" in refusal(path, fs_hz=FS, raw_type="float32be")
    sound(path, TABLE)
    assert "leave out --raw-type" in refusal(path, fs_hz=FS, raw_type="int16")
