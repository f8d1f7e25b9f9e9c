"""A finite or infinite MPS on its way through time."""

import math
from collections.abc import Callable

from pairhop.linalg.arrays import Array
from pairhop.linalg.factorizations import Truncation
from pairhop.linalg.tensor import Tensor
from pairhop.mps.evolution import Evolution
from pairhop.operators.operator import Operator
from pairhop.operators.stretches import paced_stretches
from pairhop.operators.varying import InTime
from pairhop.states.forms import DEFAULT_BOND_DIM, Form, Pace
from pairhop.states.step_error import NOMINAL
from pairhop.study.schema import SolverTable

_SMALLEST_VALUE = 2e-7  # of a Schmidt value: the density matrices that cut the bonds resolve little less


def exhausted_message(solver: SolverTable, when: str) -> str:
    return (
        f"The evolution stopped {when}: bond_dim = {solver.bond_dim or DEFAULT_BOND_DIM} had discarded more "
        f"than max_discarded = {solver.max_discarded:g} of the state. Raise bond_dim."
    )


def truncation_notes(error: float, tolerance: float) -> list[str]:
    if error <= tolerance:
        return []
    return [
        f"With half the bonds the numbers differ by {error:.2g}, above the tolerance {tolerance:g}. Raise bond_dim."
    ]


def remaining_share(wide: float, narrow: float) -> float:
    """A run's error over its difference from a narrower one, if errors go as the root of these discarded weights."""
    own, other = math.sqrt(wide), math.sqrt(narrow)
    return own / (other - own) if other > 2 * own else 1.0


class GateMover:
    """``rebuilt`` makes the form from the evolution's tensors."""

    converged = True

    def __init__(
        self,
        sites: list[Tensor],
        bonds: list[Tensor] | None,
        frame: Array,
        pace: Pace,
        discarded: float,
        rebuilt: Callable[[Evolution], Form],
        pulsed: list[int] | None = None,
    ) -> None:
        solver, self._rebuilt = pace.solver, rebuilt
        # The nominal run decides whether χ is enough. Its twins only have to get as far.
        allowed = solver.max_discarded if pace.stops and pace.fineness >= NOMINAL else math.inf
        truncation = Truncation(pace.bond_dim, _SMALLEST_VALUE)
        self._evolution = Evolution(
            sites,
            frame,
            truncation,
            step=pace.step(),
            fineness=pace.fineness,
            order=solver.step_order,
            allowed=allowed,
            bonds=bonds,
            pulsed=pulsed,
        )
        self._evolution.discarded = discarded
        self.step_count, self.driven = self._evolution.step_count, self._evolution.driven
        self.along = self._evolution.along

    @property
    def form(self) -> Form:
        return self._rebuilt(self._evolution)

    @property
    def discarded(self) -> float:
        return self._evolution.discarded

    def under(self, hamiltonian: Operator | InTime, start: float, stop: float) -> None:
        for first, last, rate in paced_stretches(hamiltonian, start, stop, self._evolution.step):
            self._evolution.under(hamiltonian, first, last, self.step_count(last - first, rate))
