"""`Model` with its arrays laid out for the kernels, and each pass over X done by one of them."""

import numpy as np

from shinbo_cli.nmf._compiled import layout
from shinbo_cli.nmf._compiled.layout import BLOCK, GROUP, LANES, OTHERS, aligned_zeros
from shinbo_cli.nmf._compiled.loader import Kernels
from shinbo_cli.nmf._compiled.thread_pool import Job, Team
from shinbo_cli.nmf.model import TINY, Evaluation, Model
from shinbo_cli.nmf.scaling import Scaling

# A thread needs this many entries of X, some 10 µs of work a pass, to repay waking it.
ENTRIES_PER_THREAD = 50_000


class CompiledModel(Model):
    """W and H are views of the kernels' padded arrays."""

    def __init__(
        self,
        X: np.ndarray,
        scaling: Scaling,
        W: np.ndarray,
        H: np.ndarray,
        kernels: Kernels,
        threads: int,
    ) -> None:
        (m, n), rank = X.shape, W.shape[1]
        blocks, width = -(-n // BLOCK), -(-rank // GROUP) * GROUP
        threads = max(1, min(threads, blocks, m * n // ENTRIES_PER_THREAD))
        self._team = Team(kernels, threads, scratch_size=m * LANES)
        self._sizes = m, blocks, rank
        self.floor = scaling.floor.astype(np.float32)
        self._tiles = self._pack(X, scaling)
        padded_W, self._padded_H = aligned_zeros(m, width), aligned_zeros(width, blocks * BLOCK)
        self.W, self.H = padded_W[:, :rank], self._padded_H[:rank, :n]
        self.W[:], self.H[:] = np.maximum(W, TINY), np.maximum(H, TINY)

        self._sums, self._errors = aligned_zeros(blocks, 2, m, rank), np.zeros((blocks, 2))
        self._gradient = aligned_zeros(rank, blocks * BLOCK)
        self._penalty_gradient = aligned_zeros(width)
        inputs = self._tiles, self.floor, padded_W, self._padded_H
        outputs = self._sums, self._errors, self._gradient
        self._evaluate = Job(layout.EVALUATE, *inputs, *outputs, *self._sizes)
        self._step_all = Job(layout.STEP_ALL_ROWS, *inputs, self._penalty_gradient, *self._sizes)
        self._row_steps: _RowSteps | None = None

    def evaluate(self, *, gradient: bool = False) -> Evaluation:
        if gradient:
            self._gradient.fill(0)
        self._team.run(self._evaluate, gradient)
        n = self.H.shape[1]
        divergence, log_error = (self._errors.sum(axis=0) / (len(self.W) * n)).tolist()
        numerator, denominator = self._sums.sum(axis=0)
        by_h = self._gradient[:, :n] if gradient else None
        return Evaluation(divergence, log_error, numerator, denominator, by_h)

    def project_on_rows(self) -> np.ndarray:
        H = self._padded_H[: len(self.H)].reshape(len(self.H), -1, LANES)
        return np.einsum("til,ktl->ik", self._tiles, H, dtype=np.float64)

    def step_all_rows(self, penalty_gradient: np.ndarray, steps: int = 1) -> None:
        self._penalty_gradient[: len(self.H)] = penalty_gradient
        self._team.run(self._step_all, steps)

    def step_each_row(self, weights: np.ndarray, steps: int) -> np.ndarray:
        if self._row_steps is None or self._row_steps.steps != steps:
            self._row_steps = _RowSteps(self._tiles, self._padded_H, self._sizes, steps)
        rows = self._row_steps
        rows.set_spectra(self.W, self.floor)
        rows.weights[:], rows.norms[:] = weights, self.norms()
        self._team.run(rows.job)
        return rows.S[:, : self.H.shape[1]]

    def _pack(self, X: np.ndarray, scaling: Scaling) -> np.ndarray:
        """gain · X + floor, as tiles."""
        (m, n), gain = X.shape, np.ascontiguousarray(scaling.gain)
        if X.dtype != np.float32 or not X.flags.aligned:
            X, gain = np.multiply(X, gain[:, None], out=np.empty_like(X, np.float32)), np.ones(m)
        tiles = aligned_zeros(self._sizes[1] * BLOCK // LANES, m, LANES)
        tiles[n // LANES :] = self.floor[:, None]
        zero, strides = scaling.zero.astype(np.float32), (step // 4 for step in X.strides)
        self._team.run(Job(layout.PACK, X, gain, self.floor, zero, tiles, m, n, *strides))
        return tiles


class _RowSteps:
    """The arguments of the kernel `step_each_row`, which says what they hold."""

    def __init__(
        self, tiles: np.ndarray, padded_H: np.ndarray, sizes: tuple[int, int, int], steps: int
    ) -> None:
        m, blocks, rank = sizes
        count = max(1, -(-(rank - 1) // OTHERS)) * OTHERS
        # Each row's others, counted round from it. Any beyond rank - 1 keep a spectrum of zeros.
        others = (np.arange(rank, dtype=np.int64)[:, None] + 1 + np.arange(count)) % rank
        self._others, self._relative = others[:, : rank - 1], aligned_zeros(rank, m, 2 + count)
        self.steps, self.weights, self.norms = steps, np.zeros(rank), np.zeros(rank)
        self.S = aligned_zeros(rank, blocks * BLOCK)
        self.job = Job(
            layout.STEP_EACH_ROW, tiles, padded_H, self._relative, others * (blocks * BLOCK),
            self.weights, self.norms, self.S, np.zeros((rank * steps, blocks, 2)),
            *sizes, count, steps,
        )  # fmt: skip

    def set_spectra(self, W: np.ndarray, floor: np.ndarray) -> None:
        spectra, relative = np.ascontiguousarray(W.T), self._relative.transpose(0, 2, 1)
        inverse = 1 / spectra
        relative[:, 0], relative[:, 1] = inverse, inverse * floor
        relative[:, 2 : 1 + len(spectra)] = inverse[:, None] * spectra[self._others]
