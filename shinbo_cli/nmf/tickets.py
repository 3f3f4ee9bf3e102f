"""How threads share one kernel call, in compiled code.

Every thread runs the same kernel and draws numbered tickets, one for each block of each pass. A
thread waits only for blocks that another has already begun, never for a thread to turn up, and
gives up its core if the wait is long.
"""

import platform
import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import register_jitable

from shinbo_cli.nmf.lanes import intrinsic
from shinbo_cli.nmf.layout import DONE, DRAWN

X86 = platform.machine().lower() in ("x86_64", "amd64")
FLUSH_DENORMALS = 0x8040  # the flush-to-zero and denormals-are-zero bits of MXCSR

# About as long as a block takes. A longer wait means that its thread has lost its core.
SPINS = 20_000

YIELD_CORE = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
_yield_core = types.ExternalFunction(YIELD_CORE, types.int32())


@intrinsic
def _increment(_typing: Any, board: Any, index: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        counter = builder.gep(values[0], [values[1]])
        return builder.atomic_rmw("add", counter, ir.IntType(64)(1), "acq_rel")

    return types.int64(board, types.int64), emit


@intrinsic
def _read(_typing: Any, board: Any, index: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load_atomic(builder.gep(values[0], [values[1]]), "acquire", 8)

    return types.int64(board, types.int64), emit


@intrinsic
def _swap_float_mode(_typing: Any, keep: Any, add: Any) -> Any:
    """Set MXCSR to (MXCSR & keep) | add and return what it was. Other processors need nothing."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        if not X86:
            return values[1]
        word = cgutils.alloca_once(builder, ir.IntType(32))
        address = builder.bitcast(word, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        get, put = (
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{name}")
            for name in ("stmxcsr", "ldmxcsr")
        )
        builder.call(get, [address])
        before = builder.load(word)
        builder.store(builder.or_(builder.and_(before, values[0]), values[1]), word)
        builder.call(put, [address])
        return before

    return types.int32(types.int32, types.int32), emit


@register_jitable
def begin() -> int:
    """Treat denormal numbers as 0, since many processors are a hundred times slower on them."""
    return _swap_float_mode(-1, FLUSH_DENORMALS)


@register_jitable
def draw(board: Any) -> int:
    return _increment(board, DRAWN)


@register_jitable
def hand_in(board: Any) -> int:
    """Count a ticket as done, and draw the next."""
    _increment(board, DONE)
    return _increment(board, DRAWN)


@register_jitable
def wait_for(board: Any, tickets: int) -> None:
    spins = 0
    while _read(board, DONE) < tickets:
        spins += 1
        if spins > SPINS:
            _yield_core()


@register_jitable
def end(board: Any, tickets: int, float_mode: int) -> None:
    wait_for(board, tickets)
    _swap_float_mode(0, float_mode)
