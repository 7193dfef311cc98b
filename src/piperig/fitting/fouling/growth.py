"""What is known of one cycle's growth, as a set of draws."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from piperig.fitting.fouling.blocks import Blocks
from piperig.fitting.fouling.shapes import NO_GROWTH, SHAPES
from piperig.records import Array

Index = NDArray[np.intp]

DRAWS = 2000


@dataclass(frozen=True)
class Growth:
    """Equally likely histories of the normalised loss: every array has one entry for each."""

    origin: float
    span: float
    ratio: float  # roughly, the last level over the first
    support: dict[str, float]  # each model's probability
    shape: Index  # into SHAPES
    places: Array
    cell: Index  # draws that share one have the same shape and places
    start: Array
    size: Array
    flow_shift: Array
    viscosity_shift: Array
    noise: float  # the standard deviation of one block, as a share of its level

    def levels(self, times: Array) -> Array:
        """Draws × times."""
        u = np.maximum(times - self.origin, 0) / self.span
        growth = np.empty((self.shape.size, times.size))
        for number in np.unique(self.shape):
            shape, rows = SHAPES[number], self.shape == number
            _, first, index = np.unique(self.cell[rows], return_index=True, return_inverse=True)
            places = self.places[rows][first, : shape.parameters]
            growth[rows] = shape.growth(u, places, self.ratio)[index]
        return np.asarray(self.start[:, None] + self.size[:, None] * growth)


def level_only(readings: Blocks) -> Growth:
    """For a cycle too young to have a shape: its mean level."""
    level = float(readings.dp.sum() / readings.clean.sum())
    error = float(np.std(readings.level)) / math.sqrt(readings.time.size)
    zeros = np.zeros(DRAWS)
    return Growth(
        origin=float(readings.time[0]),
        span=max(float(np.ptp(readings.time)), 1e-9),
        ratio=1.0,
        support={NO_GROWTH.name: 1.0},
        shape=np.zeros(DRAWS, np.intp),
        places=np.zeros((DRAWS, 2)),
        cell=np.zeros(DRAWS, np.intp),
        start=np.random.default_rng(1).normal(level, error, DRAWS),
        size=zeros,
        flow_shift=zeros,
        viscosity_shift=zeros,
        noise=error / abs(level),
    )
