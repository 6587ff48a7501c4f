"""The platoon's solvers: published figures, cost on the same states, growth and options."""

from benchmarks.solvers import comparison, figures, options, scaling

PARTS = {
    "figures": figures.main,
    "comparison": comparison.main,
    "scaling": scaling.main,
    "options": options.main,
}


def main(names=()):
    for name in names or PARTS:
        PARTS[name]()
