"""Which stretches of a recording can be analysed, and what to tell the user about the rest."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from shinbo_cli.dsp.defects import (
    clipped_count,
    dropouts,
    is_dead,
    is_hum,
    is_loud_around,
    over_range,
    runs,
    spikes,
)
from shinbo_cli.dsp.gaps import MANY_GAPS, bridged, intact_share, with_noise_floor
from shinbo_cli.dsp.signal import Floats
from shinbo_cli.readers.recording import Recording

_CHECK_SENSOR = "Check the sensor, its cable and its power, and the --channel; then measure again."
# With more gap than signal, the verdict would be about the filling.
_MOST_BRIDGED = 0.5
# Fewer samples on a rail than this change no indicator but the peak.
_NOTABLE_CLIPPING = 1e-4


def _mask(spans: list[tuple[int, int]], length: int) -> NDArray[np.bool_]:
    inside = np.zeros(length, np.bool_)
    for start, stop in spans:
        inside[start:stop] = True
    return inside


@dataclass
class Screen:
    """Looks at each stretch in turn, by `mended` and then `usable`, and keeps count."""

    recording: Recording
    _missing: int = 0
    _first_missing: int = 0
    _longest_whole: tuple[int, int] = (0, 0)
    _bridged: int = 0
    _over_range: int = 0
    _gaps_just_mended: int = 0
    _dead: int = 0
    _clipped: int = 0
    _hum: bool = False
    _spikes: list[int] = field(default_factory=list)
    _dropouts: list[tuple[int, int]] = field(default_factory=list)

    def mended(self, samples: Floats) -> Floats:
        """The stretch with a value for each missing or over-range sample, unless too many are."""
        marked, self._gaps_just_mended = over_range(samples), 0
        if np.isfinite(samples).all() and not marked.any():
            return samples
        samples = np.where(marked, np.copysign(np.inf, samples), samples)
        missing, known = np.isnan(samples), samples[np.isfinite(samples)]
        # Marks among quiet samples, put at the limit, would be impacts that never were.
        if marked.any() and is_loud_around(samples, marked):
            samples = samples.clip(known.min(), known.max())
        gaps = ~np.isfinite(samples)
        if intact_share(gaps) < 1 - _MOST_BRIDGED:
            return samples
        self._over_range += int(marked.sum())
        self._bridged += int(missing.sum())
        self._gaps_just_mended = len(runs(gaps))
        if not gaps.any():
            return samples
        wild = _mask(spikes(np.where(gaps, np.median(known), samples)), len(samples))
        return np.where(gaps, bridged(samples, gaps | wild), samples)

    def usable(self, samples: Floats, start: int) -> Floats | None:
        """A mended stretch with its spikes and dropouts bridged, or None if it is of no use."""
        missing = np.flatnonzero(~np.isfinite(samples))
        if len(missing):
            self._count_missing(start + missing, start, start + len(samples))
            return None
        if wild := spikes(samples):
            self._spikes += [start + at for at, _ in wild]
            samples = bridged(samples, _mask(wild, len(samples)))
        gaps = None if is_dead(samples) else dropouts(samples)
        if gaps is None or sum(b - a for a, b in gaps) > _MOST_BRIDGED * len(samples):
            self._dead += len(samples)
            return None
        self._dropouts += [(start + a, start + b) for a, b in gaps]
        self._clipped += clipped_count(samples)
        self._hum |= is_hum(samples, self.recording.fs_hz)
        if gaps:
            samples = bridged(samples, _mask(gaps, len(samples)))
        many = self._gaps_just_mended + len(gaps) + len(wild) >= MANY_GAPS
        return with_noise_floor(samples) if many else samples

    def _count_missing(self, missing: np.ndarray, start: int, stop: int) -> None:
        if not self._missing:
            self._first_missing = int(missing[0])
        self._missing += len(missing)
        edges = np.concatenate([[start - 1], missing, [stop]])
        widest = int(np.diff(edges).argmax())
        whole = (int(edges[widest]) + 1, int(edges[widest + 1]))
        self._longest_whole = max(self._longest_whole, whole, key=lambda span: span[1] - span[0])

    def _time_s(self, sample: int) -> float:
        return self.recording.start_s + sample / self.recording.fs_hz

    def _missing_text(self) -> str:
        return (
            f"{self._missing:,} of {self.recording.n_samples:,} samples are missing, NaN or "
            f"infinite, the first at {self._time_s(self._first_missing):.6g} s"
        )

    def obstacle(self) -> tuple[str, str]:
        """Why nothing was usable, and what to do."""
        if not self._missing:
            return "The signal is silent or constant, or nearly so.", _CHECK_SENSOR
        action = "Export the recording again."
        # Whole milliseconds, rounded inwards, so that the span surely misses the gap.
        first_ms, last_ms = (1000 * self._time_s(sample) for sample in self._longest_whole)
        start_ms, stop_ms = int(np.ceil(first_ms)), int(last_ms)
        if stop_ms > start_ms:
            span = f"--start {start_ms / 1000} --duration {(stop_ms - start_ms) / 1000}"
            action = f"Export the recording again, or analyse its longest whole stretch: {span}"
        return f"{self._missing_text()}.", action

    def warnings(self) -> tuple[str, ...]:
        fs_hz, n_samples = self.recording.fs_hz, self.recording.n_samples
        found = []
        if self._missing:
            found.append(f"{self._missing_text()}; the stretches that hold them were left out")
        if self._bridged:
            found.append(
                f"gaps: {self._bridged:,} of {n_samples:,} samples are missing or NaN, and were "
                "bridged"
            )
        if self._over_range:
            found.append(
                f"clipping: {self._over_range:,} of {n_samples:,} samples are infinite or marked "
                "as over range, so peak, crest factor and kurtosis read low; record with a wider "
                "range"
            )
        if self._dead:
            found.append(
                f"{self._dead / fs_hz:.4g} s of the signal is flat or mostly so and was left out; "
                "check the sensor and its cable"
            )
        if self._dropouts:
            total_s = sum(stop - start for start, stop in self._dropouts) / fs_hz
            found.append(
                f"dropouts: {len(self._dropouts):,}, {total_s:.3g} s in all, the first at "
                f"{self._time_s(self._dropouts[0][0]):.6g} s, were bridged; check the cable and "
                "the recorder"
            )
        if self._spikes:
            found.append(
                f"spikes: {len(self._spikes):,} lone wild values, the first at "
                f"{self._time_s(self._spikes[0]):.6g} s, count in the indicators but not in the "
                "verdict; check the recorder for overloads"
            )
        if self._hum:
            found.append(
                "nearly all of the signal is mains hum; check that the sensor is connected"
            )
        if self._clipped > _NOTABLE_CLIPPING * n_samples and not self._over_range:
            found.append(
                f"clipping: {self._clipped / n_samples:.2%} of the samples sit at the limit, so "
                "peak, crest factor and kurtosis read low; record with a wider range"
            )
        return tuple(found)
