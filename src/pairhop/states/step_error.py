"""The error of a time step, from a twin of the whole evolution whose steps are twice as long.

The twin covers the whole evolution because the errors of single steps mostly cancel, by an amount that
cannot be foreseen.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from pairhop.progress import Progress
from pairhop.study.schema import SolverTable

Run = TypeVar("Run")
TWIN, NOMINAL = 1, 2  # finenesses
_FINEST = 32  # four halvings, which take twenty times as long as none
_FALLING = 0.7  # halving a step should quarter a difference; one that keeps this share has another cause
_SAFETY = 2.0  # Richardson's estimate is exact only for small steps
_NOT_SMALL = 0.05  # runs that differ by this much do not follow the order, and the whole difference counts


@dataclass(frozen=True)
class Stepping:
    """The order of a method's error, how large that may be, and whether the step may be shortened for it."""

    order: int
    tolerance: float
    adjustable: bool

    def share(self, difference: float) -> float:
        """Of the difference between two runs, the part that is the finer one's error."""
        richardson = _SAFETY / ((1 << self.order) - 1)
        return max(richardson, min(difference / _NOT_SMALL, 1.0))


@dataclass(frozen=True)
class Refined(Generic[Run]):
    """Any number's error is ``share`` times its difference from the twin's. ``error`` is the largest."""

    run: Run
    twin: Run
    share: float
    error: float
    notes: list[str]  # if the error is too large
    fineness: int
    shortened: bool  # whether finer runs than the nominal one were made


def stepping(solver: SolverTable, *, exact: bool) -> Stepping:
    """A step that the user chose is kept."""
    return Stepping(
        4 if exact else solver.step_order, solver.step_tolerance, "time_step" not in solver.model_fields_set
    )


def step_label(fineness: int) -> str:
    return "" if fineness == NOMINAL else f" with steps {NOMINAL / fineness:g} times as long"


def refined(
    run: Callable[[int, Progress], Run],
    difference: Callable[[Run, Run], float],
    stepping: Stepping,
    progress: Progress,
) -> Refined[Run]:
    """Run at the nominal fineness and at its twin's; then halve the step while that is needed, allowed and helps."""
    first, second = progress.split([NOMINAL, TWIN])
    fineness, fine, twin = NOMINAL, run(NOMINAL, first), run(TWIN, second)
    apart, helps = difference(fine, twin), True
    while (
        stepping.share(apart) * apart > stepping.tolerance
        and stepping.adjustable
        and helps
        and fineness < _FINEST
    ):
        fineness *= 2
        before, twin, fine = apart, fine, run(fineness, second)
        apart = difference(fine, twin)
        # A small difference that does not fall comes from the truncation. A large one is only saturated.
        helps = apart < _FALLING * before or apart > 2 * _NOT_SMALL
    if not helps:  # more steps only truncated more often
        fine, twin, fineness = twin, fine, fineness // 2
    share, notes = stepping.share(apart), []
    if share * apart > stepping.tolerance:
        cure = "Give a shorter time_step" if helps else "Raise bond_dim, since a shorter step did not help"
        notes.append(
            f"The time step's error is about {share * apart:.2g}, above step_tolerance = "
            f"{stepping.tolerance:g}. {cure}."
        )
    return Refined(fine, twin, share, share * apart, notes, fineness, fineness != NOMINAL or not helps)
