"""The envelopes in which fault lines are looked for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shinbo_cli.diagnosis.smear import without_lines
from shinbo_cli.dsp.envelopes import USABLE_SHARE
from shinbo_cli.dsp.signal import Band, Floats, decimated, decimation, quantile
from shinbo_cli.dsp.spectrum import Spectrum, envelope_spectrum, over_floor

# Knocks fill under a tenth of the time, so a cap at this quantile leaves them no taller than noise.
_CLIP_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Trace:
    """A power envelope, relative to its median."""

    kind: str
    """A key of VIEW_NAMES."""
    component: int | None
    band_hz: Band
    rate_hz: float
    power: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class View:
    """A trace, clipped or not, with its spectrum as power over the noise floor."""

    trace: Trace
    clipped: bool
    envelope: Floats
    rate_hz: float
    spectrum: Spectrum

    @cached_property
    def envelope_without_lines(self) -> Floats:
        return without_lines(self.envelope)


def _view(trace: Trace, clipped: bool, top_hz: float) -> View:
    power = trace.power
    shaped = np.minimum(power, quantile(power, _CLIP_SHARE)) if clipped else np.sqrt(power)
    factor = decimation(len(shaped), USABLE_SHARE * trace.rate_hz / top_hz / 1.5)
    envelope, rate_hz = decimated(shaped, factor), trace.rate_hz / factor
    spectrum = envelope_spectrum(envelope, rate_hz)
    bins = int(min(top_hz, USABLE_SHARE * rate_hz) / spectrum.step_hz) + 1
    spectrum = over_floor(replace(spectrum, power=spectrum.power[: max(bins, 16)]))
    return View(trace=trace, clipped=clipped, envelope=envelope, rate_hz=rate_hz, spectrum=spectrum)


def views_of(traces: Iterable[Trace], top_hz: float) -> list[View]:
    """Each trace whole, which shows rare impacts best, and clipped, which ignores knocks."""
    return [_view(trace, clipped, top_hz) for trace in traces for clipped in (False, True)]
