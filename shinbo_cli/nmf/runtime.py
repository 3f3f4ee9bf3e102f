"""Load the compiled kernels, and say how many threads they may use.

numba is imported only to compile. Its output is kept as an object file, which llvmlite loads in a
small part of the time that importing numba takes.
"""

import ctypes
import hashlib
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from shinbo_cli.errors import SettingsError
from shinbo_cli.nmf import cache
from shinbo_cli.nmf.layout import SIGNATURES, SYMBOL_PREFIX

SOURCES = ("compiler.py", "kernels.py", "lanes.py", "layout.py", "tickets.py")


class _Process:
    """What all fits of this process share."""

    def __init__(self) -> None:
        self.engine: Any = None  # owns the memory that the kernels run from
        self.kernels: dict[str, Callable[..., None]] = {}
        self.thread_limit: int | None = None
        self.renew_lock()

    def renew_lock(self) -> None:
        self.lock = threading.Lock()


_process = _Process()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_process.renew_lock)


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


def kernel(name: str) -> Any:
    """After `prepare`, a C function that takes addresses and integers, and releases the GIL."""
    return _process.kernels[name]


def address(name: str) -> int:
    return ctypes.cast(kernel(name), ctypes.c_void_p).value or 0
