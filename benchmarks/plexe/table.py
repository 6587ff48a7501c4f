"""Runs every contender on every test, and checks the targets."""

from __future__ import annotations

import argparse
import multiprocessing
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from statistics import median
from typing import Any, NamedTuple

from benchmarks.plexe.contenders import run_ours, run_peer
from benchmarks.plexe.track import ACC, PATH, PLOEG, Result
from platoon_mpc.scenario import Scenario, load_scenario

TESTS = ("sinusoid", "braking")
LOSSES = (0.0, 0.3, 0.5)
SHORT, HEADWAY, LONG = "5 m", "2 m + 0.5 s", "2 m + 1.2 s"
_SPACINGS = {
    SHORT: {"policy": "constant", "gap": 5},
    HEADWAY: {"gap": 2, "headway": 0.5},
    LONG: {"gap": 2, "headway": 1.2},
}
_ONE_MESSAGE = {"controller.max_iterations": 0, "controller.retry": 0}


class Contender(NamedTuple):
    run: Callable[[Scenario], Result]
    overrides: Mapping[str, Any] = {}
    #: Whether the seed matters even without loss.
    random: bool = False


def _field(gap: str, name: str, controller: int) -> dict[tuple[str, str], Contender]:
    peer = partial(run_peer, controller=controller)
    return {
        (gap, "Ours"): Contender(run_ours),
        (gap, "Ours, one message"): Contender(run_ours, _ONE_MESSAGE),
        (gap, name): Contender(peer, random=True),
        (gap, f"{name}, in step"): Contender(partial(peer, in_step=True)),
        (gap, f"{name}, 100 Hz"): Contender(partial(peer, interval=1)),
    }


CONTENDERS = {
    **_field(SHORT, "PATH", PATH),
    **_field(HEADWAY, "Ploeg", PLOEG),
    (LONG, "ACC"): Contender(partial(run_peer, controller=ACC)),
}


class Case(NamedTuple):
    test: str
    gap: str
    loss: float
    name: str

    def run(self, seed: int) -> Result:
        contender = CONTENDERS[self.gap, self.name]
        keys = {"spacing": _SPACINGS[self.gap], "link.loss": self.loss, "seed": seed}
        return contender.run(load_scenario(f"plexe-{self.test}", {**keys, **contender.overrides}))

    def seeds(self, count: int) -> range:
        return range(count if self.loss or CONTENDERS[self.gap, self.name].random else 1)


def combined(results: Sequence[Result]) -> Result:
    """Medians, but the least gap and the collisions of all seeds."""
    return Result(*map(median, zip(*results, strict=True)))._replace(
        least_gap=min(result.least_gap for result in results),
        collisions=sum(result.collisions for result in results),
    )


def targets(table: Mapping[Case, Result], name: str) -> Iterator[tuple[str, bool]]:
    """Each target in words, and whether the contender of this name meets it."""
    for test in TESTS:
        for loss, share in (0.0, 5), (0.3, 3):
            ours, path = (table[Case(test, SHORT, loss, who)] for who in (name, "PATH"))
            met = ours.error <= path.error / share and ours.least_gap > path.least_gap
            words = f"error at most 1/{share} of PATH's, larger least gap, no collision"
            yield f"{test}, {loss:.0%} loss: {words}", met and not ours.collisions
        for loss in LOSSES:
            ours, ploeg = (table[Case(test, HEADWAY, loss, who)] for who in (name, "Ploeg"))
            met = ours.error < ploeg.error and ours.ratio <= ploeg.ratio
            yield f"{test}, {loss:.0%} loss: smaller error than Ploeg, ratio no worse", met


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.plexe")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=multiprocessing.cpu_count())
    options = parser.parse_args(arguments)
    if min(options.seeds, options.jobs) < 1:
        parser.error("--seeds and --jobs should be at least 1")
    table: dict[Case, Result] = {}
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
        for test in TESTS:
            print(f"\n### {test.capitalize()}\n")
            print("| Gap | Loss | Controller | Error m | Worst m | Least gap m | Ratio ", end="")
            print("| Collisions | Messages | Bytes |\n|---|---|---|" + "--:|" * 7)
            for case in _cases(test):
                results = list(pool.map(case.run, case.seeds(options.seeds)))
                row = table[case] = combined(results)
                print(
                    f"| {case.gap} | {case.loss:.0%} | {case.name} | {row.error:.3f} "
                    f"| {max(result.error for result in results):.3f} | {row.least_gap:.2f} "
                    f"| {row.ratio:.2f} | {row.collisions} "
                    f"| {row.messages:.0f} | {row.bytes:.0f} |",
                    flush=True,
                )
    print("\n### Targets\n\n| Target | Ours | Ours, one message |\n|---|---|---|")
    verdicts = zip(targets(table, "Ours"), targets(table, "Ours, one message"), strict=True)
    for (words, met), (_, met_with_one) in verdicts:
        print(f"| {words} | {'met' if met else 'missed'} | {'met' if met_with_one else 'missed'} |")


def _cases(test: str) -> Iterator[Case]:
    for gap, loss, (own_gap, name) in product(_SPACINGS, LOSSES, CONTENDERS):
        if gap == own_gap and not (name == "ACC" and loss):
            yield Case(test, gap, loss, name)
