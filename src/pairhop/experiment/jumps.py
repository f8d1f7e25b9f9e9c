"""What the noise of one run does to its pulses and to its state."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pairhop.algorithms.evolution.jumps import Jump
from pairhop.drives.drive import Drive
from pairhop.experiment.noise import Realization, drawn
from pairhop.linalg.arrays import Array
from pairhop.operators.network import used_modes
from pairhop.operators.operator import Operator
from pairhop.operators.rung import rotation
from pairhop.wavefunctions.interface import Wavefunction


def jittered(drive: Drive, jitter: float, rng: np.random.Generator) -> Drive:
    """One period's pulses, each with its own error. ``jitter`` is the standard deviation of the relative area."""
    if not jitter:
        return drive
    return Drive((replace(s, angle=s.angle * (1 + rng.normal(0, jitter))) for s in drive.steps), drive.period)


def _drawn_site(state: Wavefunction, rng: np.random.Generator, weights: Callable[[Array], Array]) -> int:
    """A mode, with the weights that follow from the densities."""
    modes = used_modes(state.network, state.cell)
    return modes[drawn(rng, weights(np.clip(state.densities().T.ravel(), 0, 1))[modes])]


def jumps_of(realization: Realization, start: Wavefunction, rng: np.random.Generator) -> list[Jump]:
    """The start's defects at the time 0, and then the events. Sites are chosen from the state of that moment."""

    def on_site(mode: int, *terms: tuple[int, int, float]) -> Operator:
        """Each term is whether it creates on the site, whether it annihilates, and its coefficient."""
        return Operator({(made << mode, taken << mode): c for made, taken, c in terms}, rungs=start.cell)

    def lose(state: Wavefunction) -> Operator:
        return on_site(_drawn_site(state, rng, lambda filled: filled), (0, 1, 1.0))

    def displace(state: Wavefunction) -> Operator:
        empty = 1 - np.clip(start.densities().T.ravel(), 0, 1)
        return on_site(_drawn_site(state, rng, lambda filled: empty * (1 - filled)), (1, 0, 1.0))

    def scatter(site: int, state: Wavefunction) -> Operator:
        return on_site(used_modes(state.network, state.cell)[site], (0, 0, 1.0), (1, 1, -2.0))

    defects = [
        *[lose] * realization.displaced,
        *[displace] * realization.displaced,
        *[lose] * realization.missing,
    ]
    events = [Jump(e.time, lose if e.site is None else partial(scatter, e.site)) for e in realization.events]
    return [*(Jump(0.0, defect) for defect in defects), *events]


def frame_noise(drive: Drive, jitter: float, time: float, rng: np.random.Generator) -> Array:
    """Under H_eff the pulses' errors add up to a random turn, about each one's axis in the moving frame."""
    turn: Array = np.eye(2)
    for step, before in zip(drive.steps, drive.frames(), strict=False):
        if step.angle and step.shape != "cosine":
            error = rng.normal(0, jitter * abs(step.angle) * math.sqrt(time / drive.period))
            turn = before.conj().T @ rotation(step.axis, error) @ before @ turn
    return turn
