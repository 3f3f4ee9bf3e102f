import json
import subprocess
import sys

import numpy as np
import pytest

import shinbo_cli
from shinbo_cli import InputError, SettingsError, analyze, load
from tests.signals import FS_HZ, MOTOR, OUTER_HZ, SHAFT_HZ, impacts, noise, sine


def analysed(samples, **options):
    return analyze(samples, fs_hz=FS_HZ, iterations=10, **(MOTOR | options))


def test_the_sample_gives_91_hz_blind(sample_data):
    analysis = analyze(sample_data / "bearing.wav")
    best = analysis.components[0]
    assert analysis.verdict.status == "periodic"
    assert analysis.verdict.frequency_hz == pytest.approx(91, abs=0.05)
    assert best.envsi >= 0.77 and 15_000 < best.band_hz[0] < 19_000 < best.band_hz[1]


@pytest.mark.parametrize("scale", [1e-9, 1e200, 1e-150])
def test_the_scale_changes_neither_verdict_nor_envsi(sample_data, scale):
    samples = load(sample_data / "bearing.wav").samples
    plain, scaled = (
        analyze(k * samples, fs_hz=50_000, rpm=1523, bearing="6205") for k in (1, scale)
    )
    assert scaled.verdict.reason == plain.verdict.reason
    assert scaled.components[0].envsi == pytest.approx(plain.components[0].envsi, abs=1e-4)
    assert scaled.indicators.rms / scale == pytest.approx(plain.indicators.rms)


def test_the_seed_decides_the_result():
    first, again, other = (analysed(noise(), seed=seed).to_dict() for seed in (1, 1, 2))
    assert first == again and first["components"] != other["components"]


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (np.zeros(FS_HZ), "silent or constant"),
        (np.full(FS_HZ, 0.3), "silent or constant"),
        (np.sign(noise()), "silent or constant"),
        (np.append(noise(0.5), np.zeros(FS_HZ)), "silent or constant"),
        (noise(0.01), "too short"),
        (np.ones(1), "too short"),
        (np.full(FS_HZ, np.nan), "NaN"),
    ],
)
def test_a_recording_that_cannot_tell_is_inconclusive(samples, words):
    analysis = analysed(samples)
    assert analysis.verdict.status == "inconclusive" and words in analysis.verdict.reason
    json.dumps(analysis.to_dict(), allow_nan=False)


def test_clipping_and_dropouts_are_warned_of_and_sound_signals_are_not():
    assert analysed(noise()).warnings == ()
    assert analysed(np.rint(3 * noise() + 100 * sine(37))).warnings == ()
    (clipping,) = analysed(np.clip(noise(), -2, 2)).warnings
    assert clipping.startswith("clipping: 4.")
    samples = noise()
    samples[FS_HZ : FS_HZ + 256] = 0
    (dropout,) = analysed(samples).warnings
    assert dropout.startswith("dropouts: 1, 0.01 s in all, the first at 1 s")


@pytest.mark.parametrize(("size", "status"), [(0, "no_fault"), (6, "fault")])
def test_an_overload_code_is_told_and_changes_no_verdict(size, status):
    samples = noise() + impacts(OUTER_HZ, size=size)
    samples[FS_HZ] = 9.9e37
    analysis = analysed(samples)
    assert analysis.verdict.status == status and analysis.warnings[0].startswith("clipping: 1 ")


def test_likely_mistakes_are_pointed_out():
    assert "mains hum" in analysed(sine(50) + 0.01 * noise()).warnings[0]
    assert "end the number with x" in " ".join(analysed(noise(), bpfo=3.585).warnings)


@pytest.mark.parametrize("fs_hz", [1e-3, 1, 1e7, 1e12])
def test_an_absurd_rate_clears_no_bearing(fs_hz):
    assert analyze(noise(), fs_hz=fs_hz, iterations=5, **MOTOR).verdict.status == "inconclusive"


def test_a_record_too_short_for_the_cage_says_so():
    assert "too short to check the cage" in analysed(noise(0.5)).warnings[0]


def test_a_zone_needs_a_known_unit():
    samples, machine = (
        0.3 * 2**0.5 * sine(159.15) + 0.01 * noise(),
        {"machine_group": 2, "support": "rigid"},
    )
    assert analysed(samples, unit="g", **machine).to_dict()["indicators"]["iso_zone"] == "C"
    unknown = analysed(samples, unit="V", **machine)
    assert unknown.iso_zone is None and "known unit" in unknown.warnings[0]


def test_a_fault_in_part_of_a_long_recording_is_found_and_timed():
    samples = noise(40)
    samples[20 * FS_HZ : 30 * FS_HZ] += impacts(OUTER_HZ, 10)
    samples[: 8 * FS_HZ] = np.nan
    analysis = analysed(samples)
    assert analysis.verdict.fault == "outer" and "first from 20 s" in analysis.verdict.reason
    timeline = [(interval.start_s, interval.status) for interval in analysis.timeline]
    assert timeline == [(10, "no_fault"), (20, "fault"), (30, "no_fault")]
    assert "left out" in analysis.warnings[0]


def test_a_sensor_that_dies_early_clears_no_bearing():
    verdict = analysed(np.append(noise(10), np.zeros(20 * FS_HZ))).verdict
    assert verdict.status == "inconclusive" and "10 of 30 s" in verdict.reason


def test_a_speed_that_drifts_far_is_followed():
    speeds = 1 + 0.02 * np.arange(6)
    pieces = [noise(10, n) * (1 + 0.2 * sine(k * SHAFT_HZ, 10)) for n, k in enumerate(speeds)]
    pieces[-1] += impacts(speeds[-1] * OUTER_HZ, 10)
    found = analysed(np.concatenate(pieces)).verdict
    assert found.fault == "outer" and found.frequency_hz == pytest.approx(1.1 * OUTER_HZ, abs=0.1)


@pytest.mark.parametrize(
    ("samples", "options", "error", "words"),
    [
        (noise(), {}, SettingsError, "fs_hz"),
        (noise(), {"fs_hz": FS_HZ, "rank": 0}, SettingsError, "rank"),
        (noise(), {"fs_hz": FS_HZ, "rmp": 1500}, SettingsError, "unknown option 'rmp'"),
        (noise(), {"fs_hz": FS_HZ, "bearing": "6205"}, SettingsError, "--rpm"),
        ([], {"fs_hz": FS_HZ}, InputError, "empty"),
        ("absent.wav", {}, InputError, "absent.wav"),
    ],
)
def test_mistakes_raise_the_documented_errors(samples, options, error, words):
    with pytest.raises(error, match=words):
        analyze(samples, **options)


def test_every_public_name_exists_and_costs_nothing_until_used():
    assert all(callable(getattr(shinbo_cli, name)) for name in shinbo_cli.__all__)
    code = "import sys, shinbo_cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
