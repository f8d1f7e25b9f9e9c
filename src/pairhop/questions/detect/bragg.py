"""What Bragg beams see: the responses to a probe of one momentum, and the charge mode's sound.

The probe is Σⱼ wⱼ e^{ikj} Oⱼ with wⱼ = √(2/(L+1)) sin(π(j+1)/(L+1)): a beam that fades toward the ends.
"""

from functools import cache, partial

import numpy as np

from pairhop.errors import InputError
from pairhop.experiment.settings import DetectTable
from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import add, negate
from pairhop.mps.finite.spectral import Poles, TangentSpace
from pairhop.mps.finite.state import FiniteState, bond_dim
from pairhop.operators.notation import term
from pairhop.operators.operator import dense_matrix
from pairhop.operators.rung import rung_matrix
from pairhop.progress import Progress
from pairhop.questions.detect.result import Bragg, Sound
from pairhop.questions.detect.spectra import (
    ANNIHILATOR,
    CREATOR,
    WIDENING,
    Spectra,
    about_fermi_level,
    curve,
    frequency_grid,
)
from pairhop.questions.flow import solve as flow
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.finite_ladder import FiniteLadder
from pairhop.study.problem import Problem

_DENSITIES = {name: dense_matrix(term(f"{name}(0)")) for name in ("N", "Jx", "Jy", "Jz")}
RESOLUTION = 0.05  # in hoppings
_POINTS = 401
_UNCOUPLED = 1e-3
_SETTLED = 0.005  # of a curve's weight: what more Lanczos steps may still move
_FAINT = 1e-6  # of the weight at any one momentum: what may lie below `lowest`, and beyond the grid
_DIM = 0.01  # of the brightest momentum's weight: a dimmer one is judged as if it had this much
_LINEAR = 0.15  # how far the second standing wave may be from twice the first's frequency
_END_SHIFT = 2  # rungs, by which the length that sound travels is uncertain


def bragg_runs(table: DetectTable) -> int:
    """About how many local spectral functions' time it takes."""
    return (len(_DENSITIES) + 2) * (table.bragg_steps + 1) if table.bragg else 0


def _moved(first: Array, second: Array, grid: Array) -> float:
    """The share of the weight by which two curves differ; for two maps, at the momentum where that is largest."""
    apart, whole = (np.trapezoid(values, grid) for values in (np.abs(first - second), first + second))
    return float(np.max(apart / np.maximum(whole, _DIM * whole.max()))) if whole.any() else 0.0


def _alike(resolution: float, now: Poles, before: Poles) -> bool:
    """Counted from the lowest pole, since the Fermi level is not yet known."""
    new, old = (Poles(one.frequencies - now.frequencies[0], one.weights) for one in (now, before))
    grid = frequency_grid(resolution, new.frequencies[-1] + 5 * resolution, _POINTS)
    return _moved(curve(new, grid, resolution), curve(old, grid, resolution), grid) < _SETTLED


def _cheapest(space: TangentSpace, start: Array) -> Array:
    """A real H answers Re + Im as it does Re + i Im, in half the time, where a mirror keeps the two apart."""
    if not space.is_real or not np.iscomplexobj(start):
        return start
    first, second = (np.array([part, space(part) - space.energy * part]) for part in (start.real, start.imag))
    sizes = np.hypot(np.linalg.norm(first, axis=1), np.linalg.norm(second, axis=1))
    apart = np.all(np.abs(first @ second.T) <= _UNCOUPLED * np.outer(sizes, sizes))
    return first[0] + second[0] if apart else start


def _responses(
    ladder: FiniteLadder,
    state: FiniteState,
    matrix: Array,
    probes: Array,
    resolution: float,
    progress: Progress,
) -> Spectra:
    """The parts of the matrix that bring different charges do not interfere."""
    fluxes = np.array(state[0].fluxes)
    charges = add(fluxes[:, None], negate(fluxes))
    brought = np.unique(charges[np.abs(matrix) > 1e-12]).tolist()
    spaces, found, converged = cache(partial(TangentSpace, ladder.mpo, state)), [], True
    for index, probe in enumerate(probes):
        progress(f"Bragg spectra at χ = {bond_dim(state)}", index / len(probes))
        parts = list[Poles]()
        for charge in brought:
            start = spaces(charge).coordinates(matrix * (charges == charge), probe)
            poles, done = spaces(charge).poles(_cheapest(spaces(charge), start), partial(_alike, resolution))
            parts, converged = [*parts, poles], converged and done
        found.append(Poles.joined(parts))
    return Spectra.of(found, converged)


