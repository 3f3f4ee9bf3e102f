"""A matrix and its factors, laid out for the kernels, with the updates as methods."""

from dataclasses import dataclass

import numpy as np

from shinbo_cli.nmf.crew import Crew, Job
from shinbo_cli.nmf.layout import BLOCK, GROUP, LANES, OTHERS, TINY, aligned_zeros
from shinbo_cli.nmf.runtime import prepare, thread_count
from shinbo_cli.nmf.scaling import Scaling

# A thread needs this many entries of X, some 10 µs of work a pass, to repay waking it.
ENTRIES_PER_THREAD = 50_000


@dataclass(frozen=True)
class Fitness:
    """One pass over X at the present factors, with V = floor + W H."""

    divergence: float  # mean over the entries
    log_error: float  # mean of |log(X / V)|
    upper: np.ndarray  # (X / V²) Hᵀ
    lower: np.ndarray  # (1 / V) Hᵀ


class Model:
    """Scaled X ≈ W H. The attributes W and H are views of the kernels' arrays: change in place."""

    def __init__(
        self,
        X: np.ndarray,
        scaling: Scaling,
        W: np.ndarray,
        H: np.ndarray,
        threads: int | None = None,
    ) -> None:
        prepare()
        (m, n), rank = X.shape, W.shape[1]
        blocks, width = -(-n // BLOCK), -(-rank // GROUP) * GROUP
        self.floor = scaling.floor.astype(np.float32)
        self.tiles = _pack(X, scaling, blocks)
        self.sizes = m, blocks, rank
        padded_W, self.padded_H = aligned_zeros(m, width), aligned_zeros(width, blocks * BLOCK)
        self.W, self.H = padded_W[:, :rank], self.padded_H[:rank, :n]
        self.W[:], self.H[:] = np.maximum(W, TINY), np.maximum(H, TINY)

        threads = max(
            1, min(threads or blocks, thread_count(), blocks, m * n // ENTRIES_PER_THREAD)
        )
        self.crew = Crew(threads, scratch_size=m * LANES)
        self._sums, self._errors = aligned_zeros(blocks, 2, m, rank), np.zeros((blocks, 2))
        self._gradient, self._pull = aligned_zeros(rank, blocks * BLOCK), aligned_zeros(width)
        common = self.tiles, self.floor, padded_W, self.padded_H
        outputs = self._sums, self._errors, self._gradient
        self._measure = Job("measure", *common, *outputs, *self.sizes)
        self._step = Job("step_together", *common, self._pull, *self.sizes)

    @property
    def gradient(self) -> np.ndarray:
        """Of Σ |log(X / V)| by H, as of the last `measure` that asked for it."""
        return self._gradient[:, : self.H.shape[1]]

    def measure(self, *, gradient: bool = False) -> Fitness:
        if gradient:
            self._gradient.fill(0)
        self.crew.run(self._measure, gradient)
        divergence, log_error = self._errors.sum(axis=0).tolist()
        sums, entries = self._sums.sum(axis=0), len(self.W) * self.H.shape[1]
        return Fitness(divergence / entries, log_error / entries, sums[0], sums[1])

    def set_spectra(self, W: np.ndarray) -> None:
        """Take a new W, with each column scaled to a maximum of 1 and H scaled to make up."""
        spectra = np.ascontiguousarray(W.T)  # NumPy is several times faster along long rows
        peaks = spectra.max(axis=1, keepdims=True, initial=TINY)
        self.W.T[:] = np.maximum(spectra / peaks, TINY)
        np.maximum(self.H * peaks, TINY, out=self.H)

    def norms(self) -> np.ndarray:
        """‖h‖₁ of each row of H."""
        return self.H.sum(axis=1).astype(np.float64)

    def project_on_rows(self) -> np.ndarray:
        """(X + floor) Hᵀ"""
        H = self.padded_H[: len(self.H)].reshape(len(self.H), -1, LANES)
        return np.einsum("til,ktl->ik", self.tiles, H, dtype=np.float64)

    def step_together(self, pull: np.ndarray, steps: int = 1) -> None:
        """Update all rows of H at once; `pull` is the gradient of each row's penalty."""
        self._pull[: len(pull)] = pull
        self.crew.run(self._step, steps)


class RowStepper:
    """Updates the rows of a model's H in turn, each by several steps."""

    def __init__(self, model: Model, steps: int) -> None:
        m, blocks, rank = model.sizes
        count = max(1, -(-(rank - 1) // OTHERS)) * OTHERS
        # Each row's others, counted round from it. Any beyond rank - 1 keep a spectrum of zeros.
        others = (np.arange(rank, dtype=np.int64)[:, None] + 1 + np.arange(count)) % rank
        self._model, self._others = model, others[:, : rank - 1]
        self._relative = aligned_zeros(rank, m, 2 + count)
        self._weights, self._norms = np.zeros(rank), np.zeros(rank)
        self._S = aligned_zeros(rank, blocks * BLOCK)
        self._job = Job(
            "step_rows", model.tiles, model.padded_H, self._relative, others * (blocks * BLOCK),
            self._weights, self._norms, self._S, np.zeros((rank * steps, blocks, 2)),
            *model.sizes, count, steps,
        )  # fmt: skip

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        """Step under the penalties weight · ‖h‖₁² / 2, and return each row's dh / d log(weight)."""
        model, relative = self._model, self._relative.transpose(0, 2, 1)
        spectra = np.ascontiguousarray(model.W.T)
        inverse = 1 / spectra
        relative[:, 0], relative[:, 1] = inverse, inverse * model.floor
        relative[:, 2 : 1 + len(spectra)] = inverse[:, None] * spectra[self._others]
        self._weights[:], self._norms[:] = weights, model.norms()
        model.crew.run(self._job)
        return self._S[:, : model.H.shape[1]]


def _pack(X: np.ndarray, scaling: Scaling, blocks: int) -> np.ndarray:
    (m, n), gain = X.shape, np.ascontiguousarray(scaling.gain)
    if X.dtype != np.float32 or not X.flags.aligned:
        X, gain = np.multiply(X, gain[:, None], out=np.empty_like(X, np.float32)), np.ones(m)
    floor, zero = scaling.floor.astype(np.float32), scaling.zero.astype(np.float32)
    tiles = aligned_zeros(blocks * BLOCK // LANES, m, LANES)
    tiles[n // LANES :] = floor[:, None]
    Job("pack", X, gain, floor, zero, tiles, m, n, *(step // 4 for step in X.strides)).run_alone()
    return tiles
