"""Undoing a small wander of the speed, with a line of the envelope as the tachometer."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from shinbo_cli.diagnosis.interference import wander
from shinbo_cli.diagnosis.views import Trace, View
from shinbo_cli.dsp.signal import Floats, fast_length

_LEAST_CELLS = 1.5  # a line that strays by less is sharp already
_MARGIN_CELLS = 4  # of the band that is followed, for the rate at which the speed changes
_STEPS = 1024  # at which the phase is read


def lead_s(view: View, frequency_hz: float) -> Floats | None:
    """How far the machine runs ahead of a steady one, at even steps; None if it is steady."""
    stray_hz = wander(view.spectrum, frequency_hz, (1,)) * frequency_hz
    if stray_hz < _LEAST_CELLS * view.spectrum.resolution_hz:
        return None
    # Padded to twice the length, so that the two ends do not pull at each other.
    length = 2 * fast_length(len(view.envelope))
    transform = np.fft.rfft(view.envelope[: length // 2] - view.envelope.mean(), length)
    step_hz = view.rate_hz / length
    centre = round(frequency_hz / step_hz)
    reach = round((3 * stray_hz + _MARGIN_CELLS * view.spectrum.resolution_hz) / step_hz)
    offsets = np.arange(-min(reach, _STEPS // 2), min(reach, _STEPS // 2) + 1)
    band = np.zeros(2 * _STEPS, complex)
    band[offsets] = transform.take(centre + offsets, mode="clip") * np.cos(
        np.pi / 2 * offsets / reach
    )
    phase = np.unwrap(np.angle(np.fft.ifft(band)[:_STEPS]))
    lead = np.interp(
        np.linspace(0, len(view.envelope), _STEPS), np.arange(_STEPS) * length / 2 / _STEPS, phase
    ) / (2 * np.pi * frequency_hz)
    return lead - np.linspace(lead[0], lead[-1], _STEPS)  # which keeps the mean speed


def steadied(traces: Iterable[Trace], lead: Floats) -> list[Trace]:
    """The traces as they would be at the mean speed."""
    result = []
    for trace in traces:
        at = np.arange(len(trace.power))
        turned = at + trace.rate_hz * np.interp(at, np.linspace(0, len(at), len(lead)), lead)
        power = np.interp(at, np.maximum.accumulate(turned), trace.power).astype(np.float32)
        result.append(replace(trace, power=power))
    return result
