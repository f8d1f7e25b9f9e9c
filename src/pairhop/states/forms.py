"""What every form of a state can do: the exact vector, the finite MPS and the infinite one. All is in units of τ."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from pairhop.drives.drive import Drive
from pairhop.linalg.arrays import Array
from pairhop.mps.strips import Product
from pairhop.operators.network import Network
from pairhop.operators.operator import Operator
from pairhop.operators.varying import InTime
from pairhop.states.groups import Saved
from pairhop.states.step_error import NOMINAL, step_label
from pairhop.study.schema import SolverTable

DEFAULT_BOND_DIM = 100  # in real time
UNCUT = 1e-9  # a discarded weight below this comes from rounding, and not from the bond dimension
GATE_STEP = 0.1  # in ħ/τ: at second order, probabilities are then good to about 1e-3


@dataclass(frozen=True)
class Schmidt:
    """The Schmidt ``weights`` of a cut, largest first, and the ``charges``: each state's fermions left of the cut.

    On an infinite ladder those count from the first state's. ``parities`` are leg a's, where the tensors carry them.
    """

    weights: Array
    charges: Array
    parities: Array | None = None


@dataclass(frozen=True)
class Pace:
    """How finely to evolve: ``fineness`` steps for every two nominal ones, under a Hamiltonian with this ``hopping``.

    With ``stops``, running out of bonds ends the evolution. A ``narrow`` twin has half the bonds.
    While ``ramping``, no Hamiltonian is used for long.
    """

    solver: SolverTable
    fineness: int = NOMINAL
    hopping: float = 1.0
    stops: bool = True
    narrow: bool = False
    ramping: bool = False

    @property
    def bond_dim(self) -> int:
        whole = self.solver.bond_dim or DEFAULT_BOND_DIM
        return whole // 2 if self.narrow else whole

    def label(self, name: str) -> str:
        return f"{name} with half the bonds" if self.narrow else name + step_label(self.fineness)

    def step(self, usual: float = GATE_STEP) -> float:
        return self.solver.time_step if "time_step" in self.solver.model_fields_set else usual / self.hopping


class Mover(Protocol):
    """A state on its way through time."""

    @property
    def form(self) -> "Form": ...

    @property
    def discarded(self) -> float: ...

    @property
    def converged(self) -> bool: ...

    def step_count(self, length: float, rate: float) -> int:
        """Of :meth:`along`, for a stretch of time under a Hamiltonian of this phase rate."""

    def along(
        self, parts: list[Operator], weights: Callable[[float], Array]
    ) -> Callable[[float, float], None]:
        """A function that takes one step, from one time to another, under Σ weights(t)[m] · parts[m]."""

    def under(self, hamiltonian: Operator | InTime, start: float, stop: float) -> None: ...

    def driven(
        self,
        static: Operator | InTime,
        drive: Drive,
        start: float = 0.0,
        stop: float = 1.0,
        clock: float = 0.0,
    ) -> None:
        """From one fraction of the period, which began at the time ``clock``, to a later one."""


class Form(Protocol):
    """A normalized state. ``rungs`` is None on the infinite ladder, whose state repeats every ``cell`` rungs."""

    @property
    def rungs(self) -> int | None: ...

    @property
    def network(self) -> Network | None: ...

    @property
    def cell(self) -> int: ...

    @property
    def filling(self) -> Fraction: ...

    @property
    def bond_dim(self) -> int | None: ...

    def values(self, products: Sequence[Product], string: Array) -> dict[Product, complex]: ...

    def expectation(self, placed: Operator) -> complex: ...

    def densities(self) -> Array: ...

    def schmidt(self, cut: int) -> Schmidt: ...

    def patterns(self, shots: int, rungs: int, rng: np.random.Generator) -> Array:
        """Rung states as [shot, rung]."""

    def turned(self, rotation: Array) -> "Form": ...

    def fit_for(self, hamiltonian: Operator | None) -> "Form":
        """The same state, carrying no charge that this Hamiltonian changes. None stands for any."""

    def mover(self, pace: Pace, discarded: float = 0.0) -> Mover: ...

    def saved(self, **record: Any) -> Saved: ...

    def restored(self, saved: Saved) -> "Form":
        """A state of this kind and in this basis, with what :meth:`saved` gave."""


def sum_of_products(form: Form, placed: Operator) -> complex:
    """An expectation value, term by term."""
    values = form.values([(monomial, range(0)) for monomial in placed.terms], np.eye(4))
    return sum((c * values[monomial, range(0)] for monomial, c in placed.terms.items()), 0j)
