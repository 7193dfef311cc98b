"""Timing and reporting that the benchmarks share."""

import time


def best_time(work, repeats=5, clock=time.perf_counter):
    """The shortest of several runs, in seconds: the one that other programs disturbed least."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def report(name, figure, target="", met=None):
    """Print one figure beside its target. `met` is None for a figure that has no target."""
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"{name:<58} {figure:>22}   {target:<24} {verdict}".rstrip(), flush=True)
