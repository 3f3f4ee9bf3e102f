"""Results that finish in any order, given out in the order that their jobs came."""

from collections.abc import Iterable, Iterator
from typing import Protocol

from shinbo_cli.batch.job import Job, Outcome

# How far the others may run ahead of one slow file. It bounds the memory and the work that an
# interruption loses. Each holds a lock file open, and macOS allows a process 256 open files.
_MOST_WAITING = 200


class Runner(Protocol):
    """Somewhere that jobs run at the same time."""

    def has_room(self) -> bool: ...

    def start(self, job: Job) -> None: ...

    def wait(self) -> list[tuple[Job, Outcome]]:
        """Block until something happens, and return the jobs that have ended, if any."""


def in_order(runner: Runner, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
    """Take each job only when there is room for it, so that an overlapping run can share them."""
    remaining = iter(jobs)
    begun: dict[Job, Outcome | None] = {}
    while True:
        while len(begun) < _MOST_WAITING and runner.has_room() and (job := next(remaining, None)):
            begun[job] = None
            runner.start(job)
        if not begun:
            return
        first = next(iter(begun))
        if outcome := begun[first]:
            del begun[first]
            yield first, outcome
        else:
            begun.update(runner.wait())
