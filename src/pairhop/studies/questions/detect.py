"""What would a microscope and a spectrometer see in the ground state?"""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.mps.finite import measurements
from pairhop.mps.finite.sampling import sample_patterns
from pairhop.mps.finite.spectral import AddedFermion, broadened
from pairhop.mps.finite.state import FiniteState
from pairhop.operators.rung import monomial_matrix
from pairhop.progress import Progress, silent
from pairhop.resources import using_threads
from pairhop.studies.asking import Question, Task
from pairhop.studies.checkpoints import Checkpoint, PathLike
from pairhop.studies.costs import dmrg_seconds
from pairhop.studies.finite_ladder import PARITIES, FiniteLadder, require_room
from pairhop.studies.inputs.study import StudyLike
from pairhop.studies.questions.gap import GapResult, quick_gap
from pairhop.studies.result import Energy, InverseEnergy, Result, rescaled
from pairhop.studies.snapshots import Snapshots, photograph
from pairhop.studies.system import System

DEFAULT_RUNGS = 48
DEFAULT_BOND_DIM = 80
_RESOLUTION, _FINEST = 0.02, 1e-3  # in units of τ


@dataclass(frozen=True, kw_only=True, repr=False)
class DetectResult(Result):
    """Snapshots beside the values they should average to, and leg a's local spectral function A(ω).

    ω is counted from the chemical potential. ``edge_weight`` and ``bulk_weight`` are the weights at
    |ω| < ``window``, which is the infinite ladder's gap less its error; None if it has no gap.
    """

    name: ClassVar[str] = "detect"
    rungs: int
    particles: int
    snapshots: Snapshots | None
    density: list[list[float]]
    leg_parity: float
    half_parity: float
    frequencies: list[Energy]
    edge_spectrum: list[InverseEnergy]
    bulk_spectrum: list[InverseEnergy]
    resolution: Energy
    window: Energy | None
    edge_weight: float | None
    bulk_weight: float | None

    def _lines(self) -> list[str]:
        lines = [f"{self.particles} fermions on {self.rungs} rungs, in the ground state."]
        if self.snapshots:
            lines += [
                *str(self.snapshots).splitlines(),
                f"Expected: {self.leg_parity:+.3f} and {self.half_parity:+.3f}",
            ]
        if self.window is None:
            return [*lines, "The infinite ladder shows no gap to hold the spectral function against."]
        return [
            *lines,
            f"Spectral weight inside the gap, |ω| < {self.window:.3g} {self.units.energy}: "
            f"{self.edge_weight:.3g} on the first rung and {self.bulk_weight:.3g} on the middle one.",
        ]


@dataclass(frozen=True)
class _Spectra:
    poles: list[list[list[float]]]  # [rung][frequencies or weights]
    converged: bool


def local_poles(
    ladder: FiniteLadder, state: FiniteState, rungs: list[int], resolution: float, progress: Progress
) -> tuple[list[tuple[Array, Array]], bool]:
    """For each rung the frequencies, counted from μ, and weights of adding and removing a fermion on leg a."""
    energy, found, converged = measurements.expectation(ladder.mpo, state), {}, True
    for sign, monomial in ((1, (1, 0)), (-1, (0, 1))):
        space = AddedFermion(ladder.mpo, state, ladder.conserved.charge(sign, sign))
        for rung in rungs:
            progress(f"spectral function: charge {sign:+d} on rung {rung + 1}")
            energies, weights, done = space.poles(
                space.coordinates(monomial_matrix(monomial, 2), rung), resolution
            )
            found[sign, rung], converged = (sign * (energies - energy), weights), converged and done
    thresholds = [min(sign * w for rung in rungs for w in found[sign, rung][0]) * sign for sign in (1, -1)]
    joined = [np.hstack([found[1, rung], found[-1, rung]]) for rung in rungs]
    return [(frequencies - np.mean(thresholds), weights) for frequencies, weights in joined], converged


