"""How a recording is measured. Nothing here depends on the machine it came from."""

import math
from dataclasses import dataclass, replace

from shinbo_cli.errors import SettingsError

METHODS = ("shinbo", "mu", "paper")
DEFAULT_HARMONICS = 6

# The paper's spectrogram, chosen for 50 kHz. It stands from 40 kHz up. Below that the window keeps
# its 2.56 ms, since a longer one would blur successive impacts into each other.
_WINDOW, _OVERLAP, _PADDING = 128, 100, 4
_PAPER_FS_HZ, _LOWEST_PAPER_FS_HZ = 50_000, 40_000
_SHORTEST_DEFAULT_WINDOW = 16

# Far above any use, and low enough that a slip of the finger cannot exhaust the memory.
_MOST_NFFT, _MOST_RANK, _MOST_ITERATIONS, _MOST_HARMONICS = 65_536, 64, 1_000_000, 100


def require_whole(name: str, value: object, least: int, most: float = math.inf) -> None:
    """Raise SettingsError unless the value is a whole number within the bounds."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise SettingsError(f"{name} must be a whole number, not {value!r}")
    if not least <= value.__index__() <= most:
        bounds = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise SettingsError(f"{name} must be {bounds}, not {value}")


def require_positive(name: str, value: object, *, or_zero: bool = False) -> None:
    """Raise SettingsError unless the value is a finite number above zero."""
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        raise SettingsError(f"{name} must be a number, not {value!r}")
    number = value.__float__()
    if not math.isfinite(number) or number < 0 or (number == 0 and not or_zero):
        bound = "0 or more" if or_zero else "above 0"
        raise SettingsError(f"{name} must be a finite number, {bound}, not {value}")


def require_harmonics(harmonics: int) -> None:
    require_whole("harmonics", harmonics, 1, _MOST_HARMONICS)


def framing(
    fs_hz: float, window: int | None, overlap: int | None, nfft: int | None
) -> tuple[int, int, int]:
    """Fill in the spectrogram's window, overlap and FFT length, and check that they fit."""
    if window is None:
        window = _WINDOW
        if fs_hz < _LOWEST_PAPER_FS_HZ:
            window = max(_SHORTEST_DEFAULT_WINDOW, 4 * round(_WINDOW * fs_hz / _PAPER_FS_HZ / 4))
    require_whole("window", window, 4, _MOST_NFFT)
    overlap = window * _OVERLAP // _WINDOW if overlap is None else overlap
    nfft = min(_PADDING * window, _MOST_NFFT) if nfft is None else nfft
    require_whole("overlap", overlap, 0)
    require_whole("nfft", nfft, 4, _MOST_NFFT)
    if overlap >= window:
        raise SettingsError(
            f"the overlap ({overlap}) must be less than the window ({window}): "
            "lower --overlap or raise --window"
        )
    if nfft < window:
        raise SettingsError(
            f"nfft ({nfft}) must be at least the window ({window}): raise --nfft or lower --window"
        )
    return int(window), int(overlap), int(nfft)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The spectrogram and the factorization. None stands for the default at the sample rate."""

    window: int | None = None
    overlap: int | None = None
    nfft: int | None = None
    rank: int = 4
    method: str = "shinbo"
    penalty: float = 0.0
    iterations: int = 100
    tol: float = 1e-6
    seed: int = 0

    def __post_init__(self) -> None:
        # The rate is not known yet, so refuse only what no default window could mend.
        framing(_PAPER_FS_HZ, self.window, self.overlap, self.nfft if self.window else None)
        if self.nfft is not None:
            require_whole("nfft", self.nfft, self.window or _SHORTEST_DEFAULT_WINDOW, _MOST_NFFT)
        require_whole("rank", self.rank, 1, _MOST_RANK)
        require_whole("iterations", self.iterations, 1, _MOST_ITERATIONS)
        require_whole("seed", self.seed, 0)
        require_positive("tol", self.tol, or_zero=True)
        require_positive("penalty", self.penalty, or_zero=True)
        if self.method not in METHODS:
            raise SettingsError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
        if self.penalty and self.method != "mu":
            raise SettingsError("a fixed --penalty needs --method mu; SHINBO learns its own")

    def at_rate(self, fs_hz: float) -> "Settings":
        """These settings with the spectrogram's defaults filled in."""
        window, overlap, nfft = framing(fs_hz, self.window, self.overlap, self.nfft)
        return replace(self, window=window, overlap=overlap, nfft=nfft)
