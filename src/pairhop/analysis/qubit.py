"""Gates on two states, as 2×2 matrices. A turn by φ about n is exp(iφ n·σ/2), so φ is a difference of phases."""

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.operators.rung import PAULI, axis_and_angle, determinant, rotation


def adjoint(matrices: Array) -> Array:
    return np.asarray(matrices.conj().swapaxes(-1, -2))


def nearest_unitary(matrices: Array) -> Array:
    left, _, right = np.linalg.svd(matrices)
    return np.asarray(left @ right)


def turn_of(unitary: Array) -> tuple[Array, float]:
    """Its axis, and its angle in [0, π]."""
    return axis_and_angle(unitary / np.sqrt(determinant(unitary)))


def turned_on(unitary: Array, share: float) -> Array:
    """This share of the same turn."""
    axis, angle = turn_of(unitary)
    return rotation(axis, share * angle)


def components(hermitian: Array) -> Array:
    """v in H = constant + v·σ/2, so that |v| is the splitting."""
    return np.asarray(np.einsum("kij,...ji->...k", PAULI, hermitian).real)


def phase_about(gate: Array, axis: Array) -> float:
    """The phase that the state along the axis gains over the opposite one."""
    down, up = np.linalg.eigh(np.tensordot(axis, PAULI, 1))[1].T
    return float(np.angle(np.vdot(up, gate @ up) * np.vdot(down, gate @ down).conj()))


def leakage(gate: Array) -> float:
    """The mean probability of leaving the two states."""
    return max(1 - float(np.sum(np.abs(gate) ** 2)) / 2, 0.0)


def fidelity(gate: Array, ideal: Array) -> float:
    """The mean over all starts, with leakage as an error (Pedersen et al., Phys. Lett. A 367, 47). Idling has 2/3."""
    return float(abs(np.vdot(ideal, gate)) ** 2 + np.sum(np.abs(gate) ** 2)) / 6


def fidelity_error(value: float, angle_error: float) -> float:
    """A bound for a unitary gate, whose infidelity is (2/3) sin² of half the angle to the ideal one."""
    return float(angle_error * (np.sqrt(abs(1 - value)) + angle_error))
