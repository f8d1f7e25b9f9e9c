"""What is measured on a uniform state."""

import math
from itertools import cycle

import numpy as np

from pairhop.errors import warn
from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import pack
from pairhop.linalg.contraction import mix_labels, right_overlap
from pairhop.linalg.factorizations import singular_values
from pairhop.linalg.krylov import dominant_eigenpairs
from pairhop.linalg.tensor import Tensor
from pairhop.mps.conserved import keeping_only_number
from pairhop.mps.infinite.basis import Basis
from pairhop.mps.infinite.environments import half_environments
from pairhop.mps.infinite.geometric import CellTransfer
from pairhop.mps.infinite.state import UniformState
from pairhop.mps.infinite.vumps import GroundState
from pairhop.mps.infinite.windows import RungSymmetry
from pairhop.mps.mpo import Mpo
from pairhop.mps.networks import rung_density_matrix
from pairhop.mps.variance import variance_share


def variational_energy(mpo: Mpo, ground: GroundState) -> float:
    """The solver's energy is off by its gauge error, and far from convergence it can lie below every state's."""
    return variational_values([mpo], ground)[0]


def variational_values(mpos: list[Mpo], ground: GroundState) -> list[float]:
    """Per rung, in the left-canonical tensors' own state."""
    state = ground.state
    density = right_overlap(state.bonds[0], state.bonds[0])
    transfer = CellTransfer(state.left, state.left, 0, from_left=False)
    # Averaging with the identity leaves the eigenvalue 1 alone at the top, also where the state is periodic.
    _, vectors, converged = dominant_eigenpairs(lambda x: (x + transfer(x)) / 2, density.data, tolerance=1e-9)
    if converged:
        fixed = vectors[:, 0] / np.vdot(Tensor.diagonal(density.rows).data, vectors[:, 0])
        density = density.with_data(fixed if np.iscomplexobj(state.left[0].data) else fixed.real)
    else:
        warn("A state's transfer matrix did not converge, so its energy may be no upper bound.")
    return [half_environments(mpo, state.left, density, 1.0, None, from_left=True)[1] for mpo in mpos]


def energy_variance(mpo: Mpo, ground: GroundState) -> float:
    """(⟨H²⟩ − ⟨H⟩²) per rung."""
    state, around = ground.state, ground.environments
    total = 0.0
    for j in range(state.cell):
        ahead = [(j + step) % state.cell for step in range(1, mpo.span)]
        rest = [(mpo.at(i), state.right[i], around.right[i]) for i in ahead]
        total += variance_share(
            around.left[j], mpo.at(j), state.left[j], state.centers[j], rest, around.right[j]
        )
    return total / state.cell


def _decay_rate(kets: list[Tensor], bras: list[Tensor], flux: int, skip: int = 0) -> float:
    """−ln|eigenvalue| per rung of the transfer matrix's largest eigenvalue after the first ``skip``."""
    transfer = CellTransfer(kets, bras, flux, from_left=True)
    if transfer.size <= skip:
        return np.inf
    start = np.random.default_rng(0).standard_normal(transfer.size)
    values, _, converged = dominant_eigenpairs(transfer, start, skip + 1, tolerance=1e-6)
    if not converged:
        return np.nan
    return float(-np.log(max(np.abs(values[skip:]).max(initial=0), 1e-300)) / len(kets))


def correlation_length(state: UniformState) -> float:
    """The longest decay length, in rungs, of correlators that carry none of the tensors' charges."""
    return 1 / max(_decay_rate(state.left, state.left, 0, skip=1), 1e-12)


def slowest_mode(state: UniformState) -> complex | None:
    """The transfer matrix's second eigenvalue, for correlators of any pseudospin. Modulus 1 means a cat state.

    None if it did not converge.
    """
    sites = [keeping_only_number(site) for site in state.left]
    transfer = CellTransfer(sites, sites, 0, from_left=True)
    if transfer.size < 2:
        return 0.0
    start = np.random.default_rng(0).standard_normal(transfer.size)
    values, _, converged = dominant_eigenpairs(transfer, start, 2, tolerance=1e-7)
    return complex(values[np.argmax(np.abs(values[:2] - 1))]) if converged else None


def slowest_charge(state: UniformState, most: int) -> int:
    """The number of fermions, up to ``most``, whose correlator falls most slowly."""
    sites = [keeping_only_number(site) for site in state.left]
    return (
        1
        + int(np.nanargmin([*(_decay_rate(sites, sites, pack([n])) for n in range(1, most + 1)), np.inf]))
        % most
    )


def symmetry_breaking(state: UniformState, symmetry: RungSymmetry) -> float:
    """λ = −ln|⟨ψ|g|ψ⟩| per rung, from the transfer matrix's sector of zero particle number."""
    period = len(symmetry.matrices)
    sites = [keeping_only_number(site) for site in state.left] * (period // math.gcd(period, state.cell))
    images = [
        mix_labels(matrix, site.with_data(site.data.conj()) if symmetry.antiunitary else site)
        for site, matrix in zip(sites, cycle(symmetry.matrices))
    ]
    return max(_decay_rate(images, sites, 0), 0.0)


def densities(state: UniformState, basis: Basis) -> Array:
    """As [rung, leg], of the original ladder."""
    numbers = [basis.rung_operator(np.diag(np.arange(4) >> mode & 1)) for mode in (0, 1)]
    on_sites = np.array([expectations(state, number).real for number in numbers]).T
    return on_sites.reshape(-1, 2 * basis.width)[:, : basis.hamiltonian.legs]


def expectations(state: UniformState, rung_operator: Array) -> Array:
    """⟨operator⟩ on each rung of the cell."""
    return np.array([np.trace(rung_operator @ rung_density_matrix(center)) for center in state.centers])


def schmidt_spectrum(state: UniformState, bond: int = 0) -> tuple[Array, Array]:
    """The charges and the Schmidt weights of a bond, largest first."""
    charges, values = singular_values(state.bonds[bond])
    order = np.argsort(-values)
    return charges[order], values[order] ** 2


def entropy(state: UniformState) -> float:
    """The entanglement entropy, averaged over the cell's bonds."""
    weights = np.concatenate([schmidt_spectrum(state, bond)[1] for bond in range(state.cell)])
    return float(-np.sum(weights * np.log(np.maximum(weights, 1e-300))) / state.cell)
