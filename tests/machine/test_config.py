from pathlib import Path

import pytest

from shinbo_cli.machine.config import Patterns
from tests.batch.plant import lines, record, signal

PLANT = """
unit = "g"
iterations = 3

[[machine]]
name = "pump"
pattern = "pump/*.wav"
rpm = 1200
bpfo = "3x"
fault_freq = 77

[[machine]]
name = "any"
pattern = ["*.wav", "*.flac"]
rpm = 600
"""


@pytest.fixture
def analyze(cli):
    def run(config, *words, file="pump/a.wav"):
        Path("plant.toml").write_text(config)
        if not Path(file).exists():
            record(file)
        return cli("analyze", file, "--no-save", "--config", "plant.toml", *words)

    return run


@pytest.mark.parametrize(
    ("pattern", "path", "expected"),
    [
        ("*.wav", "/data/pump/a.WAV", True),
        ("pump/*.wav", "/data/pump/a.wav", True),
        ("./pump/*.wav", "/data/pump/a.wav", True),
        ("pump/*.wav", "/data/oilpump/a.wav", False),
        ("pump/*.wav", "/data/pump/2025/a.wav", False),
        ("pump/**/*.wav", "/data/pump/2025/03/a.wav", True),
        ("pump/**/*.wav", "/data/pump/a.wav", True),
        ("pump/", "/data/pump/2025/a", True),
        ("pump*", "/pumps/fan/a.wav", False),
        ("/data/*/a.wav", "/data/pump/a.wav", True),
        ("/pump/a.wav", "/data/pump/a.wav", False),
        ("ch[12]_?.wav", "/data/ch3_a.wav", False),
    ],
)
def test_patterns_match_the_end_of_the_path(pattern, path, expected):
    assert Patterns([pattern]).match(path) is expected


def test_the_first_matching_machine_and_the_top_level_keys_apply(analyze):
    (line,) = lines(analyze(PLANT).stdout)
    assert line["machine"] == {
        "name": "pump",
        "rpm": 1200,
        "rpm_origin": "the config",
        "bearing": None,
        "frequencies_hz": {"bpfo": 60, "fault_freq": 77},
    }
    assert (line["input"]["unit"], line["factorization"]["iterations"]) == ("g", 3)
    assert line["input"]["unit_origin"] == "the config"


def test_flags_override_and_a_bearing_displaces_the_frequencies(analyze):
    (line,) = lines(analyze(PLANT, "--rpm", 60, "--bearing", 6205).stdout)
    assert line["machine"]["rpm_origin"] == "--rpm"
    published = {"bpfo": 3.5848, "bpfi": 5.4152, "bsf": 2.3568, "ftf": 0.3983}
    assert line["machine"]["frequencies_hz"] == pytest.approx(published, rel=2e-4)


def test_a_file_of_no_machine_is_analysed_with_a_warning(analyze):
    (line,) = lines(analyze(PLANT, file="a.rec").stdout)
    assert (line["machine"]["name"], line["input"]["unit"]) == (None, "g")
    assert any("no machine's pattern" in warning for warning in line["warnings"])


def test_machines_share_a_file_by_channel(analyze, cli):
    record("two.wav", samples=list(zip(signal(seed=1), signal(seed=2), strict=True)))
    entry = '[[machine]]\nname = "{}"\npattern = "*"\nchannel = {}\n'
    config = "iterations = 3\n" + entry.format("motor", 1) + entry.format("fan", 2)

    def taken(*words):
        found = lines(analyze(config, *words, file="two.wav").stdout)
        return [(line["machine"]["name"], line["channel"]) for line in found]

    assert taken() == [("motor", "1"), ("fan", "2")]
    assert taken("--channel", 2) == [("fan", "2")]


def test_the_catalogue_is_found_beside_the_config(cli):
    Path("etc").mkdir()
    Path("etc/own.toml").write_text(
        '[[bearing]]\nmaker = "M"\ndesignation = "7"\n'
        "elements = 10\nelement_diameter = 1\npitch_diameter = 5\n"
    )
    Path("etc/plant.toml").write_text('catalogue = "own.toml"\nbearing = "M 7"\nrpm = 600')
    (line,) = lines(cli("analyze", record("a.wav"), "--config", "etc/plant.toml").stdout)
    assert line["machine"]["frequencies_hz"]["bpfo"] == pytest.approx(40)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            '[[machine]]\nname = "p"\nbaering = 1',
            "'p': unknown key 'baering'; did you mean 'bearing'",
        ),
        ("[[machines]]", "did you mean 'machine'"),
        ("sample_rate = 1", "did you mean 'fs'"),
        ("RPM = 1", "did you mean 'rpm'"),
        ("zzz = 1", "the keys here are allow-external, bearing"),
        ('pattern = "*"', "put a [[machine]] line above"),
        ('[[machine]]\nname = "p"\nignore = "*"', "move it above"),
        ('[machine]\nname = "p"', "double brackets"),
        ("[[machine]]\nrpm = 1", "machine 1: add a name"),
        ('[[machine]]\nname = "a"\n[[machine]]\nname = "b"', "add the pattern"),
        ('[[machine]]\nname = "a"\npattern = 3', "pattern must be text"),
        ('[[machine]]\nname = "a"\npattern = "x"\nrpm = -1', "machine 'a': --rpm must be"),
        ('rpm = "fast"', "rpm: 'fast' is not a valid float"),
        ("rank = 4.5", "rank: '4.5' is not a valid integer"),
        ("rpm = true", "rpm: must be a number"),
        ("channel = [1, 2]", "takes one value"),
        ("version = 2", "reads version 1"),
        ("rpm == 1", "not TOML"),
    ],
)
def test_a_bad_config_is_refused_before_any_work(analyze, config, message):
    result = analyze(config)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "plant.toml: " in result.stderr
    assert message in result.stderr
