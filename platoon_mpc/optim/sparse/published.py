"""The proximal schemes of Hathibelagal Kammara (2021), chapter 2, with fixed steps."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from .. import checks
from ..checks import Array
from ..networks.steps import AcceleratedDavisYin, davis_yin_step, douglas_rachford_step
from ..node import Steps
from .iteration import Iteration


class DavisYin(Iteration):
    """DA-OS: average over the network, take a gradient step on the common terms, then the prox."""

    def begin(self) -> Steps[None]:
        # Only ½‖y‖² has a known smoothness. For σ‖y‖ this scheme is a heuristic.
        smoothness = 1 / self.nodes if self.task.squared else 0.0
        default = 2 * self.natural_step
        self._step = self.scheme.step or (min(default, self.nodes) if smoothness else default)
        checks.number("step", self._step, below=2 * self.nodes if smoothness else None)
        ceiling = 1 - self._step * smoothness / 4
        self._relaxation = self.scheme.relaxation or 0.7 * ceiling
        checks.number("relaxation", self._relaxation, below=ceiling)
        self.set_steps(self._step)
        self._state = self.first_state(self._step)
        yield from ()

    def advance(self) -> Steps[None]:
        self.dual = yield from self.agree(self._state)
        self._state = davis_yin_step(
            self._state, self.dual, self.prox, self.smooth_gradient, self._step, self._relaxation
        )


class FastDavisYin(Iteration):
    """DA-OS with shrinking steps. It has a rate of 1/k, but is usually slower than DA-OS."""

    def begin(self) -> Steps[None]:
        if not self.task.squared or self.share.constrained or self.task.order:
            raise ValueError(
                "method 'da-os-fast' needs a strongly convex dual: lasso, "
                "with no differences and no linear constraints"
            )
        step = self.scheme.step or min(2 * self.natural_step, 0.9 * self.nodes)
        checks.number("step", step, below=self.nodes)
        self._method = AcceleratedDavisYin(self.dual, step, 0.5 / self.nodes)
        self._method.multiplier = (self.first_state(step) - self.dual) / step
        yield from ()

    def advance(self) -> Steps[None]:
        self.dual = yield from self.agree(self._method.proposal)
        self._method.advance(self.dual, self._project, self.smooth_gradient)

    def _project(self, point: Array) -> Array:
        self.set_steps(self._method.step)
        return self.prox(point)


class _DouglasRachford(Iteration):
    """Douglas–Rachford on one or more copies of the dual variable, the rows of the state.

    The local step takes the smooth common terms. The averaging takes σ‖y‖ and the limits on the
    dual variable, so that it stays exact for every problem.
    """

    copies = 1
    step_factor = 1.0
    default_relaxation = 0.8

    def begin(self) -> Steps[None]:
        self._step = self.scheme.step or self.step_factor * self.natural_step
        self._relaxation = self.scheme.relaxation or self.default_relaxation
        steps = np.full(len(self.dual), self._step)
        steps[: self.share.shared] /= self.copies
        self._shift, self._damping = steps * self.own_costs, np.ones(len(steps))
        if self.task.squared:
            self._damping[: self.fit_rows] /= 1 + steps[0] / self.nodes
        self.set_steps(steps * self._damping)
        self._state = np.tile(self.first_state(steps), (self.copies, 1))
        yield from ()

    def advance(self) -> Steps[None]:
        agreed = yield from self._average(self._step * self.task.sigma)
        self.dual = agreed[0]
        self._state = douglas_rachford_step(self._state, agreed, self._local, self._relaxation)

    def _local(self, points: Array) -> Array:
        return self.prox((points.sum(axis=0) / self.copies - self._shift) * self._damping)

    @abstractmethod
    def _average(self, threshold: float) -> Steps[Array]:
        """The agreed value of each copy. `threshold` is to be spread over all copies there are."""


class NetworkAveraged(_DouglasRachford):
    """DA-DR: one copy, averaged over the whole network."""

    def _average(self, threshold: float) -> Steps[Array]:
        return (yield from self.agree(self._state[0], threshold / self.nodes))[None]


class ConsensusADMM(_DouglasRachford):
    """C-ADMM: one copy for each edge, averaged with its other end. Relaxation ½ is plain ADMM."""

    default_relaxation = 0.5

    def begin(self) -> Steps[None]:
        self.copies = max(len(self.node.neighbours), 1)
        return super().begin()

    def _average(self, threshold: float) -> Steps[Array]:
        others, own = self.node.neighbours, self._state[:, : self.share.shared]
        if not others:
            return (yield from self.agree(self._state[0], threshold))[None]
        received = yield dict(zip(others, own, strict=True))
        agreed = np.tile((yield from self.join(own[0], self._state[0])), (self.copies, 1))
        agreed[:, : own.shape[1]] = (own + [received[other] for other in others]) / 2
        threshold /= 2 * len(self.node.graph.edges)
        return np.array([self.confine(copy, threshold) for copy in agreed])


class LocallyAveraged(_DouglasRachford):
    """LA-DR: a copy for the node and for each neighbour. Each owner averages its copies."""

    step_factor = 2.0

    def begin(self) -> Steps[None]:
        self.copies = len(self.node.neighbours) + 1
        return super().begin()

    def _average(self, threshold: float) -> Steps[Array]:
        others, shared = self.node.neighbours, self.share.shared
        gathered = yield dict(zip(others, self._state[1:, :shared], strict=True))
        mean = (self._state[0, :shared] + sum(gathered.values())) / self.copies
        own = yield from self.join(mean, self._state[0])
        own = self.confine(own, threshold / (self.nodes * self.copies))
        means = yield self.node.to_all(own[:shared])
        agreed = np.tile(own, (self.copies, 1))
        for row, other in enumerate(others, start=1):
            agreed[row, :shared] = means[other]
        return agreed
