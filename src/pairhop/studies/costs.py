"""About how long work takes, so that none that takes days starts without a word.

The formulas are fitted to one core of the machine in docs/benchmarks.md, and are good to a factor of about 3.
"""

import warnings

from pairhop.drives.drive import Drive
from pairhop.operators.operator import Operator
from pairhop.progress import Notice, Progress, silent

_WORTH_SAYING = 60.0  # seconds
_WORTH_A_WARNING = 3600.0  # for a caller that listens to no progress
_PLAIN_CHANNELS, _PLAIN_TERMS = 9, 12  # of the paper's MPO, and of its H_eff a rung
_UNITS = {"years": 365 * 86400, "days": 86400, "hours": 3600, "minutes": 60}


def duration_text(seconds: float) -> str:
    for unit, size in _UNITS.items():
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):g} {unit}"
    return f"{seconds:.0f} seconds"


def announce(seconds: float, progress: Progress, where: str = "") -> None:
    message = f"Estimated time{where}: about {duration_text(seconds)}, to a factor of 3."
    if seconds >= _WORTH_SAYING:
        progress(Notice(message))
    if seconds >= _WORTH_A_WARNING and progress is silent:
        warnings.warn(message, RuntimeWarning, stacklevel=4)


def _reached(rungs: int, bond_dim: int) -> float:
    return float(min(bond_dim, 4 ** min(rungs // 2, 20)))


def infinite_seconds(cell: int, bond_dim: int, channels: int, *, real: bool) -> float:
    """One bond dimension's ground state and excitations."""
    blocks = 1e-4 * bond_dim**2 + 3e-7 * bond_dim**3
    return cell * (0.6 + blocks * (1 if real else 3)) * max(channels / _PLAIN_CHANNELS, 0.5)


def dmrg_seconds(rungs: int, bond_dim: int, sample: Operator | None = None, *, uneven: bool = False) -> float:
    """One state, its search included, of a Hamiltonian like the ``sample`` of a few rungs."""
    dim, weight = _reached(rungs, bond_dim), 1.0
    if sample:
        weight = max(len(sample.terms) / (sample.rungs or 1) / _PLAIN_TERMS, 1.0) ** 0.7
    blocks = (1e-6 * dim**2 + 2e-9 * dim**3) * (1 if not sample or sample.is_real else 3)
    return float(rungs * weight * ((0.2 if uneven else 0.05) + blocks))


def gate_seconds(rungs: int, bond_dim: int, span: int) -> float:
    """One second-order stage of MPS evolution."""
    dim = _reached(rungs, bond_dim)
    return float(rungs * (1e-3 + 6e-7 * dim**2 + 2e-9 * dim**3) * 5 ** max(span - 2, 0))


def product_seconds(states: int, terms: int) -> float:
    """One product of a Hamiltonian with an exact state."""
    return 2e-5 + 1e-10 * states * terms


def levels_seconds(states: int, terms: int) -> float:
    """One exact level."""
    return 200 * (product_seconds(states, terms) + 2e-8 * states)


def exponential_seconds(states: int, hamiltonian: Operator, time: float) -> float:
    """Exact evolution through this time. The length of a Chebyshev series grows with the spectrum's width."""
    radius = sum(map(abs, hamiltonian.terms.values())) / 4
    return 2 * (12 + radius * time) * product_seconds(states, len(hamiltonian.terms))


def dense_seconds(states: int, columns: int) -> float:
    """One product of a dense propagator with this many states, and what is recorded of them."""
    return 2e-4 + 2.5e-10 * states**2 * columns + 3e-8 * states * columns


def period_seconds(states: int, static: Operator, drive: Drive, samples: int = 1) -> float:
    """One period of an exact state under the drive."""
    shaped, pieces = sum(not step.is_constant for step in drive.steps), len(drive.steps) + samples - 1
    return (
        shaped * (0.1 + 7e-5 * states)
        + pieces * exponential_seconds(states, static, drive.period / pieces) / 3
    )
