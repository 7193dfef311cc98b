"""How often the interval of a calibrated reading holds the truth."""

import datetime

import numpy as np
from measure import report

from piperig.analysis.calibration import Particulars, make_record
from piperig.units import parse_unit

RUNS = 500
TRUE = np.array([0, 4, 10, 15, 20, 30, 35, 40]) * 1e3
PROBES = np.array([2e3, 20e3, 40e3])
TODAY = datetime.date.today()


def coverage(noise, accuracy):
    """A transducer that reads 3 % high and 250 Pa off, against a reference within `accuracy`."""
    rng, held = np.random.default_rng(1), np.zeros(PROBES.size)
    about = Particulars("dp", parse_unit("kPa"), TODAY, TODAY, "", "", f"{100 * accuracy} %")
    for _ in range(RUNS):
        indicated = 1.03 * TRUE + 250 + noise * rng.normal(size=TRUE.size)
        reference = TRUE * (1 + rng.uniform(-accuracy, accuracy))
        record = make_record(indicated, reference, 1, about).record
        corrected = record.apply(1.03 * PROBES + 250)
        sigma = np.sqrt(sum(error.at(corrected) ** 2 for error in record.errors("dp")))
        held += abs(corrected - PROBES) <= 1.96 * sigma
    return held / RUNS


def main():
    for name, noise, accuracy in (
        ("even scatter", 20.0, 0.0),
        ("scatter that grows with the reading", 2 + 0.001 * TRUE, 0.0),
        ("a reference of 0.3 %", 20.0, 0.003),
    ):
        shares = coverage(noise, accuracy)
        figure = ", ".join(f"{100 * share:.0f}" for share in shares)
        report(f"{name}: at 2, 20, 40 kPa", f"{figure} %", "≥ 93 %", shares.min() >= 0.93)


if __name__ == "__main__":
    main()
