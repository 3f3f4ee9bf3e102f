"""The machine as a whole, from one recording."""

from dataclasses import asdict, dataclass
from typing import Any

from shinbo_cli.condition.findings import Finding
from shinbo_cli.condition.levels import UNKNOWN, Condition
from shinbo_cli.condition.spectra import Spectra
from shinbo_cli.condition.zones import iso_zone
from shinbo_cli.diagnosis.verdict import Verdict
from shinbo_cli.dsp.speed import Speed
from shinbo_cli.machine.description import Machine
from shinbo_cli.measure.measurement import Measurement


@dataclass(frozen=True, kw_only=True, eq=False)
class Assessment:
    condition: Condition
    findings: tuple[Finding, ...]
    spectra: Spectra | None
    """None without usable samples, as in a result saved in format 1."""
    iso_zone: str | None
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The fields that this adds to the JSON of `analyze`, at its top level."""
        return {
            "findings": [asdict(finding) for finding in self.findings],
            "condition": {"level": self.condition.level, "reasons": self.condition.reasons},
        }


def assess(
    measurement: Measurement,
    machine: Machine,
    verdict: Verdict,
    nominal_rpm: float | None,
    speed: Speed | None,
) -> Assessment:
    levels, rpm = measurement.indicators, speed.rpm if speed else nominal_rpm
    zone, no_zone = iso_zone(levels.velocity_rms_mm_s, machine, rpm) if levels.rms else (None, None)
    by_status = {"fault": "alert", "suspect": "watch", "periodic": "watch"}
    level = by_status.get(verdict.status, "ok")
    level = {"C": "alert", "D": "danger"}.get(zone or "", level)
    condition = Condition(level=level, reasons=(verdict.reason,))
    if not levels.rms:
        condition = Condition(level=UNKNOWN, reasons=(verdict.reason,), state="dead")
    return Assessment(
        condition=condition,
        findings=(),
        spectra=None,
        iso_zone=zone,
        warnings=(no_zone,) if no_zone else (),
    )
