"""What is kept of a recording: enough to score it and to draw it, for any machine."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from shinbo_cli.dsp.envelopes import Envelope
from shinbo_cli.dsp.indicators import Indicators
from shinbo_cli.dsp.packing import PackedSignal
from shinbo_cli.dsp.signal import Band, Floats
from shinbo_cli.measure.settings import Settings
from shinbo_cli.nmf.result import Factorization


@dataclass(frozen=True, kw_only=True)
class Origin:
    """Where the samples came from. The fields are those of the Recording."""

    source: str
    format: str
    channel: str
    fs_hz: float
    fs_origin: str
    n_samples: int
    start_s: float
    unit: str | None
    unit_origin: str | None
    rpm: float | None
    rpm_origin: str | None
    recorded_at: datetime | None
    sha256: str | None

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.fs_hz


@dataclass(frozen=True, kw_only=True, eq=False)
class Segment:
    """A stretch of the recording, factorized by itself after scaling to mean 0 and RMS 1."""

    start: int
    stop: int
    """Samples `start` to `stop` of the Recording."""
    factorization: Factorization
    """Components are in order of rising frequency."""
    signal: PackedSignal | None
    """The samples. A result saved in format 1 has only their envelopes."""
    envelopes: tuple[Envelope, ...]
    picture_db: NDArray[np.int8]
    """The spectrogram shrunk for drawing: 0 Hz to fs/2 × the stretch, in dB under its maximum."""

    @property
    def bands_hz(self) -> list[Band]:
        """Where each component stands out."""
        return [envelope.band_hz for envelope in self.envelopes if envelope.component]


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    origin: Origin
    settings: Settings
    """With the spectrogram's defaults filled in."""
    indicators: Indicators
    waveform: Floats
    """2 × n: the least and greatest sample in each of n equal stretches; NaN in a gap."""
    segments: tuple[Segment, ...]
    """The usable stretches, in order. Without any, `obstacle` says why."""
    obstacle: tuple[str, str] | None
    """Why the recording cannot be judged, and what to do about it."""
    warnings: tuple[str, ...]

    @property
    def frame_rate_hz(self) -> float:
        """The sample rate of each row of H."""
        assert self.settings.window is not None and self.settings.overlap is not None
        return self.origin.fs_hz / (self.settings.window - self.settings.overlap)

    def span_s(self, start: int, stop: int) -> tuple[float, float]:
        """The start in the file and the duration of those samples."""
        return self.origin.start_s + start / self.origin.fs_hz, (stop - start) / self.origin.fs_hz
