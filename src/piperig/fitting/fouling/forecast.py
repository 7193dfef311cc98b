"""When the limit is reached: from the present trend, from earlier cycles, or in the past."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from piperig.fitting.fouling.cycle import CERTAINTY, Cycle
from piperig.fitting.fouling.limit import Limit
from piperig.fitting.fouling.posterior import DRAWS
from piperig.fitting.fouling.precedents import Course, outlook
from piperig.fitting.fouling.record import Record
from piperig.fitting.fouling.robust import jitter, running_median, summarise
from piperig.records import Array, Estimate

Basis = Literal["trend", "history", "readings", "none"]

UNKNOWN = Estimate(None, None, None, "s")
_OWN_PRECEDENTS = 6  # the latest cycles of each record; older ones say less about today
_SAME_DUTY = 0.2  # the clean Δp may differ by this share, for raw curves to be compared
_EXTRAPOLATION = 4  # an earlier cycle is followed to at most this many times its length


@dataclass(frozen=True)
class Precedent(Course):
    cycle: Cycle
    threshold: float  # the limit, as that cycle's level

    def foreseen(self, share: float) -> bool:
        """Whether its own trend would have told its date, from that `share` of the way."""
        readings, due = self.cycle.readings, self.cycle.began + self.crossing
        seen = readings.time <= self.cycle.began + share * self.crossing
        if due > self.cycle.ended or not seen.any():
            return True
        part = Cycle(readings[seen], self.cycle.doubts)
        told = summarise(part.crossings(np.full(DRAWS, self.threshold)))
        return told.value is not None and abs(told.value - due) < 0.15 * (due - part.ended)


@dataclass(frozen=True)
class Forecast:
    crossing: Estimate
    basis: Basis
    passed: bool = False
    precedents: tuple[Precedent, ...] = ()  # those that the date rests on
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Approach:
    """A cycle on its way to the limit, in the terms in which the limit is set."""

    record: Record
    whole: Cycle
    limit: Limit

    @cached_property
    def cycle(self) -> Cycle:
        by_reading = self.limit.dp is not None and self.whole.yielding
        return self.whole.as_read if by_reading else self.whole

    @cached_property
    def threshold(self) -> Array:
        """Draws of the level at which the limit is reached; for a Δp, at the recent duty."""
        if self.limit.dp is None:
            return self.record.clean_level * (1 + self.limit.value)
        return self.limit.dp / np.median(self._duties[:, -5:], axis=1)

    @cached_property
    def _duties(self) -> Array:
        """Draws × stretches of the Δp that is read at a level of 1."""
        blocks, growth = self.cycle.readings.merged(90), self.cycle.growth
        shift = np.outer(growth.flow_shift, blocks.log_flow)
        shift += np.outer(growth.viscosity_shift, blocks.log_viscosity)
        return np.asarray(blocks.clean * np.exp(shift))

    @cached_property
    def by_trend(self) -> Estimate:
        steady = summarise(self.cycle.crossings(self.threshold), "s")
        if self.limit.dp is None or self.cycle.young:
            return steady
        # The duty may change as much before then as it did over the same time just past.
        ahead = ((steady.value or np.inf) - self.cycle.ended) / self.cycle.age
        count = self._duties.shape[1]
        back = np.random.default_rng(6).integers(
            np.ceil(count * np.clip(ahead, 0.05, 1)), size=DRAWS
        )
        duty = self._duties[np.arange(DRAWS), count - 1 - back]
        return _spanning(steady, summarise(self.cycle.crossings(self.limit.dp / duty), "s"))

    @cached_property
    def by_readings(self) -> Estimate | None:
        """When the readings themselves reached the limit, if they have."""
        if self.limit.dp is None:
            blocks = self.cycle.fine
            threshold, doubt = float(np.median(self.threshold)), float(np.std(self.threshold))
            return _seen_crossing(blocks.time, blocks.level, threshold, doubt)
        blocks = self.whole.fine if self.steady_duty else self.whole.readings.merged(60)
        return _seen_crossing(blocks.time, blocks.dp, self.limit.dp)

    @property
    def passed(self) -> bool:
        chance = np.mean(self.cycle.level_now >= self.threshold)
        if chance >= (0.5 if self.cycle.rising else CERTAINTY):
            return True
        if self.limit.dp is None:
            return False
        return bool(
            running_median(self.whole.readings.merged(60).dp, 1)[-5:].max() >= self.limit.dp
        )

    @cached_property
    def steady_duty(self) -> bool:
        """Whether nothing but the fouling moves Δp."""
        clean = self.whole.readings.merged(30).clean
        early = clean[: (clean.size + 1) // 2]
        return self.whole.yielding or bool(np.std(early) < 0.03 * np.mean(early))


def forecast(record: Record, limit: Limit, history: Sequence[Record]) -> Forecast:
    now = Approach(record, record.current, limit)
    if now.passed:
        return _already(now)
    earlier = [
        Approach(other, cycle, limit)
        for other, cycles in [(record, record.cycles[:-1]), *((x, x.cycles) for x in history)]
        for cycle in cycles[-_OWN_PRECEDENTS:]
        if not cycle.young
    ]
    own = Forecast(now.by_trend, "trend") if now.cycle.rising else _not_before(now)
    recalled = _recalled(now, earlier)
    if recalled is None:
        unused = (
            "No earlier cycle in the history comes near the limit, so the forecast rests on the "
            "present trend alone."
        )
        return replace(own, warnings=(unused,)) if history else own
    return _reconciled(now, own, recalled)


def _already(now: Approach) -> Forecast:
    seen, fitted = now.by_readings, now.by_trend
    if not now.whole.rising:
        return Forecast(UNKNOWN, "none", passed=True)
    if seen and (_width(seen) < _width(fitted) or not _overlap(seen, fitted)):
        return Forecast(seen, "readings", passed=True)
    latest = min(np.inf if fitted.value is None else fitted.value, now.cycle.ended)
    return Forecast(replace(fitted, value=latest), "trend", passed=True)


def _not_before(now: Approach) -> Forecast:
    """A quiet record vouches for no longer than its own length."""
    if now.cycle.young:
        return Forecast(UNKNOWN, "none")
    soonest = min(now.by_trend.low or np.inf, now.cycle.ended + now.cycle.age)
    return Forecast(replace(UNKNOWN, low=max(soonest, now.cycle.ended)), "none")


def _recalled(now: Approach, earlier: Sequence[Approach]) -> Forecast | None:
    raw = now.limit.dp is not None and all(_same_duty(now, other) for other in earlier)
    start = float(np.median(now.whole.growth.start))
    if raw:
        target, doubt = now.limit.value, 0.0
    else:
        # In growth over the cycle's own start, so that what a cleaning left behind is allowed for.
        level = now.threshold * now.whole.level_now / now.cycle.level_now
        target = float(np.median(level)) / start
        to_come = level - now.whole.level_now
        doubt = min(float(np.std(to_come) / np.abs(np.median(to_come))), 0.5)
    cycles = (other.whole.as_read if raw else other.whole for other in earlier)
    precedents = [found for cycle in cycles if (found := _precedent(cycle, raw, target))]
    if not precedents:
        return None
    readings = now.whole.readings
    values = readings.dp if raw else readings.level / start
    present = Course(readings.time - now.whole.began, values, np.zeros(0))
    left, alike = outlook(present, precedents, doubt)
    unlike = "The present cycle resembles none of the earlier ones, so the interval is widened."
    crossing = summarise(now.whole.ended + left, "s")
    return Forecast(crossing, "history", False, tuple(precedents), () if alike else (unlike,))


def _same_duty(now: Approach, other: Approach) -> bool:
    flows = []
    for approach in (now, other):
        series = approach.record.series
        early = (series.time >= approach.whole.began) & (
            series.time <= approach.whole.began + approach.whole.age / 2
        )
        flows.append(None if series.flow is None else np.median(series.flow[early]))
    alike = flows[0] is None or flows[1] is None or abs(flows[1] / flows[0] - 1) < _SAME_DUTY / 2
    return bool(alike and now.steady_duty and other.steady_duty)


def _precedent(cycle: Cycle, raw: bool, target: float) -> Precedent | None:
    """An earlier cycle's way to `target`. One that was cleaned sooner goes on by its own trend."""
    scale = 1.0 if raw else float(np.median(cycle.growth.start))
    time, value = cycle.readings.time - cycle.began, cycle.readings.level / scale
    seen = _seen_crossing(cycle.fine.time, cycle.fine.level / scale, target)
    if seen and seen.value and seen.low and seen.high:
        return Precedent(time, value, np.array([seen.value - cycle.began]), cycle, target * scale)
    if not cycle.rising:
        return None
    crossings = cycle.crossings(np.full(DRAWS, target * scale)) - cycle.began
    if not 0 < np.median(crossings) < _EXTRAPOLATION * cycle.age:
        return None
    times, levels = cycle.course
    ahead = (times > cycle.ended) & (times < cycle.began + _EXTRAPOLATION * cycle.age)
    time = np.append(time, times[ahead] - cycle.began)
    value = np.append(value, np.median(levels[:, ahead], axis=0) / scale)
    return Precedent(time, value, crossings, cycle, target * scale)


