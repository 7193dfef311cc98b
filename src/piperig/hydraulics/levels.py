"""Flow from a level: orifices in a tank, and weirs. A head is in metres above the datum."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from piperig.errors import InputError
from piperig.hydraulics.checks import require_not_negative, require_positive
from piperig.hydraulics.element import circle
from piperig.hydraulics.fluid import as_floats
from piperig.records import Array
from piperig.units import GRAVITY

ORIFICE_COEFFICIENT = 0.62
WEIR_COEFFICIENT = 0.65
_ROOT_2G = math.sqrt(2 * GRAVITY)


def _wetted(head: ArrayLike) -> Array:
    return np.maximum(as_floats(head), 0.0)


@dataclass(frozen=True)
class TankOrifice:
    """A small round hole: Q = μA√(2gh).

    The head is over its centre, or the difference of levels if it is submerged. A pressure over
    the liquid adds Δp/ρg to it.
    """

    diameter: float
    coefficient: float = field(default=ORIFICE_COEFFICIENT, kw_only=True)

    def __post_init__(self) -> None:
        require_positive("the orifice", diameter=self.diameter, coefficient=self.coefficient)

    def flow(self, head: ArrayLike) -> Array:
        return self.coefficient * circle(self.diameter) * _ROOT_2G * np.sqrt(_wetted(head))

    def emptying_time(self, tank_area: float, head: float, final_head: float = 0.0) -> float:
        """The seconds in which the level of a straight-sided tank falls to `final_head`."""
        require_positive("the tank", area=tank_area)
        require_not_negative("the tank", head=head, final_head=final_head)
        if final_head > head:
            raise InputError("the tank's final head is above its first; swap them.")
        return 2 * tank_area * (math.sqrt(head) - math.sqrt(final_head)) / float(self.flow(1.0))


@dataclass(frozen=True)
class TallOrifice:
    """A rectangular opening, with the head over its lower edge. Part full, it is a weir."""

    width: float
    height: float
    coefficient: float = field(default=ORIFICE_COEFFICIENT, kw_only=True)

    def __post_init__(self) -> None:
        require_positive(
            "the orifice", width=self.width, height=self.height, coefficient=self.coefficient
        )

    def flow(self, head: ArrayLike) -> Array:
        lower, upper = _wetted(head), _wetted(as_floats(head) - self.height)
        return 2 / 3 * self.coefficient * self.width * _ROOT_2G * (lower**1.5 - upper**1.5)


@dataclass(frozen=True)
class RectangularWeir:
    """A sharp full-width weir with air under its nappe: Q = ⅔·μ·b·h·√(2gh).

    Given its `crest_height` over the channel's bed, μ is Rehbock's, from `fluids`.
    """

    width: float
    crest_height: float | None = field(default=None, kw_only=True)
    coefficient: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        require_positive(
            "the weir",
            width=self.width,
            crest_height=self.crest_height,
            coefficient=self.coefficient,
        )

    def flow(self, head: ArrayLike) -> Array:
        depth = _wetted(head)
        if self.coefficient or self.crest_height is None:
            return (
                2 / 3 * (self.coefficient or WEIR_COEFFICIENT) * self.width * _ROOT_2G * depth**1.5
            )
        from fluids.open_flow import Q_weir_rectangular_full_Rehbock

        flow = Q_weir_rectangular_full_Rehbock(depth, self.crest_height, self.width)
        return as_floats(flow * (depth > 0))


@dataclass(frozen=True)
class VNotchWeir:
    """A notch of full `angle` radians: Q = 8/15·μ·tan(α/2)·√(2g)·h^2.5, with Shen's μ or yours."""

    angle: float = math.pi / 2
    coefficient: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        require_positive("the notch", angle=self.angle, coefficient=self.coefficient)
        if self.angle >= math.radians(179):
            raise InputError("the angle of the notch must be below 180°; correct it.")
        if self.coefficient is None and not 19.9 < math.degrees(self.angle) < 100.1:
            raise InputError(
                "Shen's formula holds for notches of 20° to 100°; give this one's coefficient."
            )

    def flow(self, head: ArrayLike) -> Array:
        depth = _wetted(head)
        coefficient, allowance = (self.coefficient, 0.0) if self.coefficient else self._shen()
        ideal = 8 / 15 * math.tan(self.angle / 2) * _ROOT_2G * (depth + allowance) ** 2.5
        return as_floats(coefficient * ideal * (depth > 0))

    def _shen(self) -> tuple[float, float]:
        """μ, and the head added for viscosity and surface tension.

        Only the tables: Q_weir_V_Shen of fluids 1.3 lacks the factor 8√2/15, and is a third high.
        """
        from fluids.open_flow import Cs_Shen, angles_Shen, k_Shen

        degrees = math.degrees(self.angle)
        coefficient = np.interp(degrees, angles_Shen, Cs_Shen)
        return float(coefficient), float(np.interp(degrees, angles_Shen, k_Shen))
