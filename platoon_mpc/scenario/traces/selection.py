"""Choosing the columns and the vehicle, from the options and from layouts that are known."""

import re
from dataclasses import dataclass, field, replace

from platoon_mpc.errors import InputError
from platoon_mpc.scenario.traces.layout import Column, Layout
from platoon_mpc.scenario.traces.options import TraceOptions
from platoon_mpc.scenario.traces.wording import listed, option, quoted

_VEHICLE_KEYS = ("vehicleid", "vehid", "trackid", "carid", "vehicle", "veh", "car", "vehiclename")
_RUN_KEYS = ("time", "vehicle", "position", "speed", "accel", "command", "gap", "spacingerror")


@dataclass
class Selection:
    """What to take from a table. Of several `times`, the data decides."""

    speed: Column
    times: list[Column]
    grade: Column | None = None
    vehicle_column: Column | None = None
    vehicle: str | None = None
    others: list[Column] = field(default_factory=list)

    @property
    def columns(self) -> list[Column]:
        return [self.speed, *self.times, *([self.grade] if self.grade else []), *self.others]


def select(layout: Layout, options: TraceOptions, notes: list[str]) -> Selection:
    """Choose from the headings, or ask for the option that settles a doubt."""
    if _is_openacc(layout):
        options = _openacc_vehicle(layout, options, notes)
        layout = _with_si_units(layout, r"speed\d+", "OpenACC")
    elif all(map(layout.named, _RUN_KEYS)):
        notes.append("Recognised the trajectory of a run, in which vehicle 0 leads.")
        options = options.model_copy(update={"vehicle": options.vehicle or "0"})
        layout = _with_si_units(layout, "speed", "a run's trajectory")
    elif not layout.has_headings and not (options.column or options.time_column):
        options = _by_position(layout, options, notes)
    speed = _speed_column(layout, options, notes)
    return Selection(
        speed,
        _time_columns(layout, options, speed),
        _grade_column(layout, options),
        vehicle_column(layout, options),
        options.vehicle,
    )


def vehicle_column(layout: Layout, options: TraceOptions) -> Column | None:
    """The column that tells vehicles apart, if there is one."""
    if options.vehicle_column:
        return layout.chosen(options.vehicle_column, "vehicle_column")
    column = layout.named(*_VEHICLE_KEYS)
    if column is None and (plain := layout.named("id")):
        # An "id" that never repeats only numbers the rows.
        ids = [cells[plain.index] for _, cells in layout.sample if plain.index < len(cells)]
        column = plain if options.vehicle or 2 * len(set(ids)) <= len(ids) else None
    if column is None and options.vehicle:
        raise layout.ask(
            f"{option('vehicle')} is set, but no column is known to hold vehicles", "vehicle_column"
        )
    return column


def _is_openacc(layout: Layout) -> bool:
    return bool(layout.named("speed1") and (layout.named("ivs1") or _vehicle_order(layout)))


def _vehicle_order(layout: Layout) -> list[str]:
    rows = (cells[1:] for _, cells in layout.titles if Column(0, cells[0]).key == "vehicleorder")
    return [name for name in next(rows, []) if name]


def _openacc_vehicle(layout: Layout, options: TraceOptions, notes: list[str]) -> TraceOptions:
    """OpenACC has a speed column for each car, numbered from the leader."""
    notes.append("Recognised the OpenACC layout.")
    if options.column:
        if options.vehicle:
            raise InputError(
                f"has a column for each vehicle; set {option('vehicle')} or {option('column')}, "
                "not both"
            )
        return options
    names = dict(enumerate(_vehicle_order(layout), start=1))
    cars = {
        int(match[1]): column
        for column in layout.columns
        if (match := re.fullmatch(r"speed(\d{1,3})", column.key))
    }
    labels = {car: f"{car} ({quoted(names[car])})" if car in names else str(car) for car in cars}
    wanted = (options.vehicle or "1").casefold()
    found = [car for car in cars if wanted in (str(car), names.get(car, "").casefold())]
    if len(found) != 1:
        raise InputError(
            f"has no single vehicle {quoted(options.vehicle or '1')}; set {option('vehicle')} to "
            f"one of {listed(labels.values())}"
        )
    if options.vehicle:
        notes.append(f"Vehicle {labels[found[0]]}.")
    else:
        notes.append(
            f"Assumed vehicle {labels[1]}, the leader of {len(cars)}; "
            f"{option('vehicle')} chooses another."
        )
    return options.model_copy(update={"vehicle": None, "column": str(cars[found[0]].index + 1)})


def _with_si_units(layout: Layout, speed_pattern: str, source: str) -> Layout:
    def with_unit(column: Column) -> Column:
        if re.fullmatch(speed_pattern, column.key):
            return replace(column, usual_unit=("m/s", source))
        return replace(column, usual_unit=("s", source)) if column.key == "time" else column

    return replace(layout, columns=[with_unit(column) for column in layout.columns])


def _by_position(layout: Layout, options: TraceOptions, notes: list[str]) -> TraceOptions:
    numbers = [str(column.index + 1) for column in layout.columns if column.mostly_values]
    if len(numbers) == 1:
        return options.model_copy(update={"column": numbers[0]})
    if len(numbers) == 2 and options.period:
        raise InputError(
            f"has two columns without headings; set {option('column')}, or {option('decimal')} "
            "to comma if they are one column with decimal commas"
        )
    if len(numbers) == 2:
        notes.append("There are no headings: assumed that the time comes first, then the speed.")
        return options.model_copy(update={"time_column": numbers[0], "column": numbers[1]})
    return options


def _mostly_filled(columns: list[Column]) -> list[Column]:
    """Pass over a summary table beside the data, unless there is nothing else."""
    return [column for column in columns if column.mostly_values] or columns


def _speed_column(layout: Layout, options: TraceOptions, notes: list[str]) -> Column:
    if options.column:
        return layout.chosen(options.column, "column")
    named = [column for column in layout.columns if column.is_speed]
    speeds = _mostly_filled(named)
    if len(speeds) != 1:
        problem = "has several speed columns" if speeds else "has no column headed as a speed"
        raise layout.ask(problem, "column", speeds)
    if sparse := [column.choice for column in named if column not in speeds]:
        notes.append(f"Passed over speed columns that are mostly empty: {listed(sparse)}.")
    return speeds[0]


def _time_columns(layout: Layout, options: TraceOptions, speed: Column) -> list[Column]:
    if options.time_column:
        column = layout.chosen(options.time_column, "time_column")
        if column.index == speed.index:
            raise InputError(f"{column} cannot be both the time and the speed")
        return [column]
    if options.period:
        frame = layout.named("frameid", "frame")
        return [frame] if frame else []
    others = [column for column in layout.columns if column.index != speed.index]
    times = _mostly_filled([column for column in others if column.is_time])
    if not times:
        error = layout.ask("has no column headed as a time", "time_column")
        raise InputError(f"{error}; or give the seconds between rows as {option('period')}")
    if len(times) > 5:
        raise layout.ask("has several time columns", "time_column", times)
    return times


def _grade_column(layout: Layout, options: TraceOptions) -> Column | None:
    if options.grade_unit == "ignore":
        return None
    grades = _mostly_filled([column for column in layout.columns if column.is_grade])
    if len(grades) > 1:
        raise InputError(
            f"has several grade columns, {listed(column.choice for column in grades)}; keep one, "
            f"or set {option('grade_unit')} to ignore"
        )
    if options.grade_unit and not grades:
        raise InputError(f"{option('grade_unit')} is set, but no column is headed grade or slope")
    return grades[0] if grades else None
