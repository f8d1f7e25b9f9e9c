"""The Floquet operator of a small sector, and its modes."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from pairhop.drives.drive import Drive
from pairhop.exact.dynamics import DrivenLadder
from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator
from pairhop.operators.sector import Sector


@dataclass(frozen=True)
class FloquetModes:
    """``unitary`` is U(T) = Σ e^{−iεT} |mode⟩⟨mode|, with the quasienergies ε ascending in (−π/T, π/T]."""

    unitary: Array
    quasienergies: Array
    modes: Array
    converged: bool


def floquet_modes(static: Operator, drive: Drive, sector: Sector) -> FloquetModes:
    """A Schur decomposition keeps degenerate modes orthonormal, which an eigensolver does not."""
    ladder = DrivenLadder(static, drive, sector)
    unitary = ladder.propagator(0.0, 1.0)
    triangle, modes = scipy.linalg.schur(unitary, output="complex")
    phases = -np.angle(np.diag(triangle))
    phases[phases < -np.pi + 1e-10] = np.pi
    order = np.argsort(phases, kind="stable")
    return FloquetModes(unitary, phases[order] / drive.period, modes[:, order], ladder.converged)
