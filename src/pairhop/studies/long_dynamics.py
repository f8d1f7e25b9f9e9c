"""A long ladder's dynamics from an occupation pattern, by MPS."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pairhop.errors import InputError
from pairhop.mps.conserved import Conserved
from pairhop.mps.finite.state import FiniteState, product_state
from pairhop.studies.finite_ladder import require_room
from pairhop.studies.simulators import DEFAULT_BOND_DIM, evolution_from
from pairhop.studies.system import System


class LongDynamics:
    """The true drive and H_eff side by side."""

    def __init__(self, system: System, pattern: list[int]) -> None:
        tables, rungs = system.tables, len(pattern)
        require_room(rungs, 2 * (tables.solver.bond_dim or DEFAULT_BOND_DIM))
        if tables.model.boundary != "open":
            raise InputError("boundary = periodic is limited to the exact method.")
        self.static, self.drive = system.static(rungs), system.drive
        self.expansion = system.expansion(rungs, "stroboscopic")
        start = product_state(pattern, Conserved())
        self.true, self.model = (
            evolution_from(start, np.eye(2), tables, system.energy_scale) for _ in range(2)
        )

    def effective_period(self) -> FiniteState:
        hamiltonian = self.expansion.hamiltonian
        self.model.under(lambda _: hamiltonian, 0.0, self.drive.period)
        return self.model.state

    def period(self, samples: int) -> Iterator[tuple[float, FiniteState]]:
        """Advance the driven state by a period. Yields each share of it with the state there."""
        for start, stop in pairwise(np.linspace(0, 1, samples + 1).tolist()):
            self.true.driven(self.static, self.drive, start, stop)
            yield stop, self.true.state
