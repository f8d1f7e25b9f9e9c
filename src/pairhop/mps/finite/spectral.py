"""Spectral functions, by Lanczos in the space Σⱼ A_L ··· Bⱼ ··· A_R around the ground state.

That space holds Σⱼ fⱼ Oⱼ|ψ⟩ exactly, so the first two sum rules are exact
(Van Damme et al., Phys. Rev. B 104, 115142).
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import scipy.linalg

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import add, negate, u1_part
from pairhop.linalg.contraction import left_overlap_pattern, linear_map, multiply, outer_pattern
from pairhop.linalg.factorizations import left_null_space
from pairhop.linalg.tensor import Tensor, layout
from pairhop.mps.finite.measurements import expectation, right_environments
from pairhop.mps.finite.state import FiniteState, walk
from pairhop.mps.mpo import Mpo, right_environment_fluxes
from pairhop.mps.networks import boundary, grow_left, site_hamiltonian

_NOTHING = 1e-10  # of an image's norm
_BETWEEN = 25  # Lanczos steps from one look at the poles to the next


class TangentSpace:
    """The states with ``charge`` more than the ground state. Each B is V·X, with V the null space of A_L."""

    def __init__(self, mpo: Mpo, state: FiniteState, charge: int) -> None:
        self.state, self.flux, self.energy = state, negate(charge), expectation(mpo, state)
        self.is_real = mpo.is_real and not any(np.iscomplexobj(site.data) for site in state)
        self.centers, self.lefts, _ = zip(*walk(state), strict=True)
        right_envs = list(right_environments(mpo, state))[::-1]
        left_env = boundary(state[0].rows, mpo.sites[0].left_fluxes, 0)

        def shifted(fluxes: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(add(flux, self.flux) for flux in fluxes)

        channels = [mpo.sites[0].left_fluxes, *(site.right_fluxes for site in mpo.sites)]
        bonds = [
            (state[0].rows, state[0].rows),
            *((a.cols, b.cols) for a, b in zip(self.lefts, state, strict=True)),
        ]
        behind = [layout(*bond, shifted(c)) for bond, c in zip(bonds, channels, strict=True)]
        ahead = [
            layout(*bond, shifted(right_environment_fluxes(c)))
            for bond, c in zip(bonds, channels, strict=True)
        ]
        self.ends, self.offsets, self.shapes = (behind[0].size, ahead[-1].size), [0], []
        self.maps = []
        for j, (site, left, right) in enumerate(zip(mpo.sites, self.lefts, state, strict=True)):
            null, right_env = left_null_space(left), right_envs[j + 1]
            free = layout(null.cols, right.cols, (self.flux,))
            shape = layout(left.rows, right.cols, shifted(left.fluxes))
            self.offsets.append(self.offsets[-1] + free.size)
            self.shapes.append(shape)
            self.maps.append({
                "unpack": linear_map(outer_pattern(site.states, 1), null, free, None, shape),
                "pack": linear_map(left_overlap_pattern(site.states), null, shape, None, free),
                "here": site_hamiltonian(left_env, site, right_env, shape),
                "from behind": linear_map(site.act(plain_left=False), behind[j], right, right_env, shape),
                "from ahead": linear_map(site.act(plain_right=False), left_env, left, ahead[j + 1], shape),
                "pass right": linear_map(site.grow_left, left, behind[j], right, behind[j + 1]),
                "send right": linear_map(site.grow_left, left, left_env, shape, behind[j + 1]),
                "pass left": linear_map(site.grow_right, left, ahead[j + 1], right, ahead[j]),
                "send left": linear_map(site.grow_right, shape, right_env, right, ahead[j]),
            })  # fmt: skip
            left_env = grow_left(left_env, site, left)

    def coordinates(self, matrix: Array, amplitudes: Array) -> Array:
        """Of Σ amplitudes[j] · matrixⱼ, applied to the ground state, less its part along that state."""
        parts, carried = [], None
        for j, (center, left, shape) in enumerate(zip(self.centers, self.lefts, self.shapes, strict=True)):
            # The Jordan–Wigner string is the parity of the charge on the bond to the left.
            signs = 1.0 - 2.0 * (u1_part(center.rows.state_charges, 0) * u1_part(self.flux, 0) % 2)
            dense = amplitudes[j] * np.tensordot(matrix, center.to_dense(), 1) * signs[:, None]
            moved = Tensor.from_dense(
                dense, center.rows.state_charges, center.cols.state_charges, shape.fluxes
            ).data
            moved = moved + multiply(carried, self.state[j]).data if carried else moved
            parts.append(self.maps[j]["pack"](moved))
            bond = layout(left.cols, shape.cols, (self.flux,))
            carried = Tensor(
                bond, linear_map(left_overlap_pattern(len(left.fluxes)), left, shape, None, bond)(moved)
            )
        return np.concatenate(parts)

    def __call__(self, vector: Array) -> Array:
        """H in these coordinates: B stands on the bra's rung, behind it, or ahead of it."""
        tensors = [
            m["unpack"](vector[a:b]) for m, (a, b) in zip(self.maps, pairwise(self.offsets), strict=True)
        ]
        images, passing = [], np.zeros(self.ends[0], vector.dtype)
        for maps, tensor in zip(self.maps, tensors, strict=True):
            images.append(maps["here"](tensor) + maps["from behind"](passing))
            passing = maps["pass right"](passing) + maps["send right"](tensor)
        passing = np.zeros(self.ends[1], vector.dtype)
        for j in reversed(range(len(images))):
            maps = self.maps[j]
            images[j] = maps["pack"](images[j] + maps["from ahead"](passing))
            passing = maps["pass left"](passing) + maps["send left"](tensors[j])
        return np.concatenate(images)

    def poles(
        self, start: Array, alike: Callable[[Array, Array], bool], most: int = 3000
    ) -> tuple[Array, bool]:
        """Their energies above the ground state and their weights, as two rows; and whether they converged.

        That is when more steps leave them ``alike``.
        """
        norm = float(np.linalg.norm(start))
        if norm < _NOTHING:
            return np.zeros((2, 0)), True
        previous, current, diagonal, couplings, before = 0 * start, start / norm, [], [0.0], None
        for step in range(1, most + 1):
            image = self(current) - couplings[-1] * previous
            diagonal.append(np.vdot(current, image).real)
            image -= diagonal[-1] * current
            couplings.append(float(np.linalg.norm(image)))
            settled = couplings[-1] < 1e-8
            if settled or step % _BETWEEN == 0 or step == most:
                energies, vectors = scipy.linalg.eigh_tridiagonal(
                    np.array(diagonal), np.array(couplings[1:-1])
                )
                found = np.array([energies - self.energy, (norm * vectors[0]) ** 2])
                if settled := settled or bool(before is not None and alike(found, before)):
                    break
                before = found
            previous, current = current, image / couplings[-1]
        return found, settled
