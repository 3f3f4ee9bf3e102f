"""The size of the evidence, and which bearing and part it is put down to."""

import numpy as np
import pytest

import shinbo_cli
from tests.signals import (
    BALL_HZ,
    CAGE_HZ,
    FS_HZ,
    INNER_HZ,
    MOTOR,
    OUTER_HZ,
    SHAFT_HZ,
    impacts,
    noise,
    rings,
    running,
    sine,
    verdict,
)


def swelling(amplitude, duration_s):
    """Noise whose power has three harmonics of this amplitude at the outer race's rate."""
    swell = sum(sine(n * OUTER_HZ, duration_s) for n in (1, 2, 3))
    return np.sqrt(1 + amplitude * swell) * noise(duration_s)


@pytest.mark.parametrize("amplitude", [0.1, 0.3])
def test_depth_is_the_rms_of_the_modulation(amplitude):
    found = verdict(swelling(amplitude, 10), **MOTOR)
    assert found.depths["outer"] == pytest.approx(amplitude * 1.5**0.5, rel=0.15)


def test_a_faint_line_is_no_fault_however_certain():
    found = verdict(swelling(0.18, 14), **MOTOR)
    assert found.scores["outer"] > 25
    assert found.status == "no_fault" and "faint lines" in found.reason


@pytest.mark.parametrize("scale", [1e-3, 40])
@pytest.mark.parametrize("size", [4, 12])
def test_level_is_the_rms_of_the_impacts_in_the_samples_unit(size, scale):
    fault = impacts(OUTER_HZ, size=size, slip=2e-4)
    (evidence,) = verdict(scale * (running() + fault), **MOTOR).evidence
    assert evidence.level == pytest.approx(scale * fault.std(), rel=0.15)


def test_the_advice_follows_the_depth():
    mild, severe = (verdict(running() + impacts(OUTER_HZ, size=s), **MOTOR) for s in (2.5, 12))
    assert mild.status == severe.status == "fault"
    assert "Have a spare" in mild.action and "Plan to replace" in severe.action


@pytest.mark.parametrize("slip", [-0.03, 0.03])
def test_a_race_is_found_3_percent_from_its_geometry(slip):
    assert verdict(running() + impacts((1 + slip) * OUTER_HZ), **MOTOR).status == "fault"


def test_the_cages_true_rate_accounts_for_more_slip():
    swell = 1 + 0.2 * sine(0.945 * CAGE_HZ, 4) + 0.1 * sine(2 * 0.945 * CAGE_HZ, 4)
    found = verdict(swell * running(4) + impacts(0.945 * OUTER_HZ, 4), **MOTOR)
    assert (found.status, found.fault) == ("fault", "outer")


def test_a_cage_that_swells_smoothly_is_sound():
    swell = 1 + 0.5 * sine(CAGE_HZ, 4) + 0.2 * sine(2 * CAGE_HZ, 4)
    found = verdict(swell * noise(4), **MOTOR)
    assert found.status == "no_fault" and found.depths["cage"] > 0.5


@pytest.mark.parametrize(("jitter", "status"), [(0.01, "fault"), (0, "suspect")])
def test_an_outer_race_on_the_shafts_third_harmonic_is_told_by_its_jitter(jitter, status):
    at_s = (np.arange(300) + np.random.default_rng(0).normal(0, jitter, 300)) / (3 * SHAFT_HZ)
    found = verdict(running(4) + rings(at_s, 6, 4, 6000), rpm=1500, bearing="6203")
    assert (found.status, found.fault) == (status, "outer")


@pytest.mark.parametrize("shaft", [0, 1])
def test_a_drives_tones_are_no_impacts(shaft):
    twice_supply_hz = 4.08 * SHAFT_HZ
    sizes = {-4: 0.3, -2: 1, -1: 3, 1: 3, 2: 1, 4: 0.3}
    tones = sum(size * sine(4000 + n * twice_supply_hz) for n, size in sizes.items())
    found = verdict((running() if shaft else noise()) + tones, rpm=1500, geometry="10,9,50")
    assert found.status == "no_fault"


@pytest.mark.parametrize(
    ("rate_hz", "load_hz", "part", "bearing"),
    [(OUTER_HZ, 0, "outer", "6205"), (4.947 * SHAFT_HZ, SHAFT_HZ, "inner", "6203")],
)
def test_of_two_bearings_the_damaged_one_is_named(rate_hz, load_hz, part, bearing):
    found = verdict(
        running() + impacts(rate_hz, load_hz=load_hz), rpm=1500, bearing=["6205", "6203"]
    )
    assert found.fault == part and bearing in found.bearing and " or " not in found.bearing
    assert bearing in found.reason and found.shaft == "input"


def test_bearings_that_cannot_be_told_apart_are_both_named():
    found = verdict(running() + impacts(3.06 * SHAFT_HZ), rpm=1500, bearing=["6203", "6309"])
    assert found.fault == "outer" and "6203" in found.bearing and "6309" in found.bearing


def test_an_estimated_bearing_says_which_count_fitted():
    found = verdict(running() + impacts(3.05 * SHAFT_HZ), rpm=1500, bearing="6309")
    assert (found.fault, found.elements) == ("outer", 8) and "estimated" in found.reason


@pytest.mark.parametrize(
    ("rate_hz", "load_hz", "part"),
    [
        (OUTER_HZ, 0, "outer"),
        (8.6 * SHAFT_HZ, 0, "outer"),
        (INNER_HZ, SHAFT_HZ, "inner"),
        (BALL_HZ, CAGE_HZ, "ball"),
        (INNER_HZ, 0, None),
    ],
)
def test_with_no_bearing_the_likely_part_is_offered(rate_hz, load_hz, part):
    found = verdict(running() + impacts(rate_hz, load_hz=load_hz), rpm=1500)
    assert (found.status, found.fault, found.likely_part) == ("periodic", None, part)


def test_the_band_map_shows_the_rate_in_the_resonances_band():
    signal = running() + impacts(OUTER_HZ, size=3, resonance_hz=8800)
    analysis = shinbo_cli.analyze(signal, fs_hz=FS_HZ, **MOTOR)
    band_map = analysis.band_map
    column = round(analysis.verdict.frequency_hz / band_map.step_hz)
    assert band_map.bands_hz[band_map.over_floor[:, column].argmax()] == (8000, 9600)
    assert not any("ENVSI" in warning for warning in analysis.warnings)


def test_vanes_that_swell_the_noise_are_no_fault_though_the_shaft_has_no_line():
    swell = 1 + 0.7 * sine(3 * SHAFT_HZ) + 0.25 * sine(6 * SHAFT_HZ)
    found = verdict(swell * noise() + 3 * sine(3 * SHAFT_HZ), rpm=1500, bearing="6203")
    assert found.status != "fault" and "vanes" in found.reason


def test_strong_cage_sidebands_tell_a_ball_from_an_outer_race_at_its_rate():
    signal = running() + impacts(3.9 * SHAFT_HZ, load_hz=0.38 * SHAFT_HZ)
    assert verdict(signal, rpm=1500, bearing=["6309", "6207"]).parts == ("ball",)


def test_a_cage_is_no_fault_even_where_it_is_the_only_rate_given():
    found = verdict(running() + impacts(CAGE_HZ, size=15), rpm=1500, ftf=CAGE_HZ)
    assert (found.status, found.parts) == ("suspect", ("cage", "ball"))
