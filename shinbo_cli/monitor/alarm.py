"""The level at which a series stands: it rises at once, and falls only on lasting evidence."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from shinbo_cli.condition.levels import reaches, urgency

# A level falls after this many lower readings in a row. Each time that it has to rise again,
# twice as many are needed, so a machine that sits on a limit soon stays above it.
CALM_READINGS, _MOST_CALM_READINGS = 3, 24


def worst(levels: Iterable[str]) -> str:
    return max(levels, key=urgency, default="ok")


class LastAlarm(NamedTuple):
    """The latest reading that raised an alert or a danger."""

    at: float
    level: str
    reason: str


@dataclass
class Alarm:
    level: str = "ok"
    reasons: list[str] = field(default_factory=list)
    """Those of the latest reading that called for this level."""
    since: str | None = None
    """When the reading that led to this level was recorded."""
    parts: list[str] = field(default_factory=list)
    """The parts that a verdict of `fault` has named since it became an alert."""
    grown: list[str] = field(default_factory=list)
    """The measures whose growth has held it up."""
    acknowledged: bool = False
    note: str = ""
    calm: list[str] = field(default_factory=list)
    """The levels of the lower readings since."""
    calm_needed: int = CALM_READINGS
    fell_from: str | None = None

    def sound(
        self, level: str, reasons: list[str], recorded_at: str, parts: list[str], grown: list[str]
    ) -> None:
        """Take a reading that calls for the standing level, or a higher one."""
        new_parts = [part for part in parts if part not in self.parts]
        if level != self.level or new_parts:
            self.acknowledged, self.note = False, ""
        if level != self.level or self.since is None:
            self.since = recorded_at
        if level != self.level and self.fell_from and reaches(level, self.fell_from):
            self.calm_needed = min(2 * self.calm_needed, _MOST_CALM_READINGS)
            self.fell_from = None
        self.level, self.reasons, self.calm = level, reasons, []
        self.parts += new_parts
        self.grown = sorted({*self.grown, *grown})

    def ease(self, level: str, reasons: list[str], recorded_at: str, grown: list[str]) -> None:
        """Take a reading that shows the machine to be better than the standing level."""
        self.calm.append(level)
        if len(self.calm) < self.calm_needed:
            return
        self.fell_from, self.level = self.level, worst(self.calm)
        self.reasons, self.since, self.calm = reasons, recorded_at, []
        if not reaches(self.level, "alert"):
            self.parts, self.grown, self.acknowledged, self.note = [], grown, False, ""

    def acknowledge(self, note: str) -> None:
        if self.level != "ok":
            self.acknowledged, self.note = True, note
