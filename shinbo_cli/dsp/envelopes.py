"""Envelopes of a signal through several filters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shinbo_cli.dsp.signal import Band


@dataclass(frozen=True, kw_only=True, eq=False)
class Envelope:
    kind: str
    component: int | None
    band_hz: Band
    rate_hz: float
    values: NDArray[np.uint8]
