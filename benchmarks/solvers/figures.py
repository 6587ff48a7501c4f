"""The source's figures beside the exact optimum's."""

import numpy as np

from benchmarks.solvers.replay import Recording
from benchmarks.tables import table
from platoon_mpc.analysis.check.linear import response
from platoon_mpc.scenario import load_scenario
from platoon_mpc.sim import simulate

PRESETS = ("small", "medium", "large")
STEADY = {1: (0.0571, 0.0941, 0.1138), 2: (0.1107, 0.1507, 0.2738), 5: (0.1438, 0.1880, 0.3052)}
#: Milliseconds per vehicle and mean relative error, by horizon.
COSTS = {
    ("Scenario 1", "brake-and-recover", 51): {1: (25, 3.4e-4), 3: (160, 3.2e-3)},
    ("Scenario 2", "oscillation", 51): {1: (46, 4.0e-4), 3: (330, 3.2e-3)},
    ("Scenario 3", "traffic", 1): {1: (83, 1.3e-3), 3: (583, 1.2e-2)},
}


def spacing_errors(source, horizon, **changes):
    changes = {key.replace("_", ".", 1): value for key, value in changes.items()}
    scenario = load_scenario(
        source, {"controller.horizon": horizon, "controller.solver": "newton"} | changes
    )
    periods = []
    simulate(scenario, observers=[periods.append])
    return abs(np.array([[row.spacing_error for row in rows[1:]] for rows in periods]))


def compared(name, published, ours, within):
    """`published` holds figures, or is a bound if `within` is None."""
    if within is None:
        text, agrees = f"under {published:g}", max(ours) < published
    else:
        text = ", ".join(f"{value:g}" for value in published)
        agrees = np.allclose(ours, published, rtol=0, atol=within)
    return name, text, ", ".join(f"{value:.4f}" for value in ours), "yes" if agrees else "**no**"


def rows():
    radii = [
        response(load_scenario({}, {"controller.horizon": p})).spectral_radius for p in range(1, 6)
    ]
    yield compared("Spectral radius, p = 1", [0.8498], radii[:1], 1e-4)
    yield compared("Spectral radius, p = 2 to 5", [0.8376], radii[1:], 1e-3)
    first = [spacing_errors("brake-and-recover", p)[:, 0].max() for p in (1, 5)]
    yield compared("Scenario 1, first gap's error, p = 1", [2.66], first[:1], 5e-3)
    yield compared("The same, p = 5", [2.66], first[1:], 5e-3)
    second = [spacing_errors("oscillation", p)[:, 0].max() for p in (1, 5)]
    yield compared("Scenario 2, first gap's error, p = 1 and 5", 0.22, second, None)
    yield compared(
        "Scenario 3 (another trace), first gap's error",
        1,
        [spacing_errors("traffic", 1)[:, 0].max()],
        None,
    )
    yield compared(
        "With noise, the other gaps' error",
        0.5,
        [spacing_errors("traffic-noisy", 1)[:, 1:].max()],
        None,
    )
    for p, published in STEADY.items():
        ours = [spacing_errors({}, p, duration=30, platoon_preset=name)[-1, 0] for name in PRESETS]
        yield compared(f"Steady error: small, medium, large; p = {p}", published, ours, 1e-3)
    drag = [
        spacing_errors("brake-and-recover-drag", 1, platoon_preset=name)[:, 0].max()
        for name in PRESETS
    ]
    yield compared("Scenario 1 with drag, first gap's error, p = 1", 0.5, drag, None)


def classic_costs():
    for (name, source, first), by_horizon in COSTS.items():
        for horizon, (milliseconds, error) in by_horizon.items():
            case = Recording(source, {"controller.horizon": horizon}, first, 6)
            cost = case.replay({"controller.solver": "dr-classic"})
            ours = f"{1e3 * cost.cpu.mean():.0f}", f"{case.errors(cost.commands)[0]:.1e}"
            yield name, horizon, milliseconds, ours[0], f"{error:.1e}", ours[1]


def drag_accuracy():
    for horizon in range(1, 6):
        changes = {"platoon.preset": "medium", "platoon.initial_spread": 12}
        case = Recording("demo", changes | {"controller.horizon": horizon}, 1, 25)
        errors = (
            case.errors(case.replay({"controller.solver": name}).commands)[1]
            for name in ("newton", "dr")
        )
        learning = {"platoon_preset": "medium", "controller_offset_free": True, "plant_grade": 0.02}
        steady = spacing_errors({}, horizon, duration=60, plant_mass_ratio=1.2, **learning)[
            -1
        ].max()
        yield horizon, *(f"{error:.0e}" for error in (*errors, steady))


def main():
    table("Published figures", ["Figure", "Published", "Ours", "Reproduced"], rows())
    header = ["Case", "p", "Published ms", "Ours", "Published error", "Ours"]
    table("`dr-classic` beside the source", header, classic_costs())
    header = ["p", "Worst error of `newton`, m/s²", "Of `dr`", "Offset-free steady error, m"]
    table("With drag", header, drag_accuracy())
