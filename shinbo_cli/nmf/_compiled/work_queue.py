"""How threads share one job, in compiled code.

Every thread runs the same kernel and takes numbered tasks from a counter, one for each block of
each pass. A thread waits only for tasks that another has already begun, never for a thread to turn
up, and gives up its core if the wait is long.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import register_jitable

from shinbo_cli.nmf._compiled.layout import ARGUMENTS, TASKS_DONE, TASKS_TAKEN
from shinbo_cli.nmf._compiled.simd import declare, intrinsic
from shinbo_cli.system import YIELD_CORE

# About as long as a block takes. A longer wait means that its thread has lost its core.
SPINS = 20_000

WORD = ir.IntType(64)
ARGUMENT_TYPES = {
    "f": types.CPointer(types.float32),
    "d": types.CPointer(types.float64),
    "q": types.CPointer(types.int64),
    "i": types.int64,
}


def _slot(builder: Any, board: Any, index: Any) -> Any:
    return builder.gep(board, [index], source_etype=WORD)


@intrinsic
def atomic_add(_typing: Any, board: Any, index: Any, amount: Any) -> Any:
    """Add to board[index], and return what it was."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", _slot(builder, *values[:2]), values[2], "seq_cst")

    return types.int64(board, types.int64, types.int64), emit


@intrinsic
def atomic_read(_typing: Any, board: Any, index: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load_atomic(_slot(builder, *values), "seq_cst", 8, typ=WORD)

    return types.int64(board, types.int64), emit


@intrinsic(prefer_literal=True)
def job_arguments(_typing: Any, board: Any, letters: Any) -> Any:
    """The posted arguments as a tuple, typed by a constant string of `ARGUMENT_TYPES`."""
    if not isinstance(letters, types.StringLiteral):
        return None
    kinds = [ARGUMENT_TYPES[letter] for letter in letters.literal_value]

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = []
        for index, kind in enumerate(kinds, ARGUMENTS):
            word = builder.load(_slot(builder, values[0], WORD(index)), typ=WORD)
            pointer = kind != types.int64
            arguments.append(
                builder.inttoptr(word, context.get_value_type(kind)) if pointer else word
            )
        return context.make_tuple(builder, signature.return_type, arguments)

    return types.Tuple(kinds)(board, letters), emit


@intrinsic
def yield_core(_typing: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, _values: Any) -> Any:
        return builder.call(declare(builder, YIELD_CORE, ir.IntType(32)), [])

    return types.int32(), emit


@register_jitable
def spin(spins: int) -> int:
    """One turn of a wait that has taken so many already. Returns the new count."""
    if spins >= SPINS:
        yield_core()
    return spins + 1


@register_jitable
def take_task(board: Any) -> int:
    return atomic_add(board, TASKS_TAKEN, 1)


@register_jitable
def finish_task(board: Any) -> None:
    atomic_add(board, TASKS_DONE, 1)


@register_jitable
def wait_for_tasks(board: Any, count: int) -> None:
    spins = 0
    while atomic_read(board, TASKS_DONE) < count:
        spins = spin(spins)
