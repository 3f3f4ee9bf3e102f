"""A file of nested, named things, in one form for MAT, HDF5 and NumPy."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shinbo_cli.readers.limits import MAX_DEPTH, MAX_ITEMS, require_at_most
from shinbo_cli.readers.text.encoding import decode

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
        """Take a number, a text, or an array of either. Anything else is passed over."""
        values = np.asarray(content)
        if not values.size:
            return
        if values.dtype.kind in "SUO" and values.size <= MAX_ITEMS:
            texts = [as_text(item) for item in values.flat if isinstance(item, str | bytes)]
            self.value = texts[0] if len(texts) == 1 else texts or None
        elif values.dtype.kind in "iuf" and values.size == 1:
            self.value = _number(values)
        elif values.dtype.kind in "iufc" and values.size > 1:
            self.array = Array(values.shape, values.dtype, values.__getitem__)


def _number(values: NDArray[Any]) -> float:
    # By way of its shortest decimal, so that a single-precision 1e-4 is still 1e-4.
    return float(str(values.flat[0]))


def as_text(item: str | bytes) -> str:
    return (decode(item) if isinstance(item, bytes) else str(item)).strip("\0 \t\r\n")
