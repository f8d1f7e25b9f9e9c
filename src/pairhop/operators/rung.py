"""Matrices on one rung, and pseudospin rotations.

A rung's states are |0⟩, a†|0⟩, b†|0⟩, a†b†|0⟩, numbered n_a + 2 n_b.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, reduce
from typing import Any

import numpy as np

from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.operators import monomials
from pairhop.operators.legs import Legs
from pairhop.operators.monomials import Monomial, Polynomial

Axis = tuple[float, float, float]
AxisLike = str | Sequence[float] | Array
AXES: dict[str, Axis] = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}
PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_ROUNDING = 1e-15
_RUNG_BASIS = [(creators, annihilators) for creators in range(4) for annihilators in range(4)]


def occupations(legs: int) -> Array:
    return np.array([state.bit_count() for state in range(1 << legs)])


def fermion_signs(legs: int) -> Array:
    return np.where(occupations(legs) % 2, -1.0, 1.0)


def _entries(monomial: Monomial, modes: int) -> tuple[Array, Array, Array]:
    """The rows, columns and signs of its matrix."""
    (creators, annihilators), states, passed = monomial, np.arange(1 << modes), 0
    columns = states[states & (creators | annihilators) == annihilators]
    for mode in monomials.bits(creators ^ annihilators):
        passed ^= (1 << mode) - 1
    return columns ^ creators ^ annihilators, columns, 1.0 - 2.0 * (np.bitwise_count(columns & passed) & 1)


@cache
def monomial_matrix(monomial: Monomial, modes: int) -> Array:
    """The matrix of a monomial on a few modes; bit m of a state's number is mode m."""
    return fock_matrix({monomial: 1}, modes).real.copy()


def fock_matrix(terms: Mapping[Monomial, complex], modes: int) -> Array:
    matrix = np.zeros((1 << modes, 1 << modes), complex)
    for monomial, coefficient in terms.items():
        rows, columns, signs = _entries(monomial, modes)
        matrix[rows, columns] += coefficient * signs
    return matrix


def unit_axis(axis: AxisLike) -> Axis:
    if isinstance(axis, str):
        if (name := axis.strip().lower().removeprefix("j")) in AXES:
            return AXES[name]
    else:
        with suppress(TypeError, ValueError):
            x, y, z = map(float, axis)
            if 0 < (size := math.hypot(x, y, z)) < math.inf:
                return x / size, y / size, z / size
    raise InputError(f'{axis!r} is not an axis. Write "x", "y", "z" or three numbers.')


def radians(angle: float) -> float:
    """Of a number or a Pint quantity."""
    with suppress(TypeError, ValueError):
        if math.isfinite(angle):
            return float(angle)
    raise InputError(f"{angle!r} is not an angle. Give a number of radians.")


def pulse(axis: AxisLike, angle: float) -> Array:
    """:func:`rotation`, for an axis and an angle as users give them."""
    return rotation(unit_axis(axis), radians(angle))


def rotation(axis: Axis | Array, angle: float) -> Array:
    """The 2×2 one-body matrix of exp(i · angle · axis·J), for a unit axis."""
    generator = np.tensordot(axis, PAULI, 1)
    return np.asarray(np.cos(angle / 2) * np.eye(2) + 1j * np.sin(angle / 2) * generator)


def axis_and_angle(turn: Array) -> tuple[Array, float]:
    """The inverse of :func:`rotation`, up to the matrix's sign, with an angle in [0, π]."""
    cosine = np.trace(turn).real / 2
    sines = np.einsum("kij,ji->k", PAULI, turn).imag / 2 * np.copysign(1, cosine)
    size = np.linalg.norm(sines)
    return (sines / size if size else np.array(AXES["z"])), float(2 * np.arctan2(size, abs(cosine)))


def determinant(turn: Array) -> complex:
    """Of a 2×2 matrix. On ARM, NumPy's warns of a division by zero that it does not make."""
    return complex(turn[0, 0] * turn[1, 1] - turn[0, 1] * turn[1, 0]) + 0j  # with no −0 on the branch cut


def rung_matrix(turn: Array) -> Array:
    """The action of a one-body unitary on a rung's four states."""
    matrix = np.eye(4, dtype=complex)
    matrix[1:3, 1:3], matrix[3, 3] = turn, determinant(turn)
    return matrix


def frame(z_axis: Array, x_axis: Array) -> Array:
    """The rotation U for which U†(z_axis·J)U = Jz and U†(x_axis·J)U = Jx."""
    up = np.linalg.eigh(np.tensordot(z_axis, PAULI, 1))[1][:, 1]
    turn = np.column_stack([up, np.tensordot(x_axis, PAULI, 1) @ up])
    return np.asarray(turn / np.sqrt(determinant(turn)))


@cache
def _basis_matrices() -> tuple[Array, Array]:
    matrices = np.array([monomial_matrix(monomial, 2) for monomial in _RUNG_BASIS])
    return matrices, np.linalg.inv(matrices.reshape(16, 16))


def rung_terms(matrix: Array) -> dict[Monomial, complex]:
    """A rung's matrix as a sum of monomials."""
    weights = (matrix.ravel() @ _basis_matrices()[1]).tolist()
    return {monomial: weight for monomial, weight in zip(_RUNG_BASIS, weights, strict=True) if weight}


