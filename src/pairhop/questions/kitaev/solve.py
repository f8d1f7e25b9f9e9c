"""The Kitaev chain, as a spin chain and as a parity-preserving fermionic MPS, beside its exact solution."""

from dataclasses import replace
from functools import partial

import numpy as np

from pairhop.algorithms.excitations.bands import BandShape
from pairhop.algorithms.ground_state.finite_ladder import require_room
from pairhop.algorithms.ground_state.single_chain import ChainOptions, infinite_chain, open_chain
from pairhop.algorithms.store import Store
from pairhop.errors import InputError
from pairhop.execution.costs import dmrg_seconds, infinite_seconds
from pairhop.linalg.arrays import Array
from pairhop.models.ladders import kitaev_chain
from pairhop.progress import Progress
from pairhop.questions.kitaev.result import KitaevRecord
from pairhop.questions.kitaev.settings import KitaevTable
from pairhop.questions.task import Task
from pairhop.resources import using_threads
from pairhop.study.problem import Problem
from pairhop.study.schema import SolverTable, Tables

_CRITICAL_GAP = 0.02  # in hoppings: the default χ fakes about this much at the critical point
_NODES = 20_000  # of the midpoint rule for the exact energy: 1e-9 even where the band has a kink


def _options(tables: Tables) -> ChainOptions:
    solver, usual = tables.solver, ChainOptions()
    excitations = replace(
        usual.excitations, intervals=max(solver.momenta, usual.excitations.intervals), seed=tables.seed
    )
    return ChainOptions(
        solver.bond_dim or usual.bond_dim,
        min(solver.tolerance, usual.tolerance),
        solver.max_iterations,
        excitations,
    )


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
    options, rungs = _options(tables), tables.model.rungs
    shape = BandShape(2 * hopping, 2 * max(hopping, abs(pairing)), _CRITICAL_GAP * hopping)
    with using_threads(tables.solver.threads):
        found = infinite_chain(hamiltonian, filled, shape, options, progress)
        finite = (
            open_chain(hamiltonian, potential / hopping, rungs, options, progress, checkpoint)
            if rungs
            else {}
        )

    def band(momentum: Array) -> Array:
        return np.asarray(
            np.hypot(2 * hopping * np.cos(momentum) + potential, 2 * pairing * np.sin(momentum))
        )

    return KitaevRecord(
        system=f"Kitaev chain, μ = {potential / hopping:g} t, Δ = {pairing / hopping:g} t",
        phase=_phase(found.gap / hopping, broken=found.broken),
        gap=found.gap,
        gap_error=abs(found.gap - _exact_gap(potential, pairing, hopping)),
        spin=found.spin,
        fermionic=found.fermionic,
        exact_energy=float(-potential - band(np.pi * (np.arange(_NODES) + 0.5) / _NODES).mean()) / 2,
        momenta=found.momenta,
        dispersion=found.dispersion,
        bogoliubov=band(np.array(found.momenta)).tolist(),
        finite=finite,
        converged=found.converged and all(state.converged for state in finite.values()),
    )


def _overruled_notes(given: SolverTable) -> list[str]:
    notes, usual, finer = [], SolverTable(), ChainOptions()
    if usual.tolerance != given.tolerance > finer.tolerance:
        notes.append(f"The chain is solved to {finer.tolerance:g} at least, so this tolerance had no effect.")
    if usual.momenta != given.momenta < finer.excitations.intervals:
        notes.append(
            f"The band has {finer.excitations.intervals} intervals at least, so momenta had no effect."
        )
    return notes


def check(problem: Problem) -> Task[KitaevRecord]:
    tables = problem.tables
    if tables.model.hopping <= 0 or problem.table(KitaevTable).pairing == 0:
        raise InputError("The Kitaev chain needs a positive hopping and a pairing other than 0.")
    largest = 2 * _options(tables).bond_dim
    require_room(tables.model.rungs or 400, largest)
    dim = min(largest, 64)  # a gapped chain has few Schmidt values above the threshold
    seconds = infinite_seconds(2, dim, 4, real=True) + dmrg_seconds(tables.model.rungs or 0, dim)
    return Task(partial(_answer, problem), seconds, _overruled_notes(problem.values.solver))
