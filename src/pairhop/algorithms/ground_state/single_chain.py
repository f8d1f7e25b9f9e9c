"""A single chain that conserves only the fermion parity: as a spin chain, and as a fermionic MPS."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pairhop.algorithms.excitations.bands import Bands, BandShape, ExcitationOptions
from pairhop.algorithms.store import Store
from pairhop.dimensions import Energy
from pairhop.linalg.arrays import Array
from pairhop.linalg.factorizations import Truncation
from pairhop.mps.conserved import Conserved
from pairhop.mps.finite import state as finite_state
from pairhop.mps.finite.dmrg import FiniteGround, dmrg
from pairhop.mps.finite.measurements import profiles
from pairhop.mps.infinite import measurements
from pairhop.mps.infinite.excitations import Quasiparticles
from pairhop.mps.infinite.growth import grow, shaken
from pairhop.mps.infinite.state import product_state
from pairhop.mps.infinite.vumps import GroundState, vumps
from pairhop.mps.mpo import Mpo, build_mpo
from pairhop.mps.patterns import spread
from pairhop.operators.operator import Operator
from pairhop.progress import Progress

_SPIN, _FERMIONIC = Conserved("none"), Conserved("parity")
_SIGMA_X = np.array([[0.0, 1], [1, 0]])
_TILT = np.array([[0.8, 0.6], [0.6, 0.8]])  # leans a site toward σˣ, so that Z₂ is free to break


_FINE = ExcitationOptions(levels=2, residual=1e-4, rough_residual=1e-3, precision=1e-5, intervals=16)


@dataclass(frozen=True)
class ChainOptions:
    """The chain is cheap, so it is solved more finely than a ladder.

    Attributes
    ----------
    bond_dim, tolerance, max_iterations, excitations
        Of the spin chain's ground state, and of its band.
    smallest_value
        Smaller Schmidt values change no energy, and keep VUMPS from converging.
    no_order
        A smaller ⟨σˣ⟩ is what the iteration leaves of the start's tilt.
    """

    bond_dim: int = 16
    tolerance: float = 1e-7
    max_iterations: int = 300
    excitations: ExcitationOptions = _FINE
    smallest_value: float = 1e-6
    no_order: float = 1e-3


@dataclass(frozen=True)
class ChainState:
    """One description. ``energy`` is per site on the infinite chain; ``order`` is the Jordan–Wigner |⟨σˣ⟩|."""

    energy: Energy
    bond_dim: int
    order: float
    entanglement_spectrum: list[float]
    converged: bool


def _levels(weights: Array) -> list[float]:
    return [float(-np.log(weight)) + 0.0 for weight in weights if weight > 1e-20]


def _free_pattern(potential: float, rungs: int, parity: int) -> list[int]:
    """As many fermions as lie lowest without the pairing, in hoppings. A weak pairing could not change their number."""
    levels = -2 * np.cos(np.pi * np.arange(1, rungs + 1) / (rungs + 1)) - potential
    count = parity + 2 * int(np.argmin(np.cumsum([0, *levels])[parity::2]))
    filled = set(spread(rungs, count))
    return [int(site in filled) for site in range(rungs)]


def open_chain(
    hamiltonian: Operator,
    potential: float,
    rungs: int,
    options: ChainOptions,
    progress: Progress,
    checkpoint: Store,
) -> dict[str, ChainState]:
    """Each parity as a fermionic MPS, and the spin chain. ``potential`` is μ in hoppings."""

    def solved(conserved: Conserved, parity: int) -> ChainState:
        start = finite_state.product_state(_free_pattern(potential, rungs, parity), conserved, legs=1)
        mpo = build_mpo(hamiltonian.on_ladder(rungs), conserved)

        def watch(ground: FiniteGround) -> None:
            sweep, dim = ground.convergence.iterations, finite_state.bond_dim(ground.state)
            progress(f"open chain with symmetry {conserved}, sweep {sweep}, χ = {dim}", 3 / 4)

        ground = dmrg(mpo, start, 2 * options.bond_dim, max_sweeps=options.max_iterations, watch=watch)
        matrices, spectra = profiles(ground.state)
        return ChainState(
            ground.energy,
            finite_state.bond_dim(ground.state),
            float(abs(np.trace(_SIGMA_X @ matrices[rungs // 2]))),
            _levels(spectra[rungs // 2 - 1][1]),
            ground.convergence.converged,
        )

    even = checkpoint.remembered("even", ChainState, partial(solved, _FERMIONIC, 0))
    odd = checkpoint.remembered("odd", ChainState, partial(solved, _FERMIONIC, 1))
    # A finite spin chain does not break Z₂, so it starts in the sector that lies lower.
    spin = checkpoint.remembered("spin", ChainState, partial(solved, _SPIN, int(odd.energy < even.energy)))
    return {"even": even, "odd": odd, "spin": spin}


def _infinite_chain(
    hamiltonian: Operator, filled: int, conserved: Conserved, options: ChainOptions, rng: np.random.Generator
) -> tuple[Mpo, GroundState, ChainState]:
    """The fermionic state holds both of the spin chain's, so it gets twice the χ."""
    copies, mpo = (1 if conserved is _SPIN else 2), build_mpo(hamiltonian, conserved)
    start = product_state([filled], conserved, legs=1, tilt=_TILT if conserved is _SPIN else None)
    # A product state has a definite number, which a weak pairing would take for ever to change.
    start = shaken(mpo, vumps(mpo, start, tolerance=1.0, max_iterations=1), 2 * copies, rng)
    truncation = Truncation(copies * options.bond_dim, options.smallest_value / copies**0.5)
    ground = grow(
        mpo,
        start,
        truncation,
        rng,
        tolerance=options.tolerance,
        max_iterations=options.max_iterations,
    )
    order = float(abs(measurements.expectations(ground.state, _SIGMA_X)[0]))
    levels = _levels(measurements.schmidt_spectrum(ground.state)[1])
    energy = measurements.variational_energy(mpo, ground)
    return mpo, ground, ChainState(energy, ground.state.bond_dim, order, levels, ground.convergence.converged)


