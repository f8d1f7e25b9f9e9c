"""The one model of cost: seconds on a core of the machine in docs/benchmarks.md, good to a factor of about 3.

Three kernels have been timed. Every algorithm's cost counts its calls of them. Budgets are spent in these modelled
seconds, and not on the clock, so that no result depends on the machine or its load.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from pairhop.algorithms.evolution.options import EvolutionOptions
from pairhop.algorithms.refinement import Options
from pairhop.drives.drive import Drive
from pairhop.mps.conserved import Conserved
from pairhop.mps.gates import split_by_length
from pairhop.mps.infinite.state import UniformState
from pairhop.mps.mpo import build_mpo
from pairhop.mps.time_steps import resolving, step_count, turning_time
from pairhop.operators.operator import Operator, folded
from pairhop.operators.scales import phase_rate
from pairhop.operators.sector import Sector
from pairhop.operators.unit_cell import cell_size

_SEARCH_BOND_DIM = 32  # the fixed part of an MPS algorithm's work is counted in updates at this χ
_PAPER_BLOCKS = 13  # χ² over the entries of a bond's matrix, at the paper's point
_PAPER_CHANNELS, _PAPER_TERMS = 9, 12  # of the paper's MPO, and of its H_eff for each rung


def _update(bond_dim: float, rungs: int | None = None) -> float:
    """One gate on two rungs of an MPS, with its truncation."""
    dim = min(bond_dim, 4 ** min(rungs // 2, 20)) if rungs is not None else bond_dim
    return float(2.5e-4 + 2.4e-7 * dim**2 + 1e-9 * dim**3)


def sparse_product(states: int, terms: int) -> float:
    """A Hamiltonian applied to an exact state."""
    return 2e-5 + 1e-10 * states * terms


def dense_product(states: int, columns: int) -> float:
    """A dense matrix applied to so many states."""
    return 2e-4 + 2.5e-10 * states**2 * columns + 3e-8 * states * columns


def _mps_work(fixed: float, updates: float, bond_dim: float, rungs: int | None, *, real: bool) -> float:
    """For one rung: so many updates at a small χ, and so many at this χ. Complex tensors take three times as long."""
    return fixed * _update(_SEARCH_BOND_DIM) + updates * _update(bond_dim, rungs) * (1 if real else 3)


def infinite_seconds(cell: int, bond_dim: int, channels: int, *, real: bool) -> float:
    """One bond dimension's ground state and excitations."""
    return cell * _mps_work(400, 140, bond_dim, None, real=real) * max(channels / _PAPER_CHANNELS, 0.5)


def quasiparticle_cost(hamiltonian: Operator) -> Callable[[UniformState], float]:
    """Of one product of this Hamiltonian with a quasiparticle above a state."""
    weight = max(build_mpo(folded(hamiltonian), Conserved()).bond_dim / _PAPER_CHANNELS, 0.5)

    def seconds(state: UniformState) -> float:
        """Fewer charges leave larger blocks, which count like a larger χ."""
        dim = math.sqrt(_PAPER_BLOCKS * max(bond.data.size for bond in state.bonds))
        return state.cell * weight * _mps_work(0.3, 0.15, dim, None, real=np.isrealobj(state.left[0].data))

    return seconds


def series_seconds(dims: Sequence[int], hamiltonian: Operator, filling: Fraction) -> float:
    """The infinite ladder at each of these bond dimensions."""
    cell = cell_size(hamiltonian, filling) * hamiltonian.leg_names.width
    channels = build_mpo(folded(hamiltonian), Conserved()).bond_dim
    return sum(infinite_seconds(cell, dim, channels, real=hamiltonian.is_real) for dim in dims)


def dmrg_seconds(rungs: int, bond_dim: int, sample: Operator | None = None, *, uneven: bool = False) -> float:
    """One state, its search included, of a Hamiltonian like the ``sample`` of a few rungs."""
    weight = max(len(sample.terms) / (sample.rungs or 1) / _PAPER_TERMS, 1.0) ** 0.7 if sample else 1.0
    return float(
        rungs
        * weight
        * _mps_work(380 if uneven else 95, 3, bond_dim, rungs, real=not sample or sample.is_real)
    )


def cooling_seconds(rungs: int, bond_dim: int, hamiltonian: Operator) -> float:
    """One sweep of a purification, and what is measured after it. Its many charges make its blocks small."""
    work = _mps_work(18, 12, bond_dim / 8, rungs, real=hamiltonian.is_real)
    return float(rungs * 4 ** max(hamiltonian.span - 2, 0) * work)


def all_levels_seconds(states: int, block: int, *, real: bool) -> float:
    return states / max(block, 1) * dense_product(block, block) * (1 if real else 4)


def levels_seconds(states: int, terms: int) -> float:
    """One exact level. Keeping the Lanczos basis orthogonal costs as much as 200 more terms."""
    return 200 * sparse_product(states, terms + 200)


def _trotter_seconds(
    sample: Operator, rungs: int, options: EvolutionOptions, time: float, drive: Drive | None
) -> float:
    step, (short, long) = resolving(options.step, phase_rate(sample)), split_by_length(sample)
    pairs = time / step / 2
    if drive:
        lengths = (s.duration * max(drive.period, turning_time(s)) for s in drive.steps if s.duration)
        pairs = time / drive.period * sum(step_count(length, step, 1) for length in lengths)
    # A gate on three rungs takes twice as long, on four five times, and a longer term six updates of every rung.
    updates = {3: 2.1, 4: 5.0}.get(short.span, 1) + 6 * len(long.terms) * rungs / (sample.rungs or 1)
    stages = options.substeps * pairs * (5 if options.order == 4 else 1)
    return stages * updates * rungs * _update(options.bond_dim or 1, rungs)


def _exact_seconds(
    sample: Operator, states: int, options: EvolutionOptions, time: float, drive: Drive | None
) -> float:
    """A series in H takes a product for each radian that the spectrum's width turns, and a dozen to end."""
    product, width = sparse_product(states, len(sample.terms)), sum(map(abs, sample.terms.values())) / 2
    if not drive:
        steps = options.step_count(time, phase_rate(sample)) if options.ramp else 0.5
        return (48 * steps + width * time) * product
    if options.ramp:  # its matrices are made anew for each period
        each = 5e-3 + sum((30 if s.is_constant else 1200) * product for s in drive.steps if s.duration)
    else:
        each = (width * drive.period / 3 + sum(8 if s.is_constant else 4000 for s in drive.steps)) * product
    return time / drive.period * each


def expansion_seconds(static: Operator, drive: Drive) -> float:
    """H_eff at lowest order."""
    return 2e-3 + 1.2e-4 * len(static.terms) * len(drive.steps)


def evolution_seconds(
    sample: Operator, sector: Sector, options: EvolutionOptions, time: float, drive: Drive | None = None
) -> float:
    """One run, under a Hamiltonian like the ``sample``."""
    if options.bond_dim:
        return _trotter_seconds(sample, sector.rungs, options, time, drive)
    return _exact_seconds(sample, sector.size, options, time, drive)


def refined_seconds(one_run: Callable[[Options], float], options: Options) -> float:
    """A run with its reference runs."""
    runs = [
        options,
        *[options.with_longer_steps()] * bool(options.order),
        *[options.with_smaller_bonds()] * bool(options.bond_dim),
    ]
    return sum(map(one_run, runs))
