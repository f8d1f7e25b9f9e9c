"""How long leg parity lasts under a drive: simulated on a short ladder, and scaled to a long one."""

import numpy as np

from pairhop.exact.dynamics import DrivenLadder
from pairhop.exact.sector import Sector
from pairhop.exact.spectra import floquet_modes
from pairhop.study.drive import drive_of
from pairhop.study.hamiltonian import static_hamiltonian
from pairhop.study.problem import Problem, bulk_only
from pairhop.study.sizes import filling_of

CHANGE = 0.1  # the probability of a parity change that ends the lifetime
SHORT = 5  # rungs: the longest ladder whose propagator takes well under a second


def parity_lifetime(problem: Problem, rungs: int, horizon: float) -> float:
    """When the mean over all occupation patterns first reaches CHANGE; ``horizon`` if it does not before.

    Stretches of a long ladder change parity independently, so its ⟨parity⟩ is a power of the short one's.
    """
    filling, short, drive = float(filling_of(problem.tables)), min(SHORT, rungs), drive_of(problem.tables)
    sector = Sector(short, min(max(round(2 * short * filling), 2), 2 * short - 2))
    own = sector.particles / (2 * short)
    # Only singly occupied rungs can change their leg.
    stretches = rungs * filling * (1 - filling) / (short * own * (1 - own))
    limit, period = (1 - (1 - 2 * CHANGE) ** (1 / stretches)) / 2, drive.period
    found = floquet_modes(
        DrivenLadder(static_hamiltonian(bulk_only(problem).tables, short), drive, sector).propagator(
            0.0, 1.0
        ),
        period,
    )
    parity = (found.modes.conj().T * (1 - 2 * sector.leg_parities())) @ found.modes
    cycles = np.unique(np.geomspace(1, max(horizon / period, 1), 600).round())
    phases = np.exp(1j * np.outer(cycles * period, found.quasienergies))
    changes = (1 - np.einsum("tm,tm->t", phases @ np.abs(parity) ** 2, phases.conj()).real / sector.size) / 2
    if changes.max() < limit:
        return horizon
    crossed = int(np.argmax(changes >= limit))
    times, sizes = np.append(0, cycles * period), np.sqrt(np.abs(np.append(0, changes)))
    return float(np.interp(np.sqrt(limit), sizes[crossed : crossed + 2], times[crossed : crossed + 2]))
