from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.text import Text

from shinbo_cli.dsp.band_map import BandMap
from shinbo_cli.dsp.speed import Speed
from shinbo_cli.machine.description import Machine
from shinbo_cli.report.exports.figures import titled_figures
from shinbo_cli.report.illustrations import charts_of, drawings_of
from shinbo_cli.report.plots.band_map import band_map_figure
from shinbo_cli.report.plots.overview import speed_figure, timeline_figure, whole_picture
from shinbo_cli.report.plots.sheet import NARROW_PX, WIDE_PX
from tests.report.analyses import (
    AWKWARD_NAMES,
    analysis_of,
    repeated,
    shaking,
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
    waveform = simulated("outer").measurement.waveform.astype(float) * factor + offset
    return with_measurement(unusable(), waveform=waveform)


def noise(level, fs_hz, rpm):
    samples = level * np.random.default_rng(0).standard_normal(8000)
    return replace(analysis_of(samples, fs_hz, Machine(rpm=rpm), rank=1), components=())


CASES = {
    "faint and fast": lambda: noise(5e-8, 1_000_000, 90_000),
    "loud and slow": lambda: noise(4e6, 200, 20),
    "inner": shaking,
    "healthy": lambda: replace(simulated("none"), components=()),
    "no speed": lambda: replace(simulated("outer", Machine()), components=()),
    "ten minutes": lambda: replace(
        unusable(), measurement=repeated(301).measurement, timeline=repeated(301).timeline
    ),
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
    for draw in drawings_of(analysis, charts_of(analysis)).values():
        assert_legible(draw(NARROW_PX, None), monkeypatch)


def test_the_band_map_puts_a_line_at_its_band_and_its_frequency():
    over_floor = np.ones((7, 2000))
    over_floor[5, 600] = 1000
    bands_hz = tuple((1000.0 * n, 1000.0 * (n + 2)) for n in range(7))
    band_map = BandMap(bands_hz=bands_hz, step_hz=0.25, over_floor=over_floor)
    figure = band_map_figure(replace(simulated("outer"), band_map=band_map), WIDE_PX)
    (image,) = figure.axes[0].images
    (left, right, bottom, top), level_db = image.get_extent(), image.get_array()
    row, column = (np.argwhere(level_db == 30).mean(axis=0) + 0.5) / level_db.shape
    assert left + column * (right - left) == pytest.approx(150, abs=2)
    assert bottom + row * (top - bottom) == pytest.approx(6, abs=0.1)


def test_the_speed_is_drawn_through_a_stop_and_is_blank_where_it_was_lost():
    track_rpm = np.array([1500, 0, np.nan, 1900])
    speed = Speed(times_s=np.array([0.2, 0.8, 1.2, 1.8]), track_rpm=track_rpm, origin="pulses")
    (axes,) = speed_figure(replace(simulated("outer"), speed=speed), WIDE_PX).axes
    np.testing.assert_array_equal(axes.lines[0].get_ydata()[1:-1], track_rpm)
    assert axes.get_ylim()[0] < 0 and axes.get_ylim()[1] > 1900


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
    assert lanes == {"No bearing fault": [(0, 2), (4, 6)], "Inconclusive": [(2, 4), (6, 10)]}


def test_a_recording_without_samples_has_no_figures():
    assert not list(titled_figures(unusable(np.nan)))
