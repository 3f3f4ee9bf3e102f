from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.text import Text

from shinbo_cli.machine.description import Machine
from shinbo_cli.report.figures import titled_figures, wide_plots
from shinbo_cli.report.proof_plot import proof_figure
from shinbo_cli.report.sheet import NARROW_PX, WIDE_PX
from shinbo_cli.report.signal_plots import timeline_figure, whole_picture
from tests.report.analyses import (
    AWKWARD_NAMES,
    repeated,
    simulated,
    unusable,
    with_measurement,
    with_origin,
)

pytestmark = pytest.mark.filterwarnings("error")


def drawn_texts(figure, monkeypatch):
    """Each label that reaches the canvas, with its box."""
    drawn, draw = {}, Text.draw

    def spy(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[text] = text.get_text(), text.get_window_extent(renderer)

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", spy)
        figure.draw_without_rendering()
    return list(drawn.values())


def assert_legible(figure, monkeypatch):
    texts, frame = drawn_texts(figure, monkeypatch), figure.bbox.padded(1)
    assert texts
    for text, box in texts:
        assert frame.contains(*box.min) and frame.contains(*box.max), f"{text} is cut off"
    for (one, box), (other, other_box) in combinations(texts, 2):
        assert not box.padded(-1).overlaps(other_box), f"{one} overlaps {other}"


def rescaled(factor, offset=0.0):
    analysis = simulated("outer")
    waveform = analysis.measurement.waveform.astype(float) * factor + offset
    return replace(with_measurement(analysis, waveform=waveform), proof=None, components=())


CASES = {
    "inner": lambda: simulated("inner"),
    "healthy": lambda: simulated("none"),
    "no geometry": lambda: simulated("outer", Machine()),
    "ten minutes": lambda: repeated(301),
    "silent": unusable,
    "tiny": lambda: rescaled(1e-9),
    "counts": lambda: rescaled(100, 2**23),
    "brief and late": lambda: with_origin(unusable(), n_samples=100, start_s=3599.0),
    "names": lambda: with_origin(
        rescaled(1), source="W" * 250, channel=" ".join(AWKWARD_NAMES), unit="$x^$ metres/second"
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_no_label_is_cut_off_or_overlaps_another(case, monkeypatch):
    analysis = CASES[case]()
    for _, figure in titled_figures(analysis):
        assert_legible(figure, monkeypatch)
    for plot in wide_plots(analysis).values():
        assert_legible(plot(analysis, NARROW_PX, None), monkeypatch)


def test_the_proof_marks_the_true_lines_and_the_other_parts():
    ruler, axes = proof_figure(simulated("inner"), WIDE_PX).axes
    marks = {line.get_label(): line.get_xdata() for line in axes.lines}
    bpfi_hz, shaft_hz = 5.4152 * 1797 / 60, 1797 / 60
    assert marks["Harmonic"][:3] == pytest.approx(bpfi_hz * np.arange(1, 4), abs=1)
    for sideband_hz in (bpfi_hz - shaft_hz, bpfi_hz + shaft_hz):
        assert np.abs(marks["Sideband"] - sideband_hz).min() < 1
    labels = {text.get_text().replace("\u00a0", " ") for text in ruler.texts}
    assert {"BPFO 107.4 Hz", "2 × BSF 141.2 Hz", "FTF 11.93 Hz", "Inner"} <= labels


def test_segments_are_drawn_at_their_times_and_a_lost_one_is_blank():
    analysis = repeated(5)
    *others, last = analysis.measurement.segments
    picture_db = np.full_like(last.picture_db, -60)
    picture_db[-1, picture_db.shape[1] // 2 + 2] = 0
    segments = (*others, replace(last, picture_db=picture_db))
    picture = whole_picture(replace(analysis.measurement, segments=segments), 20, 100)
    assert np.flatnonzero(np.isnan(picture).any(axis=0)).tolist() == list(range(20, 40))
    assert np.argwhere(picture == 60).tolist() == [[19, 90]]


def test_a_stretch_that_was_left_out_is_not_drawn_as_healthy():
    analysis = repeated(5)
    healthy = [replace(interval, status="no_fault") for interval in analysis.timeline]
    strip, _ = timeline_figure(replace(analysis, timeline=healthy[0:4:2]), WIDE_PX).axes
    lanes = {
        label.get_text(): [tuple(bar.get_extents().intervalx) for bar in bars.get_paths()]
        for label, bars in zip(strip.get_yticklabels(), strip.collections, strict=True)
    }
    assert lanes == {"No fault": [(0, 2), (4, 6)], "Inconclusive": [(2, 4), (6, 10)]}


def test_a_recording_without_samples_has_no_figures():
    assert not list(titled_figures(unusable(np.nan)))
