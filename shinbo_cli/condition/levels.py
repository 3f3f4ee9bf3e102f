"""The levels of a machine's condition, and their order."""

from dataclasses import dataclass

LEVELS = ("ok", "watch", "alert", "danger")
"""From the least to the most urgent."""

UNKNOWN = "unknown"
"""The level of a stopped machine or a failed sensor. It raises no alarm and clears none."""

_WORST_LAST = ("ok", UNKNOWN, "watch", "alert", "danger")
_ACTIONS = {
    "ok": "Keep measuring on schedule.",
    UNKNOWN: "Check that the machine runs and that the sensor works; then measure again.",
    "watch": "Measure again soon, and see whether it grows.",
    "alert": "Find the cause, and plan the repair.",
    "danger": "Act now: running on like this can damage the machine.",
}


@dataclass(frozen=True, kw_only=True)
class Condition:
    level: str
    """One of LEVELS, or UNKNOWN."""
    reasons: tuple[str, ...]
    """Short sentences, the most urgent first. There is always one."""
    state: str = "running"
    """"running", "stopped", "dead" (the sensor gives no signal) or "overloaded" (or settling)."""

    @property
    def action(self) -> str:
        """What the level calls for."""
        return _ACTIONS[self.level]


def urgency(level: str) -> int:
    """A key that sorts the worst level last, with UNKNOWN between "ok" and "watch"."""
    return _WORST_LAST.index(level)


def reaches(level: str, threshold: str) -> bool:
    """Whether `--alarm-on threshold` sounds at this level."""
    return urgency(level) >= urgency(threshold)
