"""Recording → Measurement: everything that does not depend on the machine."""

from collections.abc import Callable
from dataclasses import fields, replace
from itertools import pairwise

import numpy as np

from shinbo_cli.dsp.envelopes import envelopes
from shinbo_cli.dsp.framing import framing
from shinbo_cli.dsp.indicators import indicators, pooled
from shinbo_cli.dsp.packing import COARSE, FINE, pack
from shinbo_cli.dsp.previews import extremes, picture_db
from shinbo_cli.dsp.signal import Floats
from shinbo_cli.dsp.spectrogram import Spectrogram, spectrogram
from shinbo_cli.errors import SettingsError
from shinbo_cli.measure.measurement import Measurement, Origin, Segment
from shinbo_cli.measure.screening import Screen
from shinbo_cli.measure.settings import Settings
from shinbo_cli.nmf.result import Factorization
from shinbo_cli.readers.recording import Recording

Progress = Callable[[float], None]

# Ten seconds resolve 0.1 Hz, and most machines hold their speed about that well for that long.
_SEGMENT_S = 10.0
_SEGMENT_SAMPLES = (1 << 15, 1 << 19)  # least and most, whatever the rate
_SEGMENT_VALUES = 1 << 23  # of the spectrogram, to bound the memory
_FEWEST_FRAMES = 64
# Each entry of W is an average over this many frames, which settles it within a few percent.
_LEARNING_FRAMES = 4096
# Noise 80 dB under the signal, and so under any sensor's. Without it, whitening would raise the
# periodic rounding errors of a computed tone to the size of impacts.
_DITHER = 1e-4
_MOST_FINE_SAMPLES = 1 << 22  # a longer recording is packed coarsely, to keep its result small
_WAVEFORM_COLUMNS, _PICTURE_COLUMNS, _FEWEST_COLUMNS = 2000, 900, 24


def _spans(recording: Recording, window: int, overlap: int, nfft: int) -> list[tuple[int, int]]:
    """Cut the recording into equal stretches."""
    frames = max(2 * _FEWEST_FRAMES, _SEGMENT_VALUES // (nfft // 2 + 1))
    length = np.clip(_SEGMENT_S * recording.fs_hz, *_SEGMENT_SAMPLES)
    length = max(min(length, frames * (window - overlap)), 2 * _least_samples(window, overlap))
    count = max(1, round(recording.n_samples / length))
    return list(pairwise(n * recording.n_samples // count for n in range(count + 1)))


def _least_samples(window: int, overlap: int) -> int:
    return window + (_FEWEST_FRAMES - 1) * (window - overlap)


def _factorized(frames: Spectrogram, background: Floats, settings: Settings) -> Factorization:
    """Factorize, and put the components in order of the frequency at which they stand out."""
    from shinbo_cli.nmf.fit import factorize

    fit = factorize(
        frames.power,
        settings.rank,
        method=settings.method,
        penalty=settings.penalty,
        iterations=settings.iterations,
        tol=settings.tol,
        seed=settings.seed,
        learn_frames=_LEARNING_FRAMES,
    )
    prominence = fit.W / background[:, None] + 1e-300
    order = np.argsort(np.arange(len(fit.W)) @ prominence / prominence.sum(axis=0))
    return replace(
        fit,
        W=fit.W[:, order],
        H=fit.H[order].astype(np.float32),
        penalties=fit.penalties[order],
        penalty_history=fit.penalty_history[:, order],
    )


def _segment(
    samples: Floats, start: int, fs_hz: float, settings: Settings, columns: int, step: float
) -> Segment:
    signal = samples - samples.mean()
    peak = float(np.abs(signal).max())
    signal /= peak  # first, so that the squares neither overflow nor vanish
    rms = peak * float(signal.std())
    signal = (signal * (peak / rms)).astype(np.float32)
    signal += _DITHER * np.random.default_rng(0).standard_normal(len(signal), np.float32)
    frames = spectrogram(
        signal, fs_hz, window=settings.window, overlap=settings.overlap, nfft=settings.nfft
    )
    background = frames.background()
    fit = _factorized(frames, background, settings)
    return Segment(
        start=start,
        stop=start + len(samples),
        factorization=fit,
        signal=pack(signal, rms, background / (np.log(2) * 0.375 * frames.window), step),
        envelopes=tuple(envelopes(signal, fs_hz, background, fit.W)),
        picture_db=picture_db(frames.power, columns),
    )


def measure(
    recording: Recording, settings: Settings, progress: Progress | None = None
) -> Measurement:
    """Factorize the recording stretch by stretch, and keep its envelopes and indicators."""
    settings = settings.at_rate(recording.fs_hz)
    window, overlap, nfft = framing(
        recording.fs_hz, settings.window, settings.overlap, settings.nfft
    )
    if settings.rank > nfft // 2 + 1:
        raise SettingsError(
            f"--rank {settings.rank} needs an --nfft of {2 * settings.rank} or more"
        )
    least = _least_samples(window, overlap)
    spans = _spans(recording, window, overlap, nfft)
    columns = max(_FEWEST_COLUMNS, _PICTURE_COLUMNS // len(spans))
    step = FINE if recording.n_samples <= _MOST_FINE_SAMPLES else COARSE
    screen = Screen(recording)
    segments, levels, waveform = [], [], []
    for done, (start, stop) in enumerate(spans, 1):
        samples = recording.read(start, stop)
        waveform.append(extremes(samples, -(-_WAVEFORM_COLUMNS // len(spans))))
        if np.isfinite(samples).all():
            levels.append(indicators(samples, recording.fs_hz, recording.unit))
        if len(samples) >= least and (usable := screen.usable(samples, start)) is not None:
            segments.append(_segment(usable, start, recording.fs_hz, settings, columns, step))
        if progress:
            progress(done / len(spans))
    obstacle = None if segments else screen.obstacle()
    if recording.n_samples < least:
        obstacle = (
            f"The recording is too short: {recording.n_samples:,} samples, "
            f"where the spectrogram needs {least:,}.",
            "Record at least a second and 50 turns of the shaft, or lower a --window you gave.",
        )
    return Measurement(
        origin=Origin(**{field.name: getattr(recording, field.name) for field in fields(Origin)}),
        settings=settings,
        indicators=pooled(levels),
        waveform=np.concatenate(waveform, axis=1),
        segments=tuple(segments),
        obstacle=obstacle,
        warnings=recording.warnings + screen.warnings(),
    )
