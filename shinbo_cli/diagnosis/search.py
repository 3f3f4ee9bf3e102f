"""Looking through the views for the lines of one part, or for any row of lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from shinbo_cli.diagnosis.comb import (
    FEWEST_PERIODS,
    LENGTHS,
    LINE,
    Comb,
    best_comb,
    comb_at,
    grid_hz,
    refined_hz,
)
from shinbo_cli.diagnosis.interference import (
    Shaft,
    clutter,
    family_hz,
    find_shaft,
    mains_hz,
    without,
    without_shaft,
)
from shinbo_cli.diagnosis.smear import find_smear
from shinbo_cli.diagnosis.views import View
from shinbo_cli.dsp.signal import Band, Floats
from shinbo_cli.dsp.spectrum import Spectrum

SLIP = 0.02
"""Rolling elements slip, and load changes the contact angle: rates stray by up to this share."""

PRESENT = 2.5
"""The rarity at which a comb found in one view counts as present in another: 1 in 300."""

OVERWHELMING = 20.0
"""A score beyond doubt: about four harmonics of 20 dB over the clutter."""

MOST_DISCOUNT = 45.0
"""Clutter takes no more than this from a score. Strong impacts make strays of their own."""

_SPEED_ERROR = 0.03
_SPIN_SLIP = 0.06  # a ball that skids in and out of contact loses more of its spin
# A narrow loaded zone fills five sidebands, and unequal rolling elements add some of the cage's.
_LOAD_SIDEBANDS, _CAGE_SIDEBANDS = 5, 2
_ORDERS = 60  # of the shaft: room for the harmonics of a bearing whose rates were not given
_BLIND_PEAKS = 12  # the tallest of each view are tried as fundamentals


@dataclass(frozen=True)
class Target:
    """What to look for."""

    rates_hz: dict[str, float]
    """The impact rate of each part at the nominal speed."""
    shaft_hz: float | None
    stretches: int = 1
    """How many stretches are searched in all, each a further chance of a false alarm."""

    @property
    def fast_rates_hz(self) -> dict[str, float]:
        """Every rate but the cage's, which is about a tenth of the others."""
        return {part: hz for part, hz in self.rates_hz.items() if part != "cage"}

    @property
    def top_hz(self) -> float:
        """How far up the envelope spectra are needed."""
        if not self.shaft_hz:
            return math.inf
        combs_hz = [(LENGTHS[-1] + 1) * hz for hz in self.rates_hz.values()]
        return max([_ORDERS * self.shaft_hz, *combs_hz])

    def near_orders(self) -> set[int]:
        """The harmonics of the shaft that slip could bring a fault's fundamental on to."""
        if not self.rates_hz:
            return {2}  # the balls of many bearings spin at nearly twice the shaft's rate
        rates_hz = [*self.rates_hz.values(), self.rates_hz.get("ball", 0.0) / 2]
        orders = [hz / self.shaft_hz for hz in rates_hz] if self.shaft_hz else []
        return {round(n) for n in orders if round(n) and abs(round(n) / n - 1) <= 1.25 * SLIP}

    def scaled(self, speed: float) -> "Target":
        rates_hz = {part: hz * speed for part, hz in self.rates_hz.items()}
        return Target(rates_hz, self.shaft_hz and self.shaft_hz * speed, self.stretches)


@dataclass(frozen=True, eq=False)
class Candidate:
    part: str
    comb: Comb
    view: View
    score: float
    """-log10 of the chance of a comb as good anywhere in the search, given the clutter."""
    plain_score: float
    """The same against the noise floor alone, in the view that shows it best."""
    smeared: bool = False

    @property
    def frequency_hz(self) -> float:
        return self.comb.frequency_hz


