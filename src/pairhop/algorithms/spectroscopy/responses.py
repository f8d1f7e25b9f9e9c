"""The response of a finite MPS to a sum of operators on single rungs, in its tangent space."""

from dataclasses import dataclass

import numpy as np

from pairhop.algorithms.ground_state.finite import mpo_for
from pairhop.analysis.poles import Poles, about_fermi_level, curve, frequency_grid, moved_weight
from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import add, negate, u1_part, z2_part
from pairhop.mps.conserved import carried_by
from pairhop.mps.finite.spectral import TangentSpace
from pairhop.operators.operator import Operator
from pairhop.operators.rung import monomial_matrix, rung_matrix
from pairhop.operators.sector import Sector
from pairhop.progress import Progress
from pairhop.wavefunctions.finite import FiniteMPS

CREATOR, ANNIHILATOR = monomial_matrix((1, 0), 2), monomial_matrix((0, 1), 2)  # on leg a


@dataclass(frozen=True)
class SpectralOptions:
    """Of the Lanczos iteration.

    Attributes
    ----------
    resolution
        The width of a peak.
    tolerance
        The share of a curve that more steps may still change.
    sharp_widths
        If given, only so many widths above the lowest pole count, but there every point does.
    """

    resolution: float
    tolerance: float = 0.005
    sharp_widths: int | None = None

    def are_alike(self, now: Array, before: Array) -> bool:
        """Counted from the lowest pole, since the Fermi level is not yet known."""
        new, old = (Poles(frequencies - now[0, 0], weights) for frequencies, weights in (now, before))
        if self.sharp_widths:
            grid = np.linspace(0, self.sharp_widths * self.resolution, 200)
            first, second = new.broadened(grid, self.resolution), old.broadened(grid, self.resolution)
            return bool(
                np.abs(first - second).max()
                < self.tolerance * max(first.max(), self.tolerance * new.weights.sum())
            )
        grid = frequency_grid(self.resolution, new.frequencies[-1] + 5 * self.resolution, 401)
        return (
            moved_weight(curve(new, grid, self.resolution), curve(old, grid, self.resolution), grid)
            < self.tolerance
        )


@dataclass(frozen=True)
class Responses:
    """To each probe. They are ``exact`` if the tangent space held every state that the probes could reach."""

    each: list[Poles]
    converged: bool
    exact: bool = False


def _cheapest(space: TangentSpace, start: Array) -> Array:
    """A real H answers Re + Im as it does Re + i Im, in half the time, where a mirror keeps the two apart."""
    if not space.is_real or not np.iscomplexobj(start):
        return start
    first, second = (np.array([part, space(part) - space.energy * part]) for part in (start.real, start.imag))
    sizes = np.hypot(np.linalg.norm(first, axis=1), np.linalg.norm(second, axis=1))
    apart = np.all(np.abs(first @ second.T) <= 1e-3 * np.outer(sizes, sizes))
    return first[0] + second[0] if apart else start


def _states_reached(state: FiniteMPS, charge: int) -> int:
    """How many there are with this much more charge, beside the state itself."""
    total = add(int(state.sites[-1].cols.charges[0]), charge)
    parity = int(z2_part(total, 1)) if carried_by(state.sites[0]).leg == "parity" else None
    return Sector(state.rungs, int(u1_part(total, 0)), parity).size - (not charge)


def responses(
    hamiltonian: Operator,
    state: FiniteMPS,
    matrix: Array,
    probes: Array,
    options: SpectralOptions,
    progress: Progress,
) -> Responses:
    """To Σⱼ probe[j] · matrixⱼ, for each of the probes. The Hamiltonian is that in the state's frame.

    The parts of the matrix that bring different charges do not interfere.
    """
    fluxes, frame = np.array(state.sites[0].fluxes), rung_matrix(state.frame)
    charges, matrix = add(fluxes[:, None], negate(fluxes)), np.real_if_close(frame.conj().T @ matrix @ frame)
    mpo, found, converged = mpo_for(hamiltonian, state), list[Poles](), True
    spaces = {
        charge: TangentSpace(mpo, state.sites, charge)
        for charge in np.unique(charges[np.abs(matrix) > 1e-12]).tolist()
    }
    for index, probe in enumerate(probes):
        progress(
            f"spectral functions at χ = {state.bond_dim}, probe {index + 1} of {len(probes)}",
            index / len(probes),
        )
        parts = list[Poles]()
        for charge, space in spaces.items():
            poles, done = space.poles(
                _cheapest(space, space.coordinates(matrix * (charges == charge), probe)), options.are_alike
            )
            parts, converged = [*parts, Poles(*poles)], converged and done
        found.append(Poles.joined(parts))
    return Responses(
        found, converged, all(space.offsets[-1] >= _states_reached(state, c) for c, space in spaces.items())
    )


def local_spectra(
    hamiltonian: Operator, state: FiniteMPS, rungs: list[int], resolution: float, progress: Progress
) -> Responses:
    """Of adding and removing a fermion on leg a, for each rung."""
    probes = 1.0 * (np.array(rungs)[:, None] == np.arange(state.rungs))
    options = SpectralOptions(resolution, 0.01, 20)
    added, removed = (
        responses(hamiltonian, state, matrix, probes, options, part)
        for matrix, part in zip((CREATOR, ANNIHILATOR), progress.split([1, 1]), strict=True)
    )
    return Responses(about_fermi_level(added.each, removed.each), added.converged and removed.converged)
