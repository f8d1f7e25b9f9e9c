"""How long leg parity lasts under a drive: simulated on a short ladder, and scaled to a long one."""

import numpy as np

from pairhop.algorithms.evolution.floquet import floquet_modes
from pairhop.analysis.protection import CHANGE
from pairhop.drives.drive import Drive
from pairhop.linalg.arrays import Array
from pairhop.operators.monomials import ONE, shifted
from pairhop.operators.operator import Operator
from pairhop.operators.sector import Sector
from pairhop.study.drive import drive_of
from pairhop.study.hamiltonian import static_hamiltonian
from pairhop.study.problem import Problem, bulk_only
from pairhop.study.schema import Tables
from pairhop.study.sizes import filling_of, particles_near

SHORT = 5  # rungs: the longest ladder whose propagator takes well under a second


def _windows(tables: Tables, rungs: int) -> list[Operator]:
    """The short ladder, begun on each rung of the terms' cell."""
    whole, bulk = static_hamiltonian(tables, rungs), static_hamiltonian(tables)
    if bulk.every == 1:
        return [whole]
    rest = whole - bulk.on_ladder(rungs, periodic=tables.model.boundary == "periodic")
    moved = (
        bulk.collect((m if m == ONE else shifted(m, 2 * offset), c) for m, c in bulk.terms.items())
        for offset in range(bulk.every)
    )
    return [rest + terms.on_ladder(rungs) for terms in moved]


def _kept_parity(static: Operator, drive: Drive, sector: Sector, times: Array) -> Array:
    """⟨parity(t) parity(0)⟩, in the mean over all occupation patterns."""
    found = floquet_modes(static, drive, sector)
    parity = (found.modes.conj().T * (1 - 2 * sector.leg_parities())) @ found.modes
    phases = np.exp(1j * np.outer(times, found.quasienergies))
    return np.asarray(np.einsum("tm,tm->t", phases @ np.abs(parity) ** 2, phases.conj()).real / sector.size)


def parity_lifetime(problem: Problem, rungs: int, horizon: float) -> float:
    """When the mean over all occupation patterns first reaches CHANGE; ``horizon`` if it does not before.

    Stretches of a long ladder change parity independently, so its ⟨parity⟩ is a power of the short one's.
    """
    filling, short, drive = float(filling_of(problem.tables)), min(SHORT, rungs), drive_of(problem.tables)
    sector = Sector(short, particles_near(short, filling_of(problem.tables)))
    own = sector.particles / (2 * short)
    # Only singly occupied rungs can change their leg.
    stretches = rungs * filling * (1 - filling) / (short * own * (1 - own))
    limit, period = (1 - (1 - 2 * CHANGE) ** (1 / stretches)) / 2, drive.period
    cycles = np.unique(np.geomspace(1, max(horizon / period, 1), 600).round())
    windows = _windows(bulk_only(problem).tables, short)
    changes = (1 - np.mean([_kept_parity(w, drive, sector, cycles * period) for w in windows], axis=0)) / 2
    if changes.max() < limit:
        return horizon
    crossed = int(np.argmax(changes >= limit))
    times, sizes = np.append(0, cycles * period), np.sqrt(np.abs(np.append(0, changes)))
    return float(np.interp(np.sqrt(limit), sizes[crossed : crossed + 2], times[crossed : crossed + 2]))
