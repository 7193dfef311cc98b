"""The options that make a sweep's plan."""

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from piperig.cli.options import panel, quantity
from piperig.errors import InputError, suggest

if TYPE_CHECKING:
    from piperig.acquisition.plan import Plan, Step
    from piperig.rig.rig import Rig


_steps = panel("Steps")
_timing = panel("Timing")


@dataclass(frozen=True)
class PlanFlags:
    steps: Annotated[
        str | None,
        _steps("--steps", "LIST", "Settings in per cent of the control range: 30,50,70."),
    ] = None
    flow_range: Annotated[
        str | None,
        _steps("--flow-range", "LOW:HIGH", "Aim at flows evenly spaced in log Re: 0.2L/s:2L/s."),
    ] = None
    re_range: Annotated[
        str | None, _steps("--re-range", "LOW:HIGH", "The same, by Reynolds number: 4000:80000.")
    ] = None
    points: Annotated[int, _steps("--points", "N", "How many flows a range is divided into.")] = 8
    section: Annotated[
        str | None, _steps("--section", "NAME", "Whose bore --re-range refers to.")
    ] = None
    repeat: Annotated[int, _steps("--repeat", "N", "Go through the steps so many times.")] = 1
    up_down: Annotated[
        bool, _steps("--up-down", None, "Go up and back down, to show hysteresis.")
    ] = False
    shuffle: Annotated[bool, _steps("--shuffle", None, "Take the steps in a random order.")] = False
    hold: Annotated[str, _timing("--hold", "TIME", "Average for so long once steady.")] = "3s"
    settle: Annotated[
        str, _timing("--settle", "TIME", "Wait at least so long after each step.")
    ] = "0s"
    timeout: Annotated[
        str | None,
        _timing("--timeout", "TIME", "Give up on a step after so long; by default 60s or 15 lags."),
    ] = None
    zero_time: Annotated[
        str, _timing("--zero-time", "TIME", "Average each zero for so long; 0s takes none.")
    ] = "3s"

    def build(self, rig: "Rig") -> "Plan":
        from piperig.acquisition.plan import Plan
        from piperig.acquisition.settling import Timing
        from piperig.units import Kind

        if self.repeat < 1:
            raise InputError("--repeat must be 1 or more; correct it.")
        timing = Timing(
            quantity("--hold", self.hold, Kind.TIME),
            _duration("--settle", self.settle),
            None if self.timeout is None else _duration("--timeout", self.timeout),
        )
        plan = Plan(self._steps(rig), timing, _duration("--zero-time", self.zero_time))
        return plan.arranged(repeat=self.repeat, up_down=self.up_down, shuffle=self.shuffle)

    def _steps(self, rig: "Rig") -> tuple["Step", ...]:
        from piperig.acquisition.plan import MOST_STEPS, Step
        from piperig.units import Kind

        if [self.steps, self.flow_range, self.re_range].count(None) < 2:
            raise InputError("--steps, --flow-range and --re-range each give the steps; keep one.")
        if self.steps is not None:
            return tuple(map(Step, parse_settings(self.steps)))
        if self.flow_range is not None:
            ends = _ends("--flow-range", self.flow_range, "0.2L/s:2L/s")
            low, high = (quantity("--flow-range", end, Kind.FLOW) for end in ends)
        elif self.re_range is not None:
            ends, per_re = _ends("--re-range", self.re_range, "4000:80000"), self._flow_per_re(rig)
            low, high = (per_re * _number("--re-range", end, "4000:80000") for end in ends)
        else:
            return ()
        if min(low, high) <= 0 or not 2 <= self.points <= MOST_STEPS:
            raise InputError(f"a range needs ends above zero, and --points from 2 to {MOST_STEPS}.")
        shares = (index / (self.points - 1) for index in range(self.points))
        return tuple(Step(flow=low * (high / low) ** share) for share in shares)

    def _flow_per_re(self, rig: "Rig") -> float:
        """Q/Re in the section's narrowest bore, at the stated temperature or else 20 °C."""
        from piperig.hydraulics.fluid import ROOM_TEMPERATURE

        name = self.section or next(iter(rig.sections), "")
        if self.section and name not in rig.sections:
            raise InputError(f"{rig.place} has no section '{name}'; {suggest(name, rig.sections)}")
        line = rig.sections[name].line() if name else None
        if line is None:
            raise InputError(
                f"--re-range needs a bore, but {rig.place} has none; use --flow-range."
            )
        fluid, temperature = rig.fluid.build(), rig.fluid.temperature or ROOM_TEMPERATURE
        kinematic = float(fluid.viscosity(temperature) / fluid.density(temperature))
        return kinematic * math.sqrt(math.pi * line.narrowest_area) / 2


def parse_settings(text: str) -> tuple[float, ...]:
    """`--steps 30,50,70` as fractions of the control range."""
    items = text.replace("%", "").strip(", ").split(",")
    settings = tuple(_number("--steps", item, "30,50,70") / 100 for item in items)
    for item, setting in zip(items, settings, strict=True):
        if not 0 <= setting <= 1:
            raise InputError(f"--steps: {item.strip()} is outside the control range; use 0 to 100.")
    return settings


def _duration(option: str, text: str) -> float:
    from piperig.units import Kind

    seconds = 0.0 if text == "0" else quantity(option, text, Kind.TIME, positive=False)
    if seconds < 0:
        raise InputError(f"{option}: '{text}' is negative; check its sign.")
    return seconds


def _ends(option: str, text: str, example: str) -> list[str]:
    ends = re.split(r":|\.\.| to ", text)
    if len(ends) != 2:
        raise InputError(f"{option}: '{text}' is not a range; write it like {example}.")
    return ends


def _number(option: str, text: str, example: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{option}: '{text.strip()}' is not a number; write it like {example}.")
    return number
