"""A file of nested, named things, in one form for every format of named arrays."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shinbo_cli.readers.channels.facts import is_fact_key
from shinbo_cli.readers.channels.stamps import clock_column, is_stamp, parse_moment, unwrapped
from shinbo_cli.readers.encoding import decode
from shinbo_cli.readers.limits import MAX_CHANNELS, MAX_DEPTH, MAX_ITEMS, require_at_most

Value = float | str | datetime | list[str]


@dataclass
class Array:
    """Numbers that are read on demand."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    take: Callable[[tuple[int | slice, ...]], NDArray[Any]]
    """Takes one slice, along the time axis, and an index on each other axis."""
    refusal: str | None = None
    warnings: list[str] = field(default_factory=list)
    is_column: bool = False
    """Of a table in memory, whose empty cells may be the rows of another channel."""


@dataclass(eq=False)
class Node:
    key: str = ""
    """Its own name; empty for an element of a cell or struct array."""
    path: str = ""
    parent: "Node | None" = None
    children: list["Node"] = field(default_factory=list)
    array: Array | None = None
    value: Value | None = None
    kind: str = "variable"
    """What the format calls it."""
    depth: int = 0
    census: list[int] = field(default_factory=lambda: [0])
    """The number of nodes in the whole tree, which all of them share."""

    def add(self, key: str, path: str, kind: str = "variable") -> "Node":
        self.census[0] += 1
        require_at_most(self.census[0], MAX_ITEMS, "variables, fields and attributes")
        require_at_most(self.depth + 1, MAX_DEPTH, "levels of nesting")
        child = Node(key, path, self, kind=kind, depth=self.depth + 1, census=self.census)
        self.children.append(child)
        return child

    def member(self, key: str) -> "Node":
        return self.add(key, f"{self.path}.{key}" if self.path else key)

    def get(self, *keys: str) -> "Node | None":
        found = next((child for child in self.children if child.key == keys[0]), None)
        return found.get(*keys[1:]) if found and keys[1:] else found

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def lineage(self) -> Iterator["Node"]:
        """This node, then each one above it."""
        yield self
        if self.parent:
            yield from self.parent.lineage()

    @cached_property
    def longest(self) -> int:
        """The length of the longest array at or below this node, once the tree is built."""
        own = max(self.array.shape) if self.array else 0
        return max([own, *(child.longest for child in self.children)])

    def hold(self, content: Any) -> None:
        """Take a number, a time, a text, or an array of these. Anything else is passed over."""
        values = np.asarray(content)
        if not values.size:
            return
        if values.dtype.kind in "SUO" and values.size <= MAX_ITEMS:
            texts = [as_text(item) for item in values.flat if isinstance(item, str | bytes)]
            self.value = texts[0] if len(texts) == 1 else texts or None
        elif values.dtype.kind in "mM":
            self._hold_times(values)
        elif values.dtype.kind in "iuf" and values.size == 1:
            self.value = _number(values)
        elif values.dtype.kind in "iufc" and values.size > 1:
            self.array = Array(values.shape, values.dtype, values.__getitem__)

    def _hold_times(self, times: NDArray[Any]) -> None:
        """Dates or durations, as seconds. The first date is kept as the start of the recording."""
        known = times[~np.isnat(times)]
        if not known.size:
            return
        dated = times.dtype.kind == "M"
        start = known[0].astype("datetime64[us]").item() if dated else None
        seconds = (times - known[0] if dated else times) / np.timedelta64(1, "s")
        if times.size == 1:
            self.value = start or f"{seconds.item()} s"
            return
        self.hold(seconds)
        self.mark_as_clock(start)

    def mark_as_clock(self, start: datetime | None) -> None:
        """Say that the array holds seconds, and when the first of them was."""
        self.member("unit").value = "s"
        self.member("start time").value = start

    def add_column(self, key: str, values: NDArray[Any]) -> "Node":
        """Add a table's column. A setting that is repeated in every row is held once."""
        column = self.member(key)
        repeated = is_fact_key(key) and len(values) > 1 and bool((values == values[0]).all())
        if values.dtype.kind in "OU" and not repeated:
            column._hold_cells(values)
        else:
            column.hold(values[:1] if repeated and values.ndim == 1 else values)
        if column.array:
            column.array.is_column = True
        return column

    def _hold_cells(self, cells: NDArray[Any]) -> None:
        """Numbers or clock times written as text. Other text is held only if there is little."""
        first = next((str(cell) for cell in cells.flat if cell is not None), "")
        if is_stamp(first):
            self.hold(unwrapped(clock_column(cells.astype("S65"))))
            self.mark_as_clock(parse_moment(first))
            return
        try:
            self.hold(cells.astype(np.float64))
        except (ValueError, TypeError):
            numbers = np.array([_number_or_nan(cell) for cell in cells.flat])
            mostly_numbers = 2 * np.count_nonzero(np.isfinite(numbers)) > len(numbers) > 1
            self.hold(numbers if mostly_numbers else cells if len(cells) <= MAX_CHANNELS else [])


def _number_or_nan(cell: Any) -> float:
    try:
        return float(cell)
    except (ValueError, TypeError):
        return np.nan


def _number(values: NDArray[Any]) -> float:
    # By way of its shortest decimal, so that a single-precision 1e-4 is still 1e-4.
    return float(str(values.flat[0]))


def as_text(item: str | bytes) -> str:
    return (decode(item) if isinstance(item, bytes) else str(item)).strip("\0 \t\r\n")
