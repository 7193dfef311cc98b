"""How true the fouling forecasts are: `python benchmarks/fouling_scenarios.py [RUNS]`.

Hourly readings for 180 days. Flow swings by 10 % daily, seasonally and at random; water cools from
25 to 5 °C; noise is 1 % white plus 1 % with a 72 h memory. Each shape reaches +15 % on day 300.
The default of 100 runs takes about three minutes.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from measure import report

from piperig.fitting import Limit, fit_fouling
from piperig.records import Estimate

sys.path.append(str(Path(__file__).resolve().parents[1]))
from tests.fitting.fouling.scenario import DAY, GEOMETRY, SHAPES, Plant, with_faults

DUE, LIMIT = 300 * DAY, Limit(rise=0.15)


def trend_line(time, loss):
    """A spreadsheet's answer: whether the slope is significant, and the date with its interval."""
    (slope, start), covariance = np.polyfit(time / DAY, loss / loss.mean(), 1, cov=True)
    if slope < 1.96 * np.sqrt(covariance[0, 0]):
        return False, Estimate(None, time[-1], None)
    due = 0.15 * start / slope
    gradient = due * np.array([-1 / slope, 1 / start])
    margin = 1.96 * np.sqrt(gradient @ covariance @ gradient)
    return True, Estimate(due * DAY, (due - margin) * DAY, (due + margin) * DAY)


def forecast(series, setup=None):
    fit = fit_fouling(series, setup, limit=LIMIT)
    return fit.trend == "rising", fit.crossing


METHODS = {
    "from the data": forecast,
    "with geometry": lambda series: forecast(series, GEOMETRY),
    "trend line on Δp": lambda series: trend_line(series.time, series.dp),
    "trend line on Δp/Q²": lambda series: trend_line(series.time, series.dp / series.flow**2),
}


def summarise(shape, method, outcomes):
    ours = not method.startswith("trend line")

    def judged(name, figure, target, met):
        report(f"{shape}, {method}: {name}", figure, *((target, met) if ours and target else ()))

    found = np.mean([rising for rising, _ in outcomes])
    if shape == "none":
        judged("false trends", f"{found:.1%}", "at most 5 %", found <= 0.05)
        return
    # A run that finds no trend has no date, and counts as a miss.
    covered = np.mean([rising and date.holds(DUE) for rising, date in outcomes])
    dates = [date for rising, date in outcomes if rising]
    miss = np.median([abs((date.value or np.inf) - DUE) for _, date in outcomes]) / DAY
    widths = [(date.high - date.low) / DAY for date in dates if date.high is not None]
    linear = shape == "linear"
    judged("found", f"{found:.1%}", linear and "at least 95 %", found >= 0.95)
    judged("found and covered", f"{covered:.1%}", "at least 90 %", covered >= 0.9)
    judged("median miss", f"{miss:.0f} d", linear and "under 30 d", miss < 30)
    closed = f"{np.median(widths):.0f} d" if widths else "none"
    judged(
        "open; width if closed", f"{1 - len(widths) / max(len(dates), 1):.0%}; {closed}", "", None
    )


def harder_cases(runs):
    seeds = range(10_000, 10_000 + runs)
    clean = Plant("none")
    for name, make in {
        "laminar": replace(clean, flow=1.5e-5).series,
        "a memory of 10 days": replace(clean, memory=240).series,
        "20 days seen": replace(clean, days=20).series,
        "stops, spikes and gaps": lambda seed: with_faults(clean.series(seed), seed),
    }.items():
        false = np.mean([forecast(make(seed))[0] for seed in seeds])
        report(f"none, {name}: false trends", f"{false:.1%}", "at most 5 %", false <= 0.05)
    cleaned = Plant(days=365, cleanings=((105, 0),))  # from +5.25 %
    times = [[each.time for each in fit_fouling(cleaned.series(seed)).cleanings] for seed in seeds]
    hits = [any(abs(time - 105 * DAY) < DAY for time in found) for found in times]
    report("Cleanings of 5 %: found within a day", f"{np.mean(hits):.1%}")
    report("  false ones a year", f"{(sum(map(len, times)) - sum(hits)) / runs:.2f}")


def main(runs):
    for number, shape in enumerate(SHAPES):
        logs = [Plant(shape).series(1000 * number + 100 + run) for run in range(runs)]
        for method, outcome in METHODS.items():
            summarise(shape, method, [outcome(series) for series in logs])
    harder_cases(runs // 2)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
