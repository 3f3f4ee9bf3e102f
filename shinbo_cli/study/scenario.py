"""What the simulator is asked to make."""

from dataclasses import dataclass, field

from shinbo_cli.checks import require_positive, require_whole
from shinbo_cli.errors import SettingsError
from shinbo_cli.machine.description import Machine, strike_rates_hz
from shinbo_cli.machine.geometry import Geometry

FAULTS = ("outer", "inner", "ball", "cage", "none")
_MOST_SAMPLES = 200_000_000  # an hour at 50 kHz and a little more; it is all made in memory
_DEFAULT_GEOMETRY = Geometry(9, 0.3126, 1.537)  # SKF 6205


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Sizes are relative to the RMS of the noise, which is `level_g`."""

    fault: str = "outer"
    fs_hz: float = 50_000.0
    duration_s: float = 1.0
    rpm: float = 1797.0
    machine: Machine = field(default_factory=Machine)
    """The bearing or its frequencies; what it leaves out is that of an SKF 6205."""
    slip: float = 0.0
    resonance_hz: float | None = None
    snr_db: float = -6.0
    colour: float = 2.0
    tones: float = 0.3
    gear_teeth: int = 0
    modulation: float = 0.0
    knocks_per_s: float = 0.0
    level_g: float = 0.03
    seed: int = 0

    def __post_init__(self) -> None:
        if self.fault not in FAULTS:
            raise SettingsError(f"--fault must be one of {', '.join(FAULTS)}")
        for flag, value in (
            ("--fs", self.fs_hz),
            ("--duration", self.duration_s),
            ("--rpm", self.rpm),
        ):
            require_positive(flag, value)
        for flag, value, least, most in (
            ("--fs times --duration", self.fs_hz * self.duration_s, 2, _MOST_SAMPLES),
            ("--slip", self.slip, -0.5, 0.5),
            ("--snr", self.snr_db, -100, 100),
            ("--colour", self.colour, 0, 10),
            ("--tones", self.tones, 0, 1000),
            ("--modulation", self.modulation, 0, 1),
            ("--knocks", self.knocks_per_s, 0, 1000),
        ):
            if not least <= value <= most:
                raise SettingsError(f"{flag} must be from {least:g} to {most:g}, not {value:g}")
        require_whole("--gear-teeth", self.gear_teeth, 0)
        require_whole("--seed", self.seed, 0)
        nyquist_hz = self.fs_hz / 2
        if self.resonance_hz is not None and not 0 < self.resonance_hz < nyquist_hz:
            raise SettingsError(
                f"--resonance must be between 0 and {nyquist_hz:g} Hz, half of --fs"
            )
        if self.fault != "none" and self.strike_rate_hz >= nyquist_hz:
            raise SettingsError("the fault strikes faster than half of --fs; raise --fs")

    @property
    def n_samples(self) -> int:
        return round(self.fs_hz * self.duration_s)

    def _rates_hz(self) -> dict[str, float]:
        machine = Machine(geometry=_DEFAULT_GEOMETRY).overridden_by(self.machine)
        return strike_rates_hz(machine.frequencies_hz(self.rpm))

    @property
    def strike_rate_hz(self) -> float:
        """The rate of impacts, before slip."""
        rates_hz = self._rates_hz()
        return rates_hz.get("given") or rates_hz[self.fault]

    @property
    def modulation_hz(self) -> float | None:
        """How often the damage passes through the loaded zone, if it moves."""
        cage_hz = self._rates_hz()["cage"] * (1 - self.slip)
        return {"inner": self.rpm / 60, "ball": cage_hz}.get(self.fault)
