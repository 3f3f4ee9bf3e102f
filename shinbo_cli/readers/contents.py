"""What a format's reader finds in a file, before a channel and a span are chosen."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from shinbo_cli.readers.recording import Samples

T = TypeVar("T")
Read = Callable[[int, int], NDArray[Any]]

# Enough to show a channel's nature, and a few turns of a tachometer at usual rates.
_PROBE_SAMPLES = 16_384


class Stated(NamedTuple, Generic[T]):
    """A value, and a few words on where the file gives it."""

    value: T
    origin: str


class Role(StrEnum):
    SIGNAL = "signal"
    SPEED = "speed"
    SPECTRUM = "spectrum"
    TIME = "time"
    COUNTER = "counter"
    INTERVAL = "interval"
    """The time that each pass of a logger's loop took."""
    FREQUENCY = "frequency"
    OTHER = "other"
    """A short array beside the recording, such as sensor positions."""


class Stretch(NamedTuple):
    """Stored samples with no gap between them."""

    stored_at: int
    belongs_at: int
    length: int


@dataclass(kw_only=True, eq=False)
class Channel:
    name: str
    n_samples: int
    read: Read
    """`read(start, stop)` gives stored samples of any numeric type."""
    label: str = ""
    """The words that describe this channel alone, without the groups above it."""
    group: tuple[str, ...] = ()
    """Where it lies in the file. It takes its times from the nearest time channel."""
    role: Role = Role.SIGNAL
    refusal: str | None = None
    """Why it cannot be analysed."""
    rate: Stated[float] | None = None
    rate_hint: str | None = None
    """What the file says that falls short of a rate."""
    unit: Stated[str] | None = None
    rpm: Stated[float] | None = None
    speed_channel: "Channel | None" = None
    """The one channel beside this that surely holds the shaft's speed."""
    recorded_at: datetime | None = None
    stretches: tuple[Stretch, ...] = ()
    """Empty unless there are gaps in time."""
    blanks: str | None = None
    """The warning about its empty cells, which is given unless they are another channel's rows."""
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.label = self.label or self.name

    @property
    def timed_samples(self) -> int:
        """The length in time, which counts the samples lost in gaps."""
        last = self.stretches[-1] if self.stretches else None
        return last.belongs_at + last.length if last else self.n_samples

    def floats(self, start: int, stop: int) -> Samples:
        with np.errstate(invalid="ignore"):  # widening a signalling NaN
            return np.asarray(self.read(start, stop), dtype=np.float64)

    @cached_property
    def probe(self) -> Samples:
        """The finite values among the first samples."""
        if self.refusal:
            return np.empty(0)
        values = self.floats(0, min(self.n_samples, _PROBE_SAMPLES))
        return values[np.isfinite(values)]

    def note_blanks(self, blank: NDArray[np.bool_], detail: str = "") -> None:
        if count := int(np.count_nonzero(blank)):
            self.blanks = (
                f"{self.name} has no number in {count:,} of {len(blank):,} rows, first at sample "
                f"{blank.argmax() + 1:,}, kept as missing{detail}"
            )

    def refuse_as_spectrum(self, evidence: str) -> None:
        self.role, self.rate = Role.SPECTRUM, None
        self.refusal = f"is a spectrum, not a time signal ({evidence}); export the time waveform"


@dataclass
class Contents:
    format: str
    channels: list[Channel]
    warnings: list[str] = field(default_factory=list)

    @property
    def listed(self) -> list[Channel]:
        """The measured channels, which `--channel N` counts."""
        return [c for c in self.channels if c.role in (Role.SIGNAL, Role.SPEED, Role.SPECTRUM)]


def reading(values: NDArray[Any]) -> Read:
    """A `read` for samples that are already in memory."""
    return lambda start, stop: values[start:stop]


def cut_short(promised: int, found: int) -> str:
    return f"truncated: the header promises {promised:,} samples and the file holds {found:,}"
