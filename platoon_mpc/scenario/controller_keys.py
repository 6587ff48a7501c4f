"""The scenario's `controller` section, and each solver's defaults."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from platoon_mpc.scenario.section import Section, VehicleNumber, key

MAX_HORIZON = 50
SolverName = Literal["dr", "newton", "central"]
Weight = Annotated[float, Field(ge=0, le=1e9)]


def solver_defaults(solver: str, horizon: int) -> dict[str, float]:
    """The tolerance and the iteration limit, where the scenario gives none."""
    if solver == "dr":
        return {"tolerance": 2e-4, "max_iterations": 2000}
    return {"tolerance": 1e-6, "max_iterations": 200}


class WeightKeys(Section):
    scheme: Literal["published", "designed", "custom"] | None = key(
        None, "Where the weights come from; setting a key below selects its scheme."
    )
    gap_error: float | None = key(None, "`designed`: tolerated gap error, m.", ge=1e-3, le=1e3)
    speed_error: float | None = key(
        None, "`designed`: tolerated speed difference, m/s.", ge=1e-3, le=1e3
    )
    accel_error: float | None = key(
        None, "`designed`: tolerated departure from the predecessor, m/s².", ge=1e-3, le=1e3
    )
    comfortable_accel: float | None = key(
        None, "`designed`: also charge for accelerating, to damp waves, m/s².", ge=1e-3, le=1e3
    )
    alpha: list[Weight] | None = key(None, "`custom`: weight on the gap error, for each step.")
    beta: list[Weight] | None = key(None, "`custom`: weight on the speed difference.")
    zeta: list[Annotated[float, Field(ge=1e-9, le=1e9)]] | None = key(
        None, "`custom`: weight on the difference of commands."
    )


class Controller(Section):
    solver: SolverName | None = key(None, "`central` is the reference, for `sim` only.")
    horizon: int | None = key(None, "Periods to look ahead.", ge=1, le=MAX_HORIZON)
    period: float | None = key(None, "s.", ge=0.01, le=10)
    deadline: float | None = key(
        None, "In real time a later command counts as missed, s; 0.8 periods.", gt=0, le=10
    )
    budget: float | None = key(None, "Time after which the best command is taken, s.", gt=0, le=10)
    tolerance: float | None = key(None, "Error in a command at which to stop, m/s².", gt=0, le=10)
    max_iterations: int | None = key(
        None, "Rounds or passes in a period; 0 keeps only the opening pass.", ge=0, le=20_000
    )
    step: float | None = key(None, "The splitting's step ρ; chosen if left out.", gt=0, le=1e3)
    relaxation: float | None = key(None, "Its relaxation α; chosen if left out.", gt=0, lt=1)
    retry: float | None = key(
        None, "Time between repeats of a message, s; 0 for none, as on a perfect link.", ge=0, le=10
    )
    extra_edges: list[Annotated[list[VehicleNumber], Field(min_length=2, max_length=2)]] = key(
        [], "Links beyond the chain, as pairs of followers.", max_length=1000
    )
    backend: Literal["daqp", "osqp"] = key("daqp", "Solver of the local programs.")
    offset_free: bool | None = key(None, "Learn the load, which removes steady errors.")
    drag: Literal["exact", "frozen"] | None = key(
        None, "`frozen` keeps the present drag over the horizon, so the model is linear."
    )
    weights: WeightKeys = key(WeightKeys(), "The cost.")
