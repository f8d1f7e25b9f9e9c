"""How often `analyze` supports each claim: at a plan's shots (`power`), and on ladders that could fake it (`fakes`)."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import pairhop
from pairhop import term

SETS, FAKE_SETS, MOST_SHOTS = 10, 100, 100_000
LADDER = {"rungs": 12, "particles": 12, "interaction": -1.75, "bond_dim": 32}
PAIRED = {"interaction": 0, "interleg_interaction": -3}
CROSSED = term("a†(0) b(1)", conjugate=True, every=2) + term("b†(0) a(1)", conjugate=True, every=2)
SHIFTED = term("a†(1) b(2)", conjugate=True, every=2) + term("b†(1) a(2)", conjugate=True, every=2)
FAKES = {
    "separate wires": {"drive": "none"},
    "paired": PAIRED,
    # The chains a ± b in opposite senses, which have the string order and the edge pseudospin.
    "dimerized": {"interaction": 0, "drive": "none", "terms": 0.3 * (CROSSED - SHIFTED)},
    "phase-separated": {"interaction": -2.3},
    "phase-separated, at 1/3": {"interaction": -2.1, "particles": 8},
    "an unpaired atom": PAIRED | {"particles": 11},
}


def with_fringe_shots(made, chosen):
    return replace(
        made, fringes=[replace(one, shots=[shots[chosen] for shots in one.shots]) for one in made.fringes]
    )


def power(given):
    """One simulation gives the shots of all sets. Each set has its own trajectories with jumps."""
    plan = pairhop.plan(given.study)
    yield (plan,)
    if not (reached := [one for one in plan.claims if one.shots]):
        return
    most, fringe = max(one.run_shots for one in reached), reached[-1].fringe_shots
    each = min(SETS, MOST_SHOTS // most)
    passed = dict.fromkeys((one.name for one in reached), 0)
    for index in range(SETS):
        if not index % each:
            sizes = {
                "shots": min(round(1.25 * each * most), MOST_SHOTS),
                "fringe_shots": fringe and each * fringe,
            }
            made = pairhop.prepare(plan.study, runs=each * given.runs, seed=100 + index, **sizes)
        numbers = np.arange(len(made.readout_shots))
        trajectories = np.array(made.shot_trajectories or 0 * numbers)
        mine = numbers[np.where(trajectories, trajectories, numbers) % each == index % each]
        own = slice(index % each, None, each)
        for place, claim in enumerate(plan.claims):
            if claim.shots:
                shots = [made.readout_shots[number] for number in mine[: claim.run_shots]]
                control = made.control_shots[own][: claim.run_shots]
                held = with_fringe_shots(made, own) if claim.fringe_shots else None
                found = pairhop.analyze(shots, plan.study, control=control, fringe=held)
                passed[claim.name] += bool(found.claims[place].supported)
    yield from ((one.name, f"{one.shots} shots", f"{passed[one.name]} of {SETS}") for one in reached)


def fakes(given):
    """The fringe's test is also run beside the true ladder's shots, so that it has to fail by itself."""

    def shots_of(ladder, seed):
        return ladder.rotated("y", np.pi / 2).snapshots(given.shots, seed=seed)

    true = shots_of(pairhop.ground_state(parity="even", **LADDER), 0)
    for name, changes in {"the true ladder": {}, **FAKES}.items():
        held = {"edge_field": 0.25, "fringe_shots": FAKE_SETS * given.fringe_shots, "control": False}
        made = pairhop.prepare(start="ground", duration=0.1, **held, **LADDER | changes)
        ground, counts = pairhop.ground_state(**LADDER | changes), np.zeros(2, int)
        for seed in range(FAKE_SETS):
            bulk = pairhop.analyze(shots_of(ground, seed), rungs=LADDER["rungs"])
            ends = pairhop.analyze(true, fringe=with_fringe_shots(made, slice(seed, None, FAKE_SETS)))
            counts += bulk.claims[1].supported, ends.claims[2].supported
        yield (
            name,
            f"string order {counts[0]}",
            f"zero modes {counts[1]}",
            f"of {FAKE_SETS}",
            ends.claims[2].reason,
        )


def main():
    checks = {check.__name__: check for check in (power, fakes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=checks)
    parser.add_argument("study", nargs="?", default=Path(__file__).parents[1] / "examples/ideal.toml")
    parser.add_argument("--runs", type=int, default=4, help="with jumps, for each set at a plan's shots")
    parser.add_argument("--shots", type=int, default=10_000, help="in each set of a fake")
    parser.add_argument("--fringe-shots", type=int, default=500, help="for each of its holds")
    given = parser.parse_args()
    for cells in checks[given.check](given):
        print(*cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
