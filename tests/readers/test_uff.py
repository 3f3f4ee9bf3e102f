from datetime import datetime

import numpy as np
import pytest

from shinbo_cli.readers.loading import load
from tests.readers.checks import channel_names, refusal, warned
from tests.readers.writers import FS, noise, uff

X, Y = noise(), noise(seed=1)


def test_a_six_digit_step_gives_the_whole_rate(path):
    uff(path, X, 65_536, id3="05-Mar-24 10:20:30", ordinate_axis_units_lab="m/s2")
    recording = load(path)
    assert (recording.fs_hz, recording.unit) == (65_536, "m/s2")
    assert recording.recorded_at == datetime(2024, 3, 5, 10, 20, 30)


def test_a_rate_that_is_not_whole_stays_so(path):
    uff(path, X, 51_200 / 3)
    assert load(path).fs_hz == pytest.approx(51_200 / 3, rel=2e-6)


@pytest.mark.parametrize("binary", [0, 1])
def test_a_cut_last_set_is_kept(path, binary):
    uff(path, X, binary=binary)
    uff(path, Y, binary=binary)
    path.write_bytes(path.read_bytes()[:-1000])
    assert channel_names(path) == ["signal set 1", "signal set 2"]
    recording = load(path, channel=2)
    assert 400 < recording.n_samples < 600
    np.testing.assert_allclose(recording.samples, Y[: recording.n_samples], atol=1e-5)
    assert "promises 600 samples" in warned(recording)


def test_other_sets_and_spectra_are_passed_over(path):
    path.write_text("    -1\n   151\nmodel\n    -1\n")
    uff(path, Y, 1, id1="PSD", func_type=9)
    assert "power spectral density" in refusal(path)
    uff(path, X)
    assert load(path).channel == "signal"
    assert "PSD is a spectrum" in refusal(path, channel=1)


def test_binary_data_that_spells_a_closing_line(path):
    x = np.r_[X, np.frombuffer(b"\n    -1\n", "<f8"), Y]
    uff(path, x, binary=1)
    np.testing.assert_array_equal(load(path).samples, x)


def test_listed_times_show_a_gap(path):
    kept = np.r_[0:200, 210:600]
    uff(path, X[kept], abscissa_spacing=0, times=kept / FS)
    recording = load(path)
    assert recording.fs_hz == FS
    np.testing.assert_allclose(recording.samples[kept], X[kept], atol=1e-5)
    assert np.isnan(recording.samples[200:210]).all()


def listed_doubles(path, abscissa_type):
    """A binary set of double values at listed times."""
    points = np.rec.fromarrays([np.arange(600) / FS, X], formats=[abscissa_type, "<f8"])
    uff(path, X, binary=1, abscissa_spacing=0)
    header = path.read_bytes().split(b"\n")[:13]
    header[1] = header[1][:31] + b"%12d" % points.nbytes + header[1][43:]
    path.write_bytes(b"\n".join([*header, points.tobytes() + b"    -1\n"]))


@pytest.mark.parametrize("abscissa_type", ["<f4", "<f8"])
def test_the_byte_count_tells_the_precision_of_the_abscissa(path, abscissa_type):
    listed_doubles(path, abscissa_type)
    recording = load(path)
    assert (recording.fs_hz, recording.warnings) == (FS, ())
    np.testing.assert_array_equal(recording.samples, X)
    path.write_bytes(path.read_bytes()[:-1200])
    np.testing.assert_array_equal(load(path).samples[:490], X[:490])


@pytest.mark.parametrize(
    ("per_metre", "quantity", "label", "unit"),
    [
        ("1.0D+03", 12, "NONE", "mm/s^2"),
        ("3.93700787401574803D+01", 11, "NONE", "in/s"),
        ("1.0D+00", 12, "g", "g"),
    ],
)
def test_set_164_gives_the_unit(path, per_metre, quantity, label, unit):
    path.write_text(f"    -1\n   164\n         9\n{per_metre:>25} 1.0D+00 1.0D+00\n 0.0\n    -1\n")
    uff(path, X, ordinate_spec_data_type=quantity, ordinate_axis_units_lab=label)
    recording = load(path)
    assert recording.unit == unit
    assert ("set 164 gives m/s^2" in warned(recording)) == (label == "g")