@dataclass(frozen=True)
class InfiniteChain:
    """Its lowest band at the ``momenta``, and that band's minimum. The spin chain may have ``broken`` Z₂."""

    spin: ChainState
    fermionic: ChainState
    broken: bool
    momenta: list[float]
    dispersion: list[float]
    gap: float
    converged: bool


def infinite_chain(
    hamiltonian: Operator, filled: int, shape: BandShape, options: ChainOptions, progress: Progress
) -> InfiniteChain:
    """From a start whose sites are ``filled`` or not."""
    rng = np.random.default_rng(options.excitations.seed)
    solved = dict[Conserved, tuple[Mpo, GroundState, ChainState]]()
    for conserved in (_SPIN, _FERMIONIC):
        progress(f"infinite chain with symmetry {conserved}", len(solved) / 4)
        solved[conserved] = _infinite_chain(hamiltonian, filled, conserved, options, rng)
    spin, fermionic = solved[_SPIN][2], solved[_FERMIONIC][2]
    # Where Z₂ is broken, the fermion is a domain wall of the spin chain.
    host = _SPIN if spin.order > options.no_order else _FERMIONIC
    progress("excitations", 1 / 2)
    bands = Bands(Quasiparticles(*solved[host][:2], host.charge(1, 1), odd=True), options.excitations)
    *levels, lowest = (bands.followed(k) for k in [*bands.grid(), bands.valleys(shape)[0]])
    converged = (
        spin.converged and fermionic.converged and all(one.convergence.converged for one in [*levels, lowest])
    )
    dispersion = [float(one.values[0]) for one in levels]
    return InfiniteChain(
        spin, fermionic, host is _SPIN, bands.grid(), dispersion, float(lowest.values[0]), converged
    )
