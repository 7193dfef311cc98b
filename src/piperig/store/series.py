"""Reading one series: a channel of one run, for as long as its time rises.

Rollups cover a series up to `rolled_up_to`. The few samples after that are added as they are read.
"""

import math
import sqlite3
from collections.abc import Sequence
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from piperig.records import Array
from piperig.store.schema import ROLLUP_STEPS
from piperig.store.traces import Means, Trace

_WINDOW = "series = ? AND time >= ? AND time <= ?"


class Series(NamedTuple):
    id: int
    run: int
    channel: str
    rolled_up_to: float


def read_trace(
    connection: sqlite3.Connection, series: Sequence[Series], start: float, end: float
) -> Trace:
    windows = [(each.id, start, end) for each in series]
    time, value, raw = _columns(connection, "time, value, raw", f"samples WHERE {_WINDOW}", windows)
    reasons = [
        fault
        for window in windows
        for (fault,) in connection.execute(
            f"SELECT fault FROM samples INDEXED BY faults WHERE {_WINDOW} AND fault IS NOT NULL",
            window,
        )
    ]
    if (np.diff(time) < 0).any():  # the clock stepped back, or runs overlap
        order = np.argsort(time, kind="stable")
        reasons = [reasons[i] for i in np.argsort(time[np.isnan(value)], kind="stable")]
        time, value, raw = time[order], value[order], raw[order]
    return Trace(time, value, raw, tuple(reasons))


def read_means(
    connection: sqlite3.Connection, series: Sequence[Series], step: float, start: float, end: float
) -> Means:
    """Every bin that holds a moment from `start` to `end`, whole."""
    start = float(np.floor(start / step) * step)
    end = math.nextafter(float(np.floor(end / step) + 1) * step, -math.inf)
    level = max((each for each in ROLLUP_STEPS if step % each == 0), default=None)
    if level is None:
        return read_samples(connection, [(each.id, start, end) for each in series]).binned(step)
    time, good, bad, total, minimum, maximum = _columns(
        connection,
        "start, good, bad, total, minimum, maximum",
        "rollups WHERE series = ? AND step = ? AND start >= ? AND start <= ?",
        [(each.id, level, start, end) for each in series],
    )
    rolled = Means(time, good.astype(np.int64), bad.astype(np.int64), total, minimum, maximum)
    tails = [
        (each.id, max(start, math.nextafter(each.rolled_up_to, math.inf)), end) for each in series
    ]
    parts = (rolled, read_samples(connection, tails))
    joined = (np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Means))
    return Means(*joined).binned(step)


def read_samples(
    connection: sqlite3.Connection, windows: Sequence[tuple[int, float, float]]
) -> Means:
    """The readings in each (series, start, end), not yet binned."""
    time, value = _columns(connection, "time, value", f"samples WHERE {_WINDOW}", windows)
    return Means.of_readings(time, value)


def _columns(
    connection: sqlite3.Connection, names: str, source: str, arguments: Sequence[Sequence[float]]
) -> list[Array]:
    """The rows of one query for each set of arguments, as an array a column. NULL becomes NaN."""
    row = np.dtype([(name, np.float64) for name in names.split(", ")])
    sql = f"SELECT {names} FROM {source}"
    parts = [np.fromiter(connection.execute(sql, each), row) for each in arguments]
    parts = parts or [np.empty(0, row)]
    return [np.concatenate([part[name] for part in parts]) for name in row.names or ()]
