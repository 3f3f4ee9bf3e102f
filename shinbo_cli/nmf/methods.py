"""The ways to update H and its penalties.

Each penalises a row h by weight · ‖h‖₁² / 2. They differ in what weight a λ stands for, and in how
λ moves. Products are written with einsum, since BLAS sums in an order that depends on its threads.
"""

import sys

import numpy as np

from shinbo_cli.nmf.model import Fitness, Model, RowStepper
from shinbo_cli.nmf.scaling import Scaling

# λ² is about the fraction by which the penalty shrinks a row. It starts at 1%, too little to harm
# a start. The lower bound is under float32's precision, yet a few steps lead back from it.
FIRST_PENALTY = 0.1
MIN_PENALTY = 1e-4

# A shrinkage of an eighth. On recordings the response often asks for more, which added little to
# ENVSI and began to cost faint fault lines.
MAX_PENALTY = 0.35

# The largest change of log λ in one iteration.
MAX_STEP = 0.4

# The paper gives no step size. This one suits its synthetic matrices, whose peak is near 1.
PAPER_STEP = 0.01

# Where the paper's unbounded λ is stopped, before its square leaves float32.
PAPER_MAX_PENALTY = 1e6


class Fixed:
    """Plain MU: one step on all rows at once, with the same λ throughout."""

    def __init__(self, model: Model, penalty: float) -> None:
        self.model = model
        self.penalties = np.full(len(model.H), float(penalty))
        self.pull = np.zeros(len(model.H))  # the gradient of each row's penalty, as last applied
        self.response = 0.0

    def update(self, shares: np.ndarray) -> Fitness:
        """Update H and λ. `shares` is Σ w h / V of each component: how many entries it explains."""
        self._weigh(shares)
        self.model.step_together(self.pull)
        return self._measure()

    def _weigh(self, shares: np.ndarray) -> np.ndarray:
        """The weights at which the penalty's pull on a row is λ² times that of the fit.

        So λ has no unit, and means the same for a faint row and a loud one, at any length.
        """
        norms = self.model.norms()
        self.pull = self.penalties**2 * shares / norms
        return self.pull / norms

    def _measure(self, *, gradient: bool = False) -> Fitness:
        state = self.model.measure(gradient=gradient)
        self.response = state.log_error
        return state


class Rows(Fixed):
    """SHINBO's steps on each row in turn with a fixed λ: the control for what learning adds."""

    def __init__(self, model: Model, penalty: float, steps: int) -> None:
        super().__init__(model, penalty)
        self._step_rows = RowStepper(model, steps)

    def update(self, shares: np.ndarray) -> Fitness:
        self._step_rows(self._weigh(shares))
        return self._measure()


class Learned(Rows):
    """SHINBO: steps on each row in turn, then λ moves against the hypergradient.

    The response is Σ |log(X / V)|, which is least where V is the median of X. The divergence is
    least at the mean, which a few loud entries drag up. So λ grows as far as X is skewed about the
    model, and goes to 0 where the model is exact.
    """

    def __init__(self, model: Model, steps: int) -> None:
        super().__init__(model, FIRST_PENALTY, steps)

    def update(self, shares: np.ndarray) -> Fitness:
        S = self._step_rows(self._weigh(shares))
        state = self._measure(gradient=True)
        terms = np.multiply(self.model.gradient, S, dtype=np.float64)
        # The hypergradient over the size of its terms lies in [-1, 1], and has no unit.
        direction = terms.sum(axis=1) / (np.abs(terms).sum(axis=1) + sys.float_info.min)
        moved = self.penalties * np.exp(-MAX_STEP * direction)
        self.penalties = np.minimum(np.maximum(moved, MIN_PENALTY), MAX_PENALTY)
        return state


class Paper(Rows):
    """SHINBO as published, on X over its peak: λ² ‖h‖₁², a squared error and a fixed step."""

    def __init__(
        self, model: Model, steps: int, X: np.ndarray, scaling: Scaling, rng: np.random.Generator
    ) -> None:
        super().__init__(model, 0.0, steps)
        self.penalties = rng.uniform(size=len(model.H))
        peak = float(X.max()) or 1.0
        self._X = np.divide(X, peak, dtype=np.float64)
        self._energy = float(np.square(self._X).sum()) or 1.0
        self._row_scale = 1 / (scaling.gain[:, None] * peak)

    def update(self, shares: np.ndarray) -> Fitness:
        self.penalties = np.clip(
            self.penalties - PAPER_STEP * self.hypergradient(), 0, PAPER_MAX_PENALTY
        )
        return self.model.measure()

    def hypergradient(self) -> np.ndarray:
        """Update H, and return the derivative of each row's squared error by its λ."""
        W, before = self.model.W * self._row_scale, self.model.H.astype(np.float64)
        weights = 2 * (self.penalties * W.max(axis=0)) ** 2
        S, H = self._step_rows(weights), self.model.H.astype(np.float64)
        self.pull = weights * self.model.norms()
        gram, projection = np.einsum("ik,il->kl", W, W), np.einsum("ik,ij->kj", W, self._X)
        # A row's error is taken just after its own steps, when the later rows have yet to move.
        fitted = np.einsum("kl,lj->kj", np.tril(gram), H)
        fitted += np.einsum("kl,lj->kj", np.triu(gram, 1), before)
        error = ((np.einsum("kl,lj->kj", gram, H) - 2 * projection) * H).sum() + self._energy
        self.response = max(float(error), 0.0) / self._energy
        by_log_weight = (2 * (fitted - projection) * S).sum(axis=1)
        return 2 * by_log_weight / np.where(self.penalties > 0, self.penalties, 1)
