"""The envelopes of a measurement, in stretches long enough for the machine's speed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shinbo_cli.diagnosis.views import Trace
from shinbo_cli.dsp.envelopes import relative
from shinbo_cli.measure.measurement import Measurement, Segment

# Twenty turns of the cage. More would lose to the wander of the speed what it gains on the noise.
_TURNS = 50
_LONGEST_S = 600.0  # bounds the memory


@dataclass(frozen=True, eq=False)
class Stretch:
    """One segment, or for a slow machine several that follow each other."""

    measurement: Measurement
    segments: Sequence[Segment]

    @property
    def span_s(self) -> tuple[float, float]:
        """The start in the file and the duration."""
        return self.measurement.span_s(self.segments[0].start, self.segments[-1].stop)

    def _traces_of(self, segment: Segment) -> list[Trace]:
        fit, rate_hz = segment.factorization, self.measurement.frame_rate_hz
        rows = [
            Trace("component", row + 1, band, rate_hz, relative(activity))
            for row, (activity, band) in enumerate(zip(fit.H, segment.bands_hz, strict=True))
        ]
        return rows + [
            Trace(e.kind, e.component, e.band_hz, e.rate_hz, e.power) for e in segment.envelopes
        ]

    def _joined(self, pieces: Sequence[Trace]) -> Trace:
        """Lay the pieces at their own times, so that impacts stay in step across the joins."""
        rate_hz, first = pieces[0].rate_hz, self.segments[0].start
        per_sample = rate_hz / self.measurement.origin.fs_hz
        starts = [round((segment.start - first) * per_sample) for segment in self.segments]
        power = np.ones(starts[-1] + len(pieces[-1].power), np.float32)
        for start, piece in zip(starts, pieces, strict=True):
            power[start : start + len(piece.power)] = piece.power
        return replace(pieces[0], power=power)

    def traces(self) -> list[Trace]:
        each = [self._traces_of(segment) for segment in self.segments]
        return each[0] if len(each) == 1 else [self._joined(p) for p in zip(*each, strict=True)]


def stretches(measurement: Measurement, shaft_hz: float | None) -> list[Stretch]:
    """Group the segments so that each group holds enough turns of the shaft, and no gap."""
    runs: list[list[Segment]] = []
    for segment in measurement.segments:
        if runs and runs[-1][-1].stop == segment.start:
            runs[-1].append(segment)
        else:
            runs.append([segment])
    needed_s = min(_TURNS / shaft_hz, _LONGEST_S) if shaft_hz else 0.0
    found = []
    for run in runs:
        segment_s = measurement.span_s(run[0].start, run[0].stop)[1]
        count = max(1, len(run) // max(1, math.ceil(needed_s / segment_s)))
        for n in range(count):
            found.append(
                Stretch(measurement, run[n * len(run) // count : (n + 1) * len(run) // count])
            )
    return found
