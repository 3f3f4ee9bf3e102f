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
    assert machine.frequencies_hz(None) == {"bsf": 50}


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


def test_the_command_gives_each_candidate_of_an_estimate(cli):
    record = json.loads(cli("bearing", "6309", "--rpm", 1200).stdout)
    first, *others = record["candidates"]
    assert (record["estimated"], record["geometry"], first["elements"]) == (True, None, 8)
    assert record["frequencies_hz"]["bpfo"] == pytest.approx(20 * first["bpfo"])
    assert len(cli("bearing", "6309", "--format", "csv").stdout.splitlines()) == 2 + len(others)
    assert "8 elements" in cli("bearing", "6309", "--format", "table").stdout
    published = json.loads(cli("bearing", "6205").stdout)
    assert not published["estimated"]
    assert published["candidates"] == [{"elements": 9, "probability": 1, **published["orders"]}]


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("6205-2Z/C3", "SKF 6205-2RS JEM"),
        ("SKF 6205-2RSH", "SKF 6205-2RS JEM"),
        ("SKF 6205 ETN9", "SKF 6205 ETN9"),
        ("FAG  6205-2RSR-C3", "FAG 6205-2RSR-C3"),
        ("UC205", "UC205"),
    ],
)
def test_a_published_geometry_serves_other_seals_but_no_other_maker_or_design(typed, found):
    bearing = find_bearing(typed)
    assert (bearing.name, bearing.estimated) == (found, "JEM" not in found)


def test_two_designations_in_one_name_are_refused():
    with pytest.raises(SettingsError, match="repeat --bearing"):
        find_bearing("6309, 6207")


def own_orders(folder, orders):
    path = folder / "own.toml"
    path.write_text(f'[[bearing]]\nmaker = "Acme"\ndesignation = "6310"\n{orders}')
    return path


def test_a_catalogue_takes_published_orders_and_completes_them(cli, tmp_path):
    own = own_orders(tmp_path, 'bpfo = 3.048\nbpfi = "4.952x"')
    record = json.loads(cli("bearing", "6310-2Z", "--catalogue", own, "--rpm", 600).stdout)
    assert (record["bearing"], record["estimated"]) == ("Acme 6310", False)
    assert record["candidates"][0]["elements"] == 8
    assert record["frequencies_hz"] == pytest.approx(
        {"bpfo": 30.48, "bpfi": 49.52, "bsf": None, "ftf": 3.81}
    )
    assert "3.0480" in cli("bearing", "--catalogue", own, "--format", "table").stdout


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        ("bpfo = 3.048", "add bpfi"),
        ("bpfo = 4.952\nbpfi = 3.048", "changed places"),
        ("bpfo = 3.048\nbpfi = 4.5", "must be the number of rolling elements"),
        ("bpfo = 3.048\nbpfi = 4.952\nelements = 9", "must be the number of rolling elements"),
        ("bpfo = 75.7\nbpfi = 122.3", "Hz divided by"),
        ("bpfo = 3.048\nbpfi = 4.952\nftf = 0.619", "about 0.381"),
        ("bpfo = 3.048\nbpfi = 4.952\nbsf = 3.962", "halve it"),
        ("bpfo = 3.048\nbpfi = 4.952\npitch_diameter = 80", "not both"),
        ("bpfo = 'many'\nbpfi = 4.952", "must be a number"),
    ],
)
def test_impossible_orders_are_refused(tmp_path, orders, message):
    with pytest.raises(SettingsError, match=f"own.toml: bearing 1: .*{message}"):
        find_bearing("6310", own_orders(tmp_path, orders))


def test_mistakes_in_a_catalogue_are_named(cli, tmp_path):
    (tmp_path / "own.toml").write_text(OWN.replace("elements", "elemnts"))
    assert "did you mean 'elements'" in cli("bearing", "--catalogue", "own.toml").stderr
    assert "not in the catalogue" in cli("bearing", "620").stderr
