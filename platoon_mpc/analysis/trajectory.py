"""Reading `trajectory.csv` back, one period at a time."""

import csv
import math
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from platoon_mpc.analysis.record import Row


def read_periods(path: Path) -> Iterator[list[Row]]:
    with path.open(encoding="utf-8", newline="") as file:
        lines = csv.reader(file)
        next(lines)
        rows = (
            Row(float(t), int(v), *(c if c.isalpha() else float(c or math.nan) for c in rest))  # type: ignore
            for t, v, *rest in lines
        )
        for _, period in groupby(rows, lambda row: row.time):
            yield list(period)
