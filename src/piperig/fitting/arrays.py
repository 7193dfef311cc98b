"""Plain arrays, as a notebook has them, made into points to fit."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from piperig.accuracy import QUANTITIES, parse_accuracy
from piperig.errors import InputError, suggest
from piperig.records import Array, FrictionPoints, Points


def as_points(
    flow: ArrayLike,
    dp: ArrayLike,
    *,
    point: ArrayLike | None = None,
    temperature: ArrayLike | None = None,
    accuracy: Mapping[str, str] | None = None,
) -> Points:
    """Readings in SI. Those that share a `point`, or a row of 2-D arrays, are its samples in time.

    `accuracy` gives data-sheet limits by quantity, such as `{"dp": "0.5 % of reading + 50 Pa"}`.
    """
    flows, dps = _alike(flow=flow, dp=dp)
    if point is None:
        number = np.arange(len(flows)).repeat(flows[0].size)
    elif np.shape(point) != flows.shape:
        raise InputError("point and flow differ in length; give one point for each reading.")
    else:
        _, first, group = np.unique(np.ravel(point), return_index=True, return_inverse=True)
        number = np.argsort(np.argsort(first))[group]  # in order of appearance
    order = np.argsort(number, kind="stable")
    kelvin = None
    if temperature is not None:
        given = np.full(flows.shape, temperature) if np.ndim(temperature) == 0 else temperature
        kelvin = _alike(flow=flows, temperature=given)[1].ravel()[order]
    errors = {}
    for name, text in (accuracy or {}).items():
        if name not in QUANTITIES:
            raise InputError(f"'{name}' cannot have an accuracy; {suggest(name, QUANTITIES)}")
        errors[name] = parse_accuracy(text, QUANTITIES[name], name)
    return Points(flows.ravel()[order], dps.ravel()[order], number[order], kelvin, errors=errors)


def as_friction_points(re: ArrayLike, friction_factor: ArrayLike) -> FrictionPoints:
    """Points known only by Re and Darcy's λ."""
    reynolds, factors = _alike(re=re, friction_factor=friction_factor)
    return FrictionPoints(reynolds.ravel(), factors.ravel())


def _alike(**columns: ArrayLike) -> list[Array]:
    names = " and ".join(columns)
    try:
        arrays = [np.atleast_1d(np.asarray(column, float)) for column in columns.values()]
    except (TypeError, ValueError) as error:
        raise InputError(f"{names} must be arrays of numbers; {error}.") from error
    if len({array.shape for array in arrays}) > 1 or not arrays[0].size:
        raise InputError(f"{names} are empty or differ in length; give one of each per reading.")
    return arrays
