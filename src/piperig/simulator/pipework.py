"""One section as it really is: its true geometry, and the deposit that grows in it."""

import bisect
import math
from functools import lru_cache

from piperig.hydraulics import Fluid, Line
from piperig.hydraulics.element import Element, Passage
from piperig.hydraulics.pipes import Conduit
from piperig.simulator.truth import FoulingTruth
from piperig.units import YEAR

_HORIZON = 50 * YEAR


class Pipework:
    """Times are seconds since the simulation began."""

    def __init__(self, line: Line, fluid: Fluid, fouling: FoulingTruth | None) -> None:
        self.line = line  # when clean
        self.cleanings = sorted(fouling.cleanings) if fouling else []
        self._fluid, self._fouling = fluid, fouling
        self._fouled = lru_cache(maxsize=1)(self._with_deposit)
        self.dp = lru_cache(maxsize=1)(self._dp)

    @property
    def inlet_area(self) -> float | None:
        return next((ends[0] for each in self.line.leaves() if (ends := each.end_areas)), None)

    @property
    def roughness(self) -> float | None:
        """That of the first pipe, when clean."""
        return next((e.roughness for e in self.line.leaves() if isinstance(e, Conduit)), None)

    def clean(self, time: float) -> None:
        bisect.insort(self.cleanings, time)

    def growth(self, time: float) -> float:
        """The deposit, as a multiple of the one that the simulator file describes."""
        return self._growth(time, self.cleanings)

    def loss(self, flow: float, temperature: float, growth: float) -> float:
        line, factor = self._fouled(growth)
        return factor * float(line.loss(flow, self._fluid, temperature))

    def crossing(self, rise: float, flow: float, temperature: float, now: float) -> float | None:
        """When the loss reaches `rise` over clean in the cycle that is under way `now`."""
        past = [time for time in self.cleanings if time <= now]
        limit = (1 + rise) * self.loss(flow, temperature, 0.0)
        start = past[-1] if past else 0.0
        seconds = range(int(start), int(start + _HORIZON))
        index = bisect.bisect(
            seconds, limit, key=lambda t: self.loss(flow, temperature, self._growth(t, past))
        )
        return seconds[index] if index < len(seconds) else None

    def _dp(self, flow: float, temperature: float, growth: float) -> float:
        line, factor = self._fouled(growth)
        return factor * float(line.transducer_dp(flow, self._fluid, temperature)) if flow else 0.0

    def _growth(self, time: float, cleanings: list[float]) -> float:
        fouling = self._fouling
        if fouling is None:
            return 0.0
        start, left = -fouling.age, 0.0
        for cleaning in cleanings[: bisect.bisect(cleanings, time)]:
            left += (1 - fouling.recovery) * fouling.growth(cleaning - start)
            start = cleaning
        return left + fouling.growth(time - start)

    def _with_deposit(self, growth: float) -> tuple[Line, float]:
        fouling, line = self._fouling, self.line
        if fouling is None:
            return line, 1.0
        if fouling.thickness or fouling.roughness:
            line = _coated(line, fouling.thickness * growth, fouling.roughness * growth)
        return line, 1 + fouling.rise * growth


def _coated(line: Line, thickness: float, roughness: float) -> Line:
    """However old the deposit, it leaves the narrowest bore open."""
    bores = [each.hydraulic_diameter for each in line.leaves() if isinstance(each, Passage)]
    narrowest = min(bores, default=math.inf)
    added = min(roughness, narrowest / 20)

    def roughen(element: Element) -> Element:
        if isinstance(element, Conduit):
            return element.with_wall(roughness=element.roughness + added, roughness_range=None)
        return element

    return line.changed(roughen).fouled(min(thickness, narrowest / 4))
