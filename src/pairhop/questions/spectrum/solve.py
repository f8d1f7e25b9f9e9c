"""What are the exact lowest levels of H_eff, and the drive's quasienergies?"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pairhop.exact.matrix import SectorMatrix
from pairhop.exact.sector import Sector
from pairhop.exact.spectra import KRYLOV_VECTORS, lowest_levels
from pairhop.linalg.krylov import Convergence
from pairhop.operators.operator import Operator
from pairhop.progress import Progress
from pairhop.questions.spectrum.floquet import DEFAULT_RUNGS, floquet_of, floquet_sector
from pairhop.questions.spectrum.result import SpectrumRecord
from pairhop.questions.spectrum.settings import SpectrumTable
from pairhop.questions.task import Task
from pairhop.resources import using_threads
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.costs import levels_seconds
from pairhop.study.effective import effective_of, parity_frame
from pairhop.study.problem import Problem
from pairhop.study.sizes import size_notes, size_of

_USUAL_LEVELS, _MANY_STATES = (
    4,
    4 * 10**6,
)  # past this many states, each level takes minutes, and one is the default
_SPARE_VECTORS = 7  # beside the Krylov basis and the levels


@dataclass(frozen=True)
class _Levels:
    energies: list[float]
    records: list[Convergence]


def _levels(hamiltonian: Operator, sector: Sector, count: int, seed: int, progress: Progress) -> _Levels:
    pairs = lowest_levels(SectorMatrix(hamiltonian, sector), count, np.random.default_rng(seed), progress)
    return _Levels([pair.value for pair in pairs], [pair.convergence for pair in pairs])


def _answer(
    problem: Problem,
    hamiltonian: Operator,
    counts: dict[Sector, int],
    driven: Sector | None,
    progress: Progress,
    checkpoint: Checkpoint,
) -> SpectrumRecord:
    """``counts`` are the levels wanted of each sector, the ladder's own particle number first."""
    tables, (own, count) = problem.tables, next(iter(counts.items()))
    floquet = floquet_of(problem, driven) if driven else None
    parts = progress.split([sector.size * wanted for sector, wanted in counts.items()])
    with using_threads(tables.solver.threads):
        found = {
            sector: checkpoint.remembered(
                str(sector), _Levels, partial(_levels, hamiltonian, sector, wanted, tables.seed, part)
            )
            for (sector, wanted), part in zip(counts.items(), parts, strict=True)
        }
    records = [record for levels in found.values() for record in levels.records]
    here, above, below = (
        sorted(
            e
            for sector, levels in found.items()
            if sector.particles == own.particles + extra
            for e in levels.energies
        )
        for extra in (0, 1, -1)
    )
    even, odd = (
        [] if own.parity is None else found[replace(own, parity=parity)].energies for parity in (0, 1)
    )
    return SpectrumRecord(
        rungs=own.rungs,
        particles=own.particles,
        boundary=tables.model.boundary,
        states=Sector(own.rungs, own.particles).size,
        even=even,
        odd=odd,
        levels=here[:count],
        residual=max(record.residual for record in records),
        ring_gap=(above[0] + below[0]) / 2 - here[0] if above else None,
        quasienergies=floquet.quasienergies.tolist() if floquet else [],
        converged=all(record.converged for record in records) and (not floquet or floquet.converged),
        notes=floquet.notes if floquet else [],
    )


def check(problem: Problem) -> Task[SpectrumRecord]:
    tables, table = problem.tables, problem.table(SpectrumTable)
    rungs, particles = size_of(tables, DEFAULT_RUNGS)
    count = table.levels or (_USUAL_LEVELS if Sector(rungs, particles).size < _MANY_STATES else 1)
    vectors = KRYLOV_VECTORS + count + _SPARE_VECTORS
    Sector(rungs, particles, 0).require_room(8 * vectors)
    driven = floquet_sector(problem) if table.floquet else None
    framed, numbers = parity_frame(effective_of(problem, rungs)), [particles]
    if tables.model.boundary == "periodic" and 0 < particles < 2 * rungs:
        numbers += [particles + 1, particles - 1]
    parities = (0, 1) if framed.protected else (None,)
    counts = {Sector(rungs, n, p): count if n == particles else 1 for n in numbers for p in parities}
    for sector in counts:
        sector.require_room((8 if framed.hamiltonian.is_real else 16) * vectors)
    seconds = sum(
        n * levels_seconds(sector.size, len(framed.hamiltonian.terms)) for sector, n in counts.items()
    )
    notes = size_notes(tables, rungs, particles) + framed.notes
    return Task(partial(_answer, problem, framed.hamiltonian, counts, driven), seconds, notes)
