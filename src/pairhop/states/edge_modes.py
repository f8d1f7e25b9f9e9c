"""The two ground states of an open ladder in the topological phase: how far apart they lie, and what mixes them."""

from dataclasses import dataclass

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.mps.conserved import Conserved, keeping_only_number
from pairhop.mps.finite.dmrg import FiniteGround
from pairhop.mps.finite.measurements import matrix_element
from pairhop.mps.mpo import build_mpo
from pairhop.operators import monomials
from pairhop.operators.operator import Operator, rotated
from pairhop.operators.rung import frame
from pairhop.operators.symmetries import TOLERANCE, leg_changes, perpendicular
from pairhop.progress import Progress
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.finite_ladder import FiniteLadder


def left_weight(position: float, rungs: int) -> float:
    """1 on the left quarter, falling to 0 across the middle half. Rung j lies at j + ½."""
    return float(np.clip(1.5 - 2 * position / rungs, 0, 1))


@dataclass(frozen=True)
class EdgeModes:
    """The lowest state of each parity about ``axis``, under the terms that keep that parity."""

    axis: Array
    even: FiniteGround
    odd: FiniteGround

    @property
    def converged(self) -> bool:
        return self.even.convergence.converged and self.odd.convergence.converged

    def mixing(self, placed: Operator) -> tuple[complex, complex]:
        """⟨even|V|odd⟩ of the operator's left and right half. They fade into each other, or the cut would count."""
        flipping, rungs = _in_frame(placed, self.axis, flips=True), len(self.even.state)
        bra, ket = ([keeping_only_number(site) for site in ground.state] for ground in (self.even, self.odd))

        def left_share(monomial: monomials.Monomial) -> float:
            middle = (monomials.first_rung(monomial, 2) + monomials.last_rung(monomial, 2) + 1) / 2
            return left_weight(middle, rungs)

        left = flipping.collect((m, c * left_share(m)) for m, c in flipping.terms.items())
        first, second = (
            matrix_element(build_mpo(half, Conserved()), bra, ket) if half.terms else 0j
            for half in (left, flipping - left)
        )
        return first, second


def _in_frame(placed: Operator, axis: Array, *, flips: bool) -> Operator:
    turned = rotated(placed, frame(axis, perpendicular(axis))).pruned(
        TOLERANCE * max(map(abs, placed.terms.values()), default=0)
    )
    return turned.select(lambda monomial: leg_changes(monomial)[0] % 2 == flips)


def edge_modes(
    placed: Operator,
    axis: Array,
    particles: int,
    settings: tuple[int, int, int],
    progress: Progress,
    checkpoint: Checkpoint | None = None,
) -> EdgeModes:
    """``settings`` are the bond dimension, the most sweeps and the seed."""
    ladder = FiniteLadder(_in_frame(placed, axis, flips=False), particles, "parity", *settings)
    parts = enumerate(progress.split([1, 1]))
    return EdgeModes(axis, *(ladder.lowest(parity, 1, part, checkpoint)[0] for parity, part in parts))
