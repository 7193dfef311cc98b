"""Simulated sweeps whose truth is known. The truth comes from `fluids`, not from piperig."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from fluids.friction import Colebrook
from scipy.signal import lfilter

from piperig.fitting import as_points

DENSITY, VISCOSITY, TEMPERATURE = 998.207, 1.00160e-3, 293.15  # IAPWS
BORE, LENGTH, ROUGHNESS = 0.025, 5.0, 45e-6
TOP_FLOW, TOP_DP, EXPONENT = 2e-3, 40e3, 1.85
ZETA, FITTING_LENGTH = 2.0, 0.5
LIMIT = math.sqrt(3)  # a rectangular limit over its standard deviation


def power_law(flow, bore=BORE, exponent=EXPONENT, head=0.0):
    return head + TOP_DP * np.sign(flow) * np.abs(flow / TOP_FLOW) ** exponent


def pipe(flow, bore=BORE, roughness=ROUGHNESS, length=LENGTH, zeta=0.0):
    velocity = flow / (math.pi / 4 * bore**2)
    factors = [
        64 / re if re < 2320 else Colebrook(re, roughness / bore)
        for re in np.maximum(np.abs(velocity) * bore * DENSITY / VISCOSITY, 1e-9).tolist()
    ]
    return (np.array(factors) * length / bore + zeta) * DENSITY * velocity * np.abs(velocity) / 2


def smooth_pipe(flow, bore=BORE):
    return pipe(flow, bore, roughness=0.0)


def fitting(flow, bore=BORE):
    return pipe(flow, bore, length=FITTING_LENGTH, zeta=ZETA)


@dataclass(frozen=True)
class Sweep:
    """Noise is AR(1), and fixed errors are normal; all sizes are standard deviations."""

    truth: Callable = power_law  # of the flows and the bore
    flows: np.ndarray = field(default_factory=lambda: np.linspace(0.1, 1, 10) * TOP_FLOW)
    samples: int = 60
    correlation: float = 0.8
    white: float = 0.0  # the share of the noise's variance that is uncorrelated
    noise: float = 1.0  # times 1 % of flow and 2 % of Δp
    floor: float = 1.0  # times 0.25 % of the top flow and 0.125 % of the top Δp
    pulsation: float = 0.0  # of the true flow, which both meters follow
    wander: float = 0.0  # of Δp from point to point, which no sample shows
    gain: float = 0.005  # of each meter
    zero: float = 0.00125  # of the top Δp
    bore: float = 0.003
    zero_reading: bool = False

    def points(self, seed):
        rng = np.random.default_rng(seed)
        flows = np.r_[0.0, self.flows] if self.zero_reading else self.flows
        bore = BORE * (1 + self.bore * rng.normal())
        top_flow, top_dp = np.abs(flows).max(), np.abs(self.truth(flows)).max()
        flow = flows[:, None] * (1 + self.pulsation * self._series(rng, flows.size))
        dp = (
            self.truth(flow.ravel(), bore).reshape(flow.shape)
            if self.pulsation
            else self.truth(flows, bore)[:, None]
        ) * (1 + self.wander * rng.normal(size=(flows.size, 1)))
        flow_noise = np.hypot(0.01 * self.noise * flow, 0.0025 * self.floor * top_flow)
        dp_noise = np.hypot(0.02 * self.noise * dp, 0.00125 * self.floor * top_dp)
        flow = flow + (flow != 0) * flow_noise * self._series(rng, flows.size)
        dp = dp + dp_noise * self._series(rng, flows.size)
        flow_gain, dp_gain = 1 + self.gain * rng.normal(size=2)
        dp = dp * dp_gain + self.zero * top_dp * rng.normal()
        return as_points(
            flow * flow_gain, dp, temperature=TEMPERATURE, accuracy=self._accuracy(top_dp)
        )

    def _series(self, rng, count):
        slow, fast = rng.normal(size=(2, count, self.samples))
        slow[:, 1:] *= math.sqrt(1 - self.correlation**2)
        slow = lfilter([1], [1, -self.correlation], slow)
        return math.sqrt(1 - self.white) * slow + math.sqrt(self.white) * fast

    def _accuracy(self, top_dp):
        gain = f"{100 * LIMIT * self.gain} % of reading"
        return {
            "flow": gain,
            "dp": f"{gain} + {LIMIT * self.zero * top_dp} Pa",
            "diameter": f"{100 * LIMIT * self.bore} %",
        }
