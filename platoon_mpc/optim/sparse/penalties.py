"""The part of the objective that involves one node's block alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ..checks import Array
from ..costs import shrink, shrink_block


@dataclass(frozen=True)
class BlockPenalty:
    """φ(x) = weight·‖x‖ + (alpha/2)‖x − centre‖² on lower ≤ x ≤ upper, a box around zero.

    The norm is Euclidean for a `group`, and ℓ₁ otherwise.
    """

    weight: float
    group: bool
    lower: Array
    upper: Array
    alpha: float
    centre: Array

    def value(self, x: Array) -> float:
        value = self.weight * float(np.sqrt(x @ x) if self.group else np.abs(x).sum())
        return value + self.alpha / 2 * float(np.sum((x - self.centre) ** 2) if self.alpha else 0)

    def clip(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def without_outward(self, direction: Array) -> Array:
        """`direction` less the entries that leave the box at once from zero."""
        return np.where(np.where(direction > 0, self.upper, self.lower) == 0, 0, direction)

    def respond(self, pull: Array) -> Array:
        """argmin φ(x) − pullᵀx, for alpha > 0."""
        point, threshold = self.centre + pull / self.alpha, self.weight / self.alpha
        if not self.group:
            return self.clip(shrink(point, threshold))
        point = self.without_outward(point)
        x = shrink_block(point, threshold)
        if np.array_equal(x, self.clip(x)):
            return x

        def imbalance(share: float) -> float:
            return float(np.linalg.norm(self.clip(share * point)) * (1 / share - 1) - threshold)

        return self.clip(brentq(imbalance, 1e-100, 1, xtol=1e-100) * point)

    def split(self, pull: Array, x: Array) -> tuple[Array, float]:
        """What is left of `pull` for the norm to bear, and the price of the rest.

        Only limits that `x` touches take a share. For alpha = 0 the price bounds the conjugate
        of φ from above, provided that what is left has a dual norm of at most `weight`.
        """
        at_lower, at_upper = x <= self.lower, x >= self.upper
        if not (at_lower.any() or at_upper.any()):
            return pull, 0.0
        slope = self.weight * (x / (np.linalg.norm(x) or 1) if self.group else np.sign(x))
        surplus = pull - slope
        borne = surplus * np.where(surplus > 0, at_upper, at_lower)
        return pull - borne, float(x @ borne)

    def dual_norm(self, pull: Array) -> float:
        return float(np.sqrt(pull @ pull) if self.group else np.abs(pull).max(initial=0))
