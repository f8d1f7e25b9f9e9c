"""The simple states that a ramp begins in, and the superlattice that holds them."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from pairhop.errors import InputError
from pairhop.exact.sector import Sector
from pairhop.experiment.settings import PrepareTable
from pairhop.models.imperfections import site_potential
from pairhop.mps.finite.state import with_leg_parity
from pairhop.mps.patterns import spread
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator, total
from pairhop.operators.rung import frame, rotation
from pairhop.operators.symmetries import X, Y, Z, leg_changes
from pairhop.states.chain import Chain
from pairhop.states.forms import Form
from pairhop.states.lowest import lowest_states
from pairhop.states.observables import string_from_start
from pairhop.states.state import State, form_of
from pairhop.study.problem import Problem
from pairhop.study.schema import Tables
from pairhop.study.sizes import size_of

DEFAULT_RUNGS = 8
_SYMMETRIC = 1 - 1e-6  # a start with less of one parity under exchange is one of two mirrored states
_FIRST_PULSE = {"polarized": rotation(X, np.pi / 2), "bonding": rotation(Y, -np.pi / 2)}


def well_count(name: str, rungs: int, particles: int) -> int | None:
    """None if these fermions do not suit this start."""
    if name == "filled-rungs":
        return None if particles % 2 else particles // 2
    return 0 if name == "ground" else particles if particles <= rungs else None


def centred_wells(rungs: int, count: int) -> list[int]:
    return [(2 * index + 1) * rungs // (2 * count) for index in range(count)]


_RECENT: deque[tuple[object, State]] = deque(maxlen=4)


def _lowest(static: Operator, sector: Sector, max_dim: int | None, tables: Tables) -> State:
    """A ramp, its control and the ramps of other durations all begin alike, so a recent MPS is not sought again."""
    if max_dim is None:
        return lowest_states(static, [sector], 1, None, tables)[0][0]
    key = static.terms, sector, max_dim, tables.seed, tables.solver.max_iterations
    if not (ground := next((state for known, state in list(_RECENT) if known == key), None)):
        ((ground,),) = lowest_states(static, [sector], 1, max_dim, tables)
        _RECENT.append((key, ground))
    return ground


@dataclass(frozen=True)
class Start:
    name: str
    rungs: int
    particles: int
    wells: list[int]

    @classmethod
    def of(cls, problem: Problem) -> "Start":
        table, (rungs, particles) = problem.table(PrepareTable), size_of(problem.tables, DEFAULT_RUNGS)
        count = well_count(table.start, rungs, particles)
        if count is None or not 0 < particles < 2 * rungs:
            needs = {"filled-rungs": "an even number of them", "ground": "a fermion and an empty site"}
            raise InputError(
                f"particles = {particles} on {rungs} rungs does not suit this start, which needs "
                f"{needs.get(table.start, 'no more than fit on one leg')}."
            )
        wells = sorted(table.wells or spread(rungs, count)) if count else []
        if len(wells) != count or len(set(wells) & set(range(rungs))) != count:
            raise InputError(f"wells = {wells} must be {count} different rungs from 0 to {rungs - 1}.")
        return cls(table.start, rungs, particles, wells)

    @property
    def potential(self) -> Operator:
        """At the depth 1. The flux is a rung hopping whose sign alternates from well to well."""
        if self.name != "flux":
            return site_potential([[-1.0 * (rung in self.wells)] * 2 for rung in range(self.rungs)])
        parts = [term(f"Jx({rung})", (-1) ** k, rungs=self.rungs) for k, rung in enumerate(self.wells)]
        return total(
            [*parts, site_potential([[0.5 * (rung not in self.wells)] * 2 for rung in range(self.rungs)])]
        )

    def state(self, static: Operator, max_dim: int | None, tables: Tables) -> tuple[Form, bool]:
        """H₀'s lowest in the full superlattice, and whether it converged. Only a flux moves atoms between legs."""
        sector = Sector(self.rungs, self.particles)
        if self.name != "flux":
            static = static.select(lambda monomial: not leg_changes(monomial)[0])
            sector = Sector(self.rungs, self.particles, on_a=len(self.wells))
        ground = _lowest(static, sector, max_dim, tables)
        return form_of(ground).turned(_FIRST_PULSE.get(self.name, np.eye(2))).fit_for(None), ground.converged


def with_exchange(start: Chain) -> Chain:
    """With the exchange of the legs as a charge of its tensors, which halves their blocks, if it has that symmetry."""
    turned = start.turned(frame(X, Z).conj().T).plain()
    symmetry = string_from_start(State(turned), "leg parity", turned.rungs)
    if abs(symmetry) < _SYMMETRIC:
        return start
    return Chain(with_leg_parity(turned.sites, int(symmetry < 0)), frame(X, Z))