def _curve(frequencies: Array, weights: Array, grid: Array, resolution: float) -> list[float]:
    # Far from the Fermi level the poles lie further apart than the resolution, and are widened to match.
    return list(
        broadened(frequencies, weights, grid, np.maximum(resolution, 0.08 * np.abs(frequencies))).tolist()
    )


def _answer(
    system: System, infinite: Task[GapResult] | None, progress: Progress, checkpoint: Checkpoint
) -> DetectResult:
    tables, table, scale = system.tables, system.tables.detect, system.energy_scale
    rungs, particles = system.size(DEFAULT_RUNGS)
    hamiltonian, protected = system.in_parity_frame(rungs)
    parity = PARITIES.index(table.parity) if protected else None
    limits = tables.solver.bond_dim or DEFAULT_BOND_DIM, tables.solver.max_iterations, tables.seed
    ladder = FiniteLadder(hamiltonian * (1 / scale), particles, "parity" if protected else "none", *limits)
    resolution = table.resolution / scale if table.resolution else _RESOLUTION
    if resolution < _FINEST:
        resolution = _FINEST
        system.notes.append(f"The resolution was raised to {_FINEST:g} τ, the finest there is.")
    rng = np.random.default_rng(tables.seed)

    def spectra() -> _Spectra:
        found, converged = local_poles(ladder, state, [0, rungs // 2], resolution, progress)
        return _Spectra([poles.tolist() for poles in map(np.array, found)], converged)

    with using_threads(tables.solver.threads):
        (ground,) = ladder.lowest(parity, 1, progress, checkpoint)
        state, signs = ground.state, np.array([1, 1 - 2 * table.efficiency] * 2)
        snapshots = (
            photograph(sample_patterns(state, table.shots, rng), table.efficiency, rng)
            if table.shots
            else None
        )
        found = checkpoint.remembered("spectral functions", _Spectra, spectra)
    poles = [(np.array(frequencies), np.array(weights)) for frequencies, weights in found.poles]
    bulk = infinite.solve(progress, checkpoint) if infinite else None
    window = bulk.least_gap / scale if bulk and bulk.least_gap else None
    inside = [
        float(weights[np.abs(frequencies) < window].sum()) if window else None
        for frequencies, weights in poles
    ]
    grid = 5 * resolution * np.sinh(np.linspace(-1, 1, 501) * np.arcsinh(6 / (5 * resolution)))
    result = DetectResult(
        rungs=rungs,
        particles=particles,
        snapshots=snapshots,
        density=(table.efficiency * measurements.leg_densities(measurements.profiles(state)[0])).tolist(),
        leg_parity=measurements.string_expectation(state, signs),
        half_parity=measurements.string_expectation(state, signs, rungs // 2),
        frequencies=grid.tolist(),
        edge_spectrum=_curve(*poles[0], grid, resolution),
        bulk_spectrum=_curve(*poles[1], grid, resolution),
        resolution=resolution,
        window=window,
        edge_weight=inside[0],
        bulk_weight=inside[1],
        converged=found.converged and ground.convergence.converged and (not bulk or bulk.converged),
    )
    return rescaled(result, scale, 1 / scale)


def _check(system: System) -> Task[DetectResult]:
    tables = system.tables
    (rungs, particles), max_dim = system.size(DEFAULT_RUNGS), tables.solver.bond_dim or DEFAULT_BOND_DIM
    if tables.model.boundary != "open" or not 1 < particles < 2 * rungs - 1:
        raise InputError("`detect` needs boundary = open, and at least two fermions and two empty sites.")
    require_room(rungs, max_dim, 20)
    infinite = quick_gap(system)
    # The four spectral functions take about six ground states' time.
    seconds = 7 * dmrg_seconds(rungs, max_dim, system.sample(rungs)) + (infinite.seconds if infinite else 0)
    return Task(partial(_answer, system, infinite), seconds)


QUESTION = Question(DetectResult, _check)


def detect(
    study: StudyLike = None,
    *,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> DetectResult:
    """Site-resolved snapshots and the local spectral function of an open ladder's ground state."""
    return QUESTION.ask(study, settings, progress, checkpoint)
