"""Fitting an instrument's correction to what a reference showed."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.polynomial import polyvander

from piperig.errors import InputError
from piperig.records import Array

HIGHEST_DEGREE = 5
_SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class Correction:
    """reference = c₀ + c₁·indicated + c₂·indicated² + …, in the unit of the data."""

    coefficients: Array
    covariance: Array | None  # None where the curve passes through every point
    residuals: Array
    degrees_of_freedom: int
    warnings: tuple[str, ...]


def check_degree(degree: int) -> None:
    if not 1 <= degree <= HIGHEST_DEGREE:
        raise InputError(f"a degree of {degree} cannot be fitted; use 1 to {HIGHEST_DEGREE}.")


def fit_correction(indicated: Array, reference: Array, degree: int = 1) -> Correction:
    """Least squares, with the covariance sized from the scatter (GUM, JCGM 100:2008, H.3)."""
    check_degree(degree)
    distinct = min(np.unique(indicated).size, np.unique(reference).size)
    if distinct <= degree:
        raise InputError(
            f"too few points: a correction of degree {degree} needs {degree + 1} different values, "
            f"and there are {distinct}; take more, spread over the range."
        )
    coefficients, unit_covariance, residuals = _solve(indicated, reference, degree)
    freedom = indicated.size - degree - 1
    covariance = unit_covariance * (residuals @ residuals) / freedom if freedom else None
    warnings = _doubts(indicated, reference, degree, residuals)
    return Correction(coefficients, covariance, residuals, freedom, tuple(warnings))


def _solve(x: Array, y: Array, degree: int) -> tuple[Array, Array, Array]:
    """The coefficients, (XᵀX)⁻¹ and the residuals. Powers of x itself would be ill conditioned."""
    centred = Polynomial([-x.mean(), 1.0]) / np.ptp(x)
    design = polyvander(centred(x), degree)
    inverse = np.linalg.pinv(design)
    expansion = np.zeros((degree + 1, degree + 1))
    for power in range(degree + 1):
        expansion[: power + 1, power] = (centred**power).coef
    weights = expansion @ inverse
    return weights @ y, weights @ weights.T, y - design @ inverse @ y


def _doubts(x: Array, y: Array, degree: int, residuals: Array) -> list[str]:
    doubts, freedom = [], x.size - degree - 1
    if freedom < 3:
        doubts.append(
            f"With only {x.size} points the correction's own uncertainty is "
            f"{'poorly known' if freedom else 'unknown'}; take at least {degree + 4}."
        )
    if not 0.8 < (gain := np.polyfit(x - x.mean(), y, 1)[0]) < 1.25:
        doubts.append(
            f"The reference changes {gain:.3g} times as much as the instrument; check both units, "
            "the instrument's range and the way it is connected."
        )
    squares = float(residuals @ residuals)
    if freedom < 2 or squares <= (1e-9 * np.ptp(y)) ** 2 or np.unique(x).size < degree + 3:
        return doubts
    # Each rival has one more parameter: a higher power, or a free value at one point.
    curved = _solve(x, y, degree + 1)[2]
    without = [_solve(np.delete(x, i), np.delete(y, i), degree)[2] for i in range(min(x.size, 500))]
    worst = int(np.argmin([each @ each for each in without]))
    if curved @ curved <= without[worst] @ without[worst]:
        if degree < HIGHEST_DEGREE and _chance(squares, curved, freedom) < _SIGNIFICANCE:
            doubts.append(f"The residuals follow a curve; try --degree {degree + 1}.")
    elif _chance(squares, without[worst], freedom) * x.size < _SIGNIFICANCE:
        doubts.append(f"Point {worst + 1} lies far from the others' curve; check or repeat it.")
    return doubts


def _chance(squares: float, rival: Array, freedom: int) -> float:
    """How often noise alone would let one more parameter improve the fit so much."""
    from scipy.special import betainc

    return float(betainc((freedom - 1) / 2, 0.5, min(rival @ rival / squares, 1.0)))
