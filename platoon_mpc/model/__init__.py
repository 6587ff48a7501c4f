"""Vehicles, spacing, weights and one vehicle's share of the platoon's problem. Private."""

__all__: list[str] = []
