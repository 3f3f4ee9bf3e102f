"""The spectrogram's window, overlap and FFT length. Imports no numpy."""

from shinbo_cli.checks import require_whole
from shinbo_cli.errors import SettingsError

# The paper's spectrogram, chosen for 50 kHz. It stands from 40 kHz up. Below that the window keeps
# its 2.56 ms, since a longer one would blur successive impacts into each other.
_WINDOW, _OVERLAP, _PADDING = 128, 100, 4
PAPER_FS_HZ, _LOWEST_PAPER_FS_HZ = 50_000, 40_000
SHORTEST_DEFAULT_WINDOW = 16

MOST_NFFT = 65_536  # far above any use


def framing(
    fs_hz: float, window: int | None, overlap: int | None, nfft: int | None
) -> tuple[int, int, int]:
    """Fill in the spectrogram's window, overlap and FFT length, and check that they fit."""
    if window is None:
        window = _WINDOW
        if fs_hz < _LOWEST_PAPER_FS_HZ:
            window = max(SHORTEST_DEFAULT_WINDOW, 4 * round(_WINDOW * fs_hz / PAPER_FS_HZ / 4))
    require_whole("window", window, 4, MOST_NFFT)
    overlap = window * _OVERLAP // _WINDOW if overlap is None else overlap
    nfft = min(_PADDING * window, MOST_NFFT) if nfft is None else nfft
    require_whole("overlap", overlap, 0)
    require_whole("nfft", nfft, 4, MOST_NFFT)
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
