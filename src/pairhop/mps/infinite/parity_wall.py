"""The wall between a uniform state that breaks a parity and its image, as a quasiparticle.

An added fermion splits into such a wall and a gapless charge. Without that charge to hold, the wall's
energy often converges much sooner in χ.

See Zauner-Stauber et al., Phys. Rev. B 97, 235155.
"""

from dataclasses import replace

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.contraction import mix_labels
from pairhop.mps.conserved import keeping_only_number
from pairhop.mps.infinite.basis import Basis
from pairhop.mps.infinite.environments import environments
from pairhop.mps.infinite.excitations import Quasiparticles
from pairhop.mps.infinite.state import UniformState
from pairhop.mps.infinite.vumps import GroundState
from pairhop.operators.rung import occupations

_TOLERANCE = 1e-9


def with_only_number(state: UniformState) -> UniformState:
    """The parity may flip the other charge."""
    return UniformState.from_tensors(list(map(keeping_only_number, state.tensors)))


def parity_walls(plain: Basis, ground: GroundState, axis: Array) -> Quasiparticles:
    """The state and its ``plain`` basis have the number as their only charge."""
    parity = plain.parity(axis)
    # A phase for each fermion only moves the momentum's origin, and may keep the tensors real.
    parity = min((parity, parity * 1j ** occupations(2)), key=lambda matrix: float(np.abs(matrix.imag).max()))
    state = ground.state
    turned = (
        [mix_labels(np.real_if_close(parity, 1e5), site) for site in sites]
        for sites in (state.left, state.right, state.centers)
    )
    image = UniformState(next(turned), next(turned), next(turned), state.bonds)
    own, other = (
        replace(ground, state=s, environments=environments(plain.mpo, s, _TOLERANCE)) for s in (state, image)
    )
    return Quasiparticles(plain.mpo, own, 0, odd=False, beyond=other)
