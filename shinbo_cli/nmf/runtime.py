"""Load the compiled kernels and run them on the machine's cores.

numba is imported only to compile. Its output is kept as an object file, which llvmlite loads in a
small part of the time that importing numba takes.
"""

import ctypes
import hashlib
import math
import os
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from shinbo_cli.errors import SettingsError
from shinbo_cli.nmf import cache
from shinbo_cli.nmf.layout import BOARD_SIZE, SIGNATURES, SYMBOL_PREFIX

SOURCES = ("compiler.py", "kernels.py", "lanes.py", "layout.py", "tickets.py")
CACHE_LINE_BYTES = 64

# On a crowded machine a thread loses its core in the middle of a block, and the others wait out a
# time slice. A call that overruns by this much shows it. The process then works on one thread for
# so many times as long as that call took, which holds the loss to about 5%.
STALL_S = 0.001
PAUSE_RATIO, MAX_PAUSE_S = 20, 1.0

_Board = ctypes.c_int64 * BOARD_SIZE


class _Process:
    """What all fits of this process share."""

    def __init__(self) -> None:
        self.engine: Any = None  # owns the memory that the kernels run from
        self.kernels: dict[str, Callable[..., None]] = {}
        self.thread_limit: int | None = None
        self.alone_until_s = 0.0
        self.forget_threads()

    def forget_threads(self) -> None:
        self.lock = threading.Lock()
        self.jobs: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self.helpers = 0


_process = _Process()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_process.forget_threads)


def limit_threads(count: int | None) -> None:
    """Let each later fit in this process use at most `count` threads; None lifts the limit."""
    if count is not None and count < 1:
        raise SettingsError(f"the number of threads must be at least 1, not {count}")
    _process.thread_limit = count


def thread_count() -> int:
    """The least of the cores this process may run on, NUMBA_NUM_THREADS and `limit_threads`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1, _process.thread_limit]
    with suppress(ValueError):
        limits.append(int(os.environ.get("NUMBA_NUM_THREADS", "")))
    return min(limit for limit in limits if limit is not None and limit > 0)


def prepare(on_compile: Callable[[], object] | None = None) -> None:
    """Load the kernels. If they must be compiled first, call `on_compile` just before."""
    with _process.lock:
        if _process.kernels:
            return
        import llvmlite.binding as llvm

        machine, name = _host_machine(llvm)
        code = cache.read(name)
        if code is None:
            if on_compile:
                on_compile()
            from shinbo_cli.nmf.compiler import compile_kernels

            code, standalone = compile_kernels(machine)
            if standalone:
                cache.write(name, code)
        _process.engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        _process.engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        _process.engine.finalize_object()
        _process.kernels = {name: _bind(name) for name in SIGNATURES}


def _host_machine(llvm: Any) -> tuple[Any, str]:
    """LLVM's target for this processor, and a file name that changes whenever the code would."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, cpu, features = llvm.get_process_triple(), llvm.get_host_cpu_name(), ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    target = llvm.Target.from_triple(triple)
    machine = target.create_target_machine(cpu, features, opt=3, jit=True)
    key = hashlib.sha256(f"{triple} {cpu} {features} {llvm.llvm_version_info}".encode())
    for source in SOURCES:
        key.update(Path(__file__).with_name(source).read_bytes())
    return machine, f"kernels-{key.hexdigest()[:24]}.bin"


def _bind(name: str) -> Callable[..., None]:
    kinds = [ctypes.c_int64 if letter == "i" else ctypes.c_void_p for letter in SIGNATURES[name]]
    address = _process.engine.get_function_address(SYMBOL_PREFIX + name)
    return ctypes.CFUNCTYPE(None, *kinds)(address)


def aligned_zeros(*shape: int) -> np.ndarray:
    """float32 zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    space = np.zeros(size + CACHE_LINE_BYTES // 4, np.float32)
    skip = -space.ctypes.data % CACHE_LINE_BYTES // 4
    return space[skip : skip + size].reshape(shape)


class Call:
    """A kernel bound to its arguments, which are kept alive and converted only once."""

    def __init__(self, name: str, *arguments: np.ndarray | int) -> None:
        self._kernel, self._arguments = _process.kernels[name], arguments
        self._values = [a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments]
        self._best_s = math.inf

    def alone(self) -> None:
        """Run a kernel that takes no tickets. Like all kernels, it releases the GIL."""
        self._kernel(*self._values)

    def shared(self, scratch: list[ctypes.c_void_p], *last: int) -> None:
        """Run on one thread for each scratch space, and return when the work is done.

        A helper that comes late finds no ticket left, and touches only its own call's board.
        """
        board = _Board()

        def work(own: ctypes.c_void_p) -> None:
            self._kernel(board, own, *self._values, *last)

        start_s = time.monotonic()
        helping = scratch[1:] if start_s >= _process.alone_until_s else []
        if helping:
            for own in helping[: _start_helpers(len(helping))]:
                _process.jobs.put(partial(work, own))
        work(scratch[0])
        took_s = time.monotonic() - start_s
        self._best_s = min(self._best_s, took_s)
        if helping and took_s > 2 * self._best_s + STALL_S:
            _process.alone_until_s = start_s + min(PAUSE_RATIO * took_s, MAX_PAUSE_S)


def _start_helpers(wanted: int) -> int:
    """How many helper threads there are. Where the system allows no more, the caller works on."""
    with _process.lock, suppress(RuntimeError):
        while _process.helpers < wanted:
            threading.Thread(target=_help, name="shinbo-nmf", daemon=True).start()
            _process.helpers += 1
    return _process.helpers


def _help() -> None:
    while True:
        _process.jobs.get()()
