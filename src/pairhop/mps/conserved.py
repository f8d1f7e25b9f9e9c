"""Which charges the tensors carry."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import add, negate, pack, u1_part
from pairhop.linalg.contraction import mix_labels
from pairhop.linalg.tensor import Fluxes, Tensor
from pairhop.operators.operator import Operator, rotated
from pairhop.operators.rung import rung_matrix
from pairhop.operators.symmetries import leg_changes

Conservation = Literal["none", "parity", "number"]
_ROUNDING = 1e-14  # relative: what a rotation leaves of a term that should vanish


@dataclass(frozen=True)
class Conserved:
    """Conservation of the fermions in ``total`` and of those on ``leg`` a: their number, its parity, or not.

    Totals are charge 0 of their kind (U(1) or Z₂), and the leg's are charge 1.
    """

    total: Conservation = "number"
    leg: Conservation = "none"

    def charge(self, total: int, on_a: int) -> int:
        counts = ((total, self.total), (on_a, self.leg))
        return pack(
            u1=[count if kind == "number" else 0 for count, kind in counts],
            z2=[count if kind == "parity" else 0 for count, kind in counts],
        )

    def sectors_with(self, added: int) -> list[int]:
        """The charges of so many more fermions on either leg. Neutral ones include flips of the pseudospin."""
        if added:
            return sorted({self.charge(added, on_a) for on_a in range(min(added, 0), max(added, 0) + 1)})
        return list(dict.fromkeys(self.charge(0, flip) for flip in (0, 1, -1)))

    def rung_charges(self, legs: int) -> Fluxes:
        return tuple(self.charge(state.bit_count(), state & 1) for state in range(1 << legs))

    def __str__(self) -> str:
        groups = {"number": "U(1)", "parity": "Z₂"}
        return " × ".join(groups[kind] for kind in (self.total, self.leg) if kind in groups) or "none"


def carried_by(site: Tensor) -> Conserved:
    """The charges of a ladder's tensor that counts its fermions."""
    on_a = add(site.fluxes[1], negate(site.fluxes[2]))
    if not on_a:
        return Conserved()
    return Conserved("number", "number" if u1_part(on_a, 1) else "parity")


def keeping_only_number(site: Tensor) -> Tensor:
    """The same tensor, with the leg's charge forgotten."""
    unit = pack([1])
    rows, cols = (u1_part(space.state_charges, 0) * unit for space in (site.rows, site.cols))
    return Tensor.from_dense(
        site.to_dense(), rows, cols, tuple(u1_part(flux, 0) * unit for flux in site.fluxes)
    )


def in_leg_basis(site: Tensor, frame: Array) -> Tensor:
    """A tensor that is kept in the basis turned by ``frame``, turned back and with the number as its only charge."""
    plain = keeping_only_number(site) if carried_by(site).leg != "none" else site
    return (
        plain if np.array_equal(frame, np.eye(2)) else mix_labels(np.real_if_close(rung_matrix(frame)), plain)
    )


def keeps_charges(operator: Operator, site: Tensor, frame: Array) -> bool:
    """Whether the operator conserves the charges of a tensor that is kept in the basis turned by ``frame``."""
    conserved, turned = carried_by(site), rotated(operator, frame).pruned(_ROUNDING * operator.norm())
    return not any(conserved.charge(0, leg_changes(monomial)[0]) for monomial in turned.terms)
