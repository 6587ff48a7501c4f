"""The topics `truth` and `run`, with which a bag says all that the run folder says."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from typing import Any

from platoon_mpc.analysis.record import Row
from platoon_mpc.control.interface import Mode
from platoon_mpc.scenario.scenario import Scenario
from platoon_mpc.scenario.schema import Manoeuvre

TRUTH, RUN = "truth", "run"
VERSION = 1
_MODES = [mode.value for mode in Mode]
_MODE = Row._fields.index("mode")


def encode_truth(rows: Sequence[Row]) -> list[float]:
    """One period for a Float64MultiArray: the version, the length of a row, and the rows."""
    values: list[Any] = [VERSION, len(Row._fields)]
    for row in rows:
        values += *row[:_MODE], _MODES.index(row.mode), *row[_MODE + 1 :]
    return list(map(float, values))


def encode_run(
    scenario: Scenario,
    realtime: bool = False,
    summary: dict[str, Any] | None = None,
    added: Iterable[Manoeuvre] = (),
) -> str:
    """The JSON for `run`: sent at the start, and at the end with summary and live manoeuvres."""
    document = scenario.as_dict()
    document["manoeuvres"] += [event.model_dump(exclude_none=True) for event in added]
    run = {"format": VERSION, "realtime": realtime, "scenario": document, "summary": summary}
    return json.dumps(run)
