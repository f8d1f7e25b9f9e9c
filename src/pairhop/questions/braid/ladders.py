"""The two protocols that turn a ladder's left end: a field on its half, and a tweezer beside it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pairhop.algorithms.ground_state.edge_modes import left_pseudospin
from pairhop.algorithms.holonomy.loop import Loop
from pairhop.linalg.arrays import Array
from pairhop.operators.network import Network
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator, total
from pairhop.operators.rung import AXES, rotation
from pairhop.operators.scales import prohibitive_energy
from pairhop.operators.symmetries import X, leg_changes
from pairhop.questions.braid.tuning import OUT_OF_THE_PHASE, Tuning
from pairhop.study.effective import Effective, ParityFrame, effective_of, parity_frame
from pairhop.study.problem import Problem


def left_field(network: Network, axis: str) -> Operator:
    return left_pseudospin(axis, len(network.modes["a"]), network)


@dataclass(frozen=True)
class Ladder:
    """A study's H_eff on the wires a and b, with the site d of the tweezer if there is one.

    Both protocols turn about the pseudospin's ``axis``.
    """

    effective: Effective
    network: Network
    axis: str
    tuning: Tuning

    @classmethod
    def of(cls, problem: Problem, rungs: int, axis: str, tuning: Tuning, *, tweezer: bool) -> "Ladder":
        effective = effective_of(problem, rungs)
        if tuning.control:
            lifted = effective.hamiltonian + term("na(0)", OUT_OF_THE_PHASE)
            effective = replace(effective, expansion=replace(effective.expansion, orders=[lifted]))
        extra = {"d": {"sites": 1, "start": -1}} if tweezer else {}
        return cls(effective, Network(a=rungs, b=rungs, **extra), axis, tuning)

    @property
    def has_tweezer(self) -> bool:
        return "d" in self.network.modes

    @cached_property
    def framed(self) -> ParityFrame:
        return parity_frame(self.effective)

    @cached_property
    def at_start(self) -> Operator:
        """Its lowest states are the two that the gate acts on: in the parity's frame, and with the tweezer empty."""
        keeping = self.framed.hamiltonian.select(lambda monomial: leg_changes(monomial)[0] % 2 == 0)
        placed = keeping.on_wires(self.network)
        return (
            placed + term("n_d(0)", prohibitive_energy(keeping), network=self.network)
            if self.has_tweezer
            else placed
        )

    @property
    def orbitals(self) -> Array:
        """The tweezer's partners c in the first and the second half, as [half, leg]."""
        angle = self.tuning.sense * self.tuning.factor * math.pi / 2
        return np.array([[1, 0], rotation(AXES[self.axis], angle)[0]])

    def tunnelling(self, orbital: Array) -> Operator:
        """−(d†c + h.c.)."""
        return total(
            [
                term(f"d†(0) {leg}(0)", -c, conjugate=True, network=self.network)
                for leg, c in zip("ab", orbital, strict=True)
            ]
        )

    def field_loop(self, duration: float) -> Loop:
        strength = self.tuning.sense * self.tuning.factor * math.tau / duration
        return Loop(
            [self.effective.hamiltonian.on_wires(self.network), left_field(self.network, self.axis)],
            lambda share: np.array([1, strength * math.sin(math.pi * share) ** 2]),
            [0.0, 0.5, 1.0],
            X,
            -self.tuning.sense * math.pi / 2,
        )

    def tweezer_loop(self, chemical_potential: float) -> Loop:
        def weights(share: float) -> Array:
            coupling = math.sin(math.tau * share) ** 2
            halves = (coupling, 0.0) if share < 0.5 else (0.0, coupling)
            return np.array([1, chemical_potential + math.cos(math.tau * share), *halves])

        ladder, site = self.effective.hamiltonian.on_wires(self.network), term("n_d(0)", network=self.network)
        return Loop(
            [ladder, site, *map(self.tunnelling, self.orbitals)],
            weights,
            np.linspace(0, 1, 5).tolist(),
            X,
            -self.tuning.sense * math.pi / 2,
        )
