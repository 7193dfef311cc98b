"""A section's operating point, and the predicted curves that it moves over."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from piperig.hydraulics import Fluid, Line, friction_factor
from piperig.hydraulics.fluid import ROOM_TEMPERATURE
from piperig.hydraulics.pipes import Conduit
from piperig.records import json_number
from piperig.rig.rig import Rig
from piperig.web.schemas import Curves, MoodyLine, OperatingPoint

_MOODY_RE = np.geomspace(500, 1e7, 160)
_MOODY_ROUGHNESSES = (0.0, 1e-4, 1e-3, 5e-3, 0.02, 0.05)
_USUAL_VELOCITY = 3.0  # m/s: how far the curve goes, unless the rig goes further
_LEAST_RE = 100.0  # below this a meter at rest is only showing its noise


@dataclass(frozen=True)
class Measured:
    """A section whose flow and Δp are both logged. `values` are SI, by channel."""

    name: str
    flow: str
    dp: str
    rig: Rig
    fluid: Fluid
    line: Line | None

    @property
    def pipe(self) -> Conduit | None:
        """The one pipe, if there is only one: then the section has a λ."""
        leaves = self.line.leaves() if self.line else ()
        pipes = [element for element in leaves if isinstance(element, Conduit)]
        return (
            pipes[0] if self.line and len(pipes) == 1 and pipes[0] in self.line.elements else None
        )

    def point(self, values: Mapping[str, float | None]) -> OperatingPoint | None:
        flow, dp = values.get(self.flow), values.get(self.dp)
        if flow is None or dp is None:
            return None
        point = OperatingPoint(flow=flow, dp=dp)
        if self.line and (pipe := self.pipe):
            temperature = self._temperature(values)
            stream = self.line.stream(self.fluid, temperature)
            re = pipe.reynolds(flow * float(stream.density), stream)
            if flow > 0 and re > _LEAST_RE:
                # What is measured beyond the prediction is put down to the pipe, not its fittings.
                excess = dp - self.line.transducer_dp(flow, self.fluid, temperature)
                own = pipe.loss(flow * stream.density, stream)
                factor = pipe.friction_factor(np.asarray(re), stream) * (1 + excess / own)
                point.re, point.factor = re, json_number(float(factor))
        return point

    def curves(self, values: Mapping[str, float | None], reach: float) -> Curves:
        curves = Curves(section=self.name, flow=[], dp=[], re=[], moody=[])
        if self.line:
            area = self.line.narrowest_area
            flows = np.linspace(0, max(reach, _USUAL_VELOCITY * area if area < 1 else 0.0), 80)
            dps = self.line.transducer_dp(flows, self.fluid, self._temperature(values))
            curves.flow, curves.dp = flows.tolist(), [json_number(dp) for dp in dps]
        if pipe := self.pipe:
            curves.re = _MOODY_RE.tolist()
            curves.moody = [_moody_line(each, own=False) for each in _MOODY_ROUGHNESSES]
            curves.moody.append(_moody_line(pipe.relative_roughness, own=True))
        return curves

    def _temperature(self, values: Mapping[str, float | None]) -> float:
        fluid = self.rig.fluid
        return values.get(fluid.temperature_channel or "") or fluid.temperature or ROOM_TEMPERATURE


@lru_cache(maxsize=1)
def measured_sections(rig: Rig) -> dict[str, Measured]:
    return {
        name: Measured(name, section.flow, section.dp, rig, rig.fluid.build(), section.line())
        for name, section in rig.sections.items()
        if section.flow in rig.channels and section.dp in rig.channels
    }


def _moody_line(relative_roughness: float, *, own: bool) -> MoodyLine:
    factor = np.asarray(friction_factor(_MOODY_RE, relative_roughness))
    return MoodyLine(label=f"k/D = {relative_roughness:.2g}", own=own, factor=factor.tolist())
