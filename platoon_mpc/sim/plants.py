"""Chooses the plant that a scenario names."""

from __future__ import annotations

from platoon_mpc.errors import InputError
from platoon_mpc.scenario.scenario import Scenario
from platoon_mpc.sim.builtin_plant import BuiltinPlant
from platoon_mpc.sim.plant import Plant


def check_plant(scenario: Scenario) -> None:
    """Refuse, before anything is started or written, a plant that cannot run here."""
    if scenario.keys.plant.type == "external":
        raise InputError("plant.type: an external simulator needs topics. Use `platoon launch`.")


def make_plant(scenario: Scenario) -> Plant:
    check_plant(scenario)
    return BuiltinPlant(scenario)
