"""The loss of the clean pipe at any flow and temperature.

By similarity, Δp·ρ/μ² depends only on ρQ/μ, which is Re but for a constant. Every clean model is
therefore a base (the geometry's prediction, or a power law) times a correction in ln(ρQ/μ).
"""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from piperig.fitting.fouling.robust import spread
from piperig.fitting.setup import Setup
from piperig.records import Array, Points, Series
from piperig.units import ZERO_CELSIUS

Source = Literal["sweep", "geometry", "data", "none"]

ROOM_TEMPERATURE = ZERO_CELSIUS + 20
TURBULENT_EXPONENT = 1.8
# One standard deviation of the flow exponent, before the readings have had their say.
_EXPONENT_DOUBT: dict[Source, float] = {"sweep": 0.02, "geometry": 0.05, "data": 0.4, "none": 0.4}
# What is left in the viscosity's exponent even then: no real loss is quite a power law.
_VISCOSITY_DOUBT = 0.012


@dataclass(frozen=True)
class Duty:
    """The flow and the state of the fluid at each reading."""

    flow: Array
    temperature: Array
    density: Array
    viscosity: Array

    @classmethod
    def of(cls, flow: Array, temperature: Array | None, setup: Setup) -> "Duty":
        if temperature is None:
            temperature = np.full(flow.shape, setup.temperature or ROOM_TEMPERATURE)
        density, viscosity = (
            np.broadcast_to(np.asarray(value(temperature), float), flow.shape)
            for value in (setup.fluid.density, setup.fluid.viscosity)
        )
        return cls(flow, temperature, density, viscosity)

    @classmethod
    def during(cls, series: Series, setup: Setup) -> "Duty":
        flow = np.ones(series.time.size) if series.flow is None else series.flow
        return cls.of(flow, series.temperature, setup)

    @property
    def log_reynolds(self) -> Array:
        return np.asarray(np.log(self.density * self.flow / self.viscosity))


@dataclass(frozen=True)
class CleanModel:
    source: Source
    setup: Setup  # its `line` is the base, where it has one
    exponent_doubt: float  # one standard deviation
    tilt: float = 0.0  # what the readings add to the base's exponent
    # The sweep's correction to the base: its logarithm, at these values of ln(ρQ/μ).
    knots: Array = field(default_factory=lambda: np.zeros(1))
    correction: Array = field(default_factory=lambda: np.zeros(1))
    centre: float = 0.0  # the ln(ρQ/μ) about which the tilt turns

    @property
    def exponent(self) -> float | None:
        """n, where the model is C·Qⁿ·ρⁿ⁻¹·μ²⁻ⁿ."""
        return TURBULENT_EXPONENT + self.tilt if self.source == "data" else None

    @property
    def viscosity_doubt(self) -> float:
        return math.hypot(self.exponent_doubt, _VISCOSITY_DOUBT)

    def dp(self, duty: Duty) -> Array:
        """In pascals for a sweep or geometry, and otherwise up to a constant factor."""
        x = duty.log_reynolds
        shift = np.interp(x, self.knots, self.correction) + self.tilt * (x - self.centre)
        if self.setup.line is None:
            base = duty.viscosity**2 / duty.density * np.exp(TURBULENT_EXPONENT * x)
        else:
            base = self.setup.line.transducer_dp(duty.flow, self.setup.fluid, duty.temperature)
        return np.asarray(base * np.exp(shift))


def clean_model(series: Series, setup: Setup, sweep: Points | None) -> CleanModel:
    """The best model to be had: from a sweep, else from geometry, else from `series` itself."""
    duty = Duty.during(series, setup)
    centre = float(np.median(duty.log_reynolds))
    if series.flow is None:
        return CleanModel("none", replace(setup, line=None), _EXPONENT_DOUBT["none"], centre=centre)
    model = CleanModel("geometry", setup, _EXPONENT_DOUBT["geometry"], centre=centre)
    # A widening can recover more pressure than it loses, and a ratio to that means nothing.
    if setup.line is None or not np.all(model.dp(duty) > 0):
        model = CleanModel(
            "data", replace(setup, line=None), _EXPONENT_DOUBT["data"], centre=centre
        )
    if sweep is not None:
        model = _swept(model, sweep)
    return _tilted(model, duty, series.dp)


