"""The scenario's `plant.sumo` section."""

from __future__ import annotations

from platoon_mpc.scenario.section import Section

#: The keys that name files, which are relative to the scenario.
FILE_KEYS: tuple[str, ...] = ()


class SumoKeys(Section):
    pass