def exponential(generator: Array, angle: float) -> Array:
    """exp(i · angle · generator), of a Hermitian matrix."""
    levels, states = np.linalg.eigh(generator)
    return np.asarray((states * np.exp(1j * angle * levels)) @ states.conj().T)


def logarithm(turn: Array) -> tuple[Array, float]:
    """G and φ with turn = exp(iφ) exp(iG), where G's levels lie as close about zero as they can."""
    phases = np.sort(np.angle(np.linalg.eigvals(turn)))
    gaps = np.diff(phases, append=phases[0] + 2 * np.pi)
    centre = float(phases[np.argmax(gaps)] + gaps.max() / 2 - np.pi)
    # Cayley's transform is Hermitian, so its states stay orthonormal where levels are degenerate.
    centred, one = turn * np.exp(-1j * centre), np.eye(len(turn))
    tangents, states = np.linalg.eigh(1j * np.linalg.solve(one + centred, one - centred))
    return (states * 2 * np.arctan(tangents)) @ states.conj().T, centre


def turning_angle(turn: Array) -> float:
    """By how much a one-body unitary turns, apart from a common phase. That of a pseudospin lies in [0, π]."""
    return float(np.ptp(np.linalg.eigvalsh(logarithm(turn)[0])))


def is_identity(turn: Array) -> bool:
    return np.array_equal(turn, np.eye(len(turn)))


def require_pseudospin(legs: Legs) -> None:
    if not legs.pseudospin:
        raise InputError("A single leg has no pseudospin to rotate.")


def on_legs(turn: Array, legs: Legs) -> Array:
    """A rotation of the pseudospin as a one-body matrix of the whole rung."""
    require_pseudospin(legs)
    whole = np.eye(len(legs), dtype=turn.dtype)
    whole[np.ix_(legs.pseudospin, legs.pseudospin)] = turn
    return whole


def _turned_factor(factor: Monomial, turn: Array) -> Polynomial:
    """With c† → Σ c′† conj(turn[c, c′]), and its adjoint, in the order in which the factors stand."""
    image: Polynomial = {monomials.ONE: 1}
    size: Callable[[Any], float] = abs if turn.ndim == 2 else lambda x: np.abs(x).max()
    for mode, (made, taken) in monomials.factors(factor):
        entries = turn[mode].tolist() if turn.ndim == 2 else turn[mode]
        row = [(1 << other, x) for other, x in enumerate(entries) if size(x) > _ROUNDING]
        if made:
            image = monomials.multiply(image, {(bit, 0): x.conjugate() for bit, x in row})
        if taken:
            image = monomials.multiply(image, {(0, bit): x for bit, x in row})
    return {monomial: c for monomial, c in image.items() if size(c) > _ROUNDING}


def turned_terms(terms: Mapping[Monomial, complex], turns: Array) -> list[tuple[Monomial, complex]]:
    """Those of U† (Σ terms) U, where U applies the one-body unitary ``turns[j]`` on rung j, and so on around.

    A further axis of ``turns`` runs over many such unitaries, and each coefficient is then an array along it.
    """
    legs, image_of = turns.shape[1], cache(lambda factor, rung: _turned_factor(factor, turns[rung]))

    def turn_rung(
        terms: list[tuple[Monomial, complex]], place: tuple[int, Monomial]
    ) -> list[tuple[Monomial, complex]]:
        shift, factor = place
        image = image_of(factor, shift // legs % len(turns))
        return [
            ((c | creators << shift, a | annihilators << shift), x * w)
            for (c, a), x in terms
            for (creators, annihilators), w in image.items()
        ]

    result = []
    for monomial, coefficient in terms.items():
        rungs = sorted({mode // legs for mode in monomials.bits(monomial[0] | monomial[1])})
        places = [(legs * rung, monomials.rung_factor(monomial, rung, legs)) for rung in rungs]
        result += reduce(turn_rung, places, [(monomials.ONE, coefficient)])
    return result


def occupied_states(legs: Legs, sites: int) -> Array:
    """The Fock states of so many sites that leave the vacant modes empty, ascending."""
    modes = legs.modes(sites // legs.width)
    states = np.arange(1 << len(modes))
    return (
        states
        if len(modes) == 2 * sites
        else np.asarray(sum((states >> i & 1) << m for i, m in enumerate(modes)))
    )


def site_order(sites: int) -> Array:
    """The Fock states of so many sites, in the order of a product of their tensors: the first site varies slowest."""
    return np.arange(4**sites).reshape((4,) * sites).T.ravel()


def on_sites(turn: Array) -> Array:
    """The action of a one-body unitary on the states of a rung's sites. Its entries are the matrix's minors."""
    sites = (len(turn) + 1) // 2
    whole, states = np.eye(2 * sites, dtype=complex), site_order(sites)
    whole[: len(turn), : len(turn)] = turn
    matrix = np.zeros((4**sites,) * 2, complex)
    for count in range(2 * sites + 1):
        places = np.flatnonzero(np.bitwise_count(states) == count)
        modes = np.array([list(monomials.bits(state)) for state in states[places].tolist()], int)
        with np.errstate(divide="ignore", invalid="ignore"):  # see determinant
            minors = np.linalg.det(whole[modes[:, None, :, None], modes[None, :, None, :]])
        matrix[np.ix_(places, places)] = minors
    return matrix
