"""The Kitaev chain, as a spin chain and as a parity-preserving fermionic MPS, beside its exact solution."""

from functools import partial

import numpy as np

from pairhop.algorithms.ground_state.finite_ladder import require_room
from pairhop.algorithms.store import Store
from pairhop.errors import InputError
from pairhop.execution.costs import dmrg_seconds, infinite_seconds
from pairhop.linalg.arrays import Array
from pairhop.linalg.factorizations import Truncation
from pairhop.models.ladders import kitaev_chain
from pairhop.mps.conserved import Conserved
from pairhop.mps.finite import state as finite_state
from pairhop.mps.finite.dmrg import FiniteGround, dmrg
from pairhop.mps.finite.measurements import profiles
from pairhop.mps.infinite import measurements
from pairhop.mps.infinite.dispersion import BandShape, Branch
from pairhop.mps.infinite.excitations import Quasiparticles
from pairhop.mps.infinite.growth import grow, shaken
from pairhop.mps.infinite.state import product_state
from pairhop.mps.infinite.vumps import GroundState, vumps
from pairhop.mps.mpo import Mpo, build_mpo
from pairhop.mps.patterns import spread
from pairhop.operators.operator import Operator
from pairhop.progress import Progress
from pairhop.questions.kitaev.result import ChainState, KitaevRecord
from pairhop.questions.kitaev.settings import KitaevTable
from pairhop.questions.task import Task
from pairhop.resources import using_threads
from pairhop.study.problem import Problem
from pairhop.study.schema import SolverTable, Tables

DEFAULT_BOND_DIM = 16
_SPIN, _FERMIONIC = Conserved("none"), Conserved("parity")
_SIGMA_X = np.array([[0.0, 1], [1, 0]])
_TILT = np.array([[0.8, 0.6], [0.6, 0.8]])  # leans a site toward σˣ, so that Z₂ is free to break
_CRITICAL_GAP = 0.02  # in hoppings: the default χ fakes about this much at the critical point
_NO_ORDER = 1e-3  # a smaller ⟨σˣ⟩ is what the iteration leaves of the start's tilt
_SMALLEST_VALUE = 1e-6  # smaller Schmidt values change no energy, and keep VUMPS from converging
_RESIDUAL = 1e-4  # of an excitation, whose energy is then good to the square
_NODES = 20_000  # of the midpoint rule for the exact energy: 1e-9 even where the band has a kink
_LOOSEST, _FEWEST_MOMENTA = 1e-7, 16  # the chain is cheap, so it gets more than a ladder's defaults


def _levels(weights: Array) -> list[float]:
    return [float(-np.log(weight)) + 0.0 for weight in weights if weight > 1e-20]


def _free_pattern(potential: float, rungs: int, parity: int) -> list[int]:
    """As many fermions as lie lowest without the pairing, in hoppings. A weak pairing could not change their number."""
    levels = -2 * np.cos(np.pi * np.arange(1, rungs + 1) / (rungs + 1)) - potential
    count = parity + 2 * int(np.argmin(np.cumsum([0, *levels])[parity::2]))
    filled = set(spread(rungs, count))
    return [int(site in filled) for site in range(rungs)]


def _open_chain(
    hamiltonian: Operator, potential: float, tables: Tables, progress: Progress, checkpoint: Store
) -> dict[str, ChainState]:
    rungs, max_dim = tables.model.rungs or 2, 2 * (tables.solver.bond_dim or DEFAULT_BOND_DIM)

    def solved(conserved: Conserved, parity: int) -> ChainState:
        start = finite_state.product_state(_free_pattern(potential, rungs, parity), conserved, legs=1)
        mpo = build_mpo(hamiltonian.on_ladder(rungs), conserved)

        def watch(ground: FiniteGround) -> None:
            sweep, dim = ground.convergence.iterations, finite_state.bond_dim(ground.state)
            progress(f"open chain with symmetry {conserved}, sweep {sweep}, χ = {dim}", 3 / 4)

        ground = dmrg(mpo, start, max_dim, max_sweeps=tables.solver.max_iterations, watch=watch)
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
    hamiltonian: Operator, filled: int, conserved: Conserved, solver: SolverTable, rng: np.random.Generator
) -> tuple[Mpo, GroundState, ChainState]:
    """The fermionic state holds both of the spin chain's, so it gets twice the bonds."""
    copies, mpo = (1 if conserved is _SPIN else 2), build_mpo(hamiltonian, conserved)
    start = product_state([filled], conserved, legs=1, tilt=_TILT if conserved is _SPIN else None)
    # A product state has a definite number, which a weak pairing would take for ever to change.
    start = shaken(mpo, vumps(mpo, start, tolerance=1.0, max_iterations=1), 2 * copies, rng)
    truncation = Truncation(copies * (solver.bond_dim or DEFAULT_BOND_DIM), _SMALLEST_VALUE / copies**0.5)
    ground = grow(
        mpo,
        start,
        truncation,
        rng,
        tolerance=min(solver.tolerance, _LOOSEST),
        max_iterations=solver.max_iterations,
    )
    order = float(abs(measurements.expectations(ground.state, _SIGMA_X)[0]))
    levels = _levels(measurements.schmidt_spectrum(ground.state)[1])
    energy = measurements.variational_energy(mpo, ground)
    return mpo, ground, ChainState(energy, ground.state.bond_dim, order, levels, ground.convergence.converged)


