"""How a flow divides between parallel branches, so that each has the same loss.

Near its present flow every branch is a power law, loss ∝ flowⁿ, and so is any series or parallel
group of them. Each step fits those laws and moves the shares to where they agree. All levels of
nesting step together, so the work grows with the number of elements and not with their depth.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from piperig.errors import InputError
from piperig.records import Array

_TOLERANCE = 1e-10  # on the ratio of two branches' losses
_NUDGE = 1e-6  # the relative change of flow from which an exponent is taken
_SHUT = 1e-13  # a share that is as good as none
_LEAST_LOSS = 1e-250  # Pa; keeps the logarithm of a branch with no loss finite
_MAX_STEPS = 400


class _PowerLaw(NamedTuple):
    loss: Array  # its size
    exponent: Array
    mismatch: Array  # the worst disagreement between any branches within


@dataclass
class Branch:
    """Elements in series: the summed loss of the plain ones, and the groups among them."""

    plain_loss: Callable[[Array], Array]
    groups: Sequence["Group"] = ()

    def step(self, flow: Array, damping: Array) -> _PowerLaw:
        loss = np.abs(self.plain_loss(flow))
        slope = (np.abs(self.plain_loss(flow * (1 + _NUDGE))) - loss) / _NUDGE
        mismatch = np.zeros(flow.shape)
        for group in self.groups:
            law = group.step(flow, damping)
            loss, slope = loss + law.loss, slope + law.loss * law.exponent
            mismatch = np.fmax(mismatch, law.mismatch)
        loss = np.maximum(loss, _LEAST_LOSS)
        return _PowerLaw(loss, np.fmax(slope / loss, 1e-6), mismatch)


@dataclass
class Group:
    """Branches in parallel. `shares` has a row for each, and improves with every step."""

    branches: Sequence[Branch]
    label: str
    shares: Array = field(init=False)

    def __post_init__(self) -> None:
        self.shares = np.full(len(self.branches), 1 / len(self.branches))

    def solve(self, flow: Array) -> tuple[Array, Array]:
        """The common loss, and the flow in each branch."""
        moving = np.where(flow == 0, 1.0, flow)
        damping, previous = np.ones(moving.shape), np.full(moving.shape, np.inf)
        # A shut check valve's infinite loss, and a missing flow's NaN, pass through.
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            for _ in range(_MAX_STEPS):
                law = self.step(moving, damping)
                if not (law.mismatch > _TOLERANCE).any():
                    loss = np.where(flow == 0, 0.0, np.copysign(law.loss, flow))
                    return loss[()], np.where(self.shares > _SHUT, self.shares, 0) * flow
                # A full step can leap to and fro across the kinks at the ends of transition.
                worse = law.mismatch > 0.9 * previous
                damping = np.clip(damping * np.where(worse, 0.5, 1.3), 0.2, 1.0)
                previous = law.mismatch
        raise InputError(
            f"the flow could not be divided between the branches of {self.label}; "
            "check that the loss of each rises with its flow under this friction law."
        )

    def step(self, flow: Array, damping: Array) -> _PowerLaw:
        laws = [
            branch.step(flow * share, damping)
            for branch, share in zip(self.branches, self.shares, strict=True)
        ]
        losses, exponents, within = (np.stack(rows) for rows in zip(*laws, strict=True))
        barred = np.isinf(losses)
        shares = self.shares.T.reshape(-1, *[1] * flow.ndim) if self._fresh else self.shares
        shares = np.where(barred, _SHUT / 10, shares)
        logs = np.where(barred, 0.0, np.log(losses))
        weights = np.where(barred, 0.0, shares / exponents)
        weight = weights.sum(axis=0)
        common = (weights * logs).sum(axis=0) / weight
        gaps = common - logs
        # A branch held by a yield stress or a spring stays shut below the loss that opens it.
        shut = barred | ((shares < _SHUT) & (gaps < 0))
        gaps = np.where(shut, 0.0, gaps)
        shares = shares * np.exp(np.clip(gaps / exponents, -3.0, 3.0) * damping)
        self.shares = shares / shares.sum(axis=0)
        mismatch = np.fmax(np.abs(gaps), np.where(shut, 0.0, within)).max(axis=0)
        return _PowerLaw(np.where(weight == 0, np.inf, np.exp(common)), 1 / weight, mismatch)

    @property
    def _fresh(self) -> bool:
        return self.shares.ndim == 1
