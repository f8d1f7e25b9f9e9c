"""The quasiparticle ansatz (Haegeman et al., Phys. Rev. B 85, 100408) with fermion strings.

    |Φ(k)⟩ = Σ_cells e^{i k · cell · n} Σ_j  ··· A_L A_L B_j A_R A_R ···,   B_j = V_j X_j

V is the null space of A_L, so the X are orthonormal coordinates. An odd excitation carries the
Jordan–Wigner string on every A_L, which makes k the physical momentum, folded into the cell's zone.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import add, negate, u1_part
from pairhop.linalg.contraction import (
    IDENTITY,
    Pattern,
    contract,
    left_overlap_pattern,
    linear_map,
    multiply,
    outer_pattern,
    right_overlap,
)
from pairhop.linalg.factorizations import eigenbasis, left_null_space
from pairhop.linalg.krylov import Convergence, Eigenpairs, block_davidson, dominant_eigenpairs
from pairhop.linalg.tensor import Tensor, layout, outer_sum
from pairhop.mps.infinite.environments import half_environments
from pairhop.mps.infinite.geometric import CellTransfer, HalfLadder
from pairhop.mps.infinite.overlaps import BondOverlaps
from pairhop.mps.infinite.vumps import GroundState
from pairhop.mps.mpo import Mpo
from pairhop.mps.networks import grow_left, site_hamiltonian
from pairhop.operators.rung import fermion_signs
from pairhop.resources import side_by_side

_SHIFT = 1.5  # of the preconditioner, in units of the hopping: about what the two halves' coupling is worth
_ROUGHLY, _SAME_STATE = 1e-3, 1e-6
_ROUND = 120  # iterations for each level, after which a search starts again from its best vectors
_TURNS = [Pattern([(IDENTITY, 0, 0, 0, 1.0)], adjoint_z=back) for back in (False, True)]


class Quasiparticles:
    """The excitations of one charge above a ground state. With another ``beyond`` them on the right, they are walls."""

    def __init__(
        self, mpo: Mpo, ground: GroundState, charge: int, *, odd: bool, beyond: GroundState | None = None
    ) -> None:
        state, self.scale, self.charge = ground.state, mpo.scale, charge
        lefts, rights, left_envs = state.left, state.right, ground.environments.left
        right_envs, states = ground.environments.right, len(lefts[0].fluxes)
        self.cell, self.energy, self.is_large = state.cell, ground.energy, state.is_large
        self.offsets = [
            np.vdot(c.data, site_hamiltonian(left_envs[j], mpo.at(j), right_envs[j], c.layout)(c.data)).real
            for j, c in enumerate(state.centers)
        ]
        if beyond:
            rights, right_envs = beyond.state.right, beyond.environments.right
        self.is_real = mpo.is_real and np.isrealobj(lefts[0].data) and np.isrealobj(rights[0].data)
        if odd:
            lefts = [tensor.scaled_labels(fermion_signs(states // 2)) for tensor in lefts]
            density = right_overlap(state.bonds[0], state.bonds[0])
            left_envs, _, _ = half_environments(mpo, lefts, density, 1e-10, left_envs[0], from_left=True)
        flux = negate(charge)
        self.behind = HalfLadder(mpo, CellTransfer(rights, lefts, flux, from_left=True))
        self.ahead = HalfLadder(mpo, CellTransfer(lefts, rights, flux, from_left=False))
        if not (u1_part(flux, 0) or u1_part(flux, 1)):
            # The left and the right form of one state overlap by less than 1 a cell, the more so the rougher it is.
            itself = not (flux or odd or beyond)
            slack = 1.0 if itself else _SAME_STATE + ground.convergence.residual
            _remove_fixed_points(self.behind.transfer, self.ahead.transfer, slack)

        self.sizes, self._shapes = [0], []
        self.unpack, self.pack, self.here, self.from_behind, self.from_ahead = [], [], [], [], []
        self.left_sources, self.right_sources, self.turns, self.softness = [], [], [], []
        for j, (left, right) in enumerate(zip(lefts, rights, strict=True)):
            site, null, back = mpo.at(j), left_null_space(left), self.cell - 1 - j
            free = layout(null.cols, right.cols, (flux,))
            # The energies of the two halves, apart, are most of H: their eigenbases precondition it.
            left_energies, turn = eigenbasis(grow_left(left_envs[j], site, null).part(-1))
            null = multiply(null, turn)
            right_energies, turn = eigenbasis(right_envs[j].part(0))
            self.turns.append([linear_map(pattern, None, free, turn, free) for pattern in _TURNS])
            energies = outer_sum(free, left_energies, right_energies) / mpo.scale
            self.softness.append(1 / (energies - energies.min(initial=np.inf) + _SHIFT))
            shape = layout(left.rows, right.cols, tuple(add(f, flux) for f in left.fluxes))
            self._shapes.append(shape)
            self.sizes.append(self.sizes[-1] + free.size)
            self.unpack.append(linear_map(outer_pattern(states, 1), null, free, None, shape))
            self.pack.append(linear_map(left_overlap_pattern(states), null, shape, None, free))
            self.here.append(site_hamiltonian(left_envs[j], site, right_envs[j], shape))
            behind, ahead = self.behind.shapes, self.ahead.shapes
            self.from_behind.append(
                linear_map(site.act(plain_left=False), behind[j], right, right_envs[j], shape)
            )
            self.from_ahead.append(
                linear_map(site.act(plain_right=False), left_envs[j], left, ahead[back], shape)
            )
            self.left_sources.append(linear_map(site.grow_left, left, left_envs[j], shape, behind[j + 1]))
            self.right_sources.append(
                linear_map(site.grow_right, shape, right_envs[j], right, ahead[back + 1])
            )
        self.size = self.sizes[-1]
        self._sums: list[bool] = []  # whether each geometric sum converged

    def _sum_behind(self, tensors: list[Array], phase: complex, tolerance: float) -> list[Array]:
        """The opening channel is empty here: V is orthogonal to A_L."""
        sources = [source(b) for source, b in zip(self.left_sources, tensors, strict=True)]
        empty = [np.zeros(shape.size, tensors[0].dtype) for shape in self.behind.transfer.shapes]
        after = self.behind.open_channels(empty, sources, phase.conjugate())
        behind, closed = self.behind.close(after, self.energy, phase.conjugate(), tolerance)
        self._sums += [closed.converged]
        return behind

    def _sum_ahead(self, tensors: list[Array], phase: complex, tolerance: float) -> list[Array]:
        sources = [source(b) for source, b in zip(self.right_sources, tensors, strict=True)][::-1]
        overlaps = [source[self.ahead.opening[j + 1]] for j, source in enumerate(sources)]
        opening, opened = self.ahead.transfer.accumulate(overlaps, phase, tolerance)
        after = self.ahead.open_channels(opening, sources, phase)
        ahead, closed = self.ahead.close(after, self.energy, phase, tolerance)
        self._sums += [opened.converged, closed.converged]
        return ahead[::-1]

    def _tensors(self, vector: Array) -> list[Array]:
        return [unpack(vector[a:b]) for unpack, (a, b) in zip(self.unpack, pairwise(self.sizes), strict=True)]

    def _apply(self, vector: Array, phase: complex, tolerance: float) -> Array:
        """(H − E₀) in the ansatz: B stands on the bra's rung, behind it, or ahead of it."""
        pieces, tensors = [vector[start:stop] for start, stop in pairwise(self.sizes)], self._tensors(vector)

        def ahead() -> list[Array]:
            return [
                act(x)
                for act, x in zip(self.from_ahead, self._sum_ahead(tensors, phase, tolerance), strict=True)
            ]

        def here_and_behind() -> list[Array]:
            behind = self._sum_behind(tensors, phase, tolerance)
            return [self.here[j](b) + self.from_behind[j](behind[j]) for j, b in enumerate(tensors)]

        halves = side_by_side(ahead, here_and_behind, worthwhile=self.is_large)
        parts = zip(self.pack, *halves, self.offsets, pieces, strict=True)
        return np.concatenate([pack(x + y) - offset * piece for pack, x, y, offset, piece in parts])

    def _precondition(self, vector: Array) -> Array:
        parts = zip(pairwise(self.sizes), self.turns, self.softness, strict=True)
        return np.concatenate([back(soft * there(vector[a:b])) for (a, b), (there, back), soft in parts])

    def _phase(self, momentum: float) -> complex:
        phase = complex(np.exp(1j * momentum * self.cell))
        return phase.real if self.is_real and abs(phase.imag) < 1e-12 else phase

    def _coordinates(self, tensors: list[Array], momentum: float) -> Array:
        """Of the quasiparticle with these B. A gauge transformation makes them orthogonal to A_L."""
        transfer = self.behind.transfer
        overlaps = [
            contract(left_overlap_pattern(len(shape.fluxes)), left, Tensor(shape, own), None, after).data
            for own, shape, (left, _), after in zip(
                tensors, self._shapes, transfer.pairs, transfer.shapes[1:], strict=True
            )
        ]
        passed = transfer.accumulate(overlaps, self._phase(momentum).conjugate(), _ROUGHLY)[0]
        parts = zip(self.pack, tensors, passed, transfer.shapes, transfer.pairs, strict=False)
        return np.concatenate(
            [
                pack(own + multiply(Tensor(shape, bond), right).data)
                for pack, own, bond, shape, (_, right) in parts
            ]
        )

    def noise(self, rng: np.random.Generator) -> Array:
        """A random vector, with more of the low levels than of the high ones."""
        return self._precondition(self._precondition(rng.standard_normal(self.size)))

    def carried(
        self, smaller: "Quasiparticles", vector: Array, momentum: float, bonds: BondOverlaps
    ) -> Array:
        """An excitation of the same state at a ``smaller`` χ, in this ansatz's coordinates."""
        tensors = [
            multiply(multiply(bonds.left[j], Tensor(shape, own)), bonds.right[j + 1]).data
            for j, (shape, own) in enumerate(zip(smaller._shapes, smaller._tensors(vector), strict=True))
        ]
        return self._coordinates(tensors, momentum)

    def lowest(
        self,
        momentum: float,
        starts: Array,
        tolerance: float,
        allowed: Callable[[float], float] = lambda _: 0.0,
        max_iterations: int = 600,
    ) -> Eigenpairs:
        """The lowest levels at a momentum per rung, one for each of the ``starts``. See :func:`block_davidson`."""
        phase = self._phase(momentum)
        if isinstance(phase, float):
            # Of a complex guess, take the real part after turning its phase to make that largest.
            starts = (starts * np.exp(-0.5j * np.angle(np.sum(starts**2, axis=1, keepdims=True)))).real
        else:
            starts = starts.astype(complex)
        spent, sum_tolerance = 0, 0.02 * tolerance / self.scale
        while True:
            self._sums = []
            found = block_davidson(
                partial(self._apply, phase=phase, tolerance=sum_tolerance),
                self._precondition,
                starts,
                tolerance=tolerance,
                allowed=allowed,
                max_iterations=_ROUND * len(starts),
                basis_size=max(48, 6 * len(starts)),
            )
            done, spent = found.convergence, spent + found.convergence.iterations
            if done.converged or spent >= max_iterations * len(starts):
                break
            # A long correlation length magnifies what the sums leave out, and the residual cannot fall below that.
            starts, sum_tolerance = found.vectors, sum_tolerance / 4
        record = Convergence(done.converged and all(self._sums), done.residual, spent)
        if self.behind.transfer.fixed_point:  # there it would show in the lowest energy too, to first order
            found.values[0] = np.vdot(
                found.vectors[0], self._apply(found.vectors[0], phase, sum_tolerance / 50)
            ).real
        return replace(found, convergence=record)


def _remove_fixed_points(from_left: CellTransfer, from_right: CellTransfer, slack: float) -> None:
    """Where the two halves are the same state, the sums diverge along a direction that V projects out."""
    vectors = []
    for transfer in (from_left, from_right):
        if not transfer.size:
            return
        start = np.random.default_rng(0).standard_normal(transfer.size)
        values, found, converged = dominant_eigenpairs(transfer, start, tolerance=1e-11)
        if not converged or abs(abs(values[0]) - 1) > slack:
            return
        vector = found[:, 0] / found[np.argmax(np.abs(found[:, 0])), 0]
        vectors.append(vector if np.iscomplexobj(transfer(start)) else vector.real)
    # The two maps are each other's adjoints, on matrices of the same shape.
    left, right = vectors
    from_left.fixed_point = left, right / np.vdot(left, right)
    from_right.fixed_point = right, left / np.vdot(right, left)