def _phase(gap: float, *, broken: bool) -> str:
    if gap < _CRITICAL_GAP:
        return "unresolved"
    return "topological" if broken else "trivial"


def _exact_gap(potential: float, pairing: float, hopping: float) -> float:
    """The square of Bogoliubov's band is a parabola in cos k."""
    bend = 2 * (hopping**2 - pairing**2)
    cosines = np.clip([-1, 1, -potential * hopping / bend if bend > 0 else 1], -1, 1)
    return float(np.hypot(2 * hopping * cosines + potential, 2 * pairing * np.sqrt(1 - cosines**2)).min())


def _answer(problem: Problem, progress: Progress, checkpoint: Store) -> KitaevRecord:
    tables, table, hopping = problem.tables, problem.table(KitaevTable), problem.tables.model.hopping
    potential, pairing = table.chemical_potential, table.pairing or hopping
    # The pairing's sign is a phase of c. This one puts the order along σˣ, which is real.
    hamiltonian, filled = kitaev_chain(potential, -abs(pairing), hopping=hopping), int(potential > 0)
    rng = np.random.default_rng(tables.seed)
    solved: dict[Conserved, tuple[Mpo, GroundState, ChainState]] = {}
    with using_threads(tables.solver.threads):
        for conserved in (_SPIN, _FERMIONIC):
            progress(f"infinite chain with symmetry {conserved}", len(solved) / 4)
            solved[conserved] = _infinite_chain(hamiltonian, filled, conserved, tables.solver, rng)
        spin, fermionic = solved[_SPIN][2], solved[_FERMIONIC][2]
        # Where Z₂ is broken, the fermion is a domain wall of the spin chain.
        host = _SPIN if spin.order > _NO_ORDER else _FERMIONIC
        progress("excitations", 1 / 2)
        branch = Branch(
            Quasiparticles(*solved[host][:2], host.charge(1, 1), odd=True), rng, _RESIDUAL, guided=True
        )
        momenta = branch.grid(max(tables.solver.momenta, _FEWEST_MOMENTA))
        shape = BandShape(2 * hopping, 2 * max(hopping, abs(pairing)), _CRITICAL_GAP * hopping)
        lowest = branch.minimum(branch.valleys(momenta, shape, 0.0)[0], momenta[1] / 2)[1]
        pairs = [branch.at(momentum) for momentum in momenta]
        finite = (
            _open_chain(hamiltonian, potential / hopping, tables, progress, checkpoint)
            if tables.model.rungs
            else {}
        )

    def band(momentum: Array) -> Array:
        return np.asarray(
            np.hypot(2 * hopping * np.cos(momentum) + potential, 2 * pairing * np.sin(momentum))
        )

    return KitaevRecord(
        system=f"Kitaev chain, μ = {potential / hopping:g} t, Δ = {pairing / hopping:g} t",
        phase=_phase(lowest.value / hopping, broken=host is _SPIN),
        gap=lowest.value,
        gap_error=abs(lowest.value - _exact_gap(potential, pairing, hopping)),
        spin=spin,
        fermionic=fermionic,
        exact_energy=float(-potential - band(np.pi * (np.arange(_NODES) + 0.5) / _NODES).mean()) / 2,
        momenta=momenta,
        dispersion=[pair.value for pair in pairs],
        bogoliubov=band(np.array(momenta)).tolist(),
        finite=finite,
        converged=all(s.converged for s in [spin, fermionic, *finite.values()])
        and all(p.convergence.converged for p in [*pairs, lowest]),
    )


def _overruled_notes(given: SolverTable) -> list[str]:
    notes = []
    if "tolerance" in given.model_fields_set and given.tolerance > _LOOSEST:
        notes.append(f"The chain is solved to {_LOOSEST:g} at least, so this tolerance had no effect.")
    if "momenta" in given.model_fields_set and given.momenta < _FEWEST_MOMENTA:
        notes.append(f"The band has {_FEWEST_MOMENTA} intervals at least, so momenta had no effect.")
    return notes


def check(problem: Problem) -> Task[KitaevRecord]:
    tables = problem.tables
    if tables.model.hopping <= 0 or problem.table(KitaevTable).pairing == 0:
        raise InputError("The Kitaev chain needs a positive hopping and a pairing other than 0.")
    largest = 2 * (tables.solver.bond_dim or DEFAULT_BOND_DIM)
    require_room(tables.model.rungs or 400, largest)
    dim = min(largest, 64)  # a gapped chain has few Schmidt values above the threshold
    seconds = infinite_seconds(2, dim, 4, real=True) + dmrg_seconds(tables.model.rungs or 0, dim)
    return Task(partial(_answer, problem), seconds, _overruled_notes(problem.values.solver))
