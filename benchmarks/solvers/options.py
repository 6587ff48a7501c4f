"""What compact messages save, and what a power limit costs."""

from benchmarks.solvers.comparison import FIVE, HEADER, UNEVEN, row
from benchmarks.solvers.replay import Recording, mean_and_worst
from benchmarks.tables import table

ENCODINGS = {name: {"controller.encoding": name} for name in ("float64", "float32")}
ENCODINGS |= {
    f"{bits} bits": {"controller.encoding": "quantised", "controller.bits": bits}
    for bits in (12, 8, 6, 4, 3, 2)
}


def encodings():
    case = Recording(UNEVEN, FIVE, 1, 12)
    for name, choice in ENCODINGS.items():
        cost, short = case.replay(choice), case.replay(choice | {"controller.max_iterations": 10})
        errors = (f"{case.errors(each.commands)[1]:.1e}" for each in (cost, short))
        work = mean_and_worst(cost.iterations), f"{cost.bytes.mean() / 1e3:.1f}"
        yield name, *work, f"{1e3 * cost.cpu.mean():.1f}", *errors


def main():
    header = [
        "Encoding",
        "Rounds",
        "kB a period",
        "CPU per vehicle, ms",
        "Worst error, m/s²",
        "After 10 rounds",
    ]
    table("Compact messages: `dr` on uneven gaps", header, encodings())
    case = Recording("power-limit", {}, 2, 14)
    table("`power-limit`", HEADER, [row("`dr`", case, case.replay({}))])
