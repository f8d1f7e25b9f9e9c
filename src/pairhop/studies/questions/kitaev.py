"""The Kitaev chain, as a spin chain and as a parity-preserving fermionic MPS, beside its exact solution."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.linalg.factorizations import Truncation
from pairhop.models.ladders import kitaev_chain
from pairhop.mps.conserved import Conserved
from pairhop.mps.finite import state as finite_state
from pairhop.mps.finite.dmrg import dmrg
from pairhop.mps.finite.measurements import profiles
from pairhop.mps.infinite import measurements
from pairhop.mps.infinite.dispersion import Branch
from pairhop.mps.infinite.excitations import Quasiparticles
from pairhop.mps.infinite.growth import grow
from pairhop.mps.infinite.state import product_state
from pairhop.mps.mpo import build_mpo
from pairhop.operators.operator import Operator
from pairhop.progress import Progress, silent
from pairhop.resources import using_threads
from pairhop.studies.asking import Question, Task
from pairhop.studies.checkpoints import Checkpoint, PathLike
from pairhop.studies.costs import dmrg_seconds, infinite_seconds
from pairhop.studies.finite_ladder import require_room
from pairhop.studies.inputs.schema import Tables
from pairhop.studies.inputs.study import StudyLike
from pairhop.studies.result import Energy, Result, rescaled
from pairhop.studies.system import System

DEFAULT_BOND_DIM = 16
_SPIN, _FERMIONIC = Conserved("none"), Conserved("parity")
_SIGMA_X = np.array([[0.0, 1], [1, 0]])
_TILT = np.array([[0.8, 0.6], [0.6, 0.8]])  # leans a site toward σˣ, so that Z₂ is free to break
_CRITICAL_GAP = 0.02
_LOOSEST, _FEWEST_MOMENTA = 1e-7, 16  # the chain is cheap, so it gets more than a ladder's defaults


@dataclass(frozen=True)
class ChainState:
    """One description. ``energy`` is per site on the infinite chain; ``order`` is the Jordan–Wigner |⟨σˣ⟩|."""

    energy: Energy
    bond_dim: int
    order: float
    entanglement_spectrum: list[float]
    converged: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class KitaevResult(Result):
    """``dispersion`` is the lowest odd excitation at each of ``momenta``, and ``bogoliubov`` the exact band.

    ``finite`` holds the open chain's ``spin``, ``even`` and ``odd`` states, if a length was given.
    """

    name: ClassVar[str] = "kitaev"
    phase: str
    gap: Energy
    spin: ChainState
    fermionic: ChainState
    exact_energy: Energy
    momenta: list[float]
    dispersion: list[Energy]
    bogoliubov: list[Energy]
    finite: dict[str, ChainState]

    def _lines(self) -> list[str]:
        states = {"infinite, spin": self.spin, "infinite, fermionic": self.fermionic}
        states |= {f"open, {name}": state for name, state in self.finite.items()}
        return [
            f"Verdict: {self.phase}: gap {self.gap:.6g} {self.units.energy}",
            f"Bogoliubov's energy per site: {self.exact_energy:.10f}",
            f"{'':20}{'energy':>16}    χ   |⟨σˣ⟩|  entanglement levels",
            *(
                f"{name:20}{s.energy:16.10f}{s.bond_dim:5d}{s.order:9.4f}  "
                + "  ".join(f"{level:.4f}" for level in s.entanglement_spectrum[:4])
                for name, s in states.items()
            ),
        ]


def _levels(weights: Array) -> list[float]:
    return [float(-np.log(weight)) + 0.0 for weight in weights if weight > 1e-20]


def _open_chain(
    hamiltonian: Operator, filled: int, tables: Tables, checkpoint: Checkpoint
) -> dict[str, ChainState]:
    rungs, max_dim = tables.model.rungs or 2, 2 * (tables.solver.bond_dim or DEFAULT_BOND_DIM)

    def solved(conserved: Conserved, parity: int) -> ChainState:
        pattern = [(parity + filled * (rungs - 1)) % 2] + [filled] * (rungs - 1)
        start = finite_state.product_state(pattern, conserved, legs=1)
        mpo = build_mpo(hamiltonian.on_ladder(rungs), conserved)
        ground = dmrg(mpo, start, max_dim, max_sweeps=tables.solver.max_iterations)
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


def _answer(tables: Tables, progress: Progress, checkpoint: Checkpoint) -> KitaevResult:
    solver, hopping = tables.solver, tables.model.hopping
    potential, pairing = (
        tables.kitaev.chemical_potential / hopping,
        (tables.kitaev.pairing or hopping) / hopping,
    )
    # The pairing's sign is a phase of c. This one puts the order along σˣ, which is real.
    hamiltonian, filled = kitaev_chain(potential, -abs(pairing)), int(potential > 0)
    max_dim, rng = solver.bond_dim or DEFAULT_BOND_DIM, np.random.default_rng(tables.seed)

    with using_threads(solver.threads):
        solved, states = [], []
        for conserved, dim in ((_SPIN, max_dim), (_FERMIONIC, 2 * max_dim)):
            progress(f"infinite chain with symmetry {conserved}")
            mpo = build_mpo(hamiltonian, conserved)
            start = product_state([filled], conserved, legs=1, tilt=_TILT if conserved is _SPIN else None)
            truncation = Truncation(dim, 1e-6 * (max_dim / dim) ** 0.5)
            ground = grow(
                mpo,
                start,
                truncation,
                rng,
                tolerance=min(solver.tolerance, _LOOSEST),
                max_iterations=solver.max_iterations,
            )
            order = abs(measurements.expectations(ground.state, _SIGMA_X)[0])
            levels = _levels(measurements.schmidt_spectrum(ground.state)[1])
            states.append(
                ChainState(
                    ground.energy, ground.state.bond_dim, float(order), levels, ground.convergence.converged
                )
            )
            solved.append((mpo, ground))
        # Where Z₂ is broken, the fermion is a domain wall of the spin chain.
        broken = states[0].order > 1e-3
        progress("excitations")
        charge = (_SPIN if broken else _FERMIONIC).charge(1, 1)
        branch = Branch(Quasiparticles(*solved[not broken], charge, odd=True), rng, 1e-4)
        momenta = branch.grid(max(solver.momenta, _FEWEST_MOMENTA))
        pairs = [branch.at(momentum) for momentum in momenta]
        lowest = branch.minimum(branch.lowest_of(momenta), momenta[1] / 2)[1]
        finite = _open_chain(hamiltonian, filled, tables, checkpoint) if tables.model.rungs else {}

    def band(momentum: Array) -> Array:
        return np.asarray(np.hypot(2 * np.cos(momentum) + potential, 2 * pairing * np.sin(momentum)))

    result = KitaevResult(
        system=f"Kitaev chain, μ = {potential:g} t, Δ = {pairing:g} t",
        phase="unresolved" if lowest.value < _CRITICAL_GAP else "topological" if broken else "trivial",
        gap=lowest.value,
        spin=states[0],
        fermionic=states[1],
        exact_energy=float(-potential - band(np.pi * (np.arange(20_000) + 0.5) / 20_000).mean()) / 2,
        momenta=momenta,
        dispersion=[pair.value for pair in pairs],
        bogoliubov=band(np.array(momenta)).tolist(),
        finite=finite,
        converged=all(s.converged for s in [*states, *finite.values()])
        and all(p.convergence.converged for p in [*pairs, lowest]),
    )
    return rescaled(result, hopping, 1 / hopping)


def _check(system: System) -> Task[KitaevResult]:
    tables = system.tables
    if tables.model.hopping <= 0 or tables.kitaev.pairing == 0:
        raise InputError("The Kitaev chain needs a positive hopping and a pairing other than 0.")
    given = system.study.tables.solver
    if "tolerance" in given.model_fields_set and given.tolerance > _LOOSEST:
        system.notes.append(f"The chain is solved to {_LOOSEST:g} at least, so this tolerance had no effect.")
    if "momenta" in given.model_fields_set and given.momenta < _FEWEST_MOMENTA:
        system.notes.append(f"The band has {_FEWEST_MOMENTA} intervals at least, so momenta had no effect.")
    largest = 2 * (tables.solver.bond_dim or DEFAULT_BOND_DIM)
    require_room(tables.model.rungs or 400, largest)
    dim = min(largest, 64)  # a gapped chain has few Schmidt values above the threshold
    seconds = infinite_seconds(2, dim, 4, real=True) + dmrg_seconds(tables.model.rungs or 0, dim)
    return Task(partial(_answer, tables), seconds)


QUESTION = Question(KitaevResult, _check)


def kitaev(
    study: StudyLike = None,
    *,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> KitaevResult:
    """The chain −t Σ (c†c + h.c.) − μ Σ n − Δ Σ (cc + h.c.), infinite, and also open if ``rungs`` is given."""
    return QUESTION.ask(study, settings, progress, checkpoint)
