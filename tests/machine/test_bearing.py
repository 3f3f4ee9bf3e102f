import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shinbo_cli import SettingsError
from shinbo_cli.condition.zones import iso_zone
from shinbo_cli.machine.catalogue import find_bearing
from shinbo_cli.machine.description import Machine, strike_rates_hz
from shinbo_cli.machine.geometry import Geometry

OWN = """
[[bearing]]
maker = "Other"
designation = "6205"
elements = 8
element_diameter = 8.7
pitch_diameter = 38.5
"""


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("6205", (3.5848, 5.4152, 2.3568, 0.3983)),
        ("skf 6203-2rs", (3.0530, 4.9469, 1.9937, 0.3817)),
    ],
)
def test_orders_equal_the_published_ones(name, published):
    assert tuple(find_bearing(name).geometry.orders().values()) == pytest.approx(
        published, abs=2e-4
    )


@given(st.integers(3, 12), st.floats(0.05, 0.25), st.floats(0, 90))
def test_every_element_passes_both_races(elements, diameter, angle):
    orders = Geometry(elements, diameter, 1, angle).orders()
    assert orders["bpfo"] + orders["bpfi"] == pytest.approx(elements)
    assert orders["bpfo"] == pytest.approx(elements * orders["ftf"])


@pytest.mark.parametrize("text", ["9,39,7.9", "9,7.9", "9.5,7.9,39", "9,nan,39", "9,7.9,39,120"])
def test_impossible_geometry_is_refused(text):
    with pytest.raises(SettingsError):
        Geometry.parse(text)


def test_frequencies_come_as_hz_or_orders_and_win_over_the_geometry():
    machine = Machine(geometry=Geometry(10, 1, 5), bpfo="3x", bsf="50 Hz")
    expected = {"outer": 60, "inner": 120, "ball": 100, "cage": 8}
    assert strike_rates_hz(machine.frequencies_hz(1200)) == pytest.approx(expected)
    with pytest.raises(SettingsError, match="--rpm"):
        machine.frequencies_hz(None)


@pytest.mark.parametrize(
    ("group", "support", "zones"),
    [
        (1, "rigid", "AABCD"),
        (1, "flexible", "AAABC"),
        (2, "rigid", "ABCDD"),
        (2, "flexible", "AABCD"),
    ],
)
def test_zones_follow_the_standards_table(group, support, zones):
    machine = Machine(machine_group=group, support=support)
    assert "".join(iso_zone(mm_s, machine, 1500)[0] for mm_s in (1, 2, 3, 5, 8)) == zones


def test_a_zone_that_cannot_be_given_says_why():
    machine = Machine(machine_group=2, support="rigid")
    assert iso_zone(3, Machine(), 1500) == (None, None)
    for case, words in (
        ((None, machine, 1500), "known unit"),
        ((3, machine, 300), "600 rpm"),
        ((3, Machine(support="rigid"), 1500), "both"),
    ):
        zone, why = iso_zone(*case)
        assert zone is None and words in why


def test_the_command_gives_hz_and_lists_the_catalogue(cli):
    record = json.loads(cli("bearing", "6205", "--rpm", 1797).stdout)
    assert record["frequencies_hz"]["bpfi"] == pytest.approx(162.19, abs=0.01)
    assert len(cli("bearing", "--format", "csv").stdout.splitlines()) == 5
    assert (
        "107.36"
        in cli("bearing", "--geometry", "9,.3126,1.537", "--rpm", 1797, "--format", "table").stdout
    )


def test_a_designation_of_two_makers_must_be_told_apart(cli, tmp_path):
    (tmp_path / "own.toml").write_text(OWN)
    ambiguous = cli("bearing", "6205", "--catalogue", "own.toml")
    assert ambiguous.exit_code == 2 and "'Other 6205'" in ambiguous.stderr
    chosen = cli("bearing", "other 6205", "--catalogue", "own.toml")
    assert json.loads(chosen.stdout)["geometry"]["elements"] == 8


def test_mistakes_in_a_catalogue_are_named(cli, tmp_path):
    (tmp_path / "own.toml").write_text(OWN.replace("elements", "elemnts"))
    assert "did you mean 'elements'" in cli("bearing", "--catalogue", "own.toml").stderr
    assert "not in the catalogue" in cli("bearing", "620").stderr