def _reconciled(now: Approach, own: Forecast, recalled: Forecast) -> Forecast:
    """History leads, unless the present cycle is unlike it or has since said more."""
    unlike, expected = bool(recalled.warnings), recalled.crossing.value
    if own.basis == "none":
        overdue = now.cycle.age > 0.6 * max(other.crossing for other in recalled.precedents)
        return own if overdue or (unlike and not now.cycle.young) else recalled
    if expected is None or (own.crossing.low or np.inf) <= now.cycle.ended:
        return own  # if the limit may have been passed already, the readings know best
    if unlike:
        return replace(recalled, crossing=_spanning(recalled.crossing, own.crossing))
    sharper = own.crossing.holds(expected) and _width(own.crossing) < _width(recalled.crossing) / 2
    share = now.cycle.age / (expected - now.cycle.began)
    trusted = sharper and all(other.foreseen(share) for other in recalled.precedents[-3:])
    return own if trusted else recalled


def _seen_crossing(time: Array, values: Array, threshold: float, doubt: float = 0.0) -> Estimate | None:
    """When noisy `values` rose through `threshold`. An end is open if they do not show it."""
    smooth = running_median(values, 1)
    if smooth.max() < threshold:
        return None
    rising = slice(int(np.argmax(smooth)) + 1)
    times, smooth = time[rising], smooth[rising]

    def passage(level: float) -> float | None:
        """The start, plus all the time spent below `level`."""
        if not smooth.min() < level <= smooth[-1]:
            return None
        low, high = np.minimum(smooth[:-1], smooth[1:]), np.maximum(smooth[:-1], smooth[1:])
        below = np.clip((level - low) / np.maximum(high - low, 1e-12 * abs(level)), 0, 1)
        return float(times[0] + below @ np.diff(times))

    # Noise that wanders is larger than it looks from one reading to the next.
    margin = max(3 * jitter(values), 2 * jitter(values[::4]), 2e-3 * threshold)
    margin = float(np.hypot(margin, 2 * doubt))
    value, low, high = (passage(threshold + x) for x in (0, -margin, margin))
    if value is None:
        return Estimate(float(time[0]), None, high or float(time[0]), "s")
    return Estimate(value, low, high, "s")


def _width(estimate: Estimate) -> float:
    return np.inf if estimate.low is None or estimate.high is None else estimate.high - estimate.low


def _overlap(first: Estimate, second: Estimate) -> bool:
    lows, highs = (first.low, second.low), (first.high, second.high)
    return all(low is None or high is None or low <= high for low in lows for high in highs)


def _spanning(first: Estimate, second: Estimate) -> Estimate:
    """`first`, with an interval that takes in that of `second`. An open upper end is never."""
    lows = [low for low in (first.low, second.low) if low is not None]
    high = None if first.high is None or second.high is None else max(first.high, second.high)
    return replace(first, low=min(lows, default=None), high=high)
