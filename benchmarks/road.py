"""The road controller: emergencies, where safety ends, recorded traffic, and an hour's memory.

python -m benchmarks.road [emergencies] [limits] [memory] [traces FOLDER]
"""

import math
import multiprocessing
import sys
import tempfile
from itertools import groupby
from pathlib import Path

import psutil

from benchmarks.tables import table
from platoon_mpc.scenario import load_scenario
from platoon_mpc.sim import Campaign, simulate

SHORT_GAP = {"policy": "constant", "gap": 5}
#: The public recordings, under the names that they usually have.
TRACES = [
    {"file": "ngsim_i80_metric.csv", "vehicle": 444},
    {"file": "ngsim_i80_18col_smoothed.csv", "vehicle": 1},
    {"file": "ngsim_peachtree_portal.csv", "vehicle": 125},
    {"file": "openacc_zalazone_dynamic_part16.csv"},
    {"file": "us06col.txt"},
    {"file": "hwycol.txt"},
    {"file": "uddscol.txt"},
    {"file": "wltc_class3_kmh.csv"},
    {"file": "truck_longhaul_grade.csv"},
]


def outcomes(overrides, **options):
    """For each combination of values: the values, the runs, those that collided, the least gap."""
    trials = Campaign("emergency-stop", overrides, **options).run()
    for varied, members in groupby(trials, lambda trial: trial.varied):
        runs = [trial.summary for trial in members]
        collided = sum(run["collisions"] > 0 for run in runs)
        yield list(varied.values()), len(runs), collided, min(run["min_gap"] for run in runs)


def emergencies():
    draw = {"link.loss": (0, 0.5), "link.delay": (0, 0.1), "link.outages.0.end": (3.001, 8)}
    draw |= {f"platoon.vehicles.{i}.accel_min": (-9, -5) for i in range(5)}
    draw |= {"platoon.vehicles.2.lag": (0.1, 0.6), "platoon.initial_speed": (15, 30)}
    rows = outcomes({}, seeds=500, vary={"spacing": [SHORT_GAP, {"headway": 0.5}]}, draw=draw)
    table(
        "Emergencies inside the assumptions",
        ["Spacing", "Runs", "Collided", "Least gap m"],
        ([values[0], runs, collided, f"{gap:.3f}"] for values, runs, collided, gap in rows),
    )


def limits():
    losses, delays, roomy = [0, 0.3, 0.5, 0.7, 0.9, 1], [0, 0.02, 0.1, 0.3], 20
    vary = {"link.delay": delays, "link.loss": losses}
    common = {"link.outages": [], "duration": 8, "spacing": SHORT_GAP}
    # Without the fallback the gap stays as it is until the braking, and what that uses up is the
    # least gap that would have been safe.
    bare = {"safety.safeguard": False, "spacing.gap": roomy, "spacing.fallback_headway": 0}
    for title, overrides, figure in (
        ("Least safe gap without the safeguard, m", common | bare, lambda gap: roomy - gap),
        ("Least gap left with the safeguard, starting at 5 m", common, lambda gap: gap),
    ):
        gaps = [f"{figure(row[-1]):.2f}" for row in outcomes(overrides, seeds=5, vary=vary)]
        table(
            title,
            ["Delay s", *(f"{loss:.0%} loss" for loss in losses)],
            ([delay, *gaps[i * len(losses) :][: len(losses)]] for i, delay in enumerate(delays)),
        )
    plants = [{}, {"mass_ratio": 1.02}, {"mass_ratio": 1.1}, {"mass_ratio": 1.3}, {"lag": 0.35}]
    plants += [{"lag": 0.6}, {"delay": 0.05}, {"delay": 0.3}]
    rows = outcomes({}, seeds=1, vary={"plant": plants, "spacing": [SHORT_GAP, {"headway": 0.6}]})
    gaps = [f"{row[-1]:.2f}" for row in rows]
    table(
        "Least gap when the followers are worse than their model, m (negative is a collision)",
        ["Plant", "5 m", "0.6 s"],
        ([plant, *gaps[2 * i : 2 * i + 2]] for i, plant in enumerate(plants)),
    )


def replay(trace):
    squares = [0.0, 0.0]

    def add(rows):
        squares[0] += rows[0].accel ** 2
        squares[1] += rows[-1].accel ** 2

    keys = {"platoon": {"preset": "car"}, "spacing": {"headway": 0.6}, "leader": {"trace": trace}}
    summary = simulate(load_scenario(keys), observers=[add])
    figures = summary["min_gap"], summary["max_spacing_error"], math.sqrt(squares[1] / squares[0])
    name = f"{trace['file'].name} {trace.get('vehicle', '')}".strip()
    return [name, summary["duration"], summary["collisions"], *(f"{x:.2f}" for x in figures)]


def traces(folder):
    present = [t | {"file": folder / t["file"]} for t in TRACES if (folder / t["file"]).is_file()]
    with multiprocessing.Pool() as pool:
        table(
            "Ten cars at 0.6 s behind a recorded leader",
            ["Trace", "s", "Collisions", "Least gap m", "Largest error m", "Acceleration ratio"],
            pool.imap(replay, present),
        )


def memory():
    resident = {}

    def sample(rows):
        if rows[0].time in (60, 1800, 3600):
            resident[rows[0].time] = psutil.Process().memory_info().rss / 1e6

    keys = {"duration": 3600, "platoon": {"preset": "car"}, "link": {"loss": 0.1}}
    with tempfile.TemporaryDirectory() as folder:
        simulate(load_scenario(keys | {"leader": {"sinusoid": {}}}), folder, [sample])
    table(
        "Memory over an hour of driving",
        ["Simulated s", "Resident MB", "Ratio"],
        ([time, f"{size:.1f}", f"{size / resident[60]:.3f}"] for time, size in resident.items()),
    )


def main(arguments=()):
    for part in (memory, emergencies, limits):
        if not arguments or part.__name__ in arguments:
            part()
    if "traces" in arguments:
        traces(Path(arguments[-1]))


if __name__ == "__main__":
    main(sys.argv[1:])
