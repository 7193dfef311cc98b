"""Steady points in a plain record of flow and Δp through time."""

from collections.abc import Iterator

import numpy as np

from piperig.digits import format_duration
from piperig.errors import InputError
from piperig.fitting.align import Samples
from piperig.fitting.steady import correlation_time, settling_time
from piperig.records import Array, Points, Series

LEAST_SAMPLES = 8
FLAT = 0.004  # of the level: a change smaller than this is no change
TOLERANCE = 0.002  # of the level: what may be left of the approach to it
_PARTS = 8

Span = tuple[int, int]


def find_plateaus(series: Series) -> Points:
    """One point for each stretch in which flow and Δp both held still. There may be none.

    The record is cut into pieces that are flat within their own noise. Neighbours that barely
    differ are one stretch, of which the longest piece is kept, less its approach to the level.
    """
    if series.flow is None:
        raise InputError("the flow is missing, so no operating point can be formed; name it.")
    channels = (series.flow, series.dp)
    spans, left_out, previous = [], {}, 0
    for group in _groups(channels, list(_flat_pieces(channels))):
        first, last = max(group, key=lambda piece: piece[1] - piece[0])
        if 3 * (last - first) < group[-1][1] - group[0][0] or _is_ramp(channels, first, last):
            continue
        last -= (last - first) // 16  # the next change may have begun within the noise
        settled = max(_settled_from(series.time, x, previous, first, last) for x in channels)
        if last - settled < LEAST_SAMPLES // 2:
            settled = (first + last) // 2
            left_out[len(spans)] = "it had not settled before the next change"
        spans.append((settled, last))
        previous = last
    index = np.concatenate([np.arange(*span) for span in spans] or [np.empty(0, np.intp)])
    return Points(
        flow=series.flow[index],
        dp=series.dp[index],
        point=np.repeat(np.arange(len(spans)), [last - first for first, last in spans]).astype(
            np.intp
        ),
        temperature=None if series.temperature is None else series.temperature[index],
        labels=tuple(
            f"{format_duration(series.time[first])} to {format_duration(series.time[last - 1])}"
            for first, last in spans
        ),
        left_out=left_out,
    )


def _flat_pieces(channels: tuple[Array, Array]) -> Iterator[Span]:
    """Binary segmentation: a piece that is not flat is split where its mean changes most."""
    pending = [(0, channels[0].size)]
    while pending:
        first, last = pending.pop()
        if last - first < LEAST_SAMPLES:
            continue
        uneven = next((x[first:last] for x in channels if not _is_flat(x[first:last])), None)
        if uneven is None:
            yield first, last
            continue
        before = np.arange(1, uneven.size)
        sums = np.cumsum(uneven - uneven.mean())[:-1]
        cut = first + 1 + int((sums**2 / (before * before[::-1])).argmax())
        pending += [(cut, last), (first, cut)]


def _noise(x: Array) -> tuple[float, float]:
    """The standard deviation of one sample and its correlation time, unmoved by a step."""
    parts = np.array_split(x, min(_PARTS, max(x.size // 12, 2)))
    residuals = [_detrended(part) for part in parts]
    deviations = sorted(float(np.sqrt(each @ each / max(each.size - 2, 1))) for each in residuals)
    middle = (len(parts) - 1) // 2
    return deviations[middle], sorted(correlation_time(each) for each in residuals)[middle]


def _detrended(x: Array) -> Array:
    time = np.linspace(-1, 1, x.size)
    return np.asarray(x - x.mean() - time * (time @ x) / (time @ time))


def _is_flat(x: Array) -> bool:
    noise, memory = _noise(x)
    level = float(np.median(x))
    levels = np.unique(x)
    flicker = float(np.ptp(x)) if levels.size == 2 and np.count_nonzero(np.diff(x)) > 2 else 0.0
    for size in {max(x.size // _PARTS, 1), min(3, x.size // _PARTS)}:
        means = (
            np.convolve(x - level, np.ones(size) / size, "valid")
            if size < 4
            else np.array([part.mean() - level for part in np.array_split(x, _PARTS)])
        )
        allowed = 6 * noise * min(np.sqrt(memory / size), 1) + FLAT / 2 * abs(level) + flicker
        if np.abs(means).max() > allowed:
            return False
    return True


def _is_ramp(channels: tuple[Array, Array], first: int, last: int) -> bool:
    return False


def _groups(channels: tuple[Array, Array], pieces: list[Span]) -> Iterator[list[Span]]:
    group: list[Span] = []
    for piece in pieces:
        if group and not all(_continues(x, group[-1], piece) for x in channels):
            yield group
            group = []
        group.append(piece)
    if group:
        yield group


def _continues(x: Array, earlier: Span, later: Span) -> bool:
    a, b = x[slice(*earlier)], x[slice(*later)]
    jump = abs(a[-LEAST_SAMPLES:].mean() - b[:LEAST_SAMPLES].mean())
    return bool(jump <= 2 * FLAT * abs(b.mean()) + 3 * max(a.std(), b.std()))


def _settled_from(time: Array, x: Array, previous: int, first: int, last: int) -> int:
    """The first sample of the piece that the approach to it no longer disturbs."""
    lead = max(previous - LEAST_SAMPLES, 0)
    origin = max(previous - 1, 0)
    # Time is counted in samples, so that a logged minute and a logged month are treated alike.
    ticks = (np.arange(lead, last) - origin) * 20 / (last - origin)
    settled = settling_time(Samples(ticks, x[lead:last]), x[first:last], TOLERANCE)
    return max(first, lead + int(ticks.searchsorted(settled)))
