"""How the kernels' data lies in memory, and how the kernels are called.

X is held as tiles of shape (m, LANES): LANES neighbouring frames fill one SIMD vector, so sums
over frequency need no shuffling and any m runs at full speed. TILES tiles make a block, the unit
of work of a thread. Blocks do not depend on the number of threads, and their partial sums are
added in order, so neither does the result. Frames past the end have h = 0 and x = floor, which
adds nothing to any sum.
"""

import math

import numpy as np

LANES = 16
TILES = 8
BLOCK = LANES * TILES

# Components are held in registers four at a time; W and H are padded with zeros to suit.
GROUP = 4
OTHERS = GROUP - 1

# A multiplicative update can never leave 0, so entries stop here: 120 dB under a typical value.
TINY = 1e-12

# Arguments of each kernel: f, d and q point to float32, float64 and int64; i is an integer.
SIGNATURES = {
    "lead": "qfi",
    "assist": "qf",
    "pack": "fdfffiiii",
    "measure": "qffffffdfiiii",
    "step_together": "qffffffiiii",
    "step_rows": "qffffqddfdiiiii",
}
SYMBOL_PREFIX = "shinbo_"

# The threads of a fit share a board of int64, whose counters are on separate cache lines: tickets
# drawn and done, calls made, the number of the call that helpers may join, and the helpers in it.
DRAWN, DONE, CALLS, OPEN, INSIDE = range(0, 80, 16)

# Then comes the job: a kernel's address, and its arguments after the board and the scratch space.
JOB, JOB_ARGUMENTS = 80, max(map(len, SIGNATURES.values())) - 2
BOARD_SIZE = JOB + 1 + JOB_ARGUMENTS

CACHE_LINE_BYTES = 64


def aligned_zeros(*shape: int) -> np.ndarray:
    """float32 zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    space = np.zeros(size + CACHE_LINE_BYTES // 4, np.float32)
    skip = -space.ctypes.data % CACHE_LINE_BYTES // 4
    return space[skip : skip + size].reshape(shape)
