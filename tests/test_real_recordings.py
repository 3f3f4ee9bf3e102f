"""Public recordings, where they are present. `benchmarks.scoreboard` runs them all."""

import pytest

from benchmarks.labelled import read_labels
from shinbo_cli import analyze


@pytest.mark.parametrize(
    ("name", "options", "rate_hz"),
    [("OuterRaceFault_vload_1.mat", {}, 81.1), ("cwru-105.mat", {"fs_hz": 12_000}, 162.2)],
)
def test_the_fault_line_is_found_blind(shared, name, options, rate_hz):
    verdict = analyze(shared / "formats" / "mat" / name, **options).verdict
    assert verdict.status == "periodic"
    assert verdict.frequency_hz == pytest.approx(rate_hz, rel=0.015)


@pytest.mark.parametrize("stress", ["none", "rumble"])
@pytest.mark.parametrize(
    ("name", "outcome"),
    [
        ("cwru-12k-de/187.wav", "right"),
        ("cwru-12k-fe/278.wav", "right"),
        ("cwru-normal/97-fe.wav", "quiet"),
        ("hit-selfbuilt/OR2_900.wav", "right"),
        ("ims/2004.02.13.12.42.39.wav", "quiet"),
        ("ims/2004.02.17.08.32.39.wav", "right"),
        ("mfpt/InnerRaceFault_vload_1.wav", "right"),
    ],
)
def test_each_rig_is_judged_right(shared, name, outcome, stress):
    (labelled,) = (x for x in read_labels(shared / "recordings") if x.row["file"] == name)
    machine = {key: value for key, value in vars(labelled.machine()).items() if value}
    verdict = analyze(labelled.recording(stress), **machine).verdict
    assert labelled.outcome(verdict.status, verdict.fault) == outcome
