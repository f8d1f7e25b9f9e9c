"""The lowest eigenstates of a finite ladder, sector by sector: exactly by Lanczos's method, or by DMRG."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pairhop.algorithms.ground_state.finite_ladder import (
    PARITIES,
    FiniteLadder,
    for_dmrg,
    require_room,
    require_states,
)
from pairhop.algorithms.store import Store
from pairhop.errors import InputError
from pairhop.exact.matrix import SectorMatrix
from pairhop.exact.spectra import KRYLOV_VECTORS, lowest_levels
from pairhop.linalg.arrays import Array
from pairhop.linalg.krylov import Convergence
from pairhop.mps.conserved import Conservation, carried_by
from pairhop.mps.finite.dmrg import FiniteGround, dmrg
from pairhop.mps.finite.state import truncated
from pairhop.mps.mpo import Mpo, build_mpo
from pairhop.operators.network import Network
from pairhop.operators.operator import Operator
from pairhop.operators.sector import Sector
from pairhop.operators.symmetries import leg_parity_breaking
from pairhop.operators.writing import operator_text
from pairhop.progress import Progress, silent
from pairhop.wavefunctions.conversions import as_finite_mps
from pairhop.wavefunctions.finite import FiniteMPS
from pairhop.wavefunctions.interface import Wavefunction
from pairhop.wavefunctions.vector import StateVector


@dataclass(frozen=True)
class EigenOptions:
    """Of the search for a finite ladder's lowest states.

    Attributes
    ----------
    bond_dim
        χ of DMRG; None for exact states.
    max_sweeps
        After so many, a state counts as not converged.
    seed
        Of the random starts.
    """

    bond_dim: int | None = None
    max_sweeps: int = 300
    seed: int = 0


@dataclass(frozen=True)
class Eigenstate:
    """``error`` is that of the energy. Only DMRG has a ``discarded`` weight and a ``variance``."""

    state: Wavefunction
    energy: float
    error: float
    convergence: Convergence
    discarded: float = 0.0
    variance: float = 0.0

    @property
    def converged(self) -> bool:
        return self.convergence.converged

    @classmethod
    def by_dmrg(cls, found: FiniteGround, network: Network | None = None) -> "Eigenstate":
        state = FiniteMPS(found.state, network=network)
        return cls(
            state, found.energy, found.error, found.convergence, found.discarded, found.variance or 0.0
        )


def sectors_of(
    rungs: int, particles: int, *, protected: bool, network: Network | None = None
) -> list[Sector]:
    """Those of each leg parity that has states; or the one sector, if no parity is conserved."""
    sectors = [
        Sector(rungs, particles, parity, network=network) for parity in ((0, 1) if protected else (None,))
    ]
    return [sector for sector in sectors if sector.numbers_on_a]


def chosen_sectors(hamiltonian: Operator, rungs: int, particles: int, parity: str | None) -> list[Sector]:
    """That of the user's parity, or all; for a Hamiltonian in the frame of its protecting parity."""
    breaking = leg_parity_breaking(hamiltonian)
    if parity is None:
        return sectors_of(rungs, particles, protected=not breaking.terms, network=hamiltonian.network)
    if breaking.terms:
        raise InputError(
            f"parity = {parity} names no sector, since these terms break it: {operator_text(breaking, 3)}, "
            "in units of τ. Drop it, or those terms: a residual rung hopping goes with rung_hopping = 0."
        )
    sector = Sector(rungs, particles, PARITIES.index(parity), network=hamiltonian.network)
    require_states(sector)
    return [sector]


def require_eigen_room(sector: Sector, count: int, options: EigenOptions, *, real: bool = False) -> None:
    if options.bond_dim:
        require_room(sector.rungs, options.bond_dim, 2 * count + 1)
    else:
        sector.require_room((8 if real else 16) * (KRYLOV_VECTORS + count + 7))


def exact_eigenstates(
    hamiltonian: Operator,
    sector: Sector,
    count: int,
    seed: int,
    progress: Progress = silent,
    starts: Sequence[Array] = (),
) -> list[Eigenstate]:
    """Their vectors stay in the ``sector``, which may fix the parity."""
    pairs = lowest_levels(
        SectorMatrix(hamiltonian, sector), count, np.random.default_rng(seed), progress, starts=starts
    )
    return [
        Eigenstate(StateVector(sector, p.vector), p.value, p.convergence.residual, p.convergence)
        for p in pairs
    ]


def in_whole_sector(found: Eigenstate) -> Eigenstate:
    state = found.state
    return (
        replace(found, state=StateVector.inside(state.sector, state.amplitudes))
        if isinstance(state, StateVector)
        else found
    )


def lowest_eigenstates(
    hamiltonian: Operator,
    sectors: Sequence[Sector],
    count: int,
    options: EigenOptions,
    progress: Progress = silent,
    store: Store | None = None,
) -> list[list[Eigenstate]]:
    """``count`` for each sector, ascending. The sectors differ only in the parity of leg a, or in its number."""
    parts = zip(sectors, progress.split([1] * len(sectors)), strict=True)
    if not options.bond_dim:
        return [
            list(map(in_whole_sector, exact_eigenstates(hamiltonian, s, count, options.seed, part)))
            for s, part in parts
        ]
    leg: Conservation = (
        "number" if sectors[0].on_a is not None else "none" if sectors[0].parity is None else "parity"
    )
    ladder = FiniteLadder(
        hamiltonian, sectors[0].particles, leg, options.bond_dim, options.max_sweeps, options.seed
    )
    return [
        [
            Eigenstate.by_dmrg(found, hamiltonian.network)
            for found in ladder.lowest(
                sector.on_a if leg == "number" else sector.parity, min(count, sector.size) or 1, part, store
            )
        ]
        for sector, part in parts
    ]


def mpo_for(hamiltonian: Operator, state: FiniteMPS) -> Mpo:
    return build_mpo(for_dmrg(hamiltonian), carried_by(state.sites[0]))


def at_bond_dim(hamiltonian: Operator, found: Eigenstate, bond_dim: int, max_sweeps: int) -> Eigenstate:
    """The nearest minimum with no larger bonds than these, for a reference run."""
    state = as_finite_mps(found.state)
    if bond_dim >= state.bond_dim:
        return found
    start = truncated(state.sites, bond_dim)
    return Eigenstate.by_dmrg(
        dmrg(mpo_for(hamiltonian, state), start, bond_dim, max_sweeps=max_sweeps), state.network
    )
