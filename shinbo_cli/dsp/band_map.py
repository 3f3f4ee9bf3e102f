"""Which band of a signal is modulated at which frequency."""

from dataclasses import dataclass

from shinbo_cli.dsp.signal import Band, Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class BandMap:
    """The envelope spectra of narrow whitened bands, side by side."""

    bands_hz: tuple[Band, ...]
    """Rising. Each overlaps the next by half."""
    step_hz: float
    """Between the columns, which start at 0 Hz."""
    over_floor: Floats
    """bands × modulation frequencies: power over the noise floor."""
