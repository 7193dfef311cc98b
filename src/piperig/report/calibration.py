"""A calibration record in words, a table and a figure."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from piperig.digits import format_estimate, format_number
from piperig.records import Array, Estimate, Json
from piperig.report.blocks import Chapter, Facts, Grid, Plot
from piperig.report.figures import FITTED, MEASURED, MUTED, literal
from piperig.rig.calibration import Calibration

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Z = 1.96


def coefficient_estimates(record: Calibration) -> list[Estimate]:
    """In the record's unit, from the scatter alone."""
    if not record.covariance:
        return [Estimate(value, None, None) for value in record.coefficients]
    margins = _Z * record.student_factor * np.sqrt(np.diag(record.covariance))
    pairs = zip(record.coefficients, margins.tolist(), strict=True)
    return [Estimate(value, value - margin, value + margin) for value, margin in pairs]


def calibration_json(record: Calibration) -> Json:
    """The record in SI, whatever its file's unit."""
    unit, (indicated, reference, residual) = record.unit, _columns(record)
    to_unit = np.polynomial.Polynomial([unit.from_si(0.0), 1 / unit.scale])
    in_si = np.polynomial.Polynomial(record.coefficients)(to_unit) * unit.scale + unit.offset
    rows = zip(unit.to_si(indicated), unit.to_si(reference), unit.scale * residual, strict=True)
    return {
        "channel": record.channel,
        "coefficients": in_si.coef.tolist(),
        "range": [unit.to_si(end) for end in record.range or ()],
        "due": str(record.due),
        "points": [{"indicated": a, "reference": b, "residual": c} for a, b, c in rows],
    }


def calibration_chapter(record: Calibration, warnings: list[str]) -> Chapter:
    unit, (indicated, reference, residual) = record.unit.text, _columns(record)
    names = [f"Offset [{unit}]", "Gain", *(f"Term of degree {n}" for n in range(2, 6))]
    margins = _margin(record, indicated)
    facts = [
        *zip(names, map(format_estimate, coefficient_estimates(record)), strict=False),
        ("Range", f"{format_number(indicated.min())} to {format_number(indicated.max())} {unit}"),
        ("Uncertainty", f"up to ± {format_number(margins.max(), 2)} {unit}, with the reference's"),
        ("Due again", str(record.due)),
    ]
    rows = [
        [str(number), format_number(a, 5), format_number(b, 5), format_number(c, 2)]
        for number, (a, b, c) in enumerate(zip(indicated, reference, residual, strict=True), 1)
    ]
    headers = ["#", *(f"{name} [{unit}]" for name in ("Indicated", "Reference", "Residual"))]
    plot = Plot(partial(_draw, record), "The instrument's error, and what the correction leaves.")
    higher = " + …" if len(record.coefficients) > 2 else ""
    summary = Facts(facts, f"corrected = offset + gain × indicated{higher}")
    return Chapter(
        f"Calibration of {record.channel}", [summary, Grid(headers, rows), plot], warnings
    )


def _columns(record: Calibration) -> Array:
    return np.array([(p.indicated, p.reference, p.residual or 0.0) for p in record.points]).T


def _margin(record: Calibration, indicated: Array) -> Array:
    """The 95 % half-width of the corrected value, in the record's unit."""
    corrected = record.apply(record.unit.to_si(indicated))
    variance = sum((error.at(corrected) ** 2 for error in record.errors("")), 0 * corrected)
    return np.asarray(_Z * np.sqrt(variance) / record.unit.scale)


def _draw(record: Calibration, figure: "Figure") -> None:
    (indicated, reference, residual), unit = _columns(record), literal(record.unit.text)
    x = np.linspace(indicated.min(), indicated.max(), 100)
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    above.plot(x, np.polyval(record.coefficients[::-1], x) - x, color=FITTED, label="correction")
    above.plot(indicated, reference - indicated, "o", color=MEASURED, label="points")
    above.set(ylabel=f"Reference − indicated [{unit}]", title=literal(record.channel))
    above.legend()
    margin = _margin(record, x)
    below.fill_between(
        x,
        -margin,
        margin,
        color=MUTED,
        alpha=0.25,
        linewidth=0,
        label="95 % interval of the correction",
    )
    below.plot(indicated, residual, "o", color=MEASURED)
    below.set(xlabel=f"Indicated [{unit}]", ylabel=f"Residual [{unit}]")
    below.legend()
