"""A measurement in stretches long enough for the machine's speed, and their envelopes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shinbo_cli.dsp.envelopes import Envelopes, demodulate
from shinbo_cli.dsp.signal import Floats
from shinbo_cli.dsp.speed import sampled_at
from shinbo_cli.measure.measurement import Measurement, Segment

# Some fifty turns of the shaft, and twenty of the cage. More would lose to the
# wander of the speed what it gains on the noise.
_IMPACTS = 160
_LONGEST_S = 600.0  # bounds the memory
_NARROWEST_BAND_HZ = 500.0  # a narrower one would cut a housing's resonance apart


@dataclass(frozen=True, eq=False)
class Stretch:
    """One segment, or for a slow machine several that follow each other."""

    measurement: Measurement
    segments: Sequence[Segment]

    @property
    def span_s(self) -> tuple[float, float]:
        """The start in the file and the duration."""
        return self.measurement.span_s(self.segments[0].start, self.segments[-1].stop)

    def _envelopes_of(self, segment: Segment, top_hz: float) -> Envelopes:
        if segment.envelopes:
            return segment.envelopes(top_hz)
        assert segment.signal and segment.background is not None
        return demodulate(
            segment.signal.normalized(),
            self.measurement.origin.fs_hz,
            rms=segment.signal.rms,
            background=segment.background,
            components=segment.factorization.W,
            top_hz=top_hz,
            narrowest_hz=max(_NARROWEST_BAND_HZ, top_hz / 2),
        )

    def envelopes(self, top_hz: float) -> Envelopes:
        """Joined at their own times, so that impacts stay in step across the joins."""
        pieces = [self._envelopes_of(segment, top_hz) for segment in self.segments]
        first = pieces[0]
        if len(pieces) == 1:
            return first
        fs_hz = self.measurement.origin.fs_hz
        times_s = np.arange(int(self.span_s[1] * first.rate_hz)) / first.rate_hz
        starts_s = [(segment.start - self.segments[0].start) / fs_hz for segment in self.segments]
        each_s = np.split(times_s, np.searchsorted(times_s, starts_s[1:]))

        def joined(arrays: Sequence[Floats]) -> Floats:
            parts = [
                sampled_at(array, np.minimum((at_s - start_s) * piece.rate_hz, array.shape[-1] - 1))
                for array, piece, start_s, at_s in zip(
                    arrays, pieces, starts_s, each_s, strict=True
                )
            ]
            return np.concatenate(parts, axis=-1)

        signals = [piece.signal for piece in pieces if piece.signal is not None]
        power = joined([piece.power for piece in pieces])
        return replace(first, power=power, signal=joined(signals) if signals else None)


def stretches(measurement: Measurement, slowest_hz: float) -> list[Stretch]:
    """Group the segments so that each group holds enough impacts at this rate, and no gap."""
    runs: list[list[Segment]] = []
    for segment in measurement.segments:
        if runs and runs[-1][-1].stop == segment.start:
            runs[-1].append(segment)
        else:
            runs.append([segment])
    needed_s = min(_IMPACTS / slowest_hz, _LONGEST_S)
    found = []
    for run in runs:
        segment_s = measurement.span_s(run[0].start, run[0].stop)[1]
        count = max(1, len(run) // max(1, math.ceil(needed_s / segment_s)))
        for n in range(count):
            found.append(
                Stretch(measurement, run[n * len(run) // count : (n + 1) * len(run) // count])
            )
    return found
