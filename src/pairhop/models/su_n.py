"""Atoms with several internal states in a double well, as Defossez et al., arXiv:2412.14886, propose in closing.

The wells are the legs, and the states the rungs.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.models.model import Coupling, Model
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator, total

MOST_STATES = 48  # every pair of them interacts


def _pair_energies(given: Sequence[Sequence[float]], states: int, *, periodic: bool) -> Array:
    """One row is by the distance between the two states."""
    if len(given) == 1:
        distances = np.abs(np.subtract.outer(range(states), range(states)))
        distances = np.minimum(distances, states - distances) if periodic else distances
        if len(given[0]) > distances.max():
            raise InputError(
                f"state_interactions has {len(given[0])} distances, and {states} states have {distances.max()}."
            )
        return np.asarray(np.concatenate([[0], given[0], np.zeros(states)])[distances])
    if [len(row) for row in given] != [states] * states or not np.allclose(
        given, np.transpose(given), atol=0
    ):
        raise InputError(
            f"state_interactions must be a symmetric table of {states} × {states} states, or one list by distance."
        )
    return np.array(given)


def double_well(
    states: int,
    hopping: float,
    interaction: float,
    *,
    periodic: bool,
    raman_couplings: Sequence[float] | None,
    state_interactions: Sequence[Sequence[float]] | None,
) -> Operator:
    """Σ over both wells of −Σ Ωₘ (c†ₘcₘ₊₁ + h.c.) + Σ_{m<m′} (U + Vₘₘ′) nₘnₘ′."""
    if states > MOST_STATES:
        raise InputError(f"rungs = {states} internal states is past the limit of {MOST_STATES}.")
    links = states - 1 + periodic
    if raman_couplings is not None and len(raman_couplings) != links:
        raise InputError(
            f"raman_couplings has {len(raman_couplings)} values, and {states} states have {links} links."
        )
    energies = interaction + _pair_energies(state_interactions or [[]], states, periodic=periodic)
    parts = [
        term(f"{well}†({m}) {well}({(m + 1) % states})", -coupling, conjugate=True, rungs=states)
        for m, coupling in enumerate(raman_couplings or [hopping] * links)
        for well in "ab"
    ]
    for first, second in combinations(range(states), 2):
        parts += [
            term(f"n{well}({first}) n{well}({second})", energies[first, second], rungs=states)
            for well in "ab"
        ]
    return total(parts)


MODEL = Model(
    "SU(N) atoms in a double well",
    drive="pulses",
    finite=double_well,
    arrays={
        "raman_couplings": Coupling(
            "Ω", "From each internal state to the next, in place of the hopping.", rank=1
        ),
        "state_interactions": Coupling(
            "V", "Added to U₀: by the distance of two states, or for each pair.", rank=2
        ),
    },
)
