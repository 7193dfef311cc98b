"""Deciding when a channel has settled after a step.

The last 0.1 % of a slow approach cannot be seen through 1 % of noise, so a test for drift alone
accepts too early. The approach is therefore fitted where it does stand above the noise, and
extrapolated: the channel has settled once the slowest exponential that the readings allow has
died away. A test for drift then catches what is not exponential.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from piperig.fitting.align import Samples
from piperig.records import Array

LEAST_SAMPLES = 4  # in the stretch that is tested for drift
SLOWEST_LAG = 100.0  # s; anything slower is a drift, and not worth waiting for

_LAGS = np.geomspace(0.02, 3 * SLOWEST_LAG, 330)  # 3 % apart
_BLOCKS = 150  # longer records are averaged down to this many samples
_PLAUSIBLE = 4.0  # in χ²: two standard deviations
_SIGNIFICANT = 12.0  # in χ², for two parameters
_LAG_VARIES = 0.25  # in ln τ, from one step to the next


class Average(NamedTuple):
    mean: float
    uncertainty: float | None  # standard, allowing for correlation; None for a single reading
    count: int  # type: ignore[assignment]


@dataclass(frozen=True)
class Response:
    """How a channel answers a step. What large steps teach lets small ones be judged."""

    lag: float = 2.0  # s, the time constant
    spread: float = 1.3  # the standard deviation of ln(lag)
    delay: float | None = None  # s until it has visibly moved

    @property
    def patience(self) -> float:
        """Seconds to wait for it to move."""
        return 10.0 if self.delay is None else 1.5 * self.delay + 1


class Verdict(NamedTuple):
    reason: str | None  # why it has not settled, to follow the channel's name; None if it has
    response: Response
    slowest: float = 0.0  # s, the longest time constant that is still dying away
    moved: bool = False


@dataclass(frozen=True)
class Criterion:
    hold: float  # s at the end of the readings, which must be free of the transient
    tolerance: float  # the bias allowed in their mean, as a fraction of it
    floor: float = 0.003  # of the step: a level below this is judged as if it were this large
    patience: float = 0.0  # s to wait for a response, before believing that none will come
    since: float = 0.0  # s for which the step itself went on, as when a valve is turned by hand


def average(values: Array) -> Average:
    if values.size < 2:
        return Average(float(values[0]), None, 1)
    variance = values.var(ddof=1) * correlation_time(values - values.mean())
    return Average(float(values.mean()), math.sqrt(variance / values.size), values.size)


def correlation_time(residuals: Array) -> float:
    """How many samples are worth one independent one.

    The autocorrelation is summed up to its first zero. A short record hides some of its own
    correlation, so the result is at least that of AR(1) noise with Kendall's bias corrected.
    """
    size, power = residuals.size, float(residuals @ residuals)
    if size < 4 or power == 0:
        return 1.0
    spectrum = np.abs(np.fft.rfft(residuals, 2 * size)) ** 2
    correlation = np.fft.irfft(spectrum)[1:size] / power
    summed = 1 + 2 * correlation[: np.argmax(correlation <= 0)].sum()
    rho = min(max(correlation[0] + (1 + 3 * correlation[0]) / size, 0.0), 0.98)
    longer = (1 + rho) / (1 - rho) if correlation[: size // 4 + 1].min() > -0.5 else 1.0
    return float(min(max(summed, longer), size))


def judge(samples: Samples, criterion: Criterion, known: Response) -> Verdict:
    """Whether the last `hold` seconds are settled. The step was at time 0.

    Readings from before the step show whether the channel has answered it yet.
    """
    after = samples.between(criterion.since)
    now = after.time[-1] if after.time.size else 0.0
    recent = after.between(min((criterion.since + now) / 2, now - criterion.hold))
    if recent.time.size < LEAST_SAMPLES or now < criterion.since + criterion.hold:
        return Verdict("has too few good readings", known)

    held = after.between(now - criterion.hold).value
    level = float(held.mean())
    step = float(np.abs(samples.value - level).max())
    allowed = criterion.tolerance * max(abs(level), criterion.floor * step)
    grain = max(_resolution(samples.value) / math.sqrt(12), 0.01 * allowed, 1e-30)
    drift = _Approach(recent, grain)
    noise = math.sqrt(drift.variance)
    before = samples.between(-np.inf, 0.0)
    moved = before.time.size > 0 and _differ(before.value, held, drift, allowed)

    response, slowest, tail = known, 0.0, 0.0
    if moved or (criterion.patience and known.spread <= 2 * _LAG_VARIES):
        start = _tail_start(samples, level, noise) if moved else min(known.delay or 0, now / 2)
        approach = _Approach(samples.between(start), grain, known)
        tail, slowest = approach.worst_bias(now - criterion.hold, criterion.hold), approach.lag
        if moved:
            response = Response(approach.lag, approach.spread, _delay(samples, level, noise))
    if not moved and now - criterion.hold < criterion.since + criterion.patience:
        return Verdict("has not responded", known)

    reason = None
    if drift.is_significant and drift.bias(now - criterion.hold, criterion.hold) > allowed:
        reason, slowest = "is drifting", max(slowest, drift.lag)
    elif tail > allowed:
        reason = "is still approaching its level"
    elif _swings(recent.time, drift.residuals_of(recent), criterion.hold, allowed):
        reason = "swings more slowly than the hold"
    return Verdict(reason, response, slowest, moved)


def settling_time(samples: Samples, plateau: Array, tolerance: float) -> float:
    """When the approach from the level before time 0 came within `tolerance` of a plateau."""
    level, noise = float(plateau.mean()), float(plateau.std())
    height = _height(samples, level)
    if height <= 5 * noise or not height:
        return 0.0
    allowed = max(tolerance * max(abs(level), 0.03 * height), 0.1 * noise)
    start = _tail_start(samples, level, noise)
    approach = _Approach(samples.between(start), 0.01 * allowed)
    return start + approach.lag * math.log(max(approach.amplitude / allowed, 1.0))


class _Approach:
    """level + amplitude·exp(−t/τ), fitted at every τ of a grid."""

    def __init__(self, samples: Samples, grain: float, prior: Response | None = None) -> None:
        time, value = _thinned(samples)
        self._start = time[0]
        shapes = np.exp(-np.minimum((time - time[0]) / _LAGS[:, None], 50))
        self._shape_means = shapes.mean(axis=1)
        shapes -= self._shape_means[:, None]
        self._mean = value.mean()
        value = value - self._mean
        self._norms = np.maximum((shapes**2).sum(axis=1), 1e-12)
        self._amplitudes = shapes @ value / self._norms
        squares = ((value - self._amplitudes[:, None] * shapes) ** 2).sum(axis=1)

        self._best = int(squares.argmin())
        freedom = max(time.size - 3, 1)
        residuals = value - self._amplitudes[self._best] * shapes[self._best]
        self.variance = max(float(self.residuals_of(samples).var()), grain**2)
        per_sample = max(squares[self._best] / freedom, grain**2) * correlation_time(residuals)
        self._unit = per_sample * (1 + 3 / freedom)  # few residuals say little of the noise
        self.mean_variance = self._unit / time.size
        self.is_significant = bool(value @ value - squares[self._best] > _SIGNIFICANT * self._unit)

        chi_square = squares / self._unit
        if prior:
            chi_square = chi_square + (np.log(_LAGS / prior.lag) / prior.spread) ** 2
        self._excess = chi_square - chi_square.min()
        self._likeliest = int(chi_square.argmin())
        self.lag = float(_LAGS[self._likeliest])
        self.amplitude = abs(float(self._amplitudes[self._likeliest]))
        longest = _LAGS[self._excess <= _PLAUSIBLE].max()
        self.spread = max(math.log(longest / self.lag) / 2, _LAG_VARIES)

    def residuals_of(self, samples: Samples) -> Array:
        exponent = -(samples.time - self._start).clip(min=0) / _LAGS[self._best]
        shape = np.exp(exponent.clip(min=-50)) - self._shape_means[self._best]
        return np.asarray(samples.value - self._mean - self._amplitudes[self._best] * shape)

    def bias(self, start: float, hold: float) -> float:
        """What the likeliest curve has yet to travel, averaged over the hold."""
        return float((abs(self._amplitudes) * self._left(start, hold))[self._likeliest])

    def worst_bias(self, start: float, hold: float) -> float:
        """The same for the worst curve that the readings allow."""
        room = (_PLAUSIBLE - self._excess).clip(min=0)
        amplitudes = abs(self._amplitudes) + np.sqrt(room * self._unit / self._norms)
        return float((amplitudes * self._left(start, hold))[room > 0].max())

    def _left(self, start: float, hold: float) -> Array:
        # A long hold would dilute a transient at its start; it may do so only threefold.
        dilution = np.maximum(-np.expm1(-hold / _LAGS) * _LAGS / hold, 1 / 3)
        return np.asarray(np.exp(((self._start - start) / _LAGS).clip(-50, 50)) * dilution)


def _thinned(samples: Samples) -> Samples:
    size = math.ceil(samples.time.size / _BLOCKS)
    whole = samples.time.size // size * size
    return Samples(*(column[-whole:].reshape(-1, size).mean(axis=1) for column in samples))


def _resolution(values: Array) -> float:
    """The smallest step of a quantised instrument, or 0 if the readings do not show one."""
    levels = np.unique(values)
    if not 4 <= levels.size < 0.8 * values.size:
        return 0.0
    return float(np.diff(levels).min())


def _differ(before: Array, held: Array, drift: _Approach, allowed: float) -> bool:
    """Whether the channel has left its earlier level, beyond its noise."""
    earlier = average(before)
    variance = max((earlier.uncertainty or 0.0) ** 2, drift.mean_variance) + drift.mean_variance
    return bool(abs(held.mean() - earlier.mean) > max(5 * math.sqrt(variance), 3 * allowed))


def _crossing(samples: Samples, level: float, distance: float, noise: float) -> float:
    """When the channel was last further than `distance` from `level`."""
    offsets = samples.value - level
    if distance > 6 * noise:
        index = int(np.flatnonzero(abs(offsets) >= distance).max(initial=0))
    else:  # a running sum finds the crossing where single readings would not
        side = np.sign(offsets[samples.time <= 0].mean())
        index = int(np.cumsum(side * offsets - distance).argmax())
    last_before = int(samples.time.searchsorted(0.0, "right")) - 1
    return float(samples.time[min(max(index, last_before), samples.time.size - LEAST_SAMPLES)])


def _height(samples: Samples, level: float) -> float:
    return abs(float(samples.value[samples.time <= 0].mean()) - level)


def _tail_start(samples: Samples, level: float, noise: float) -> float:
    """Only the end of the approach is fitted: dead time, ramps and faster lags are over by then."""
    distance = min(0.7 * _height(samples, level), max(30 * noise, 0.02 * abs(level)))
    return _crossing(samples, level, distance, noise)


def _delay(samples: Samples, level: float, noise: float) -> float:
    return max(_crossing(samples, level, 0.7 * _height(samples, level), noise), 0.0)


def _swings(time: Array, residuals: Array, hold: float, allowed: float) -> bool:
    """Hunting, or ringing that has yet to die away. Pulsation averages out, and is neither."""
    early, late = (float(half.std()) for half in np.array_split(residuals, 2))
    smooth = residuals.std() > 2 * np.diff(residuals, 2).std()
    if smooth and early > 2 * late > 2 * allowed:
        return True
    block = ((time - time[0]) // max(hold, 2.0)).astype(np.intp)
    counts = np.bincount(block).clip(min=1)
    means = (np.bincount(block, residuals) / counts)[block]
    return bool(smooth and means.std() > max(15 * allowed, (residuals - means).std()))
