"""The machine as a whole, from one recording."""

from dataclasses import dataclass
from typing import Any

from shinbo_cli.condition.zones import iso_zone
from shinbo_cli.diagnosis.verdict import Verdict
from shinbo_cli.dsp.speed import Speed
from shinbo_cli.machine.description import Machine
from shinbo_cli.measure.measurement import Measurement


@dataclass(frozen=True, kw_only=True, eq=False)
class Assessment:
    iso_zone: str | None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The fields that this adds to the JSON of `analyze`, at its top level."""
        return {}


def assess(
    measurement: Measurement,
    machine: Machine,
    verdict: Verdict,
    nominal_rpm: float | None,
    speed: Speed | None,
) -> Assessment:
    levels, rpm = measurement.indicators, speed.rpm if speed else nominal_rpm
    zone, no_zone = iso_zone(levels.velocity_rms_mm_s, machine, rpm) if levels.rms else (None, None)
    return Assessment(iso_zone=zone, warnings=(no_zone,) if no_zone else ())
