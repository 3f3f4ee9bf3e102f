"""Bearing kinematics: how often each damaged part strikes, for a turning inner race."""

import math
from dataclasses import dataclass

from shinbo_cli.checks import require_positive, require_whole
from shinbo_cli.errors import SettingsError


@dataclass(frozen=True)
class Geometry:
    """One row of rolling elements. The two diameters share any one unit."""

    elements: int
    element_diameter: float
    pitch_diameter: float
    contact_angle_deg: float = 0.0

    def __post_init__(self) -> None:
        require_whole("the number of rolling elements", self.elements, 3, 1000)
        require_positive("the element diameter", self.element_diameter)
        require_positive("the pitch diameter", self.pitch_diameter)
        require_positive("the contact angle", self.contact_angle_deg, or_zero=True)
        if self.contact_angle_deg > 90:
            raise SettingsError("the contact angle must be from 0 to 90 degrees")
        # Neighbours touch when the diameter equals the chord between their centres; the margin
        # lets a full-complement bearing pass with rounded dimensions.
        if self.element_diameter > 1.02 * self.pitch_diameter * math.sin(math.pi / self.elements):
            raise SettingsError(
                f"{self.elements} elements of diameter {self.element_diameter:g} do not fit on a "
                f"pitch diameter of {self.pitch_diameter:g}: give the count, the element diameter "
                "and the pitch diameter in that order, both diameters in one unit"
            )

    @classmethod
    def parse(cls, text: str) -> "Geometry":
        """Read "ELEMENTS,DIAMETER,PITCH[,ANGLE]"."""
        try:
            count, *rest = text.split(",")
            elements, numbers = int(count), [float(word) for word in rest]
        except ValueError:
            numbers = []
        if len(numbers) not in (2, 3):
            raise SettingsError(
                f"geometry {text!r} is not ELEMENTS,DIAMETER,PITCH[,ANGLE], such as 9,7.94,39.04"
            )
        return cls(elements, *numbers)

    def orders(self) -> dict[str, float]:
        """BPFO, BPFI, BSF and FTF as multiples of the shaft rate."""
        slenderness = self.element_diameter / self.pitch_diameter
        return fault_orders(self.elements, slenderness, self.contact_angle_deg)


def fault_orders(elements: int, slenderness: float, contact_angle_deg: float) -> dict[str, float]:
    """BPFO, BPFI, BSF and FTF. `slenderness` is the element diameter over the pitch diameter."""
    ratio = slenderness * math.cos(math.radians(contact_angle_deg))
    return {
        "bpfo": elements * (1 - ratio) / 2,
        "bpfi": elements * (1 + ratio) / 2,
        "bsf": (1 - ratio**2) / (2 * slenderness),
        "ftf": (1 - ratio) / 2,
    }
