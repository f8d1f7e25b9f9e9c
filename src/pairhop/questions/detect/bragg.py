"""What Bragg beams see: the responses to a probe of one momentum, and the charge mode's sound.

The probe is Σⱼ wⱼ e^{ikj} Oⱼ with wⱼ = √(2/(L+1)) sin(π(j+1)/(L+1)): a beam that fades toward the ends.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pairhop.algorithms.ground_state.finite import Eigenstate, at_bond_dim
from pairhop.algorithms.refinement import RefinementOptions, refine
from pairhop.algorithms.spectroscopy.responses import (
    ANNIHILATOR,
    CREATOR,
    Responses,
    SpectralOptions,
    responses,
)
from pairhop.algorithms.store import Store
from pairhop.analysis.poles import (
    WIDENING,
    Poles,
    about_fermi_level,
    curve,
    frequency_grid,
    moved_weight,
    quantile,
)
from pairhop.errors import InputError
from pairhop.experiment.settings import DetectTable
from pairhop.linalg.arrays import Array
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator, dense_matrix
from pairhop.progress import Progress
from pairhop.questions.detect.result import Bragg, Sound
from pairhop.questions.flow import solve as flow
from pairhop.study.effective import ParityFrame
from pairhop.study.problem import Problem
from pairhop.wavefunctions.conversions import as_finite_mps
from pairhop.wavefunctions.finite import FiniteMPS

_DENSITIES = {name: dense_matrix(term(f"{name}(0)")) for name in ("N", "Jx", "Jy", "Jz")}
RESOLUTION = 0.05  # in hoppings
_POINTS = 401
_FAINT = 1e-6  # of the weight at any one momentum: what may lie below `lowest`, and beyond the grid
_LINEAR = 0.15  # how far the second standing wave may be from twice the first's frequency
_END_SHIFT = 2  # rungs, by which the length that sound travels is uncertain


def bragg_runs(table: DetectTable) -> int:
    """About how many local spectral functions' time it takes."""
    return (len(_DENSITIES) + 2) * (table.bragg_steps + 1) if table.bragg else 0


def _lowest(spectra: list[Poles]) -> float | None:
    return min((quantile(poles, _FAINT) for poles in spectra if poles.weights.size), default=None)


def _sound_of(waves: list[Poles], rungs: int) -> Array | None:
    """As [wave, velocity or K], from the two longest standing waves. The m-th has the weight m K / L."""
    if not all(wave.weights.size for wave in waves):
        return None
    return np.array(
        [
            [quantile(wave, 0.5) * (rungs + 1) / (np.pi * m), wave.weights.sum() * rungs / m]
            for m, wave in enumerate(waves, 1)
        ]
    )


def _sound(problem: Problem, waves: list[list[Poles]], rungs: int) -> Sound | None:
    """``waves`` are at χ, and at half of it."""
    fine, rough = _sound_of(waves[0], rungs), _sound_of(waves[-1], rungs)
    if fine is None or rough is None or abs(fine[1, 0] / fine[0, 0] - 1) > _LINEAR:
        return None
    errors = np.abs(fine[0] - rough[0]) + np.abs(fine[0] - fine[1]) + fine[0] * _END_SHIFT / rungs
    try:
        theory = flow.check(problem).solve(Progress(), Store())
    except InputError:
        theory = None
    (velocity, luttinger), (velocity_error, luttinger_error) = fine[0].tolist(), errors.tolist()
    predicted = (theory.velocity_plus, theory.luttinger_plus) if theory else (None, None)
    return Sound(velocity, velocity_error, luttinger, luttinger_error, *predicted)


@dataclass(frozen=True)
class _Maps:
    """Each operator's poles at each momentum, and those of the standing waves."""

    spectra: dict[str, list[Poles]]
    waves: list[Poles]
    converged: bool
    discarded: float  # 1 unless they are exact: what a tangent space leaves out cannot be told from its state

    def lowest(self, name: str) -> float | None:
        """The beams may all miss the longest wave."""
        return _lowest(self.spectra[name] + (self.waves if name == "N" else []))

    def grid(self, resolution: float) -> Array:
        highest = max(
            (quantile(p, 1 - _FAINT) for each in self.spectra.values() for p in each if p.weights.size),
            default=0,
        )
        return frequency_grid(resolution, highest * (1 + 4 * WIDENING) + 4 * resolution, _POINTS)

    def curves(self, grid: Array, resolution: float) -> dict[str, Array]:
        return {
            name: np.array([curve(poles, grid, resolution) for poles in each])
            for name, each in self.spectra.items()
        }


