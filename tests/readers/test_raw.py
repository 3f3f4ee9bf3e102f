"""Bare samples are read as the right type, and refused as a wrong one."""

import zlib

import numpy as np
import pytest

from shinbo_cli.readers.loading import load
from tests.readers.checks import refusal
from tests.readers.writers import FS, table
from tests.signals import impacts, noise, sine

WHITE = noise(0.25)
VIBRATION = WHITE + impacts(90, 0.25) + 2 * sine(25, 0.25)
TYPES = {"int16": "<i2", "int16be": ">i2", "uint16": "<u2", "int32": "<i4", "int32be": ">i4"}
TYPES |= {"float32": "<f4", "float32be": ">f4", "float64": "<f8", "uint8": "u1"}
RIGHT = {
    "quiet": ("int16", 3 * WHITE),
    "loud": ("int16", 7000 * WHITE),
    "clipped": ("int16", np.clip(40_000 * WHITE, -32768, 32767)),
    "full-scale tone": ("int16", 32_000 * sine(5003, 0.25)),
    "left-justified": ("int16be", 256 * np.round(9 * VIBRATION)),
    "gravity": ("int16", 16_384 + 100 * VIBRATION),
    "offset binary": ("uint16", 32_768 + 900 * VIBRATION),
    "8 bits": ("uint8", 100 + 3 * VIBRATION),
    "12 bits in 32": ("int32", 200 * VIBRATION),
    "24 bits in 32": ("int32be", 256 * np.round(1e5 * VIBRATION)),
    "volts": ("float32", 1e-3 * VIBRATION),
    "counts as floats": ("float32", np.round(300 * VIBRATION)),
    "no noise": ("float32be", impacts(90, 0.25)),
    "widened": ("float64", VIBRATION.astype("f4")),
    "doubles": ("float64", 9.81 + VIBRATION),
    "silent": ("int16", 0 * WHITE),
}


@pytest.mark.parametrize("case", RIGHT)
def test_the_right_type_is_read(path, case):
    raw_type, values = RIGHT[case]
    (stored := values.astype(TYPES[raw_type])).tofile(path)
    recording = load(path, fs_hz=FS, raw_type=raw_type)
    assert recording.warnings == ()
    np.testing.assert_array_equal(recording.samples, stored)


@pytest.mark.parametrize("size", [30, 1500])
@pytest.mark.parametrize("right", ["int16", "int16be", "int32", "float32", "float64"])
def test_a_wrong_type_is_refused_and_the_right_one_named(path, right, size):
    (size * VIBRATION).astype(TYPES[right]).tofile(path)
    for wrong in {*TYPES, "int24"} - {right}:
        assert refusal(path, fs_hz=FS, raw_type=wrong).endswith(f"--raw-type {right}"), wrong


@pytest.mark.parametrize("raw_type", ["uint8", "int16", "int24", "int32", "float32", "float64"])
def test_compressed_data_text_and_known_formats_are_no_samples(path, raw_type):
    path.write_bytes(zlib.compress(table(VIBRATION).encode()))
    assert "holds no signal" in refusal(path, fs_hz=FS, raw_type=raw_type)
    path.write_text(table(VIBRATION))
    assert "is text" in refusal(path, fs_hz=FS, raw_type=raw_type)
    path.write_bytes(b"\0\0\0\x1cftypM4A " + (99 * WHITE).astype("<i2").tobytes())
    assert "M4A" in refusal(path, fs_hz=FS, raw_type=raw_type)


def test_axes_taken_for_one_channel(path):
    (100 * VIBRATION[:6000].reshape(-1, 3) + [0, 0, 16_384]).astype("<i2").tofile(path)
    assert "give --raw-channels 3" in refusal(path, fs_hz=FS, raw_type="int16")
    assert load(path, fs_hz=FS, raw_type="int16", raw_channels=1).n_samples == 6000
