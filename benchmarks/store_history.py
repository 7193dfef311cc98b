"""Means of a year's log: `python benchmarks/store_history.py [DAYS]`. Times are CPU seconds.

The last DAYS are logged at 1 Hz, and the rest once a minute. The rollups are then as many as those
of a year at 1 Hz, but the scan has fewer readings to pass, so its ratio is a lower bound. The
default of 40 takes about a minute; 365 needs 4 GB of disk and about ten minutes.
"""

import multiprocessing
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from measure import best_time, report

from piperig.store import Store, Trace, zoom_step

CHANNELS = ("flow", "dp", "temperature")
START, DAY, YEAR = 1_767_225_600.0, 86_400, 365


def build(path, days):
    random = np.random.default_rng(1)
    with Store.open(path, create=True) as store:
        run = store.start_run("log", "benchmark", START, {})
        for day in range(YEAR):
            when = START + 0.01 + day * DAY + np.arange(0, DAY, 1 if day >= YEAR - days else 60)
            raw = 40 + random.normal(size=when.size)
            store.add_traces(run, {name: Trace(when, raw * 1000.3, raw) for name in CHANNELS})


def means(path, step, channels=CHANNELS, start=None):
    with Store.open(path) as store:
        return [store.means(name, step, start=start) for name in channels]


def peak_memory(path):
    """In MB, for a fresh process that takes the hourly means."""
    means(path, 3600)
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1000


def cpu(work, repeats=5):
    return best_time(work, repeats, time.process_time)


def main(path, days):
    build(path, days)
    hourly = cpu(lambda: means(path, 3600))
    sql = "SELECT avg(value) FROM readings WHERE channel = ? GROUP BY CAST(time / 3600 AS INTEGER)"
    with closing(sqlite3.connect(path)) as client:
        rows = []
        scan = cpu(lambda: rows.extend(client.execute(sql, [c]).fetchall() for c in CHANNELS), 1)
        recent = "SELECT count(*) FROM readings WHERE time > ?", [START + YEAR * DAY - 60]
        filtered = cpu(lambda: client.execute(*recent).fetchall())
    np.testing.assert_allclose([each.mean for each in means(path, 3600)], np.squeeze(rows), 1e-9)
    report("Hourly means of a year, 3 channels", f"{hourly * 1000:.0f} ms")
    figure = f"{scan:.1f} s, {scan / hourly:,.0f} ×"
    report(f"  a SQL scan, with {days} days at 1 Hz", figure, "50 ×", scan / hourly >= 50)
    if sys.platform == "linux":
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            memory = pool.apply(peak_memory, [path])
        report("  peak memory of the whole process", f"{memory:.0f} MB", "300 MB", memory < 300)
    report(
        "Minute means, minima and maxima of the same", f"{cpu(lambda: means(path, 60), 2):.2f} s"
    )
    report("A plain client's query for the last minute", f"{filtered * 1000:.2f} ms")

    def history(span):
        return cpu(
            lambda: means(path, zoom_step(span, 1000), ["dp"], START + YEAR * DAY - span), 20
        )

    hour, whole = history(3600), history(YEAR * DAY)
    figure = f"{whole * 1000:.1f} ms, {whole / hour:.2f} ×"
    report("A year in 1,000 bins, against an hour's", figure, "2 ×", whole <= 2 * hour)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder) / "history.db", int(sys.argv[1]) if sys.argv[1:] else 40)