def _probed(
    hamiltonian: Operator,
    state: FiniteMPS,
    momenta: Array,
    resolution: float,
    progress: Progress,
    checkpoint: Store,
) -> _Maps:
    rungs, sites, options = state.rungs, np.arange(state.rungs), SpectralOptions(resolution)
    beam = (
        np.sqrt(2 / (rungs + 1))
        * np.sin(np.pi * (sites + 1) / (rungs + 1))
        * np.exp(1j * momenta[:, None] * (sites - sites.mean()))
    )
    standing = np.sqrt(2 / rungs) * np.cos(np.pi * np.arange(1, 3)[:, None] * (sites + 0.5) / rungs)
    work = {name: (matrix, beam) for name, matrix in _DENSITIES.items()}
    work |= {
        "added": (CREATOR, beam),
        "removed": (ANNIHILATOR, beam.conj()),
        "sound": (_DENSITIES["N"], standing),
    }
    found = {
        name: checkpoint.remembered(
            f"{name} at {len(momenta)} momenta, χ = {state.bond_dim}",
            Responses,
            partial(responses, hamiltonian, state, matrix, probes, options, part),
        )
        for (name, (matrix, probes)), part in zip(
            work.items(), progress.split([len(probes) for _, probes in work.values()]), strict=True
        )
    }
    spectra = {name: found[name].each for name in _DENSITIES} | {
        "a": about_fermi_level(found["added"].each, found["removed"].each)
    }
    return _Maps(
        spectra,
        found["sound"].each,
        all(one.converged for one in found.values()),
        float(not all(one.exact for one in found.values())),
    )


def bragg(
    problem: Problem,
    framed: ParityFrame,
    ground: Eigenstate,
    resolution: float,
    progress: Progress,
    checkpoint: Store,
) -> tuple[Bragg, list[str]]:
    """With why they have not converged. A real Hamiltonian answers k and −k alike."""
    hamiltonian, steps = framed.hamiltonian, problem.table(DetectTable).bragg_steps
    momenta = np.pi * np.arange(0 if hamiltonian.is_real else -steps, steps + 1) / steps

    def run(options: RefinementOptions, part: Progress) -> _Maps:
        state = at_bond_dim(
            hamiltonian, ground, options.bond_dim or 1, problem.tables.solver.max_iterations
        ).state
        return _probed(
            hamiltonian, as_finite_mps(state.rotated(framed.turn)), momenta, resolution, part, checkpoint
        )

    def moved(fine: _Maps, rough: _Maps) -> dict[str, float]:
        ours, theirs = (maps.curves(fine.grid(resolution), resolution) for maps in (fine, rough))
        return {name: moved_weight(ours[name], theirs[name], fine.grid(resolution)) for name in ours}

    options = RefinementOptions(
        bond_dim=ground.state.bond_dim, tolerance=problem.tables.solver.step_tolerance
    ).for_the_lab()
    found = refine(run, lambda fine, rough: max(moved(fine, rough).values()), options, progress)
    fine, rough = found.run, found.narrow.run if found.narrow else found.run
    grid = fine.grid(resolution)
    shares = moved(fine, rough)
    lowest = {name: fine.lowest(name) for name in fine.spectra}
    unresolved = [name for name, share in shares.items() if share > options.bond_tolerance]
    diagnostics = (
        []
        if fine.converged and rough.converged
        else ["The Lanczos iteration of a Bragg map did not converge."]
    )
    if unresolved:
        diagnostics.append(
            f"Halving χ moves up to {max(shares.values()):.0%} of the weight in the maps of {', '.join(unresolved)}, "
            "so their line shapes are not resolved. Raise bond_dim, or give a coarser resolution."
        )
    maps = Bragg(
        momenta.tolist(),
        grid.tolist(),
        {name: values.tolist() for name, values in fine.curves(grid, resolution).items()},
        {name: [float(poles.weights.sum()) for poles in each] for name, each in fine.spectra.items()},
        lowest,
        {name: None if low is None else abs(low - (rough.lowest(name) or 0)) for name, low in lowest.items()},
        shares,
        _sound(problem, [fine.waves, rough.waves], ground.state.cell),
        not diagnostics,
        unresolved,
    )
    return maps, diagnostics
