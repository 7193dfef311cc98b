"""What is known of the pipe and the fluid behind a set of measurements."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from piperig.digits import format_number
from piperig.hydraulics import Fluid, Line, Water
from piperig.units import Kind, Unit


@dataclass(frozen=True)
class Setup:
    """`line` is what theory predicts from: a rig's section, or the pipe that the numbers give."""

    fluid: Fluid = field(default_factory=Water)
    temperature: float | None = None  # K, where the data have none; None means 20 °C is assumed
    line: Line | None = None
    diameter: float | None = None
    length: float | None = None
    roughness: float | None = None  # None where nobody said, and a lone pipe is then smooth
    units: Mapping[Kind, Unit] = field(default_factory=dict)  # the user's own, for sentences

    def describe(self, value: float, kind: Kind, digits: int = 3) -> str:
        """An SI value as the user would write it."""
        unit = self.units.get(kind)
        number = format_number(unit.from_si(value) if unit else value, digits)
        return f"{number} {unit.text if unit else kind.si}"
