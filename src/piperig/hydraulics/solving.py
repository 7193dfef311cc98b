"""A line's equation turned round: the flow for a Δp or a pump, and the bore for a loss."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from piperig.digits import format_number
from piperig.errors import InputError
from piperig.hydraulics.checks import require_positive
from piperig.hydraulics.fluid import ROOM_TEMPERATURE, Fluid, as_floats
from piperig.hydraulics.line import Line, dynamic_pressures
from piperig.hydraulics.pump import Pump
from piperig.records import Array
from piperig.units import GRAVITY

FASTEST = 3000.0  # m/s; beyond the speed of sound in any liquid
PLAUSIBLE = 50.0  # m/s; of several flows with one Δp, a faster one is not what was meant
_BORE_DOUBLINGS = 30


def root(function: Callable[[float], ArrayLike], low: float, high: float, what: str) -> float:
    """Where `function` is zero, between two ends at which its signs differ."""
    from scipy.optimize import brentq

    found, outcome = brentq(
        lambda x: float(as_floats(function(x))),
        low,
        high,
        xtol=1e-300,
        rtol=1e-13,
        maxiter=300,
        full_output=True,
        disp=False,
    )
    if not outcome.converged:
        raise InputError(f"the search for {what} did not converge; check the sizes and units.")
    return float(found)


def _crossings(excess: Callable[[ArrayLike], Array], line: Line, sign: float) -> list[float]:
    """Each flow in one direction at which `excess` changes sign, slowest first."""
    flows = sign * FASTEST * line.widest_area * np.logspace(-21, 0, 421)
    above = excess(flows) > 0
    changes = np.flatnonzero(above[:-1] != above[1:])
    return [root(excess, flows[i], flows[i + 1], "the flow") for i in changes]


def flows_at(line: Line, dp: float, fluid: Fluid, temperature: float) -> list[float]:
    """Every plausible flow at which the line has this `dp`, the likeliest first.

    There can be several, because a widening line recovers pressure: its outlet is above its inlet
    both in fast forward flow and in reverse flow.
    """

    def excess(flow: ArrayLike) -> Array:
        return line.dp(flow, fluid, temperature) - dp

    drive = -float(excess(0.0))
    if abs(drive) <= 1e-12 * abs(dp):
        return [0.0]
    flows = _crossings(excess, line, 1.0)
    if not line.one_way:
        flows += _crossings(excess, line, -1.0)
    # A shut check valve, or a yield stress, holds the whole of the drive with nothing moving.
    if float(excess(math.copysign(1e-20 * line.widest_area, drive))) * drive > 0:
        flows.append(0.0)
    if not flows:
        raise InputError(
            f"no flow gives a Δp of {format_number(dp / 1e3)} kPa across these elements; check "
            "its sign, its unit and the bores, as a line that widens raises the pressure."
        )
    plausible = [flow for flow in flows if abs(flow) <= PLAUSIBLE * line.narrowest_area]
    return plausible or [min(flows, key=abs)]


def solve_flow(line: Line, dp: float, fluid: Fluid, temperature: float = ROOM_TEMPERATURE) -> float:
    """The flow at which `line.dp` is `dp`. Where several are, the slowest forward one."""
    return flows_at(line, dp, fluid, temperature)[0]


def system_head(
    line: Line,
    flow: ArrayLike,
    fluid: Fluid,
    temperature: float = ROOM_TEMPERATURE,
    *,
    back_pressure: float = 0.0,
    closed_loop: bool = False,
) -> Array:
    """The head that a pump must add to liquid at rest: lift, losses and the outlet's v²/2g.

    `back_pressure` is how much more presses on the outlet than on the supply. In a `closed_loop`
    the outlet's velocity returns to the pump.
    """
    stream = line.stream(fluid, temperature)
    pressure = line.loss(flow, fluid, temperature) + line.static_dp(fluid, temperature)
    if not closed_loop:
        pressure += dynamic_pressures(line.stages(stream), as_floats(flow) * stream.density)[1]
    return (pressure + back_pressure) / (stream.density * GRAVITY)


def operating_flow(pump: Pump, needed_head: Callable[[float], ArrayLike]) -> float:
    """Where the pump's curve crosses the system's, stably; 0 if it cannot start the flow."""

    def surplus(flow: float) -> float:
        return float(pump.head(flow) - as_floats(needed_head(flow)))

    flows = (pump.flows[-1] * np.concatenate(([1e-15], np.linspace(0.05, 1, 20)))).tolist()
    while surplus(flows[-1]) > 0:  # it ends, since the pump's head falls without limit
        flows.append(2 * flows[-1])
    lifting = [i for i, flow in enumerate(flows) if surplus(flow) > 0]
    if not lifting:
        return 0.0
    return root(surplus, flows[lifting[-1]], flows[lifting[-1] + 1], "the pump's flow")


def size_for_loss(
    line: Line, flow: float, loss: float, fluid: Fluid, temperature: float = ROOM_TEMPERATURE
) -> Line:
    """The line with all its bores scaled alike, so that it loses `loss` at `flow`."""
    require_positive("the line to be sized", flow=abs(flow), loss=loss)
    line.main_passage()

    def excess(scale: float) -> float:
        return abs(float(line.scaled(bore=scale).loss(flow, fluid, temperature))) - loss

    too_narrow = excess(1.0) > 0
    near, step = 1.0, 2.0 if too_narrow else 0.5
    for _ in range(_BORE_DOUBLINGS):
        if (excess(near * step) > 0) != too_narrow:
            return line.scaled(bore=root(excess, near, near * step, "the bore"))
        near *= step
    raise InputError(
        f"no bore makes the loss {format_number(loss / 1e3)} kPa, because that of valves and rated "
        "components does not depend on the bore; allow a larger loss, or change them."
    )


def size_for_velocity(line: Line, flow: float, velocity: float) -> Line:
    """The line with all its bores scaled alike, so that `flow` has `velocity` in its first pipe."""
    require_positive("the line to be sized", flow=abs(flow), velocity=velocity)
    return line.scaled(bore=math.sqrt(abs(flow) / (velocity * line.main_passage().area)))


ECONOMIC_VELOCITIES = {"water": (1.0, 4.0), "oil": (1.0, 2.0), "compressed air": (2.0, 15.0)}


def service(fluid: Fluid, temperature: float) -> Literal["water", "oil", "compressed air"]:
    """Which of the economic velocities suits the fluid."""
    if fluid.gas(temperature):
        return "compressed air"
    return "oil" if fluid.viscosity(temperature) > 0.01 else "water"
