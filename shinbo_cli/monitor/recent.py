"""The latest overall levels of a running machine, kept at several spacings.

A recorder may deliver every few minutes while wear takes months, and a checkpoint must stay small.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

KEPT = 40
_STRIDES = (1, 8, 64, 512)


class Levels(NamedTuple):
    at: float
    rpm: float | None
    values: dict[str, float]


@dataclass
class Recent:
    count: int = 0
    rows: list[list[Levels]] = field(default_factory=lambda: [[] for _ in _STRIDES])
    """The last KEPT readings, then as many of every 8th, and so on."""

    def __post_init__(self) -> None:
        self.rows = [[Levels(*one) for one in row] for row in self.rows]  # JSON gives lists

    def add(self, levels: Levels) -> None:
        self.count += 1
        for stride, row in zip(_STRIDES, self.rows, strict=True):
            if self.count % stride == 0:
                row.append(levels)
                del row[:-KEPT]

    @property
    def latest(self) -> list[Levels]:
        return self.rows[0]
