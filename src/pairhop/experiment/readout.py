"""The pulse that turns Jx into the difference between the legs, and the image that follows it."""

import math

import numpy as np

from pairhop.analysis.signatures import as_shots
from pairhop.linalg.arrays import Array
from pairhop.operators.rung import rotation
from pairhop.operators.symmetries import X, Z
from pairhop.study.patterns import pattern_text
from pairhop.wavefunctions.interface import Wavefunction

QUARTER = math.pi / 2


def readout_turn(offset_error: float = 0.0, pulse_error: float = 0.0) -> Array:
    """A quarter turn about z by an offset between the legs, then one about x by the drive's own pulse."""
    return np.asarray(rotation(X, QUARTER * (1 + pulse_error)) @ rotation(Z, QUARTER * (1 + offset_error)))


def images(form: Wavefunction, shots: int, efficiency: float, rng: np.random.Generator) -> list[str]:
    """With a letter a rung. Each atom is seen with the probability ``efficiency``."""
    if not shots:
        return []
    atoms = as_shots(form.patterns(shots, form.cell, rng))
    return as_letters(atoms * (rng.random(atoms.shape) < efficiency))


def as_letters(snapshots: Array) -> list[str]:
    return list(map(pattern_text, (snapshots[:, 0] + 2 * snapshots[:, 1]).tolist()))
