"""The error of a time step, from a twin of the whole evolution whose steps are twice as long.

The twin covers the whole evolution because the errors of single steps mostly cancel, by an amount that
cannot be foreseen.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

Run = TypeVar("Run")
TWIN, NOMINAL = 1, 2  # finenesses
_FINEST = 32
_SAFETY = 2.0  # Richardson's estimate is exact only for small steps


@dataclass(frozen=True)
class Stepping:
    """The order of a method's error, how large that may be, and whether the step may be shortened for it."""

    order: int
    tolerance: float
    adjustable: bool

    def error(self, difference: float) -> float:
        """That of the finer of two runs which differ by this much."""
        return _SAFETY * difference / ((1 << self.order) - 1)


@dataclass(frozen=True)
class Refined(Generic[Run]):
    run: Run
    twin: Run
    error: float
    notes: list[str]  # if the error is too large


def step_label(fineness: int) -> str:
    return "" if fineness == NOMINAL else f" with steps {NOMINAL / fineness:g} times as long"


def refined(
    run: Callable[[int], Run], difference: Callable[[Run, Run], float], stepping: Stepping
) -> Refined[Run]:
    """Run at the nominal fineness and at its twin's; then halve the step while that is needed, allowed and helps."""
    fineness, fine, twin = NOMINAL, run(NOMINAL), run(TWIN)
    error = stepping.error(difference(fine, twin))
    helps = stepping.adjustable
    while error > stepping.tolerance and helps and fineness < _FINEST:
        fineness *= 2
        before, twin, fine = error, fine, run(fineness)
        error = stepping.error(difference(fine, twin))
        # A small difference that does not fall comes from the truncation. A large one is only saturated.
        helps = error < 0.7 * before or difference(fine, twin) > 0.1
    if error <= stepping.tolerance:
        return Refined(fine, twin, error, [])
    cure = (
        "Raise bond_dim, since a shorter step did not help"
        if stepping.adjustable and not helps
        else "Give a shorter time_step"
    )
    note = (
        f"The time step's error is about {error:.1g}, above step_tolerance = {stepping.tolerance:g}. {cure}."
    )
    return Refined(fine, twin, error, [note])
