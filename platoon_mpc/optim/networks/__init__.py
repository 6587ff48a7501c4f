"""Coupled feasibility and optimisation on networks."""

from .steps import AcceleratedDavisYin, davis_yin_step, douglas_rachford_step

__all__ = ["AcceleratedDavisYin", "davis_yin_step", "douglas_rachford_step"]
