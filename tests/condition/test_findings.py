from types import SimpleNamespace

import numpy as np
import pytest

from tests.condition.machines import (
    GEARS,
    MESH_HZ,
    OUTPUT_HZ,
    RIGID,
    RPM,
    SHAFT_HZ,
    assessed,
    kinds,
    shaking,
    verdict,
)
from tests.signals import impacts, noise, rings, sine, times

SHAFTS_HZ = {"input": SHAFT_HZ, "output": OUTPUT_HZ}


@pytest.mark.parametrize(
    ("shaft_hz", "duration_s"), [(10, 1), (13.37, 0.5), (44.4, 0.1), (24.75, 2), (49.6, 12)]
)
def test_a_high_1x_reads_its_velocity(shaft_hz, duration_s):
    (finding,) = assessed(shaking({shaft_hz: 7}, duration_s), rpm=1.03 * 60 * shaft_hz).findings
    assert (finding.kind, finding.shaft, finding.unit) == ("1x", "input", "mm/s")
    assert (finding.frequency_hz, finding.level) == pytest.approx((shaft_hz, 7), rel=0.02)
    assert all(word in finding.reason for word in ("imbalance", "misalignment", "bent", "phase"))


def test_three_turns_cannot_tell_a_shafts_lines_apart():
    assert not assessed(shaking({30: 7}, 0.1), rpm=1800).findings


BELT = {"shafts": [{"name": "fan", "pulleys": [140, 220], "belt_length": 1500}]}


@pytest.mark.parametrize(
    ("line_hz", "machine", "expected"),
    [
        (2 * SHAFT_HZ, {}, ("2x", "input")),
        (OUTPUT_HZ, GEARS, ("1x", "output")),
        (7 * SHAFT_HZ, {"vanes": 7}, ("vane", "input")),
        (2 * SHAFT_HZ, {"vanes": 2}, ("vane", "input")),
        (2 * SHAFT_HZ * np.pi * 140 / 1500, BELT, ("belt", "fan")),
        (100, {}, ("electrical", None)),
        (119.9, {}, ("electrical", None)),
        (6 * SHAFT_HZ / 0.97, {"poles": 6}, ("electrical", None)),
    ],
)
def test_a_line_is_listed_only_when_it_is_high(line_hz, machine, expected):
    assert kinds(assessed(shaking({SHAFT_HZ: 1, line_hz: 3}), **machine)) == [expected]
    assert kinds(assessed(shaking({SHAFT_HZ: 1, line_hz: 1}), **machine)) == []


def test_a_two_pole_motors_2x_is_told_from_twice_the_line_frequency():
    for lines, kind in (({99.2: 3, 100: 0.5}, "2x"), ({99.2: 0.5, 100: 3}, "electrical")):
        (finding,) = assessed(shaking({49.6: 0.5} | lines, 4), rpm=2900).findings
        assert finding.kind == kind and finding.level == pytest.approx(3, rel=0.02)


def test_what_is_high_depends_on_the_machines_class_and_limits():
    samples = shaking({SHAFT_HZ: 4})
    assert assessed(samples, **RIGID).findings
    assert not assessed(samples, machine_group=1, support="flexible").findings
    assert not assessed(samples, limits={"velocity_mm_s": {"alert": 9}}).findings
    assert not assessed(1000 * samples, unit=None).findings


def test_a_row_of_harmonics_is_looseness_and_one_tall_harmonic_is_not():
    row = {order * SHAFT_HZ: 0.7 for order in (0.5, 1, 2, 3, 4, 5, 6)}
    (finding,) = assessed(shaking(row)).findings
    assert (finding.kind, finding.level) == ("looseness", pytest.approx(0.7 * 5**0.5, rel=0.02))
    assert not assessed(shaking(dict.fromkeys(row, 0.2) | {6 * SHAFT_HZ: 2.5})).findings


def knocking(rate_hz, size=15):
    return rings((np.arange(2 * rate_hz) + 0.3) / rate_hz, size, 2, 4000)


def meshing(gain=1):
    return noise() + 0.3 * sine(SHAFT_HZ) + 3 * gain * sine(MESH_HZ)


@pytest.mark.parametrize("shaft", SHAFTS_HZ)
def test_a_tooth_is_found_by_its_sidebands_or_by_its_knocks_without_a_unit(shaft):
    shaft_hz = SHAFTS_HZ[shaft]
    teeth_away = (shaft_hz * times() % 1 - 0.5) * MESH_HZ / shaft_hz
    leaping = assessed(meshing(1 + np.exp(-(teeth_away**2))), None, 1.03 * RPM, **GEARS)
    assert kinds(leaping) == [("gear", shaft)] and "sidebands" in leaping.findings[0].reason
    assert leaping.condition.level == "alert"
    (finding,) = assessed(meshing() + knocking(shaft_hz), None, 0.97 * RPM, **GEARS).findings
    assert (finding.kind, finding.shaft) == ("gear", shaft)
    assert finding.frequency_hz == pytest.approx(shaft_hz, rel=0.002)
    assert finding.level == pytest.approx(knocking(shaft_hz).std(), rel=0.2)


@pytest.mark.parametrize(
    ("each_turn", "every_other", "shaft"), [(15, 30, "input"), (0, 15, "output")]
)
def test_a_whole_ratio_does_not_blame_both_gears(each_turn, every_other, shaft):
    shafts = [{"name": "output", "teeth": [23, 46]}]
    sizes = np.resize([every_other, each_turn], 49)
    samples = meshing() + rings((np.arange(49) + 0.3) / SHAFT_HZ, sizes, 2, 4000)
    assert kinds(assessed(samples, None, shafts=shafts)) == [("gear", shaft)]


def test_eccentric_gears_random_blows_and_an_outer_race_are_no_tooth():
    swelling = meshing(3 * (1 + 0.8 * sine(SHAFT_HZ)) * (1 + 0.8 * sine(OUTPUT_HZ)))
    wavering = noise() + 10 * np.sin(2 * np.pi * MESH_HZ * times() + 2 * sine(SHAFT_HZ))
    blows = meshing() + rings(np.random.default_rng(0).uniform(0, 2, 30), 40, 2, 4000)
    for samples in (swelling, wavering, blows, meshing() + impacts(3 * SHAFT_HZ, size=20, slip=0)):
        assert not assessed(samples, None, **GEARS).findings


def test_a_loud_knock_without_gears_is_looseness():
    assert kinds(assessed(meshing() + knocking(SHAFT_HZ), None)) == [("looseness", "input")]
    assert not assessed(meshing() + knocking(SHAFT_HZ, 2.5), None).findings


@pytest.mark.parametrize(
    ("part", "order", "depth", "machine", "listed"),
    [
        ("outer", 3.58, 1, {}, False),
        ("outer", 3.58, 1, GEARS, True),
        ("inner", 5.42, 1, GEARS, False),
        ("inner", 5.42, 0.2, GEARS, True),
        ("cage", 0.993, 1, GEARS, False),
        ("unknown", 1, 1, {}, True),
    ],
)
def test_knocks_that_a_bearing_may_make_are_left_to_the_verdict(
    part, order, depth, machine, listed
):
    lines = {"frequency_hz": order * SHAFT_HZ, "sideband_spacing_hz": None}
    evidence = SimpleNamespace(part=part, status="suspect", depth=depth, **lines)
    said = verdict("suspect", evidence=(evidence,))
    assessment = assessed(meshing() + knocking(SHAFT_HZ), None, said=said, **machine)
    assert bool(assessment.findings) == listed
