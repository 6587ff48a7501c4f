"""Plants, the radio model and the one-process runner."""

from platoon_mpc.sim.campaign import Campaign, Trial
from platoon_mpc.sim.runner import simulate

__all__ = ["Campaign", "Trial", "simulate"]
