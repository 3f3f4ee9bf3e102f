"""How the kernels' data lies in memory, and how the kernels are called.

X is held as tiles of shape (m, LANES): LANES neighbouring frames fill one SIMD vector, so sums
over frequency need no shuffling and any m runs at full speed. TILES tiles make a block, the unit
of work of a thread. Blocks do not depend on the number of threads, and their partial sums are
added in order, so neither does the result. Frames past the end have h = 0 and x = floor, which
adds nothing to any sum.
"""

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
    "pack": "fdfffiiii",
    "measure": "qffffffdfiiii",
    "step_together": "qffffffiiii",
    "step_rows": "qffffqddfdiiiii",
}

# The threads of a call share two counters, on separate cache lines of one int64 array.
DRAWN, DONE, BOARD_SIZE = 0, 16, 32

SYMBOL_PREFIX = "shinbo_"
