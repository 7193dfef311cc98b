"""Real filters, each forecast from the others: `python benchmarks/fouling_filters.py FOLDER`.

FOLDER holds filter-*.csv, runs of the PHM Europe 2020 data challenge. Each run is cut short, and
the time at which its 2 s median Δp reaches 20 psi is forecast.
"""

import sys
from pathlib import Path

import numpy as np
from measure import report

from piperig.fitting import Limit, fit_fouling

sys.path.append(str(Path(__file__).resolve().parents[1]))
from tests.fitting.fouling.scenario import PSI, filter_run, rows

CUTS = {
    "at 5 psi": lambda reaches: reaches(5),
    "half way": lambda reaches: reaches(20) / 2,
    "at 3 psi": lambda reaches: reaches(3),
    "at 10 psi": lambda reaches: reaches(10),
}


def main(folder):
    runs = [filter_run(path) for path in sorted(folder.glob("filter-*.csv"))]
    if not runs:
        sys.exit(f"{folder} has no filter-*.csv; give the folder that holds them.")
    for name, cut in CUTS.items():
        misses, line_misses, widths, held = [], [], [], 0
        for series, reaches in runs:
            seen, truth = rows(series, series.time <= cut(reaches)), reaches(20)
            history = [other for other, _ in runs if other is not series]
            date = fit_fouling(seen, limit=Limit(dp=20 * PSI), history=history).crossing
            misses.append(abs((date.value or np.inf) - truth))
            widths.append((date.high or np.inf) - date.low)
            held += date.holds(truth)
            slope, start = np.polyfit(seen.time, seen.dp, 1)
            line_misses.append(abs((20 * PSI - start) / slope - truth))
        miss, aimed = np.median(misses), name == "at 5 psi"
        report(f"Cut {name}: median miss", f"{miss:.1f} s", *(("under 3 s", miss < 3) * aimed))
        enough = ("at least 3 in 4", held >= 0.75 * len(runs)) * aimed
        report("  intervals that hold", f"{held} of {len(runs)}", *enough)
        report("  their median width", f"{np.median(widths):.0f} s")
        report("  median miss of a trend line", f"{np.median(line_misses):.0f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
