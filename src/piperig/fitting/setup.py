"""What is known of the pipe and the fluid behind a set of measurements."""

from dataclasses import dataclass, field

from piperig.hydraulics import Fluid, Line, Water


@dataclass(frozen=True)
class Setup:
    """`line` is what theory predicts from: a rig's section, or the pipe that the numbers give."""

    fluid: Fluid = field(default_factory=Water)
    temperature: float | None = None  # K, where the data have none; None means 20 °C is assumed
    line: Line | None = None
    diameter: float | None = None
    length: float | None = None
    roughness: float | None = None  # None where nobody said, and a lone pipe is then smooth
