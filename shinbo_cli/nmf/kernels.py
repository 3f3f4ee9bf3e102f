"""The passes over X, as numba source. `runtime` compiles and loads them; `layout` has the shapes.

Arguments are bare pointers: the board of tickets, the calling thread's scratch V (m, LANES), X
(tiles, m, LANES) with the floor added, floor (m), W (m, padded rank) and H (padded rank, frames).
The model of X is V = floor + W H.
"""

from typing import Any

from numba.extending import register_jitable

from shinbo_cli.nmf.lanes import (
    ahead,
    block_buffer,
    larger,
    load,
    root,
    signed,
    smaller,
    split_exponent,
    store,
    total,
    zeros,
)
from shinbo_cli.nmf.layout import BLOCK, GROUP, LANES, OTHERS, TILES, TINY
from shinbo_cli.nmf.tickets import draw, hand_in, wait_for

Pointer = Any
Vector = Any
LN_2 = 0.6931471805599453
SMALLEST = 1e-30  # keeps the padding of W from giving 0 / 0

inlined = register_jitable(forceinline=True, error_model="numpy")


@inlined
def _padded(rank: int) -> int:
    return (rank + GROUP - 1) & -GROUP


@inlined
def _errors(ratio: Vector) -> tuple[Vector, Vector]:
    """ratio - 1 - log(ratio) and log(ratio), by log f = 2 atanh(z). Both stay accurate near 1."""
    fraction, exponent = split_exponent(ratio)
    z = (fraction - 1.0) / (fraction + 1.0)
    z2, octaves = z * z, exponent * LN_2
    tail = z2 * (2 / 3 + z2 * (2 / 5 + z2 * (2 / 7)))
    return (ratio - fraction) - octaves + z * (fraction - 1.0 - tail), octaves + z * (2.0 + tail)


@inlined
def _model(V: Pointer, floor: Pointer, W: Pointer, H: Pointer, m: int, n: int, width: int) -> None:
    """V = floor + W H for the tile at which H points."""
    for k in range(0, width, GROUP):
        h0, h1 = load(H, k * n), load(H, (k + 1) * n)
        h2, h3 = load(H, (k + 2) * n), load(H, (k + 3) * n)
        for i in range(m):
            w = ahead(W, i * width + k)
            before = load(V, i * LANES) if k else zeros() + floor[i]
            store(V, i * LANES, before + w[0] * h0 + w[1] * h1 + w[2] * h2 + w[3] * h3)


@inlined
def _scaled(h: Vector, factor: Vector) -> Vector:
    """h · factor, kept off 0 unless it is padding."""
    return larger(h * factor, smaller(h, TINY))


