"""What viewers and a running fit cost the logger, and how history's speed depends on its span."""

import multiprocessing
import os
import statistics
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import httpx
import numpy as np
from measure import report

sys.path.insert(0, str(Path(__file__).parents[1]))

from piperig.simulator import Simulation
from piperig.store import Store, Trace
from piperig.units import DAY, HOUR, YEAR
from tests.web.service import serving

RATE = 50  # Hz
SECONDS = 45
VIEWERS = 30
CHANGES = {
    "buses": {"rs485": {"baud": 115200}},
    "instruments": {name: {"rate": f"{RATE} Hz"} for name in ("meter", "transducer")},
}


def fill(database, rig, end):
    """A year of a pipe that fouls: at 1 Hz for the last days, and before that once a minute.

    A year's history and its fit read the rollups, which are as many at either rate.
    """
    random = np.random.default_rng(1)
    with Store.open(database, create=True) as store:
        run = store.start_run("log", rig.name, end - YEAR, rig.texts)
        for start in np.arange(end - YEAR, end, 5 * DAY):
            times = np.arange(start, min(start + 5 * DAY, end), 1 if end - start < 6 * DAY else 60)
            noise = 1 + random.normal(0, 0.01, times.size)
            values = {"flow": 1e-3 * noise, "dp": 11e3 * noise * (1.1 + 0.1 * (times - end) / YEAR)}
            store.add_traces(run, {name: Trace(times, x, x) for name, x in values.items()})
        store.end_run(run, end)


def look(url, paths, pause, stop, counts):
    # There is no TLS here, and loading certificates for every viewer would take seconds.
    with httpx.Client(base_url=url, timeout=120, trust_env=False, verify=False) as client:
        while not stop.wait(pause):
            for path in paths:
                client.get(path).raise_for_status()
                counts.append(path)


def watch(url, viewers):
    """Each viewer does what the live page does, and redraws a month's history every time too."""
    os.nice(7)  # like the web process: these stand in for browsers on other computers
    stop, counts, now = threading.Event(), [], time.time()
    page = ["/api/status", f"/api/history?channel=dp&start={now - 30 * DAY}&end={now}"]
    jobs = [(page, 0.5)] * viewers + [(["/api/fouling/report?section=straight"], 0)] * bool(viewers)
    threads = [threading.Thread(target=look, args=[url, *job, stop, counts]) for job in jobs]
    for thread in threads:
        thread.start()
    time.sleep(SECONDS + 1)
    stop.set()
    for thread in threads:
        thread.join()
    return now, counts


def lost_polls(service, database, viewers):
    """The share of due polls that left no good reading, and the requests that were answered."""
    # In a process of their own, or the viewers would hold up the simulated instruments.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        began, counts = pool.apply(watch, [service.url, viewers])
    with Store.open(database) as store:
        traces = [store.trace(name, start=began, end=began + SECONDS) for name in ("flow", "dp")]
    due = 2 * RATE * SECONDS
    return max(due - sum(int(trace.good.sum()) for trace in traces), 0) / due, counts


def history_time(service, span, end):
    def load():
        start = time.perf_counter()
        service.get("/api/history", channel="dp", start=end - span, end=end)
        return time.perf_counter() - start

    return statistics.median(load() for _ in range(30))


def main():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        bench = stack.enter_context(Simulation("bench", changes=CHANGES))
        database, end = folder / "rig.db", time.time() - 60
        fill(database, bench.rig, end)
        service = stack.enter_context(serving(bench.write_rig(folder), "--db", database))
        service.get("/api/latest")

        alone, _ = lost_polls(service, database, 0)
        watched, counts = lost_polls(service, database, VIEWERS)
        fits = sum("fouling" in path for path in counts)
        report(f"Polls lost at {RATE} Hz, nobody watching", f"{alone:.3%}")
        report(f"With {VIEWERS} viewers and a fit", f"{watched:.3%}", "< 0.1 %", watched < 0.001)
        report("Requests answered meanwhile", f"{len(counts)}, of which {fits} fits")
        year, hour = (history_time(service, span, end) for span in (YEAR, HOUR))
        figure = f"{year / hour:.2f} × ({1e3 * year:.0f} ms)"
        report("A year's history over an hour's", figure, "≤ 2 ×", year <= 2 * hour)


if __name__ == "__main__":
    main()
