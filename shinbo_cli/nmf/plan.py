"""What to fit, and for how long."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The arguments of `factorize`, once checked. The method may also be the study's "rows"."""

    rank: int
    method: str = "shinbo"
    iterations: int = 100
    inner_iterations: int = 4
    tol: float = 1e-6
    init: str = "random"
    seed: int = 0
    penalty: float = 0.0
    w_update: str = "itakura-saito"
    learn_frames: int | None = None
    threads: int | None = None
    """The most threads of this fit, within `runtime.thread_count`. The result does not change."""
