"""From a study to a protocol's network, its two states and its loop."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from pairhop.algorithms.evolution.options import EvolutionOptions
from pairhop.algorithms.holonomy.doublets import Doublet, DoubletSolver
from pairhop.algorithms.holonomy.loop import Loop
from pairhop.analysis.qubit import adjoint
from pairhop.errors import InputError
from pairhop.operators.network import Network
from pairhop.operators.sector import Sector
from pairhop.progress import Progress, silent
from pairhop.questions.braid.junctions import EXCHANGE, TWO_EXCHANGES, Junction, star
from pairhop.questions.braid.ladders import Ladder, left_field
from pairhop.questions.braid.settings import BraidTable
from pairhop.questions.braid.tuning import Tuning
from pairhop.study.options import eigen_options, magnus_options, solves_exactly, trotter_options
from pairhop.study.problem import Problem
from pairhop.study.sizes import size_of
from pairhop.wavefunctions.algebra import Observable, phased
from pairhop.wavefunctions.interface import Wavefunction

_USUAL_RUNGS = {"field": 24, "tweezer": 9, "junction": 4, "two-exchanges": 4}
_MOST_EXACT_STATES = 150_000
_LADDER_BOND_DIM, _JUNCTION_BOND_DIM = 80, 100


def sizes(problem: Problem) -> tuple[int, int]:
    """The length and the particles. A junction has as many as an arm has sites, unless it is told otherwise."""
    model, protocol = problem.tables.model, problem.table(BraidTable).protocol
    if protocol in ("field", "tweezer"):
        return size_of(problem.tables, _USUAL_RUNGS[protocol])
    sites = model.rungs or _USUAL_RUNGS[protocol]
    count = 4 * sites * (model.filling or Fraction(1, 4)) if model.particles is None else model.particles
    if count % 1:
        raise InputError(
            f"filling = {model.filling} of the junction's {4 * sites} sites is no whole number of atoms."
        )
    return sites, int(count)


@dataclass(frozen=True)
class Setup:
    """``progress`` serves the search for the two states."""

    problem: Problem
    rungs: int
    particles: int
    tuning: Tuning
    progress: Progress = silent

    @property
    def table(self) -> BraidTable:
        return self.problem.table(BraidTable)

    @cached_property
    def ladder(self) -> Ladder | None:
        if self.table.protocol not in ("field", "tweezer"):
            return None
        tweezer = self.table.protocol == "tweezer"
        return Ladder.of(self.problem, self.rungs, self.table.axis, self.tuning, tweezer=tweezer)

    @cached_property
    def network(self) -> Network:
        return self.ladder.network if self.ladder else star(self.rungs)

    @cached_property
    def sector(self) -> Sector:
        return Sector(self.network.rungs, self.particles, network=self.network)

    @cached_property
    def max_dim(self) -> int | None:
        solver = self.problem.tables.solver
        if solves_exactly(solver, self.sector, _MOST_EXACT_STATES):
            return None
        return solver.bond_dim or (_LADDER_BOND_DIM if self.ladder else _JUNCTION_BOND_DIM)

    def evolution_options(self, *, pulsed: bool) -> EvolutionOptions:
        solver = self.problem.tables.solver
        if self.max_dim:
            return trotter_options(solver, self.max_dim).for_the_lab()
        return EvolutionOptions(ramp=True) if pulsed else magnus_options(solver)

    def solver(self, *parities: int | None, particles: int | None = None) -> DoubletSolver:
        whole = self.sector if particles is None else replace(self.sector, particles=particles)
        return DoubletSolver(
            [replace(whole, parity=parity) for parity in parities],
            eigen_options(self.problem.tables, self.max_dim),
        )

    @cached_property
    def junction_loops(self) -> list[Loop]:
        junction = Junction.of(self.problem.tables, self.rungs, control=self.tuning.control)
        paths = [EXCHANGE] if self.table.protocol == "junction" else TWO_EXCHANGES
        return [junction.loop(path, self.table.junction_phase, self.tuning) for path in paths]

    @cached_property
    def qubit(self) -> Doublet:
        """The even state and the odd one. On a ladder their phases make the left end's pseudospin +σx."""
        if not self.ladder:
            return self.solver(0, 1).searched(self.junction_loops[0].at(0), self.progress)
        found = self.solver(0, 1).searched(self.ladder.at_start, self.progress)
        even, odd = (state.rotated(self.ladder.framed.turn).in_leg_basis() for state in found.states)
        flip = Observable(left_field(self.network, self.ladder.axis)).element(even, odd)
        return replace(found, states=[even, phased(odd, -float(np.angle(flip)))])

    def for_imaging(self, state: Wavefunction) -> Wavefunction:
        """After the pulse that turns a tilted parity into the legs'."""
        return state.rotated(adjoint(self.ladder.framed.turn)) if self.ladder else state

    @cached_property
    def fewer(self) -> Doublet:
        """With one atom less on the ladder."""
        assert self.ladder
        return self.solver(0, 1, particles=self.particles - 1).searched(self.ladder.at_start, self.progress)

    @property
    def chemical_potential(self) -> float:
        return float(np.trace(self.qubit.energies - self.fewer.energies).real) / 2

    def loop(self, duration: float) -> Loop:
        if not self.ladder:
            return self.junction_loops[0]
        if self.ladder.has_tweezer:
            return self.ladder.tweezer_loop(self.chemical_potential)
        return self.ladder.field_loop(duration)