def pack(
    source: Pointer, gain: Pointer, floor: Pointer, zero: Pointer, X: Pointer,
    m: int, frames: int, row_step: int, frame_step: int,
) -> None:  # fmt: skip
    """Write gain · source + floor into tiles, and `zero` for a 0. The source has any strides."""
    for j in range(frames):
        lane = ahead(X, (j // LANES) * m * LANES + j % LANES)
        for i in range(m):
            value = source[i * row_step + j * frame_step]
            lane[i * LANES] = value * gain[i] + floor[i] if value else zero[i]


def measure(
    board: Pointer, V: Pointer, X: Pointer, floor: Pointer, W: Pointer, H: Pointer,
    sums: Pointer, errors: Pointer, G: Pointer, m: int, blocks: int, rank: int, gradient: int,
) -> None:  # fmt: skip
    """For each block, the two sides of the update of W, the divergence and the response.

    sums (blocks, 2, m, rank) gets (X / V²) Hᵀ and (1 / V) Hᵀ, and errors (blocks, 2) the divergence
    and Σ |log(X / V)|. If asked, the gradient of the latter by H is added to G (rank, frames).
    """
    n, width = blocks * BLOCK, _padded(rank)
    upper, lower, slope = block_buffer(BLOCK), block_buffer(BLOCK), block_buffer(BLOCK)
    block = draw(board)
    while block < blocks:
        x_block, h_block = ahead(X, block * m * BLOCK), ahead(H, block * BLOCK)
        out = ahead(sums, block * 2 * m * rank)
        divergence, response = zeros(), zeros()
        for i in range(m):
            for tile in range(TILES):
                store(lower, tile * LANES, zeros() + floor[i])
            for k in range(rank):
                w = W[i * width + k]
                for tile in range(TILES):
                    at = tile * LANES
                    store(lower, at, load(lower, at) + w * load(h_block, k * n + at))
            for tile in range(TILES):
                x, v = load(x_block, (tile * m + i) * LANES), load(lower, tile * LANES)
                inverse = 1.0 / v
                ratio = x * inverse
                misfit, logarithm = _errors(ratio)
                divergence += misfit
                response += signed(logarithm, logarithm)
                store(slope, tile * LANES, signed(inverse, v - x))
                store(upper, tile * LANES, ratio * inverse)
                store(lower, tile * LANES, inverse)
            for k in range(rank):
                above, below = zeros(), zeros()
                for tile in range(TILES):
                    h = load(h_block, k * n + tile * LANES)
                    above += load(upper, tile * LANES) * h
                    below += load(lower, tile * LANES) * h
                out[i * rank + k] = total(above)
                out[(m + i) * rank + k] = total(below)
                if gradient:
                    w, g = W[i * width + k], ahead(G, k * n + block * BLOCK)
                    for at in range(0, BLOCK, LANES):
                        store(g, at, load(g, at) + w * load(slope, at))
        errors[2 * block] = total(divergence)
        errors[2 * block + 1] = total(response)
        block = draw(board)


@inlined
def _step(h: Pointer, upper: Vector, lower: Vector, pull: float) -> None:
    """Multiply h by the root f of pull · f² + lower · f = upper.

    That is upper / lower without a penalty. With one, it has the fixed points of the usual
    upper / (lower + pull), which swings back and forth on frames so loud that the penalty rules.
    """
    lower = larger(lower, SMALLEST)
    plain = upper / lower
    store(h, 0, _scaled(load(h, 0), plain / (0.5 + root(0.25 + plain * (pull / lower)))))


@inlined
def _step_group(
    V: Pointer, X: Pointer, W: Pointer, H: Pointer, pull: Pointer, m: int, n: int, width: int
) -> None:
    """One multiplicative step on four rows of a tile of H."""
    n0 = n1 = n2 = n3 = d0 = d1 = d2 = d3 = zeros()
    for i in range(m):
        w = ahead(W, i * width)
        lower = 1.0 / load(V, i * LANES)
        upper = load(X, i * LANES) * lower * lower
        n0, n1, n2, n3 = n0 + w[0] * upper, n1 + w[1] * upper, n2 + w[2] * upper, n3 + w[3] * upper
        d0, d1, d2, d3 = d0 + w[0] * lower, d1 + w[1] * lower, d2 + w[2] * lower, d3 + w[3] * lower
    _step(H, n0, d0, pull[0])
    _step(ahead(H, n), n1, d1, pull[1])
    _step(ahead(H, 2 * n), n2, d2, pull[2])
    _step(ahead(H, 3 * n), n3, d3, pull[3])


def step_together(
    board: Pointer, V: Pointer, X: Pointer, floor: Pointer, W: Pointer, H: Pointer,
    pull: Pointer, m: int, blocks: int, rank: int, steps: int,
) -> None:  # fmt: skip
    """Multiplicative steps on all rows of H at once, each tile staying in cache throughout.

    pull (padded rank) is the gradient of the penalty, the same for every frame of a row.
    """
    n, width = blocks * BLOCK, _padded(rank)
    block = draw(board)
    while block < blocks:
        for tile in range(block * TILES, (block + 1) * TILES):
            x, h = ahead(X, tile * m * LANES), ahead(H, tile * LANES)
            for _ in range(steps):
                _model(V, floor, W, h, m, n, width)
                for k in range(0, width, GROUP):
                    _step_group(V, x, ahead(W, k), ahead(h, k * n), ahead(pull, k), m, n, width)
        block = draw(board)


@inlined
def _row_sums(
    V: Pointer, X: Pointer, relative: Pointer, H: Pointer, others: Pointer,
    h: Vector, m: int, count: int, slopes: bool,
) -> tuple[Vector, ...]:  # fmt: skip
    """Σ w x / V², Σ w / V, Σ w² x / V³ and Σ w² / V² over frequency, for one row h of one tile.

    Dividing each frequency by w beforehand saves two of nine multiplications: `relative`
    (m, 2 + count) holds 1 / w, floor / w and the other spectra over w, whose rows of H start at
    the offsets `others`. The last three are added in registers, so up to rank 4 V is never stored.
    """
    last = count - OTHERS
    for k in range(0, last, OTHERS):
        h0, h1, h2 = load(H, others[k]), load(H, others[k + 1]), load(H, others[k + 2])
        for i in range(m):
            w = ahead(relative, i * (2 + count))
            before = load(V, i * LANES) if k else h + w[1]
            store(V, i * LANES, before + w[k + 2] * h0 + w[k + 3] * h1 + w[k + 4] * h2)
    h0, h1, h2 = load(H, others[last]), load(H, others[last + 1]), load(H, others[last + 2])
    upper = lower = upper_slope = lower_slope = zeros()
    for i in range(m):
        w = ahead(relative, i * (2 + count))
        before = load(V, i * LANES) if last else h + w[1]
        share = 1.0 / (before + w[last + 2] * h0 + w[last + 3] * h1 + w[last + 4] * h2)
        square = share * share
        weighted = square * (load(X, i * LANES) * w[0])
        upper += weighted
        lower += share
        if slopes:
            upper_slope += weighted * share
            lower_slope += square
    return upper, lower, upper_slope, lower_slope


def step_rows(
    board: Pointer, V: Pointer, X: Pointer, H: Pointer, relative: Pointer, others: Pointer,
    weight: Pointer, norms: Pointer, S: Pointer, partial: Pointer,
    m: int, blocks: int, rank: int, count: int, steps: int,
) -> None:  # fmt: skip
    """Multiplicative steps on each row h in turn, under the penalty weight · ‖h‖₁² / 2.

    S (rank, frames) gets the exact derivative of each row by the log of its weight, carried forward
    from 0. norms (rank) holds ‖h‖₁ on entry. The norm couples the frames, so each step is a pass,
    which leaves Σ h and Σ s of its blocks in partial (rank · steps, blocks, 2) for the next.
    """
    n = blocks * BLOCK
    tickets = rank * steps * blocks
    ticket = draw(board)
    while ticket < tickets:
        sweep, block = divmod(ticket, blocks)
        row, step = divmod(sweep, steps)
        wait_for(board, sweep * blocks)
        norm, norm_slope = (0.0 if step else norms[row]), 0.0
        if step:
            for earlier in range((sweep - 1) * blocks, sweep * blocks):
                norm += partial[2 * earlier]
                norm_slope += partial[2 * earlier + 1]
        pull, pull_slope = weight[row] * norm, weight[row] * (norm + norm_slope)
        h_sum, s_sum = zeros(), zeros()
        for tile in range(block * TILES, (block + 1) * TILES):
            at = row * n + tile * LANES
            h, s = load(H, at), (load(S, at) if step else zeros())
            upper, lower, upper_slope, lower_slope = _row_sums(
                V, ahead(X, tile * m * LANES), ahead(relative, row * m * (2 + count)),
                ahead(H, tile * LANES), ahead(others, row * count), h, m, count, step > 0,
            )  # fmt: skip
            inverse = 1.0 / (lower + pull)
            factor, reach = upper * inverse, h * inverse
            s = s * (factor + reach * (factor * lower_slope - 2.0 * upper_slope))
            s = s - reach * factor * pull_slope
            h = _scaled(h, factor)
            store(H, at, h)
            store(S, at, s)
            h_sum += h
            s_sum += s
        partial[2 * ticket] = total(h_sum)
        partial[2 * ticket + 1] = total(s_sum)
        hand_in(board)
        ticket = draw(board)
