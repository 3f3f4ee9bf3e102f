"""How threads share one kernel call, in compiled code.

Every thread runs the same kernel and draws numbered tickets, one for each block of each pass. A
thread waits only for blocks that another has already begun, never for a thread to turn up, and
gives up its core if the wait is long. Between the calls of a fit the helpers stay in compiled code,
since waking a thread and passing it the GIL take as long as a whole pass.
"""

import platform
import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import register_jitable

from shinbo_cli.nmf.lanes import intrinsic
from shinbo_cli.nmf.layout import CALLS, DONE, DRAWN, INSIDE, JOB, JOB_ARGUMENTS, OPEN

X86 = platform.machine().lower() in ("x86_64", "amd64")

# The bits of MXCSR that treat denormals as 0. Many x86 processors are 100 times slower on them.
FLUSH_DENORMALS = 0x8040

# About as long as a block takes. A longer wait means that its thread has lost its core.
SPINS = 20_000

# A helper looks for the next call this often, about half a millisecond, before it goes to sleep.
PATIENCE = 50 * SPINS
DISMISSED = -1  # in place of a call's number

YIELD_CORE = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
_yield_core = types.ExternalFunction(YIELD_CORE, types.int32())


@intrinsic
def _add(_typing: Any, board: Any, index: Any, amount: Any) -> Any:
    """Add to a counter atomically, and return what it was."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", builder.gep(values[0], [values[1]]), values[2], "seq_cst")

    return types.int64(board, types.int64, types.int64), emit


@intrinsic
def _read(_typing: Any, board: Any, index: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load_atomic(builder.gep(values[0], [values[1]]), "seq_cst", 8)

    return types.int64(board, types.int64), emit


@intrinsic
def _run_job(_typing: Any, board: Any, scratch: Any) -> Any:
    """Call the kernel posted on the board. A C function ignores arguments beyond its own."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        slots = range(JOB, JOB + 1 + JOB_ARGUMENTS)
        address, *words = (builder.load(cgutils.gep(builder, values[0], slot)) for slot in slots)
        arguments = [*values, *words]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)

    return types.none(board, scratch), emit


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


def lead(board: Any, scratch: Any, shared: int) -> None:
    """Run the posted kernel, with any helpers if it is shared. On return none is left in it."""
    float_mode = _swap_float_mode(-1, FLUSH_DENORMALS)
    board[DRAWN] = board[DONE] = 0
    board[CALLS] += 1
    opening = board[CALLS] if shared else DISMISSED
    _add(board, OPEN, opening)
    _run_job(board, scratch)
    _add(board, OPEN, -opening)
    spins = 0
    while _read(board, INSIDE):
        spins += 1
        if spins > SPINS:
            _yield_core()
    _swap_float_mode(0, float_mode)


def assist(board: Any, scratch: Any) -> None:
    """Join each call that opens, until none has for a while or one is not shared."""
    float_mode = _swap_float_mode(-1, FLUSH_DENORMALS)
    joined = idle = 0
    while idle < PATIENCE:
        call = _read(board, OPEN)
        if call == DISMISSED:
            break
        if call > joined:
            _add(board, INSIDE, 1)
            if _read(board, OPEN) == call:  # or else the leader may have left without us
                _run_job(board, scratch)
            _add(board, INSIDE, -1)
            joined, idle = call, 0
        else:
            idle += 1
            if idle % SPINS == 0:
                _yield_core()
    _swap_float_mode(0, float_mode)


@register_jitable
def draw(board: Any) -> int:
    return _add(board, DRAWN, 1)


@register_jitable
def hand_in(board: Any) -> None:
    _add(board, DONE, 1)


@register_jitable
def wait_for(board: Any, tickets: int) -> None:
    spins = 0
    while _read(board, DONE) < tickets:
        spins += 1
        if spins > SPINS:
            _yield_core()
