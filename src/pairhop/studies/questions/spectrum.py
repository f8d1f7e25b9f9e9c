"""What are the exact lowest levels of H_eff, and the drive's quasienergies?"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pairhop.errors import InputError
from pairhop.exact.dynamics import DENSE_LIMIT, DrivenLadder
from pairhop.exact.matrix import SectorMatrix
from pairhop.exact.sector import Sector
from pairhop.exact.spectra import KRYLOV_VECTORS, floquet_modes, lowest_levels
from pairhop.linalg.arrays import Array
from pairhop.linalg.krylov import Convergence
from pairhop.operators.operator import Operator
from pairhop.progress import Progress, silent
from pairhop.resources import using_threads
from pairhop.studies.asking import Question, Task
from pairhop.studies.checkpoints import Checkpoint, PathLike
from pairhop.studies.costs import levels_seconds
from pairhop.studies.inputs.patterns import pattern_text
from pairhop.studies.inputs.reading import unused_note
from pairhop.studies.inputs.study import StudyLike, resolve
from pairhop.studies.result import Energy, Result
from pairhop.studies.system import System

DEFAULT_RUNGS = 6


@dataclass(frozen=True, kw_only=True, repr=False)
class SpectrumResult(Result):
    """Ascending energies by the parity of leg a, and together in ``levels``. ``residual`` bounds their error."""

    name: ClassVar[str] = "spectrum"
    rungs: int
    particles: int
    boundary: str
    states: int
    even: list[Energy]
    odd: list[Energy]
    levels: list[Energy]
    residual: Energy
    ring_gap: Energy | None = None
    quasienergies: list[Energy] = field(default_factory=list)

    def _lines(self) -> list[str]:
        lists = {"even": self.even, "odd": self.odd} if self.even or self.odd else {"all": self.levels}
        lines = [f"{self.particles} fermions on {self.rungs} rungs, {self.boundary}: {self.states:,} states."]
        lines += [f"Lowest levels in {self.units.energy}, by leg parity:"]
        lines += [
            f"  {name:<5}" + "  ".join(f"{e:.10f}" for e in energies) for name, energies in lists.items()
        ]
        if self.ring_gap is not None:
            lines.append(f"Ring gap (E(N+1) + E(N−1) − 2E(N))/2: {self.ring_gap:.10f}")
        if self.quasienergies:
            lines.append(
                "Quasienergies in (−π/T, π/T]: " + "  ".join(f"{e:.6f}" for e in self.quasienergies[:8])
            )
            lines[-1] += " … (--json lists all)" * (len(self.quasienergies) > 8)
        return lines


@dataclass(frozen=True)
class Floquet:
    """The one-period ``operator`` on the occupation patterns ``states``, and its orthonormal ``modes``.

    ``quasienergies`` ascend in (−π/T, π/T] and belong to the columns of ``modes``. A basis state has the
    creators of leg a first, then those of leg b, each in ascending order.
    """

    operator: Array
    quasienergies: Array
    modes: Array
    states: list[str]
    converged: bool
    notes: list[str] = field(default_factory=list)


def _floquet_sector(system: System) -> Sector:
    sector = Sector(*system.size(DEFAULT_RUNGS))
    sector.require_room(1)
    if sector.size > DENSE_LIMIT:
        raise InputError(
            f"The Floquet operator is dense and limited to {DENSE_LIMIT} states; this sector has {sector.size:,}. "
            "Use fewer rungs, or `evolve`, which needs no matrix."
        )
    return sector


def _floquet(system: System, sector: Sector) -> Floquet:
    system.note_default_time("drive", "period", system.drive.period)
    with using_threads(system.tables.solver.threads, dense=sector.size):
        ladder = DrivenLadder(system.static(sector.rungs), system.drive, sector)
        unitary = ladder.propagator(0.0, 1.0)
        found = floquet_modes(unitary, system.drive.period)
    states = [pattern_text(row) for row in sector.occupations(np.arange(sector.size)).tolist()]
    return Floquet(unitary, found.quasienergies, found.modes, states, ladder.converged)


def floquet(study: StudyLike = None, **settings: Any) -> Floquet:
    """The exact Floquet operator of a small ladder, with its quasienergies and modes as NumPy arrays."""
    system = System(resolve(study, settings))
    found, units = _floquet(system, _floquet_sector(system)), system.study.units
    notes = system.notes + unused_note("floquet", system.reading.unused(system.study.tables))
    return replace(found, quasienergies=(units.hopping if units else 1.0) * found.quasienergies, notes=notes)


@dataclass(frozen=True)
class _Levels:
    energies: list[float]
    records: list[Convergence]


def _levels(hamiltonian: Operator, sector: Sector, count: int, seed: int, progress: Progress) -> _Levels:
    pairs = lowest_levels(SectorMatrix(hamiltonian, sector), count, np.random.default_rng(seed), progress)
    return _Levels([pair.value for pair in pairs], [pair.convergence for pair in pairs])


def _check(system: System) -> Task[SpectrumResult]:
    rungs, particles = system.size(DEFAULT_RUNGS)
    table, boundary = system.tables.spectrum, system.tables.model.boundary
    states = Sector(rungs, particles).size
    count = table.levels or (4 if states < 4 * 10**6 else 1)
    vectors = KRYLOV_VECTORS + count + 7
    Sector(rungs, particles, 0).require_room(8 * vectors)
    floquet_sector = _floquet_sector(system) if table.floquet else None
    hamiltonian, protected = system.in_parity_frame(rungs)
    numbers = [particles]
    if boundary == "periodic" and 0 < particles < 2 * rungs:
        numbers += [particles + 1, particles - 1]
    parities = (0, 1) if protected else (None,)
    counts = {Sector(rungs, n, p): count if n == particles else 1 for n in numbers for p in parities}
    for sector in counts:
        sector.require_room((8 if hamiltonian.is_real else 16) * vectors)

    def answer(progress: Progress, checkpoint: Checkpoint) -> SpectrumResult:
        driven, seed = _floquet(system, floquet_sector) if floquet_sector else None, system.tables.seed
        with using_threads(system.tables.solver.threads):
            found = {
                (sector.particles, sector.parity): checkpoint.remembered(
                    str(sector), _Levels, partial(_levels, hamiltonian, sector, wanted, seed, progress)
                )
                for sector, wanted in counts.items()
            }
        records = [record for levels in found.values() for record in levels.records]
        merged = [sorted(e for p in parities for e in found[n, p].energies) for n in numbers]
        return SpectrumResult(
            rungs=rungs,
            particles=particles,
            boundary=boundary,
            states=states,
            even=found[particles, 0].energies if protected else [],
            odd=found[particles, 1].energies if protected else [],
            levels=merged[0][:count],
            residual=max(record.residual for record in records),
            ring_gap=(merged[1][0] + merged[2][0]) / 2 - merged[0][0] if len(numbers) == 3 else None,
            quasienergies=driven.quasienergies.tolist() if driven else [],
            converged=all(record.converged for record in records) and (not driven or driven.converged),
        )

    terms = len(hamiltonian.terms)
    return Task(answer, sum(n * levels_seconds(sector.size, terms) for sector, n in counts.items()))


QUESTION = Question(SpectrumResult, _check)


def spectrum(
    study: StudyLike = None,
    *,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> SpectrumResult:
    """The lowest levels of H_eff on a finite ladder by exact diagonalization, and on a ring also its gap."""
    return QUESTION.ask(study, settings, progress, checkpoint)
