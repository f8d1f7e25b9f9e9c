"""A proof of phase separation into a full and an empty ladder, where one exists.

At the chemical potential at which full and empty ladders have the same energy, H − μN is a sum of
translates of one operator on a few rungs. If that operator has no negative eigenvalue, nothing lies below
the two (Anderson's bound, Phys. Rev. 83, 1260), and every filling in between is their mixture.
"""

import numpy as np

from pairhop.operators import monomials
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator, dense_matrix

_LARGEST_CLUSTER = 4  # rungs: a matrix of 256 states


def mixture_energy(hamiltonian: Operator, filling: float) -> float:
    """The energy per rung of a full stretch beside an empty one."""
    empty = hamiltonian.terms.get(monomials.ONE, 0).real
    full = sum(
        c.real for (creators, annihilators), c in hamiltonian.terms.items() if creators == annihilators
    )
    return (filling * full + (1 - filling) * empty) / hamiltonian.every


def provably_separates(hamiltonian: Operator) -> bool:
    rungs = max(2, hamiltonian.span)
    if rungs > _LARGEST_CLUSTER or hamiltonian.every > 1:
        return False
    empty, full = mixture_energy(hamiltonian, 0), mixture_energy(hamiltonian, 1)
    grand = (hamiltonian - term("N(0)", (full - empty) / 2)).select(
        lambda monomial: monomial != monomials.ONE
    )
    shared = grand.collect((m, c / (rungs - monomials.last_rung(m, 2))) for m, c in grand.terms.items())
    return bool(np.linalg.eigvalsh(dense_matrix(shared.on_ladder(rungs)))[0] >= -1e-12 * hamiltonian.norm())
