"""About how long work takes.

The formulas are fitted to one core of the machine in docs/benchmarks.md, and are good to a factor of about 3.
"""

from collections.abc import Sequence
from fractions import Fraction

from pairhop.drives.drive import Drive
from pairhop.mps.conserved import Conserved
from pairhop.mps.evolution import resolving, step_count, turning_time
from pairhop.mps.gates import split_by_length
from pairhop.mps.infinite.state import cell_size
from pairhop.mps.mpo import build_mpo
from pairhop.operators.operator import Operator
from pairhop.operators.scales import phase_rate
from pairhop.states.forms import DEFAULT_BOND_DIM, Pace
from pairhop.states.step_error import NOMINAL, TWIN
from pairhop.study.schema import SolverTable

_PLAIN_CHANNELS, _PLAIN_TERMS = 9, 12  # of the paper's MPO, and of its H_eff a rung
_BY_WINDOW = {3: 2.1, 4: 7.0}  # how much longer gates on so many rungs take than those on two
_UNCOMPILED = 3  # how much longer a pass takes outside the finite ladder's kernels


def _reached(rungs: int, bond_dim: int) -> float:
    return float(min(bond_dim, 4 ** min(rungs // 2, 20)))


def infinite_seconds(cell: int, bond_dim: int, channels: int, *, real: bool) -> float:
    """One bond dimension's ground state and excitations."""
    blocks = 4e-5 * bond_dim**2 + 1e-7 * bond_dim**3
    return cell * (0.25 + blocks * (1 if real else 3)) * max(channels / _PLAIN_CHANNELS, 0.5)


def dmrg_seconds(rungs: int, bond_dim: int, sample: Operator | None = None, *, uneven: bool = False) -> float:
    """One state, its search included, of a Hamiltonian like the ``sample`` of a few rungs."""
    dim, weight = _reached(rungs, bond_dim), 1.0
    if sample:
        weight = max(len(sample.terms) / (sample.rungs or 1) / _PLAIN_TERMS, 1.0) ** 0.7
    blocks = (1e-6 * dim**2 + 2e-9 * dim**3) * (1 if not sample or sample.is_real else 3)
    return float(rungs * weight * ((0.2 if uneven else 0.05) + blocks))


def _gate_seconds(rungs: int, bond_dim: int, span: int) -> float:
    """One second-order stage of MPS evolution."""
    dim = _reached(rungs, bond_dim)
    return float(rungs * (2.5e-4 + 2.4e-7 * dim**2 + 1e-9 * dim**3) * _BY_WINDOW.get(span, 1))


def cooling_seconds(rungs: int, bond_dim: int, hamiltonian: Operator) -> float:
    """One sweep of a purification, and what is measured after it."""
    dim = min(bond_dim, _reached(rungs, bond_dim) ** 2)
    weight = 4 ** max(hamiltonian.span - 2, 0) * (1 if hamiltonian.is_real else 2.5)
    return float(rungs * weight * (0.01 + 3e-5 * dim + 2e-8 * dim**2))


def all_levels_seconds(states: int, block: int, *, real: bool) -> float:
    return 2e-10 * states * block**2 * (1 if real else 4)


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


def passing_period_seconds(states: int, static: Operator, drive: Drive) -> float:
    """The same in a ramp, whose matrices change from each period to the next."""
    plain = 1e-3 + 3e-9 * states * len(static.terms)
    return 0.005 + sum(plain if step.is_constant else 40 * plain for step in drive.steps if step.duration)


def series_seconds(dims: Sequence[int], hamiltonian: Operator, filling: Fraction) -> float:
    """The infinite ladder at each of these bond dimensions."""
    cell, channels = cell_size(filling, hamiltonian.every), build_mpo(hamiltonian, Conserved()).bond_dim
    return sum(infinite_seconds(cell, dim, channels, real=hamiltonian.is_real) for dim in dims)


def evolution_seconds(
    sample: Operator,
    rungs: int,
    solver: SolverTable,
    time: float,
    drive: Drive | None = None,
    samples: int = 1,
) -> float:
    """Of an MPS, at the nominal step and at its twin's, under a Hamiltonian like the ``sample``."""
    step, (short, long) = resolving(Pace(solver).step(), phase_rate(sample)), split_by_length(sample)
    pairs = time / step / 2
    if drive:
        lengths = (s.duration * max(drive.period, turning_time(s)) for s in drive.steps if s.duration)
        stretches = sum(step_count(length, step, 1) for length in lengths)
        pairs = time / drive.period * (samples - 1 + stretches)
    stages, dim = (
        (NOMINAL + TWIN) * pairs * (5 if solver.step_order == 4 else 1),
        solver.bond_dim or DEFAULT_BOND_DIM,
    )
    passes = 2 * len(long.terms) * rungs / (sample.rungs or 1)
    return stages * (
        _gate_seconds(rungs, dim, short.span) + _UNCOMPILED * passes * _gate_seconds(rungs, dim, 2)
    )


def varying_seconds(hamiltonian: Operator, time: float, pieces: int, product: float) -> float:
    """Exact evolution under an H(t) like this one. ``product`` is the time of applying it once."""
    radius = sum(map(abs, hamiltonian.terms.values())) / 4
    return (30 * pieces + 60 * radius * time) * (3 * product + 1e-5 * len(hamiltonian.terms))
