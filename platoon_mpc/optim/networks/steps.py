"""One node's update in Douglas–Rachford and Davis–Yin splitting, without any messaging.

Each function takes the node's `state` z and `agreed`, the value w of every entry of z after it was
averaged with its copies on other nodes. The answer of the method is the limit of w, not of z.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["AcceleratedDavisYin", "davis_yin_step", "douglas_rachford_step"]

Vector = NDArray[np.float64]
Operator = Callable[[Vector], Vector]


def douglas_rachford_step(
    state: Vector, agreed: Vector, prox: Operator, relaxation: float
) -> Vector:
    """The next state, z + 2α·(prox(2w − z) − w), for a relaxation α in (0, 1)."""
    return state + 2 * relaxation * (prox(2 * agreed - state) - agreed)


def davis_yin_step(
    state: Vector,
    agreed: Vector,
    prox: Operator,
    gradient: Operator,
    step: float,
    relaxation: float,
) -> Vector:
    """The next state, z + 2α·(prox(2w − z − γ∇J(w)) − w), of Davis and Yin (2017).

    If ∇J is L-Lipschitz, this converges for a step γ < 2/L and a relaxation α < 1 − γL/4.
    The relaxation λ of that paper is 2α.
    """
    descent = step * gradient(agreed)
    return douglas_rachford_step(state, agreed, lambda point: prox(point - descent), relaxation)


class AcceleratedDavisYin:
    """One node's state in the accelerated method of Davis and Yin (2017).

    In each round, average `proposal` with its copies and hand the result w to `advance`:

        y ← (proposal − w)/γ;   γ ← √((mγ²)² + γ²) − mγ²;   z ← project(w − γ·(y + ∇J(w)))

    `modulus` is m = ημ, for J μ-strongly convex and any η in (0, 1). The first step γ must be
    below 2(1 − η)/L. All nodes use the same two numbers.
    """

    def __init__(self, start: ArrayLike, step: float, modulus: float) -> None:
        if not 0 < step < math.inf:
            raise ValueError(f"step must be positive and finite, got {step}")
        if not 0 <= modulus < math.inf:
            raise ValueError(f"modulus must be finite and not negative, got {modulus}")
        self.state: Vector = np.array(start, dtype=float)
        self.multiplier: Vector = np.zeros_like(self.state)
        self.step = step
        self.modulus = modulus

    @property
    def proposal(self) -> Vector:
        """z + γy, the vector to average."""
        return self.state + self.step * self.multiplier

    def advance(self, agreed: Vector, project: Operator, gradient: Operator) -> None:
        """Take one step, given the average of the proposals."""
        self.multiplier = (self.proposal - agreed) / self.step
        shrink = self.modulus * self.step**2
        self.step = math.hypot(shrink, self.step) - shrink
        self.state = project(agreed - self.step * (self.multiplier + gradient(agreed)))
