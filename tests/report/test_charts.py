from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shinbo_cli.dsp.spectrum import Spectrum
from shinbo_cli.dsp.speed import Speed
from shinbo_cli.machine.description import Machine
from shinbo_cli.machine.shafts import Shaft
from shinbo_cli.report.charts.chart import LETTER_PX, Mark
from shinbo_cli.report.charts.live import MOST_POINTS, kept_points
from shinbo_cli.report.charts.still import placed_labels
from shinbo_cli.report.illustrations import charts_of
from shinbo_cli.report.wording import harmonic_name
from tests.report.analyses import BPFI_HZ, BPFO_HZ, SHAFT_HZ, analysis_of, shaking, simulated


def labelled(chart):
    return {mark.label: mark for mark in chart.marks}


def test_a_bare_multiple_is_kept_for_the_shaft():
    names = [harmonic_name(part, n) for part in ("inner", "ball") for n in (1, 2)]
    assert names == ["BPFI", "2×BPFI", "2×BSF", "4×BSF"]


def test_the_envelope_spectrum_marks_the_true_lines_and_the_other_parts():
    chart = charts_of(shaking())["evidence"]
    true_hz = {"BPFI": BPFI_HZ, "2×BPFI": 2 * BPFI_HZ, "BPFO": BPFO_HZ, "1×": SHAFT_HZ}
    assert {name: labelled(chart)[name].x for name in true_hz} == pytest.approx(true_hz, rel=0.005)
    sidebands_hz = np.array([mark.x for mark in chart.marks if mark.kind == "sideband"])
    for sideband_hz in (BPFI_HZ - SHAFT_HZ, BPFI_HZ + SHAFT_HZ):
        assert np.abs(sidebands_hz - sideband_hz).min() < 1
    assert chart.shaft_axis == ("Orders", pytest.approx(1 / SHAFT_HZ, rel=0.005))


def test_a_tall_line_of_a_shaft_is_named_in_the_envelope_spectrum():
    power = np.ones(4000)
    power[[round(4 * hz) for hz in (3 * SHAFT_HZ, 7 * 0.4 * SHAFT_HZ, 250)]] = 100
    machine = Machine(rpm=1797, shafts=(Shaft(name="output", teeth=(32, 80)),))
    changes = {"proof": Spectrum(power, 0.25), "machine": machine, "shaft_hz": SHAFT_HZ}
    marks = charts_of(replace(simulated("none"), **changes))["evidence"].marks
    assert [mark.label for mark in marks if mark.kind == "machine"] == ["3×", "7× output"]


def test_the_velocity_spectrum_reads_the_imbalance_at_one_times():
    chart = charts_of(shaking())["velocity"]
    line = labelled(chart)["1×"]
    assert (line.x, line.y, chart.y_unit) == (
        pytest.approx(SHAFT_HZ, abs=0.3),
        pytest.approx(6, rel=0.03),
        "mm/s",
    )


def test_a_bearings_line_is_labelled_in_a_spectrum_only_where_it_stands_out():
    analysis = simulated("outer")
    spectra = analysis.assessment.spectra
    rms = np.random.default_rng(0).rayleigh(1, len(spectra.velocity.rms))
    rms[round(2 * analysis.verdict.frequency_hz / spectra.velocity.step_hz)] = 20
    spectra = replace(spectra, velocity=replace(spectra.velocity, rms=rms), lines=())
    analysis = replace(analysis, assessment=replace(analysis.assessment, spectra=spectra))
    assert list(labelled(charts_of(analysis)["velocity"])) == ["2×BPFO"]


def test_a_peak_that_nothing_explains_is_labelled_with_its_frequency():
    noise = np.random.default_rng(0).standard_normal(16_000)
    analysis = analysis_of(
        noise + np.sin(2 * np.pi * 437 / 8000 * np.arange(16_000)), 8000, Machine()
    )
    assert list(labelled(charts_of(analysis)["acceleration"])) == ["437.0\u00a0Hz"]


def test_the_close_up_holds_the_samples_of_its_time_and_marks_the_impacts():
    fs_hz, rng = 20_000, np.random.default_rng(0)
    times_s = np.arange(2 * fs_hz) / fs_hz
    since_s = (times_s - 0.003) % (1 / BPFO_HZ)
    samples = 5 * np.exp(-3000 * since_s) * np.sin(2 * np.pi * 6000 * since_s)
    samples += 0.2 * rng.standard_normal(len(samples))
    charts = charts_of(analysis_of(samples, fs_hz, rank=2))
    recorded = charts["close-up"]
    start_s = float(recorded.x_label.split()[2])
    first = round(fs_hz * (start_s + recorded.x[0] / 1000))
    # The label gives the start to a millisecond.
    shifted = (samples[max(0, first + shift) :][:1000] for shift in range(-10, 11))
    assert min(np.abs(piece - recorded.y[:1000]).max() for piece in shifted) < 0.1
    assert recorded.view[1] / 1000 * SHAFT_HZ == pytest.approx(4, rel=0.01)
    impacts = charts["impacts"]
    assert len(impacts.marks) in (14, 15)
    for mark in impacts.marks:
        near = np.abs(impacts.x - mark.x) < 500 / BPFO_HZ
        assert impacts.x[near][impacts.y[near].argmax()] == pytest.approx(mark.x, abs=0.5)


def test_the_close_up_counts_turns_at_the_speed_of_its_moment():
    times_s = np.array([0.0, 2.0])
    speed = Speed(times_s=times_s, track_rpm=1797 * np.array([0.5, 1.5]), origin="pulses")
    chart = charts_of(replace(simulated("outer"), speed=speed))["close-up"]
    middle_s = float(chart.x_label.split()[2]) + chart.view[1] / 2000
    assert chart.shaft_hz == pytest.approx(SHAFT_HZ * (0.5 + middle_s / 2), rel=0.005)


@given(st.integers(MOST_POINTS - 2, 300_000), st.floats(0, 1), st.sampled_from([0, 5000]))
def test_thinning_keeps_a_lone_line_at_its_very_frequency(count, where, whole):
    y, at = np.random.default_rng(0).random(count), int(where * (count - 1))
    y[at] = 9
    kept = kept_points(y, whole)
    assert len(kept) <= MOST_POINTS and at in kept and kept[-1] < count
    assert (np.diff(kept) > 0).all() and (kept[:whole] == np.arange(whole)).all()


@given(st.lists(st.tuples(st.sampled_from(["machine", "expected"]), st.floats(0, 300)), min_size=1))
def test_labels_stay_apart_and_the_first_always_has_room(places):
    marks = [Mark(kind, x, label="mesh") for kind, x in places]
    placed = list(placed_labels(marks, (0, 300), 300))
    assert placed[0][0] is marks[0]
    for (_, one), (_, other) in combinations(placed, 2):
        assert abs(one - other) > 4 * LETTER_PX
