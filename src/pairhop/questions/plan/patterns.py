"""What uneven sites cost.

The drive averages the legs' difference away, and the control has no drive. So uneven sites wipe out the control's
signal first, and would seem to help. But even, gapless wires give that signal too, so a lesser one shows no modes.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pairhop.experiment.contrast import Signature, counted, fewest_shots
from pairhop.progress import Progress
from pairhop.questions.plan.calls import low_fidelity_call, seconds_of
from pairhop.questions.plan.choices import RANDOM_FLAWS, STATIC_FLAWS, Choice, without
from pairhop.questions.plan.result import Cost
from pairhop.questions.plan.search import FEWEST_PATTERNS, Search

UNEVEN = ("disorder", "site_energies")
_PATTERNS = (FEWEST_PATTERNS, 10)  # of the disorder


@dataclass(frozen=True)
class Pattern:
    """``weakening`` is what each of the control's signatures loses by it."""

    seed: int
    weakening: list[float]
    costs: list[Cost]
    notes: list[str]


def against_even_control(signatures: list[Signature], weakening: list[float], kept: float) -> list[Signature]:
    """The shots are those to exceed a control that has not been weakened."""
    found = []
    for one, loss in zip(signatures, weakening, strict=True):
        size = abs(one.control or 0) + loss
        strong = counted(
            replace(one, control=math.copysign(size, one.seen)), kept if abs(one.seen) > size else 0
        )
        found.append(replace(strong, control=one.control))
    return found


def worst_pattern(search: Search, choice: Choice, progress: Progress) -> Pattern | None:
    """A lab has one pattern of disorder, and does not know which. None if the sites are even."""
    tables = search.problem.tables
    if not (flaws := [flaw for flaw in UNEVEN if getattr(tables.imperfections, flaw)]):
        return None
    run = without(search.run_of(choice), RANDOM_FLAWS)
    count = int(np.clip(search.effort / 12 / seconds_of(run), *_PATTERNS)) if "disorder" in flaws else 1
    seeds = range(tables.seed, tables.seed + count)
    runs = [without(run, UNEVEN), *(run.with_values({("", "seed"): seed}) for seed in seeds)]
    found = search.computed(list(map(low_fidelity_call, runs)), "trying uneven sites", progress)
    even, *patterns = (one.signatures for one in found)
    weakenings = [
        [
            max(abs(first.control or 0) - abs(second.control or 0), 0)
            for first, second in zip(even, one, strict=True)
        ]
        for one in patterns
    ]
    shots = [
        fewest_shots(against_even_control(*pair, 1.0)) for pair in zip(patterns, weakenings, strict=True)
    ]
    worst, plain = int(np.argmax(shots)), fewest_shots(even)
    cause = " and ".join(map(STATIC_FLAWS.__getitem__, flaws))
    costs = [Cost(cause, shots[worst] / plain if shots[worst] < math.inf else None)]
    notes = ["Uneven sites weaken the control. The shots are those to exceed the control of an even ladder."]
    if count > 1:
        notes.append(
            f"The run is that of the worst of {count} patterns of disorder, seed = {seeds[worst]}. If you know yours, "
            "give site_energies."
        )
    return Pattern(seeds[worst], weakenings[worst], costs if plain < math.inf else [], notes)
