"""Schemes for the second stage, whose dual is smooth: a node only multiplies by its columns."""

from __future__ import annotations

import numpy as np

from .. import checks
from ..checks import Array
from ..networks.steps import davis_yin_step
from ..node import Steps, network_max, network_sum
from .iteration import Iteration

_POWER_ITERATIONS = 40
_POWER_MARGIN = 1.1  # The power method approaches the norm from below.


class _Smooth(Iteration):
    @property
    def x(self) -> Array:
        return self.task.penalty.respond(self.share.pull(self.dual))

    def own_gradient(self, dual: Array) -> Array:
        return self.own_costs - self.share.image(self.task.penalty.respond(self.share.pull(dual)))

    def probe(self) -> Array:
        """A fixed direction from which to look for the largest singular value."""
        return np.random.default_rng(self.node.index).standard_normal(len(self.start.x))


class Gradient(_Smooth):
    """The gradient form of DA-OS, with a step set by the largest norm of any node's matrix."""

    def begin(self) -> Steps[None]:
        direction, square = self.probe(), 0.0
        for _ in range(_POWER_ITERATIONS):
            direction = self.share.pull(self.share.image(direction / (square or 1)))
            square = float(np.linalg.norm(direction))
        smoothness = (float((yield from network_max(square))) or 1.0) / self.task.penalty.alpha
        self._step = self.scheme.step or 1.7 / (_POWER_MARGIN * smoothness)
        checks.number("step", self._step, below=2 / smoothness)
        self._relaxation = self.scheme.relaxation or 0.5
        checks.number("relaxation", self._relaxation, below=1 - self._step * smoothness / 4)
        self._state = self.first_state(self._step)

    def advance(self) -> Steps[None]:
        self.dual = yield from self.agree(self._state)
        self._state = davis_yin_step(
            self._state, self.dual, np.asarray, self.own_gradient, self._step, self._relaxation
        )


class Nesterov(_Smooth):
    """Accelerated projected gradient, restarted when it goes uphill. Its sums use the tree."""

    def begin(self) -> Steps[None]:
        direction, square = self.probe(), 0.0
        for _ in range(_POWER_ITERATIONS):
            image = yield from self._total(self.share.image(direction / (square or 1)))
            direction = self.share.pull(image)
            square = float((yield from network_sum(direction @ direction))) ** 0.5
        limit = self.task.penalty.alpha / (square or 1.0)
        self._step = checks.number("step", self.scheme.step or limit / _POWER_MARGIN, at_most=limit)
        self._ahead, self._age = self.dual, 0

    def advance(self) -> Steps[None]:
        gradient = yield from self._total(self.own_gradient(self._ahead))
        dual = self.confine(self._ahead - self._step * gradient)
        move = dual - self.dual
        uphill = (self._ahead - dual) @ (move / self.share.holders)
        if self.share.constrained or self.task.order:
            uphill = yield from network_sum(uphill)
        self._age = 0 if uphill > 0 else self._age + 1
        self.dual, self._ahead = dual, dual + self._age / (self._age + 3) * move

    def _total(self, parts: Array) -> Steps[Array]:
        total = yield from self.share.add_links(parts)
        total[: self.share.shared] = yield from network_sum(parts[: self.share.shared])
        return total
