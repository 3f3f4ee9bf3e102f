"""A matrix and its factors, laid out for the kernels, with the updates as methods."""

from dataclasses import dataclass

import numpy as np

from shinbo_cli.nmf import runtime
from shinbo_cli.nmf.layout import BLOCK, GROUP, LANES, OTHERS, TINY
from shinbo_cli.nmf.scaling import Scaling

# A thread needs this many entries of X, some 20 µs of work a pass, to repay waking it.
ENTRIES_PER_THREAD = 50_000


@dataclass(frozen=True)
class Measurement:
    """One pass over X at the present factors, with V = floor + W H."""

    divergence: float  # mean over the entries
    log_error: float  # mean of |log(X / V)|
    upper: np.ndarray  # (X / V²) Hᵀ
    lower: np.ndarray  # (1 / V) Hᵀ
    gradient: np.ndarray  # of Σ |log(X / V)| by H; empty unless asked for


class Model:
    """Scaled X ≈ W H. The attributes W and H are views of the kernels' arrays: change in place."""

    def __init__(self, X: np.ndarray, scaling: Scaling, W: np.ndarray, H: np.ndarray) -> None:
        runtime.prepare()
        (m, n), rank = X.shape, W.shape[1]
        blocks, width = -(-n // BLOCK), -(-rank // GROUP) * GROUP
        self.floor = scaling.floor.astype(np.float32)
        self._tiles = _pack(X, scaling.gain, self.floor, blocks)
        self._W = runtime.aligned_zeros(m, width)
        self._H = runtime.aligned_zeros(width, blocks * BLOCK)
        self.W, self.H = self._W[:, :rank], self._H[:rank, :n]
        self.W[:], self.H[:] = np.maximum(W, TINY), np.maximum(H, TINY)
        self._sizes = m, blocks, rank
        count = max(1, -(-(rank - 1) // OTHERS)) * OTHERS
        self._others = (np.arange(rank, dtype=np.int64)[:, None] + 1 + np.arange(count)) % rank
        threads = max(1, min(runtime.thread_count(), blocks, m * n // ENTRIES_PER_THREAD))
        self._scratch = [runtime.aligned_zeros(m, LANES) for _ in range(threads)]

    def _run(self, kernel: str, *arguments: np.ndarray | int) -> None:
        shared = self._tiles, self.floor, self._W, self._H
        runtime.call_shared(kernel, self._scratch, *shared, *arguments)

    def measure(self, *, gradient: bool = False) -> Measurement:
        m, blocks, rank = self._sizes
        sums, errors = np.empty((blocks, 2, m, rank), np.float32), np.empty((blocks, 2))
        G, n = runtime.aligned_zeros(rank, blocks * BLOCK * gradient), self.H.shape[1]
        self._run("measure", sums, errors, G, *self._sizes, gradient)
        divergence, log_error = (errors.sum(axis=0) / (m * n)).tolist()
        upper, lower = sums.sum(axis=0)
        return Measurement(divergence, log_error, upper, lower, G[:, :n])

    def set_spectra(self, W: np.ndarray) -> None:
        """Take a new W, with each column scaled to a maximum of 1 and H scaled to make up."""
        peaks = np.maximum(W.max(axis=0), TINY)
        np.maximum(W / peaks, TINY, out=self.W)
        np.maximum(self.H * peaks[:, None], TINY, out=self.H)

    def norms(self) -> np.ndarray:
        """‖h‖₁ of each row of H."""
        return self.H.sum(axis=1).astype(np.float64)

    def project_on_rows(self) -> np.ndarray:
        """(X + floor) Hᵀ"""
        H = self._H[: len(self.H)].reshape(len(self.H), -1, LANES)
        return np.einsum("til,ktl->ik", self._tiles, H, dtype=np.float64)

    def step_together(self, pull: np.ndarray, steps: int = 1) -> None:
        """Update all rows of H at once; `pull` is the gradient of each row's penalty."""
        padded = np.zeros(self._W.shape[1], np.float32)
        padded[: len(pull)] = pull
        self._run("step_together", padded, *self._sizes, steps)

    def step_rows(self, weights: np.ndarray, steps: int) -> np.ndarray:
        """Update each row h in turn under the penalty weight · ‖h‖₁² / 2.

        Returns dh / d log(weight) of each row.
        """
        m, blocks, rank = self._sizes
        S = np.empty((rank, blocks * BLOCK), np.float32)
        relative = np.zeros((rank, m, 2 + self._others.shape[1]), np.float32)
        inverse = 1 / self.W.T
        relative[:, :, 0], relative[:, :, 1] = inverse, inverse * self.floor
        for k in range(rank - 1):
            relative[:, :, 2 + k] = inverse * self.W.T[self._others[:, k]]
        runtime.call_shared(
            "step_rows", self._scratch, self._tiles, self._H, relative,
            self._others * (blocks * BLOCK), weights.astype(np.float64), self.norms(), S,
            np.empty((rank * steps, blocks, 2)), *self._sizes, self._others.shape[1], steps,
        )  # fmt: skip
        return S[:, : self.H.shape[1]]


def _pack(X: np.ndarray, gain: np.ndarray, floor: np.ndarray, blocks: int) -> np.ndarray:
    m, n = X.shape
    if X.dtype != np.float32 or not X.flags.aligned:
        X, gain = np.multiply(X, gain[:, None], out=np.empty_like(X, np.float32)), np.ones(m)
    tiles = runtime.aligned_zeros(blocks * BLOCK // LANES, m, LANES)
    tiles[n // LANES :] = floor[:, None]
    runtime.call("pack", X, gain, floor, tiles, m, n, *(step // 4 for step in X.strides))
    return tiles
