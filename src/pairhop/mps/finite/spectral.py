"""Local spectral functions, by Lanczos in the space Σⱼ A_L ··· Bⱼ ··· A_R around the ground state.

That space holds c†|ψ⟩ exactly, so the sum rule is exact (Van Damme et al., Phys. Rev. B 104, 115142).
"""

from itertools import pairwise

import numpy as np
import scipy.linalg

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import add, negate, u1_part
from pairhop.linalg.contraction import left_overlap_pattern, linear_map, multiply, outer_pattern
from pairhop.linalg.factorizations import left_null_space
from pairhop.linalg.tensor import Tensor, layout
from pairhop.mps.finite.measurements import right_environments
from pairhop.mps.finite.state import FiniteState, walk
from pairhop.mps.mpo import Mpo, right_environment_fluxes
from pairhop.mps.networks import boundary, grow_left, site_hamiltonian


class AddedFermion:
    """The states with ``charge`` more than the ground state. Each B is V·X, with V the null space of A_L."""

    def __init__(self, mpo: Mpo, state: FiniteState, charge: int) -> None:
        self.state, self.flux = state, negate(charge)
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
            free, shape = (
                layout(null.cols, right.cols, (self.flux,)),
                layout(left.rows, right.cols, shifted(left.fluxes)),
            )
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

    def coordinates(self, matrix: Array, rung: int) -> Array:
        """Of an odd operator on one rung, applied to the ground state."""
        center, vector = self.centers[rung], np.zeros(self.offsets[-1], self.centers[rung].data.dtype)
        # The Jordan–Wigner string is the parity of the charge on the bond to the left.
        signs = 1.0 - 2.0 * (u1_part(center.rows.state_charges, 0) % 2)
        dense = np.tensordot(matrix, center.to_dense(), 1) * signs[:, None]
        moved = Tensor.from_dense(
            dense, center.rows.state_charges, center.cols.state_charges, self.shapes[rung].fluxes
        )
        for j in range(rung, len(self.state)):
            vector[self.offsets[j] : self.offsets[j + 1]] = self.maps[j]["pack"](moved.data)
            if j + 1 < len(self.state):
                left, carried = self.lefts[j], layout(self.lefts[j].cols, moved.cols, (self.flux,))
                along = linear_map(left_overlap_pattern(len(left.fluxes)), left, moved.layout, None, carried)
                moved = multiply(Tensor(carried, along(moved.data)), self.state[j + 1])
        return vector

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

    def poles(self, start: Array, resolution: float, most: int = 3000) -> tuple[Array, Array, bool]:
        """Energies and weights, and whether more steps no longer change them at this resolution."""
        norm = float(np.linalg.norm(start))
        if norm < 1e-10:
            return np.zeros(0), np.zeros(0), True
        previous, current, diagonal, couplings, before = 0 * start, start / norm, [], [0.0], None
        for step in range(1, most + 1):
            image = self(current) - couplings[-1] * previous
            diagonal.append(np.vdot(current, image).real)
            image -= diagonal[-1] * current
            couplings.append(float(np.linalg.norm(image)))
            exhausted = couplings[-1] < 1e-8
            if exhausted or step % 25 == 0 or step == most:
                energies, vectors = scipy.linalg.eigh_tridiagonal(
                    np.array(diagonal), np.array(couplings[1:-1])
                )
                weights = (norm * vectors[0]) ** 2
                if before:
                    grid = np.linspace(energies[0], energies[0] + _SHARP * resolution, 200)
                    now, earlier = (
                        broadened(*pair, grid, resolution) for pair in ((energies, weights), before)
                    )
                    exhausted |= np.abs(now - earlier).max() < 0.01 * max(now.max(), 0.01 * norm**2)
                if exhausted:
                    break
                before = energies, weights
            previous, current = current, image / couplings[-1]
        return energies, weights, bool(exhausted)


_SHARP = 20  # the resolution is met within this many widths of the lowest pole


def broadened(energies: Array, weights: Array, grid: Array, width: Array | float) -> Array:
    """Σ weights · a normalized Gaussian of standard deviation ``width`` about each energy."""
    return np.asarray(
        np.exp(-0.5 * ((grid[:, None] - energies) / width) ** 2) / width @ weights / np.sqrt(2 * np.pi)
    )
