"""Colebrook on a million points beside fluids.vectorized, and what a line costs to evaluate."""

import time

import fluids.vectorized
import numpy as np
from measure import best_time, report

from piperig.hydraulics import Line, Loss, Parallel, Pipe, Water, friction_factor

POINTS = 1_000_000


def cpu_time(work, repeats=3):
    return best_time(work, repeats, clock=time.process_time)


def colebrook(rng):
    re, e = 10 ** rng.uniform(3.61, 8, POINTS), 10 ** rng.uniform(-6, -1.5, POINTS)
    ours = cpu_time(lambda: friction_factor(re, e, "colebrook"), 7)
    report("Colebrook on a million points", f"{ours * 1e3:.0f} ms")
    for name, target in (("Colebrook", 15), ("Clamond", None)):  # Clamond is its quickest solver
        theirs = getattr(fluids.vectorized, name)
        ratio = cpu_time(lambda theirs=theirs: theirs(re, e), 2) / ours
        goal = (f"≥ {target} ×", ratio >= target) if target else ()
        report(f"  faster than fluids.vectorized.{name}", f"{ratio:.0f} ×", *goal)


def lines(rng):
    series = [Pipe(0.025, 5.0, 45e-6), Loss(0.025, 0.5, 3)]
    flow, kelvin = rng.uniform(1e-5, 2e-3, 500_000), rng.uniform(280, 350, 500_000)
    for name, line in (
        ("a pipe and fittings", Line(series)),
        ("two parallel branches", Line([Parallel([series, [Pipe(0.015, 8.0)]])])),
    ):
        bulk = cpu_time(lambda line=line: line.dp(flow, Water(), kelvin))
        single = cpu_time(lambda line=line: [line.dp(1e-3, Water(), 293.15) for _ in range(200)])
        report(f"Δp of {name}, 500 000 readings", f"{bulk * 1e3:.0f} ms")
        report(f"Δp of {name}, one reading", f"{single / 200 * 1e6:.0f} µs")


if __name__ == "__main__":
    colebrook(np.random.default_rng(0))
    lines(np.random.default_rng(1))
