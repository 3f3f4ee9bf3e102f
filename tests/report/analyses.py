"""Analyses to draw: simulated ones, and hard cases derived from them."""

from dataclasses import replace
from functools import cache

import numpy as np

from shinbo_cli.diagnosis.verdict import Interval, Verdict
from shinbo_cli.dsp.indicators import Indicators
from shinbo_cli.machine.description import Machine
from shinbo_cli.machine.geometry import Geometry
from shinbo_cli.measure.measuring import measure
from shinbo_cli.measure.settings import Settings
from shinbo_cli.pipeline import score
from shinbo_cli.readers.recording import Recording
from shinbo_cli.study.scenario import Scenario
from shinbo_cli.study.simulator import simulate

MACHINE = Machine(rpm=1797, geometry=Geometry(9, 0.3126, 1.537))
AWKWARD_NAMES = ("<script>alert(1)</script>", "=1+1", "$x^$", "[bold]", "łożysko żółć", "轴承")


def analysis_of(samples, fs_hz, machine=MACHINE, **settings):
    recording = Recording(
        source="pump.wav",
        format="WAV",
        channel="1",
        fs_hz=fs_hz,
        fs_origin="the header",
        n_samples=len(samples),
        unit="g",
        unit_origin="--unit",
        sha256="0123456789abcdef" * 4,
        read=lambda start, stop: samples[start:stop],
    )
    return score(measure(recording, Settings(**settings)), machine, 6)


@cache
def simulated(fault, machine=MACHINE, rank=2):
    scenario = Scenario(fault=fault, fs_hz=20_000, duration_s=2)
    return analysis_of(simulate(scenario).samples, scenario.fs_hz, machine, rank=rank)


def with_measurement(analysis, **changes):
    return replace(analysis, measurement=replace(analysis.measurement, **changes))


def with_origin(analysis, **changes):
    return with_measurement(analysis, origin=replace(analysis.measurement.origin, **changes))


def unusable(waveform=0.0):
    analysis = with_measurement(
        simulated("outer"),
        segments=(),
        waveform=np.full((2, 100), waveform),
        indicators=Indicators(),
    )
    verdict = Verdict(status="inconclusive", reason="It is silent.", action="Check the cable.")
    return replace(analysis, verdict=verdict, components=(), timeline=(), segment=None, proof=None)


def repeated(count):
    """One segment `count` times, each with its own noise. The second is lost; the last is bad."""
    analysis, rng = simulated("outer"), np.random.default_rng(0)
    first, length = analysis.segment, analysis.measurement.origin.n_samples
    segments = tuple(
        replace(
            first,
            start=number * length,
            stop=(number + 1) * length,
            picture_db=rng.permuted(first.picture_db, axis=1),
        )
        for number in range(count)
        if number != 1
    )
    statuses = ["no_fault", "inconclusive", *["suspect"] * (count - 3), "fault"]
    timeline = tuple(
        Interval(2.0 * number, 2.0, status, "outer" if status == "fault" else None, None, number)
        for number, status in enumerate(statuses)
    )
    longer = with_measurement(with_origin(analysis, n_samples=count * length), segments=segments)
    return replace(longer, timeline=timeline, segment=segments[-1])
