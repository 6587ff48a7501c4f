"""A run's outcome in a few sentences, for the terminal and the report."""

from typing import Any


def describe(summary: dict[str, Any]) -> list[str]:
    periods, first = summary["steps"] + 1, summary["first_collision"]
    verdict = "No collision."
    if first:
        verdict = (
            f"COLLISION: {summary['collisions']} in all, "
            f"the first of vehicle {first['vehicle']} by {first['time']:g} s."
        )
    elif summary["min_gap"] is None:
        verdict = "No gap was measured."
    if not summary["completed"]:
        verdict += f" The run ended early, at {summary['duration']:g} s."
    lines = [verdict]
    if summary["min_gap"] is not None:
        error = summary["max_spacing_error"]
        more = "" if error is None else f", largest spacing error {error:.4f} m"
        lines.append(f"Least gap {summary['min_gap']:.3f} m{more}.")
    if summary["periods_inside_safe_distance"]:
        lines.append(
            f"A gap was inside the safe distance in {summary['periods_inside_safe_distance']} of "
            f"{periods} periods, by up to {summary['max_safe_distance_shortfall']:.3f} m."
        )
    if None not in (summary["messages"], summary["bytes"]):
        lines.append(
            f"Solver {summary['solver'] or 'unknown'}: {summary['messages']:,} messages "
            f"({summary['messages'] / periods:.1f} a period), {summary['bytes']:,} bytes."
        )
    if summary["unconverged_periods"]:
        lines.append(
            f"It did not converge in {summary['unconverged_periods']} of {periods} periods."
        )
    if summary["dropped_messages"]:
        lines.append(f"{summary['dropped_messages']} malformed or stale messages were dropped.")
    if summary["realtime"] and None not in (summary["latency_p99"], summary["missed_deadlines"]):
        lines.append(
            f"{summary['missed_deadlines']} missed deadlines; "
            f"99 % of commands within {1e3 * summary['latency_p99']:.1f} ms."
        )
    for start in summary["started_inside_safe_distance"][:10]:
        time = start["recovered_at"]
        end = "did not recover" if time is None else f"recovered at {time:g} s"
        lines.append(f"Vehicle {start['vehicle']} started inside the safe distance and {end}.")
    if source := summary.get("rebuilt_from"):
        lines.append(f"The figures come from the vehicles' {source}, and include its noise.")
    return lines + summary["notes"]