def _quantile(poles: Poles, share: float) -> float:
    """The |ω| below which this share of the weight lies."""
    order = np.argsort(np.abs(poles.frequencies))
    below = np.cumsum(poles.weights[order])
    return float(abs(poles.frequencies[order[np.searchsorted(below, share * below[-1])]]))


def _lowest(spectra: list[Poles]) -> float | None:
    return min((_quantile(poles, _FAINT) for poles in spectra if poles.weights.size), default=None)


def _sound_of(waves: list[Poles], rungs: int) -> Array | None:
    """As [wave, velocity or K], from the two longest standing waves. The m-th has the weight m K / L."""
    if not all(wave.weights.size for wave in waves):
        return None
    return np.array(
        [
            [_quantile(wave, 0.5) * (rungs + 1) / (np.pi * m), wave.weights.sum() * rungs / m]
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
        theory = flow.check(problem).solve(Progress(), Checkpoint())
    except InputError:
        theory = None
    (velocity, luttinger), (velocity_error, luttinger_error) = fine[0].tolist(), errors.tolist()
    predicted = (theory.velocity_plus, theory.luttinger_plus) if theory else (None, None)
    return Sound(velocity, velocity_error, luttinger, luttinger_error, *predicted)


def _probed(
    ladder: FiniteLadder,
    state: FiniteState,
    turn: Array,
    momenta: Array,
    resolution: float,
    progress: Progress,
    checkpoint: Checkpoint,
) -> tuple[dict[str, list[Poles]], list[Poles], bool]:
    """Each operator's poles at each momentum, those of the standing waves, and whether all converged."""
    rungs, sites, frame = ladder.rungs, np.arange(ladder.rungs), rung_matrix(turn)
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
            f"{name} at {len(momenta)} momenta, χ = {bond_dim(state)}",
            Spectra,
            partial(_responses, ladder, state, frame.conj().T @ matrix @ frame, probes, resolution, part),
        )
        for (name, (matrix, probes)), part in zip(
            work.items(), progress.split([len(probes) for _, probes in work.values()]), strict=True
        )
    }
    spectra = {name: found[name].each for name in _DENSITIES}
    spectra["a"] = about_fermi_level(found["added"].each, found["removed"].each)
    return spectra, found["sound"].each, all(one.converged for one in found.values())


def bragg(
    problem: Problem,
    ladder: FiniteLadder,
    state: FiniteState,
    turn: Array,
    resolution: float,
    progress: Progress,
    checkpoint: Checkpoint,
) -> Bragg:
    """Of a state that is kept in the basis turned by ``turn``. A real Hamiltonian answers k and −k alike."""
    steps, states = problem.table(DetectTable).bragg_steps, [state]
    momenta = np.pi * np.arange(0 if ladder.hamiltonian.is_real else -steps, steps + 1) / steps
    if narrow := ladder.narrower(state):
        states.append(narrow)
    runs = [
        _probed(ladder, one, turn, momenta, resolution, part, checkpoint)
        for one, part in zip(states, progress.split([2, 1][: len(states)]), strict=True)
    ]
    fine, rough = runs[0][0], runs[-1][0]
    highest = max(
        (_quantile(p, 1 - _FAINT) for each in fine.values() for p in each if p.weights.size), default=0
    )
    grid = frequency_grid(resolution, highest * (1 + 4 * WIDENING) + 4 * resolution, _POINTS)
    maps, twins = (
        {name: np.array([curve(poles, grid, resolution) for poles in each]) for name, each in spectra.items()}
        for spectra in (fine, rough)
    )
    # The beams may all miss the longest wave.
    lowest, roughly = (
        {name: _lowest(each + waves if name == "N" else each) for name, each in spectra.items()}
        for spectra, waves, _ in (runs[0], runs[-1])
    )
    return Bragg(
        momenta.tolist(),
        grid.tolist(),
        {name: values.tolist() for name, values in maps.items()},
        {name: [float(poles.weights.sum()) for poles in each] for name, each in fine.items()},
        lowest,
        {name: None if low is None else abs(low - (roughly[name] or 0)) for name, low in lowest.items()},
        {name: _moved(maps[name], twins[name], grid) for name in maps},
        _sound(problem, [waves for _, waves, _ in runs], ladder.rungs),
        all(converged for _, _, converged in runs),
    )
