import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shinbo_cli.machine.designation import parse_designation
from shinbo_cli.machine.estimate import estimated_bearing

BALL, ANGULAR = "deep groove ball", "angular contact ball"
CYLINDRICAL, SPHERICAL, TAPERED = "cylindrical roller", "spherical roller", "tapered roller"


def candidates(name):
    return estimated_bearing(name, parse_designation(name)).candidates


@pytest.mark.parametrize(
    ("names", "kind", "bore_mm", "outside_mm"),
    [
        ("FAG 6205-2RSR-C3|skf6205-2z/c3|6205.2RSR|62052RS|6205ZZ|6205 DDU CM", BALL, 25, 52),
        ("W 6205|SS6205|E2.6205-2Z|Acme & Sons 6205|NACHI 6205\u20112NSE|62205-2RS1", BALL, 25, 52),
        ("UC205|UCP 205-16|SKF YAR 205-2F|Timken 205KDD|ASAHI UCFL205|SKF-6205", BALL, 25, 52),
        ("6202RS|6202-2RS|62022RS|6202Z", BALL, 15, 35),
        ("608|608ZZ|608-2RS|6082RS", BALL, 8, 22),
        ("61806|6806-2RS", BALL, 30, 42),
        ("16010", BALL, 50, 80),
        ("62/22", BALL, 22, 50),
        ("UC201|UC204", BALL, 20, 47),
        ("7310 BECBP|7310-B-XL-TVP|B7310C", ANGULAR, 50, 110),
        (
            "NU 214 ECP|NU214-E-TVP2|NSK NJ214EW|N 214|NUP2214|NTN N214|SKFNU214",
            CYLINDRICAL,
            70,
            125,
        ),
        ("NU1020M", CYLINDRICAL, 100, 150),
        ("22220 E|22220-E1-XL-K|22220 EK + H 320|22220CAME4C3", SPHERICAL, 100, 180),
        ("230/500 CA/W33", SPHERICAL, 500, 720),
        ("30205|HR30205J|4T-30205|NTN 4T-30205|32205 J2/Q", TAPERED, 25, 52),
        ("2205 ETN9|1205", "self-aligning ball", 25, 52),
    ],
)
def test_designations_are_read_as_people_type_them(names, kind, bore_mm, outside_mm):
    for name in names.split("|"):
        found = parse_designation(name)
        assert (found.kind, found.bore_mm, found.outside_mm) == (kind, bore_mm, outside_mm), name


@pytest.mark.parametrize(
    "name",
    [
        *("", "620", "205", "6299", "62055", "3205", "51205", "LM11949", "NU 6205", "UC6205"),
        *("NA 6905", "INA NA6905", "HK 1210", "NKIA 6905", "NCF 2205", "C 2205", "QJ 1205"),
        *("6309, 6207", "6309/6207", "6309 + NU214"),
    ],
)
def test_other_types_and_sizes_are_not_guessed_at(name):
    assert parse_designation(name) is None


@given(st.text("NUJCSKF 0123469/-.ß٣", max_size=14))
def test_any_text_is_read_or_refused(text):
    if parse_designation(text):
        assert candidates(text)


@pytest.mark.parametrize(
    ("name", "published"),
    [("6205", (9, 3.5848, 5.4152, 2.3568, 0.3983)), ("6203", (8, 3.0530, 4.9469, 1.9937, 0.3817))],
)
def test_the_first_candidate_is_near_a_published_geometry(name, published):
    first = candidates(name)[0]
    assert (first.elements, *first.orders().values()) == pytest.approx(published, rel=0.025)


def test_a_steeper_contact_angle_speeds_up_the_cage():
    cages = [candidates(f"7210 {suffix}")[0].ftf for suffix in ("CD", "ACD", "A", "BEP")]
    assert cages == sorted(set(cages))
    assert candidates("7210 C3") == candidates("7210")


@pytest.mark.parametrize("series", ["60", "64", "160", "618", "73", "NU2", "222", "302", "12"])
def test_every_size_has_a_few_possible_designs(series):
    names = [name for code in range(97) if parse_designation(name := f"{series}{code:02}")]
    assert len(names) > 25
    for designs in map(candidates, names):
        chances = [one.probability for one in designs]
        assert 1 <= len(designs) <= 5 and sum(chances) <= 1 and chances == sorted(chances)[::-1]
        for one in designs:
            assert one.bpfo + one.bpfi == pytest.approx(one.elements, abs=1e-3)


def rows(shared, name):
    with (shared / "bearings" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_sizes_equal_those_of_makers_catalogues(shared):
    for row in rows(shared, "dimensions.csv"):
        found = parse_designation(row["designation"])
        assert found.outside_mm == float(row["outside_mm"]), row
        assert found.insert or found.bore_mm == float(row["bore_mm"]), row


def test_estimates_meet_published_orders_as_often_as_they_say(shared):
    published = [row for row in rows(shared, "orders.csv") if parse_designation(row["designation"])]
    assert len(published) > 6500
    designs = {name: candidates(name) for name in {row["designation"] for row in published}}
    near, tried = 0, []
    for row in published:
        own = designs[row["designation"]]
        near += any(abs(one.bpfo / float(row["bpfo"]) - 1) <= 0.02 for one in own[:4])
        tried += [(one.probability, one.elements == int(row["elements"])) for one in own]
    assert near / len(published) > 0.9
    for low, high in ((0, 0.1), (0.1, 0.3), (0.3, 0.5), (0.5, 1)):
        chances, hits = zip(*(pair for pair in tried if low < pair[0] <= high), strict=True)
        assert sum(hits) / len(hits) == pytest.approx(sum(chances) / len(hits), abs=0.03)
