import pytest

from shinbo_cli.readers.channels.names import split_unit, words


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("Linear Acceleration x (m/s^2)", ("Linear Acceleration x", "m/s^2")),
        ("Time (s)", ("Time", "s")),
        ("x-axis [mg]", ("x-axis", "mg")),
        ("Beschleunigung in m/s²", ("Beschleunigung", "m/s²")),
        ("v mm/s", ("v", "mm/s")),
        ("t/ms", ("t", "ms")),
        ("acc_x_g", ("acc_x", "g")),
    ],
)
def test_a_unit_in_a_name(name, parts):
    assert split_unit(name) == parts


@pytest.mark.parametrize(
    "name", ["X (500g)", "Response (Trigger)", "data[3]", "point G", "acc_min"]
)
def test_what_only_looks_like_a_unit(name):
    assert split_unit(name) == (name, None)


def test_words():
    assert words("sampleRateHz") == ("sample", "rate", "hz")
    assert words("X105RPM") == ("x", "105", "rpm")
    assert words("fs_kHz") == ("fs", "khz")
