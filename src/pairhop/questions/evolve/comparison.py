"""The H_eff that runs beside the true drive."""

from collections.abc import Callable
from functools import cached_property

from pairhop.drives.moving_frame import frames_after_periods
from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator, folded
from pairhop.study.drive import drive_of
from pairhop.study.effective import Effective, effective_of
from pairhop.study.ladder import is_periodic, varies
from pairhop.study.problem import Problem


class Comparison:
    """Where coefficients depend on time, each period gets the H_eff of its middle."""

    def __init__(self, problem: Problem, rungs: int) -> None:
        self.problem, self.rungs, self.drive = problem, rungs, drive_of(problem.tables)
        self.varies = varies(problem.values) and not is_periodic(problem.values)

    def _at(self, period: int) -> Effective:
        return effective_of(
            self.problem, self.rungs, form="stroboscopic", time=(period + 0.5) * self.drive.period
        )

    @cached_property
    def first(self) -> Effective:
        return self._at(0)

    @property
    def notes(self) -> list[str]:
        if self.varies:
            return [
                *self.first.notes,
                "Coefficients depend on time, so each period is compared with the H_eff of its middle.",
            ]
        return self.first.notes

    @cached_property
    def _first_hamiltonian(self) -> Operator:
        return folded(self.first.hamiltonian)

    def hamiltonian(self, period: int) -> Operator:
        """That of this period, counted from 0."""
        return folded(self._at(period).hamiltonian) if self.varies else self._first_hamiltonian

    @cached_property
    def turn_after(self) -> Callable[[int], Array]:
        """From the frame in which H_eff acts to the lab's, after so many periods."""
        return frames_after_periods(self.drive, self.first.expansion.frame)
