"""The whole recording against time: its speed, verdicts, waveform and spectrogram."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from shinbo_cli.analysis import Analysis
from shinbo_cli.diagnosis.verdict import STATUSES, Interval
from shinbo_cli.dsp.signal import Band, Floats
from shinbo_cli.measure.measurement import Measurement
from shinbo_cli.report.plots.sheet import (
    BELOW_PX,
    LEFT_PX,
    RIGHT_PX,
    Sheet,
    Title,
    add_colour_bar,
    column_starts,
    draw_trace,
    frequency_unit,
    mark_band,
    min_max,
    short_scale,
)
from shinbo_cli.report.style import BLUE, GREY, INK, RULE, STATUS_COLOURS, Axes, Figure, plot_text
from shinbo_cli.report.wording import short_unit, status_name

_LANE_PX, _DIGIT_PX = 16, 7
_LANE_NAMES_PX = 100
_LEAST_SPEED_MARGIN = 0.02  # of the speed, so that a steady one looks steady
_LONGEST_IN_SECONDS = 600
_LARGE_OFFSET = 3  # times the range; such as a converter's mid-scale, it lengthens every label


def _time_axes(sheet: Sheet, measurement: Measurement, top: int, height: int, left: int) -> Axes:
    """Axes in seconds over the whole recording, labelled in minutes if it is long."""
    axes = sheet.axes(left, top, sheet.width_px - left - RIGHT_PX, height)
    start_s, duration_s = measurement.span_s(0, measurement.origin.n_samples)
    end_s = start_s + (duration_s or 1.0)
    unit_s, unit = (60, "min") if duration_s > _LONGEST_IN_SECONDS else (1, "s")
    ticks = axes.xaxis.get_major_locator().tick_values(start_s / unit_s, end_s / unit_s)
    labels = {unit_s * tick: f"{round(tick, 9):.10g}" for tick in ticks}
    # Long labels, of a short span late in a file, are thinned out and kept clear of the edge.
    label_px, px_per_s = (
        _DIGIT_PX * max(map(len, labels.values())),
        axes.bbox.width / (end_s - start_s),
    )
    last_s = end_s - max(-0.5, label_px / 2 - RIGHT_PX) / px_per_s
    step = int(np.ceil((label_px + _DIGIT_PX) / (px_per_s * unit_s * (ticks[1] - ticks[0]))))
    shown = [at_s for at_s in labels if start_s <= at_s <= last_s][::step]
    axes.set_xticks(shown, [labels[at_s] for at_s in shown])
    axes.set(xlim=(start_s, end_s), xlabel=f"Time ({unit})")
    return axes


def _left_px(sheet: Sheet) -> int:
    return LEFT_PX if sheet.narrow else _LANE_NAMES_PX


def speed_figure(analysis: Analysis, width_px: int, title: Title | None = None) -> Figure:
    speed = analysis.speed
    assert speed is not None
    sheet = Sheet(width_px, 116 + BELOW_PX, title)
    axes = _time_axes(sheet, analysis.measurement, 20, 96, _left_px(sheet))
    # The first and last speed hold to the ends of the recording, as they do for the analysis.
    start_s, end_s = axes.get_xlim()
    times_s = np.concatenate([[start_s], speed.times_s, [end_s]])
    draw_trace(axes, times_s, np.pad(speed.track_rpm, 1, "edge"), BLUE, 1.4)
    least, most = speed.span_rpm
    if analysis.rpm:
        axes.axhline(analysis.rpm, color=GREY, linestyle="--", linewidth=0.8)
        sheet.write(f"Dashed: {analysis.rpm:g} rpm, as given", _left_px(sheet), 12, size=8)
        least, most = min(least, analysis.rpm), max(most, analysis.rpm)
    margin = max(0.08 * (most - least), _LEAST_SPEED_MARGIN * most)
    axes.set(ylim=(least - margin, most + margin), ylabel="Speed (rpm)")
    return sheet.figure


def waveform_figure(analysis: Analysis, width_px: int, title: Title | None = None) -> Figure:
    measurement = analysis.measurement
    sheet = Sheet(width_px, 150 + BELOW_PX, title)
    axes = _time_axes(sheet, measurement, 16, 134, _left_px(sheet))
    waveform = measurement.waveform.astype(np.float64)
    waveform[np.isinf(waveform)] = np.nan
    least, most = np.nanmin(waveform), np.nanmax(waveform)
    offset = least / 2 + most / 2
    if 0 < _LARGE_OFFSET * (most - least) < abs(offset):
        waveform -= offset
        sheet.write(f"Offset of {offset:.8g} removed", _left_px(sheet), 11, size=8)
    scale, power = short_scale(np.nanmax(np.abs(waveform)))
    lows, highs = waveform / scale
    start_s, duration_s = measurement.span_s(0, measurement.origin.n_samples)
    times_s = start_s + (np.arange(len(lows)) + 0.5) * duration_s / len(lows)
    at_s, extremes = min_max(times_s, lows, highs, 1.5 * axes.bbox.width)
    axes.fill_between(at_s[::2], extremes[::2], extremes[1::2], color=BLUE, linewidth=0.5)
    unit = short_unit(measurement.origin.unit)
    axes.set_ylabel(f"Signal ({f'{power} {plot_text(unit)}'.strip()})")
    return sheet.figure


def whole_picture(measurement: Measurement, rows: int, columns: int) -> Floats:
    """The segments' pictures side by side, in dB over each one's median; NaN where none is.

    Each pixel holds the highest level under it.
    """
    segments, n_samples = measurement.segments, measurement.origin.n_samples
    columns = min(columns, sum(segment.picture_db.shape[1] for segment in segments))
    bands = column_starts(len(segments[0].picture_db), rows)
    whole = np.full((len(bands), columns), np.nan, np.float32)
    for segment in segments:
        first = min(columns - 1, round(segment.start * columns / n_samples))
        count = max(1, round(segment.stop * columns / n_samples) - first)
        starts = np.arange(count) * segment.picture_db.shape[1] // count
        small = np.maximum.reduceat(np.maximum.reduceat(segment.picture_db, bands), starts, axis=1)
        place = whole[:, first : first + count]
        np.fmax(place, small - np.median(small), out=place)
    return whole


def chosen_band(analysis: Analysis) -> tuple[Band, str]:
    """The band that the verdict rests on, or else the best component's, and its name."""
    if analysis.verdict.evidence:
        return analysis.verdict.evidence[0].band_hz, "Band of the evidence"
    best = analysis.components[0]
    return best.band_hz, f"Band of component {best.index}"