def sweep_means(sweep: Points, setup: Setup) -> tuple[Duty, Array]:
    """The duty and Δp of each point that is large enough for a zero error not to matter."""
    flow, dp = sweep.mean(sweep.flow), sweep.mean(sweep.dp)
    usable = np.array([point not in sweep.left_out for point in range(sweep.count)], bool)
    usable &= (flow > 0) & (dp > 0.03 * dp.max(initial=0, where=usable))
    temperature = None if sweep.temperature is None else sweep.mean(sweep.temperature)[usable]
    return Duty.of(flow[usable], temperature, setup), dp[usable]


def _swept(model: CleanModel, sweep: Points) -> CleanModel:
    duty, dp = sweep_means(sweep, model.setup)
    x = duty.log_reynolds
    if x.size < 3 or np.ptp(x) < 0.2 or not np.all((base := model.dp(duty)) > 0):
        return model
    degree = 2 if np.unique(x.round(2)).size >= 6 else 1
    curve = np.polynomial.Polynomial.fit(x, np.log(dp / base), degree, w=np.sqrt(dp))
    inside = np.linspace(x.min(), x.max(), 30)
    far = 10.0  # beyond the sweep the correction goes on straight
    ends = curve(inside[[0, -1]]) + curve.deriv()(inside[[0, -1]]) * np.array([-far, far])
    return replace(
        model,
        source="sweep",
        exponent_doubt=_EXPONENT_DOUBT["sweep"],
        knots=np.concatenate([[inside[0] - far], inside, [inside[-1] + far]]),
        correction=np.concatenate([ends[:1], curve(inside), ends[1:]]),
    )


def _tilted(model: CleanModel, duty: Duty, dp: Array) -> CleanModel:
    """`model` with the exponent that the quick changes of flow show, as far as they show one.

    Slow changes are no evidence: a season's flow and a season's fouling look alike.
    """
    log_flow = np.log(duty.flow)
    base = np.log(model.dp(duty))
    nudged = np.log(model.dp(replace(duty, flow=1.01 * duty.flow)))
    assumed = float(np.median(nudged - base)) / math.log(1.01)
    ratio, tilt, doubt = dp / np.exp(base), 0.0, model.exponent_doubt
    for _ in range(3):  # the exponent also sets the temperature's share, which is taken out first
        flow_alone = ratio * np.exp(assumed * log_flow + tilt * (log_flow - duty.log_reynolds))
        exponent, error = _measured_exponent(duty.flow, flow_alone)
        weight = 1 / (1 + (error / model.exponent_doubt) ** 2)
        tilt, doubt = weight * (exponent - assumed), model.exponent_doubt * math.sqrt(1 - weight)
    return replace(model, tilt=tilt, exponent_doubt=doubt)


def _measured_exponent(flow: Array, dp: Array) -> tuple[float, float]:
    """d ln Δp / d ln Q and its error, at the time scale that shows it best."""
    best = (TURBULENT_EXPONENT, math.inf)
    while flow.size >= 12:
        if np.mean(dp > 0) > 0.99:
            bends = (np.diff(np.log(values[dp > 0]), 2) for values in (flow, dp))
            best = min(best, _slope(*bends), key=lambda found: found[1])
        flow, dp = (
            values[: values.size // 2 * 2].reshape(-1, 2).mean(axis=1) for values in (flow, dp)
        )
    return best


def _slope(x: Array, y: Array) -> tuple[float, float]:
    """The slope of y on x when both are noisy: it lies between the two regressions' (Frisch)."""
    unknown = (TURBULENT_EXPONENT, math.inf)
    wild = [np.abs(values) > 5 * spread(values) + 1e-9 for values in (x, y)]
    together = (0.3 * x**2 <= x * y) & (x * y <= 3 * x**2)
    keep = together | ~(wild[0] | wild[1])  # not a spike on one instrument, nor a cleaning
    x, y = x[keep], y[keep]
    if x @ y <= 1e-8:
        return unknown
    residual = y - (x @ y) / (x @ x) * x
    keep = np.abs(residual) <= 5 * spread(residual) + 0.1 * np.abs(x)
    x, y = x[keep], y[keep]
    if x @ y <= 1e-8:
        return unknown
    forward, reverse = (x @ y) / (x @ x), (y @ y) / (x @ y)
    # Second differences overlap, so only about half of them count.
    unexplained = 1 - forward / reverse
    if unexplained > 0.3 or x.size / 2 * math.log(max(unexplained, 1e-12)) > -16:
        return unknown
    if not 0.3 < forward < 3:
        return unknown
    sampling = 2 * np.mean((y - forward * x) ** 2) / (x @ x)
    return float(forward + reverse) / 2, math.sqrt(sampling + (reverse - forward) ** 2 / 4)
