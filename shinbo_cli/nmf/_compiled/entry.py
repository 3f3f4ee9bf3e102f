"""The one exported function: run the job on the board, or help with the jobs that appear there.

Between the jobs of a fit the helpers stay in compiled code, since waking a thread and passing it
the GIL take as long as a whole pass.
"""

from numba.extending import register_jitable

from shinbo_cli.nmf._compiled.kernels import Pointer, evaluate, pack, step_all_rows, step_each_row
from shinbo_cli.nmf._compiled.layout import (
    EVALUATE,
    HELPER,
    HELPERS_AT_WORK,
    JOBS_POSTED,
    KERNEL,
    LEADER,
    OPEN_JOB,
    PACK,
    STEP_ALL_ROWS,
    TASKS_DONE,
    TASKS_TAKEN,
)
from shinbo_cli.nmf._compiled.simd import FLUSH_DENORMALS, swap_float_mode
from shinbo_cli.nmf._compiled.work_queue import (
    SPINS,
    atomic_add,
    atomic_read,
    job_arguments,
    spin,
    yield_core,
)

# A helper looks for the next job this often, about half a millisecond, before it goes to sleep.
IDLE_SPINS = 50 * SPINS

NO_HELP_WANTED = -1  # in place of the open job's number


def run(board: Pointer, scratch: Pointer, role: int) -> None:
    if role == HELPER:
        _help(board, scratch)
    else:
        _lead(board, scratch, role == LEADER)


@register_jitable
def _lead(board: Pointer, scratch: Pointer, shared: bool) -> None:
    """Run the posted job, with any helpers if it is shared. On return none is left in it."""
    board[TASKS_TAKEN] = board[TASKS_DONE] = 0
    board[JOBS_POSTED] += 1
    job = board[JOBS_POSTED] if shared else NO_HELP_WANTED
    atomic_add(board, OPEN_JOB, job)
    _run_job(board, scratch)
    atomic_add(board, OPEN_JOB, -job)
    spins = 0
    while atomic_read(board, HELPERS_AT_WORK):
        spins = spin(spins)


@register_jitable
def _help(board: Pointer, scratch: Pointer) -> None:
    """Join each job that opens, until none has for a while or one is not shared."""
    last_joined = idle = 0
    while idle < IDLE_SPINS:
        job = atomic_read(board, OPEN_JOB)
        if job == NO_HELP_WANTED:
            break
        if job > last_joined:
            atomic_add(board, HELPERS_AT_WORK, 1)
            if atomic_read(board, OPEN_JOB) == job:  # else the leader may already have returned
                _run_job(board, scratch)
            atomic_add(board, HELPERS_AT_WORK, -1)
            last_joined, idle = job, 0
        else:
            idle += 1
            if idle % SPINS == 0:
                yield_core()


@register_jitable
def _run_job(board: Pointer, scratch: Pointer) -> None:
    kernel = board[KERNEL]
    if kernel == PACK:  # the caller's X may hold denormals, which count until they are scaled
        pack(board, *job_arguments(board, "fdfffiiii"))
        return
    float_mode = swap_float_mode(-1, FLUSH_DENORMALS)
    if kernel == EVALUATE:
        evaluate(board, *job_arguments(board, "fffffdfiiii"))
    elif kernel == STEP_ALL_ROWS:
        step_all_rows(board, scratch, *job_arguments(board, "fffffiiii"))
    else:
        step_each_row(board, scratch, *job_arguments(board, "fffqddfdiiiii"))
    swap_float_mode(0, float_mode)