def spectrogram_figure(analysis: Analysis, width_px: int, title: Title | None = None) -> Figure:
    measurement = analysis.measurement
    sheet = Sheet(width_px, 236 + BELOW_PX, title)
    axes = _time_axes(sheet, measurement, 44, 192, _left_px(sheet))
    picture = whole_picture(measurement, 129, int(axes.bbox.width))
    top_hz = measurement.origin.fs_hz / 2
    unit_hz, unit = frequency_unit(top_hz)
    low_db, high_db = np.nanpercentile(picture, [3, 99.9])
    image = axes.imshow(
        picture, "viridis", origin="lower", aspect="auto", interpolation="none",
        extent=(*axes.get_xlim(), 0, top_hz / unit_hz), vmin=low_db, vmax=max(high_db, low_db + 10),
    )  # fmt: skip
    axes.grid(visible=False)
    axes.set_ylabel(f"Frequency ({unit})")
    if analysis.verdict.evidence or analysis.components:
        band_hz, name = chosen_band(analysis)
        mark_band(sheet, axes, band_hz, unit_hz, name)
    add_colour_bar(sheet, image, "Over median (dB)")
    return sheet.figure


def _lane(interval: Interval) -> tuple[int, str]:
    name = status_name(interval.status)
    if interval.status == "fault" and interval.fault:
        name = f"{name}: {interval.fault}"
    return -STATUSES.index(interval.status), name


def _with_gaps(analysis: Analysis) -> Iterator[Interval]:
    """The timeline, with each stretch that it leaves out as inconclusive and without a score."""
    origin = analysis.measurement.origin
    reached_s, sample_s = origin.start_s, 1 / origin.fs_hz
    for interval in (*analysis.timeline, None):
        start_s = interval.start_s if interval else origin.start_s + origin.duration_s
        if start_s - reached_s > sample_s:
            yield Interval(reached_s, start_s - reached_s, "inconclusive", None, None, np.nan)
        if interval:
            yield interval
            reached_s = interval.start_s + interval.duration_s


def timeline_figure(analysis: Analysis, width_px: int, title: Title | None = None) -> Figure:
    """A named lane for each status, above the score of each stretch."""
    timeline = list(_with_gaps(analysis))
    lanes = sorted({_lane(interval) for interval in timeline})
    lanes_px = _LANE_PX * len(lanes)
    sheet = Sheet(width_px, 14 + lanes_px + 100 + BELOW_PX, title)
    strip = _time_axes(sheet, analysis.measurement, 4, lanes_px, _LANE_NAMES_PX)
    axes = _time_axes(sheet, analysis.measurement, 14 + lanes_px, 100, _LANE_NAMES_PX)
    for level, lane in enumerate(lanes):
        runs = [list(run) for key, run in groupby(timeline, _lane) if key == lane]
        spans = [(r[0].start_s, r[-1].start_s + r[-1].duration_s - r[0].start_s) for r in runs]
        colour = STATUS_COLOURS[runs[0][0].status]
        strip.broken_barh(spans, (level - 0.3, 0.6), color=colour, linewidth=1.5, clip_on=False)
    strip.set(ylim=(len(lanes) - 0.5, -0.5), xticks=[], xlabel="", frame_on=False)
    strip.set_yticks(range(len(lanes)), [name for _, name in lanes], color=INK)
    strip.tick_params(length=0)
    strip.grid(axis="y", color=RULE)

    edges_s = [(i.start_s, i.start_s + i.duration_s) for i in timeline]
    scores = [interval.score for interval in timeline]
    axes.plot(np.ravel(edges_s), np.repeat(scores, 2), color=INK, linewidth=1)
    axes.set(ylabel="Score", ylim=(0, max(5, 1.1 * np.nanmax(scores))))
    return sheet.figure
