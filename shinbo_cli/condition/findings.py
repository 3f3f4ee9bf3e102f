"""What deserves attention on a machine, other than its bearings."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Finding:
    kind: str
    """"1x", "2x", "looseness", "gear", "vane", "belt" or "electrical"."""
    shaft: str | None
    frequency_hz: float
    level: float
    """The RMS of its lines, in `unit`."""
    unit: str | None
    """None for the samples' own unit, when that is not known."""
    reason: str
    """What was seen, what may cause it, and what to measure next."""
