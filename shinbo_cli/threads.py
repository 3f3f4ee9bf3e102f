"""Working on the segments of a long recording side by side. NumPy and the kernels free the GIL."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from shinbo_cli.nmf.runtime import thread_count

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 4  # each holds some 40 MB, and the GIL leaves little to gain from more


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield the results in order. Items are drawn on this thread, and only as they are needed."""
    count = min(thread_count(), _MOST_THREADS)
    if count == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(count) as pool:
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
