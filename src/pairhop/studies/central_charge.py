"""The central charge, from the infinite state's entropy: S = (c/6) ln ξ.

A finite ladder's entropy profile is no substitute. At 48 rungs the gapped mode still counts, and at 186
the truncation flattens the profile.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from pairhop.linalg.factorizations import Truncation
from pairhop.mps.infinite.basis import candidate_bases, choose_basis
from pairhop.mps.infinite.growth import grow
from pairhop.mps.infinite.measurements import correlation_length, entropy
from pairhop.mps.infinite.state import MAX_CELL
from pairhop.operators.coexistence import provably_separates
from pairhop.operators.operator import Operator
from pairhop.operators.scales import kinetic_scale

Estimate = tuple[float | None, float | None]  # a value and its error; None where ξ is short or hardly grows
_BOND_DIMS = (32, 64, 128)


def fitted_charge(lengths: Sequence[float], entropies: Sequence[float]) -> Estimate:
    """From the last three truncations. The error is the difference between their two slopes."""
    lengths, entropies = lengths[-3:], entropies[-3:]
    if len(lengths) < 3 or lengths[-1] < 15 or not 0 < 1.2 * lengths[0] < lengths[1] < lengths[2] / 1.2:
        return None, None
    slopes = 6 * np.diff(entropies) / np.diff(np.log(lengths))
    return float(6 * np.polyfit(np.log(lengths), entropies, 1)[0]), float(np.ptp(slopes))


def central_charge(hamiltonian: Operator, filling: Fraction, seed: int) -> Estimate:
    """None also where there is no converged uniform state."""
    if not 1 < filling.denominator <= MAX_CELL or hamiltonian.span == 1 or provably_separates(hamiltonian):
        return None, None
    rng, bases = np.random.default_rng(seed), candidate_bases(hamiltonian * (1 / kinetic_scale(hamiltonian)))
    index, state = choose_basis(bases, filling, _BOND_DIMS[0], rng)
    lengths, entropies = [], []
    for dim in _BOND_DIMS:
        ground = grow(bases[index].mpo, state, Truncation(dim), rng, tolerance=3e-5, max_iterations=100)
        if not ground.convergence.converged:
            return None, None
        state = ground.state
        lengths.append(correlation_length(state))
        entropies.append(entropy(state))
    return fitted_charge(lengths, entropies)
