"""What programs and files written for version 0.1.0 rely on.

released_interface.txt is what interface.py listed for that version. Add the lines of each later
release to it, and never take one out.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.compatibility.interface import promises

CATALOGUE = """
[[bearing]]
maker = "Acme"
designation = "6310"
elements = 10
element_diameter = 1
pitch_diameter = 5.0
contact_angle_deg = 60
source = "data sheet"
"""
CONFIG = """
version = 1
unit = "g"
ignore = ["labels.csv", "old"]
catalogue = "own.toml"
iterations = 3

[[machine]]
name = "pump"
pattern = "pump/*.wav"
rpm = 1200
bearing = 6310
machine-group = 2
support = "rigid"

[[machine]]
name = "fan"
pattern = ["fan/**/*.wav", "fan_*.wav"]
channel = 1
duration = 0.5
scale = 2
rpm = 600
geometry = [10, 1, 5]
bpfi = "7x"
fault_freq = 77
machine_group = 1
harmonics = 4
"""


def test_no_released_flag_field_column_or_python_name_is_lost(sample_data):
    released = Path(__file__).with_name("released_interface.txt").read_text(encoding="utf-8")
    assert len(released.splitlines()) > 1000
    assert sorted(set(released.splitlines()) - promises(sample_data)) == []


def test_a_released_config_and_catalogue_mean_what_they_did(cli, sample_data):
    Path("own.toml").write_text(CATALOGUE)
    Path("plant.toml").write_text(CONFIG)
    for folder in ("plant/pump", "plant/fan/2025", "plant/old"):
        Path(folder).mkdir(parents=True)
        shutil.copy(sample_data / "bearing.wav", folder)
    result = cli("analyze", "plant", "--config", "plant.toml", "--no-save", "--jobs", 1)
    fan, pump = map(json.loads, result.stdout.splitlines())
    assert result.exit_code == 0 and "plant.toml" not in result.stderr
    assert (pump["machine"]["name"], pump["machine"]["bearing"]) == ("pump", "Acme 6310")
    assert pump["machine"]["frequencies_hz"] == pytest.approx(
        {"bpfo": 90, "bpfi": 110, "bsf": 49.5, "ftf": 9}
    )
    assert (fan["machine"]["name"], fan["duration_s"], fan["harmonics"]) == ("fan", 0.5, 4)
    assert fan["machine"]["frequencies_hz"] == pytest.approx(
        {"bpfo": 40, "bpfi": 70, "bsf": 24, "ftf": 4, "fault_freq": 77}
    )