@dataclass(frozen=True, eq=False)
class Search:
    """The views of one stretch, less the lines that are already accounted for."""

    target: Target
    views: Sequence[View]
    spectra: Sequence[Spectrum]
    shaft: Shaft | None
    _found: dict[str, Candidate | None] = field(default_factory=dict, init=False)
    """What was already searched for, by part. A copy with other spectra starts empty."""

    @classmethod
    def of(cls, views: Sequence[View], target: Target) -> "Search":
        spectra = [view.spectrum for view in views]
        shaft = (
            target.shaft_hz and find_shaft(spectra, target.shaft_hz, target.near_orders())
        ) or None
        if shaft:
            spectra = [without_shaft(spectrum, shaft) for spectrum in spectra]
        return cls(target, views, spectra, shaft)

    @property
    def shaft_hz(self) -> float | None:
        return self.shaft.frequency_hz if self.shaft else self.target.shaft_hz

    @property
    def speed(self) -> float:
        """The measured speed over the nominal one."""
        return self.shaft_hz / self.target.shaft_hz if self.shaft_hz and self.target.shaft_hz else 1

    @property
    def resolution_hz(self) -> float:
        return self.views[0].spectrum.resolution_hz

    @property
    def views_without_tones(self) -> list[View]:
        return [view for view in self.views if view.trace.kind == "prewhitened"]

    def expected_hz(self, part: str) -> float:
        return self.target.rates_hz[part] * self.speed

    def spacing_hz(self, part: str) -> float | None:
        """A ball passes the loaded zone once in each turn of the cage; all else, of the shaft."""
        if part == "ball" and "cage" in self.target.rates_hz:
            return self.expected_hz("cage")
        return None if part == "cage" else self.shaft_hz

    def _sidebands_hz(self, part: str) -> Floats:
        """Every distance from a harmonic at which the fault itself may put a line."""
        offsets_hz = (self.spacing_hz(part) or 0.0) * np.arange(1, _LOAD_SIDEBANDS + 1)
        if part in ("outer", "inner") and "cage" in self.target.rates_hz:
            return np.append(
                offsets_hz, self.expected_hz("cage") * np.arange(1, _CAGE_SIDEBANDS + 1)
            )
        return offsets_hz

    def can_see(self, part: str) -> bool:
        rate_hz, top_hz = self.expected_hz(part), max(s.top_hz for s in self.spectra)
        return FEWEST_PERIODS * self.resolution_hz <= rate_hz <= top_hz / 2

    def could_be(self, part: str, frequency_hz: float) -> bool:
        """Whether the part could strike at this rate, for any speed within the tolerance."""
        low_hz, high_hz = replace(self, shaft=None)._range_hz(part)
        return low_hz <= frequency_hz <= high_hz

    def _range_hz(self, part: str, lag: float = SLIP, *, as_given: bool = False) -> Band:
        """Where the part's rate may lie."""
        rate_hz = self.target.rates_hz[part] if as_given else self.expected_hz(part)
        # Hum, or a cage's fifth harmonic, can pass for the shaft's line.
        measured = self.shaft and part != "cage" and not mains_hz(self.shaft.frequency_hz, 0.0)
        doubt = 0.0 if measured else _SPEED_ERROR
        return rate_hz * (1 - lag - doubt), rate_hz * (1 + SLIP + doubt)

    def _trials(self, width_hz: float, families: int) -> float:
        """log10 of the combs tried: a new one each time the middle harmonic moves by a cell."""
        per_view = max(1.0, 3 * width_hz / self.resolution_hz) * len(LENGTHS)
        return math.log10(per_view * len(self.views) * families * self.target.stretches)

    def _is_alias(self, view: View, comb: Comb) -> bool:
        """Whether a row of H alone has the comb: its low rate folds faster swells down."""
        faster = [other for other in self.views if other.trace.kind != "component"]
        if view.trace.kind != "component" or not faster:
            return False
        return all(comb_at(v.spectrum, comb.frequency_hz).rarity() < PRESENT for v in faster)

    def _best(self, part: str, grids_hz: Sequence[Floats], trials: float) -> Candidate | None:
        found = []
        for view, spectrum, grid in zip(self.views, self.spectra, grids_hz, strict=True):
            comb = best_comb(spectrum, grid)
            # The fundamental may be shared with a shaft harmonic that higher ones part from.
            if comb is None or not comb.has_fundamental(float(view.spectrum.at(comb.frequency_hz))):
                continue
            if (plain := comb.rarity() - trials) > 0 and not self._is_alias(view, comb):
                comb = replace(comb, frequency_hz=refined_hz(spectrum, comb))
                raised = clutter(spectrum, comb.frequency_hz, self._sidebands_hz(part))
                score = max(comb.rarity(raised) - trials, plain - MOST_DISCOUNT)
                found.append(
                    Candidate(part=part, comb=comb, view=view, score=score, plain_score=plain)
                )
        if not found:
            return None
        best = max(found, key=lambda candidate: candidate.score)
        return replace(best, plain_score=max(candidate.plain_score for candidate in found))

    def _near(self, part: str, *, as_given: bool = False) -> Candidate | None:
        low_hz, high_hz = self._range_hz(part, as_given=as_given)
        grids_hz = [grid_hz(spectrum, low_hz, high_hz) for spectrum in self.spectra]
        return self._best(part, grids_hz, self._trials(high_hz - low_hz, len(self.target.rates_hz)))

    def lines_of(self, part: str) -> Candidate | None:
        """The best comb near the part's rate, unless noise is expected to give one as good."""
        if part not in self._found:
            self._found[part] = self._lines_of(part)
        return self._found[part]

    def _lines_of(self, part: str) -> Candidate | None:
        found = self._near(part)
        if abs(self.speed - 1) > SLIP / 4 and not (found and found.score >= OVERWHELMING):
            # A rate given in Hz may be right although the speed given beside it is not.
            unscaled = self._near(part, as_given=True)
            if unscaled and unscaled.score >= OVERWHELMING:
                return unscaled
        return found

    def any_lines(self) -> Candidate | None:
        """The best comb at any rate of which three harmonics can be seen."""
        if "unknown" not in self._found:
            self._found["unknown"] = self._any_lines()
        return self._found["unknown"]

    def _any_lines(self) -> Candidate | None:
        grids_hz = []
        for spectrum in self.spectra:
            peaks = spectrum.peaks()
            hz = peaks * spectrum.step_hz
            within = (hz >= FEWEST_PERIODS * spectrum.resolution_hz) & (hz <= spectrum.top_hz / 3)
            peaks = peaks[within & (spectrum.power[peaks] >= LINE)]
            tallest = peaks[np.argsort(spectrum.power[peaks])[-_BLIND_PEAKS:]]
            around_hz = grid_hz(spectrum, -spectrum.step_hz, spectrum.step_hz)
            grids_hz.append(np.add.outer(tallest * spectrum.step_hz, around_hz).ravel())
        return self._best("unknown", grids_hz, self._trials(self.spectra[-1].top_hz / 3, 1))

    def humps_of(self, part: str) -> Candidate | None:
        """Humps at the part's rate. Views with tones do not serve: crowded beats look alike."""
        low_hz, high_hz = self._range_hz(part, _SPIN_SLIP if part == "ball" else SLIP)
        trials = math.log10(3 * max(1, len(self.views_without_tones)) * self.target.stretches)
        found = []
        for view in self.views_without_tones:
            smear = find_smear(view.envelope_without_lines, view.rate_hz, low_hz, high_hz)
            if smear and smear.has_two_humps() and (score := smear.rarity - trials) > 0:
                comb = Comb(smear.frequency_hz, smear.heights)
                found.append(Candidate(part, comb, view, score, score, smeared=True))
        return max(found, key=lambda candidate: candidate.score, default=None)

    def rarity_without_tones(self, frequency_hz: float) -> float:
        """How well the prewhitened views show this comb. Impacts survive there and beats do not."""
        views = self.views_without_tones
        return max((comb_at(view.spectrum, frequency_hz).rarity() for view in views), default=0.0)

    def less(self, candidate: Candidate) -> "Search":
        """This search without the candidate's harmonics and nearest sidebands."""
        offsets_hz = (self.spacing_hz(candidate.part) or 0.0) * np.array([1.0, 2.0])
        spectra = [
            without(spectrum, *family_hz(spectrum, candidate.frequency_hz, offsets_hz))
            for spectrum in self.spectra
        ]
        return replace(self, spectra=spectra)
