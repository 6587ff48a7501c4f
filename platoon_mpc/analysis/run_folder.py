"""Writing a run folder as the run goes, so that an interrupted run keeps its results."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Sequence
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from platoon_mpc.analysis.record import Row
from platoon_mpc.errors import InputError

TRAJECTORY = "trajectory.csv"
SUMMARY = "summary.json"
SCENARIO = "scenario.yaml"
BAG = "bag"
REPORT = "report.html"
PLOTS = "plots"
OVERVIEW = f"{PLOTS}/overview.png"


def require_vacant(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder} already exists and is not an empty folder. "
            "Choose another --out, or remove it first."
        )


def new_run_folder(wanted: Path | None, name: str) -> Path:
    """Make the folder for a run: `wanted`, which must be new or empty, or a fresh one in runs/."""
    try:
        if wanted is not None:
            require_vacant(wanted)
            wanted.mkdir(parents=True, exist_ok=True)
            return wanted
        stem = f"{re.sub(r'[^A-Za-z0-9_-]+', '-', name)[:60]}-{datetime.now():%Y%m%d-%H%M%S}"
        Path("runs").mkdir(exist_ok=True)
        for attempt in count(1):
            folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            break
        return folder
    except OSError as error:
        raise InputError(
            f"{error.filename}: cannot make the run folder: {error.strerror}"
        ) from None


class TrajectoryWriter:
    def __init__(self, folder: Path) -> None:
        self._file = (folder / TRAJECTORY).open("x", newline="", encoding="utf-8")
        self._writer = csv.writer(self._file, lineterminator="\n")
        self._writer.writerow(Row._fields)

    def write(self, rows: Sequence[Row]) -> None:
        # Only NaN differs from itself.
        self._writer.writerows([cell if cell == cell else "" for cell in row] for row in rows)
        self._file.flush()

    def close(self) -> None:
        self._file.close()


def write_summary(folder: Path, summary: dict[str, Any], name: str = SUMMARY) -> None:
    draft = folder / f"{name}.part"
    draft.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")
    draft.replace(folder / name)
