"""Recording → Measurement → Analysis."""

from collections.abc import Callable
from dataclasses import fields

import numpy as np

from shinbo_cli.dsp.indicators import indicators, pooled
from shinbo_cli.dsp.spectrogram import spectrogram
from shinbo_cli.measurement import Measurement, Origin, Segment
from shinbo_cli.nmf.fit import factorize
from shinbo_cli.recording import Recording
from shinbo_cli.settings import Settings


def measure(recording: Recording, settings: Settings, progress: Callable[[float], None] | None = None) -> Measurement:
    settings = settings.at_rate(recording.fs_hz)
    x = recording.samples
    y = ((x - x.mean()) / x.std()).astype(np.float32)
    power = spectrogram(y, recording.fs_hz, window=settings.window, overlap=settings.overlap, nfft=settings.nfft).power
    fit = factorize(power, settings.rank, method=settings.method, iterations=settings.iterations, seed=settings.seed)
    edges = np.linspace(0, len(x), 2001).astype(int)[:-1]
    small = np.maximum.reduceat(power, np.linspace(0, power.shape[1], 600, endpoint=False).astype(int), axis=1)
    picture = np.clip(10 * np.log10(small / small.max() + 1e-12), -120, 0).astype(np.int8)
    return Measurement(
        origin=Origin(**{f.name: getattr(recording, f.name) for f in fields(Origin)}),
        settings=settings,
        indicators=pooled([indicators(x, recording.fs_hz, recording.unit)]),
        waveform=np.array([np.minimum.reduceat(x, edges), np.maximum.reduceat(x, edges)]),
        segments=(Segment(start=0, stop=len(x), factorization=fit, envelopes=(), picture_db=picture),),
        obstacle=None,
        warnings=recording.warnings,
    )
