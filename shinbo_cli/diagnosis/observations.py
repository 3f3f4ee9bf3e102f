"""All that one stretch shows, as the rules see it."""

from dataclasses import dataclass

from shinbo_cli.diagnosis.lines.rows import Row
from shinbo_cli.diagnosis.readings import Reading
from shinbo_cli.diagnosis.sources import Source
from shinbo_cli.diagnosis.speed.shaft import Shaft
from shinbo_cli.diagnosis.target import Target, Window
from shinbo_cli.diagnosis.thresholds import (
    CERTAIN,
    DEEP,
)


@dataclass(frozen=True, eq=False)
class Clue:
    """A row of lines, with all that it could be."""

    row: Row
    readings: tuple[Reading, ...]
    source: Source | None = None
    is_set_aside: bool = False
    """Whether that source fits better than any part of a bearing."""

    @property
    def is_open(self) -> bool:
        """Whether the row is certain, and could be a bearing's impacts."""
        return self.row.score >= CERTAIN and not self.is_set_aside

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(reading.part for reading in self.readings))


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    target: Target
    clues: tuple[Clue, ...]
    """The surest first."""
    windows: tuple[Window, ...]
    """Of the parts that the stretch is long enough, and sampled fast enough, to show."""
    shaft: Shaft | None
    """Only if it is sure."""
    shaft_hz: float | None
    """Its rate, or else a tachometer's."""
    elsewhere_hz: float | None
    shaft_rows: tuple[Row, ...]
    """Each shaft's own harmonics."""
    impulsiveness: float
    """The greatest of any view."""
    speed_is_lost: bool = False
    """Whether the speed changes and was not followed well enough to show faint lines."""
    obstacle: tuple[str, str] | None = None
    """Why finding nothing would mean nothing, and what to do."""

    @property
    def lead(self) -> Clue | None:
        """The open row that matters most: the deepest, or a surer one that is deep too."""
        open_clues = [clue for clue in self.clues if clue.is_open]
        deepest = max(open_clues, key=lambda clue: clue.row.clear_depth, default=None)
        least = max(DEEP, deepest.row.depth / 2) if deepest else DEEP
        return next((clue for clue in open_clues if clue.row.depth >= least), deepest)

    @property
    def cage(self) -> Clue | None:
        """The surest row at a described cage's rate."""
        slow = (clue for clue in self.clues if clue.source is Source.SLOW)
        return next((c for c in slow if c.readings and c.row.score >= CERTAIN), None)
