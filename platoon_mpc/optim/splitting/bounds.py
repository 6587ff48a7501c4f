"""Worst-case errors after each iteration, with inexact steps (Pu, 2016, ch. 2 and 5)."""

from __future__ import annotations

from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..networks.problem import per_entry


def proximal_gradient_bound(
    iterations: int,
    lipschitz: float,
    radius: float,
    *,
    accelerated: bool = True,
    modulus: float = 0.0,
    gradient_errors: ArrayLike = 0.0,
    prox_errors: ArrayLike = 0.0,
) -> Array:
    """What `proximal_gradient` guarantees after 1, 2, … `iterations` steps, without restarts.

        modulus  accelerated  bounds the                       radius is at least
        0        no           excess cost of the mean iterate  ‖x⁰ − x*‖
        0        yes          excess cost                      ‖x⁰ − x*‖
        σ > 0    no           distance to x*                   ‖x⁰ − x*‖
        σ > 0    yes          distance to x*                   2·√(excess cost of x⁰/σ)

    Args:
        gradient_errors: the norm of the gradient's error, in every step or in each.
        prox_errors: by how much the prox misses the least value of ψ + (L/2)‖· − point‖².
    """
    count = np.arange(1.0, checks.integer("iterations", iterations) + 1)
    lipschitz = checks.number("lipschitz", lipschitz, above=0)
    radius = checks.number("radius", radius, at_least=0)
    modulus = checks.number("modulus", modulus, at_least=0, at_most=lipschitz)
    slopes = _sizes("gradient_errors", gradient_errors, iterations)
    misses = _sizes("prox_errors", prox_errors, iterations)
    shifts = slopes / lipschitz + np.sqrt(2 * misses / lipschitz)

    if modulus == 0:
        weights = count if accelerated else 1.0
        spread = 2 * np.cumsum(weights * shifts)
        spread += np.sqrt(2 * np.cumsum(weights**2 * misses) / lipschitz)
        rates = 2 / (count + 1) ** 2 if accelerated else 0.5 / count
        return lipschitz * rates * (radius + spread) ** 2

    rate = contraction_rate(modulus / lipschitz, accelerated)
    if accelerated:
        weight = np.sqrt(2 * lipschitz) + np.sqrt(modulus / 2)
        shifts = 2 / modulus * (slopes + weight * np.sqrt(misses))
    distances = accumulate(shifts, lambda distance, shift: rate * distance + shift, initial=radius)
    return np.array(list(distances)[1:])


def alternating_minimisation_bound(
    iterations: int,
    lipschitz: float,
    radius: float,
    *,
    accelerated: bool = True,
    modulus: float = 0.0,
    first_errors: ArrayLike = 0.0,
    second_errors: ArrayLike = 0.0,
    conjugate_lipschitz: float = 0.0,
) -> Array:
    """What AMA or FAMA guarantees after 1, 2, … `iterations` steps, without restarts.

    This bounds the dual gap: of the mean multiplier for AMA, and of the last one for FAMA.

    Args:
        lipschitz: one over the step.
        radius: at least ‖λ⁰ − λ*‖.
        modulus: the least eigenvalue of AG⁻¹Aᵀ, only for AMA on a first cost without constraints.
            If it is positive the bound is on ‖λ − λ*‖ instead, and falls linearly.
        first_errors, second_errors: ‖Aδ‖ and ‖Bθ‖, in every step or in each.
        conjugate_lipschitz: a Lipschitz constant of g*(Bᵀλ) − cᵀλ, needed if θ is not zero.
    """
    if accelerated and modulus:
        raise ValueError("modulus must be 0 when accelerated: FAMA has no linear bound")
    lipschitz = checks.number("lipschitz", lipschitz, above=0)
    slope = checks.number("conjugate_lipschitz", conjugate_lipschitz, at_least=0)
    second = _sizes("second_errors", second_errors, checks.integer("iterations", iterations))
    return proximal_gradient_bound(
        iterations,
        lipschitz,
        radius,
        accelerated=accelerated,
        modulus=modulus,
        gradient_errors=_sizes("first_errors", first_errors, iterations),
        prox_errors=second * (second / 2 + (0.0 if modulus else 2 * slope)) / lipschitz,
    )


def contraction_rate(ratio: float, accelerated: bool) -> float:
    """The factor by which an exact step shrinks the distance, for a ratio γ = σ/L."""
    return float(np.sqrt(1 - np.sqrt(ratio))) if accelerated else 1 - ratio


def _sizes(name: str, errors: ArrayLike, iterations: int) -> Array:
    sizes = per_entry(name, errors, iterations)
    if sizes.min() < 0:
        raise ValueError(f"{name} must not be negative")
    return sizes
