"""Σₙ (phase · T)ⁿ b, as the solution of x − phase · T x = b by restarted GMRES."""

import math

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.compiled import address_of, call_address, compiled, doubles, keep_alive
from pairhop.linalg.contraction import LinearMap, PlannedMap, operands_of
from pairhop.linalg.gram_schmidt import orthonormalize
from pairhop.linalg.kernels import ROOM, STEPS
from pairhop.linalg.krylov import Convergence

# The table's last rows; the others are the columns of a triangular matrix.
_TARGET, _COSINE, _SINE = (-3, -2, -1)
_NO_FIXED_POINT = np.zeros((0, 0))


@compiled
def _iterate(
    routine: int,
    steps: Array,
    x: Array,
    z: Array,
    parts: int,
    basis: Array,
    table: Array,
    count: int,
    fixed: Array,
    phase: complex,
    tolerance: float,
) -> tuple[int, bool]:
    """From the image of the last of ``count`` vectors on. With no ``steps`` it returns for each next image.

    Arnoldi's vectors are T's own. Rotations keep the projection of 1 − phase · T triangular. The rows of ``fixed``
    are u, i·u, v and i·v, or just u and v.
    """
    length, room = basis.shape[1], np.empty(parts * steps[0, ROOM] if len(steps) else 0, np.float64)
    while True:
        last, place = count - 1, address_of(basis) + 8 * count * length
        new = doubles(place)
        for part in range(len(fixed) >> 1):
            overlap = 0.0
            for index in range(length):
                overlap += fixed[parts + part, index] * new[index]
            for index in range(length):
                new[index] -= overlap * fixed[part, index]
        column = address_of(table) + 16 * last * table.shape[1]
        call_address(routine, (address_of(basis), count, length, parts, place, column))
        upper = (1.0 if last == 0 else 0.0) - phase * table[last, 0]
        for i in range(count):
            lower = (1.0 if last == i + 1 else 0.0) - phase * table[last, i + 1]
            if i == last:
                scale = 1 / max(math.hypot(abs(upper), abs(lower)), 1e-300)
                table[_COSINE, i], table[_SINE, i] = scale * upper, scale * lower
            cosine, sine = table[_COSINE, i], table[_SINE, i]
            table[last, i] = cosine.conjugate() * upper + sine.conjugate() * lower
            upper = cosine * lower - sine * upper
        target = table[_TARGET, last]
        table[_TARGET, last], table[_TARGET, count] = cosine.conjugate() * target, -sine * target
        done = not abs(sine * target) > tolerance or count + 1 == len(basis)
        if done or not len(steps):
            break
        operands = address_of(x), place, address_of(z), place + 8 * length
        call_address(steps[0, STEPS], (address_of(steps), len(steps), parts, *operands, address_of(room)))
        count += 1
    keep_alive(room)
    for i in range(last if done else -1, -1, -1):  # the weights take the target's place
        pivot = table[i, i].real
        table[_TARGET, i] *= 1 / pivot if pivot else math.nan
        for j in range(i):
            table[_TARGET, j] -= table[i, j] * table[_TARGET, i]
    return count, done


def geometric_sum(
    apply: LinearMap,
    target: Array,
    phase: complex = 1.0,
    guess: Array | None = None,
    *,
    without: tuple[Array, Array] | None = None,
    tolerance: float,
    max_iterations: int = 600,
    basis_size: int = 60,
) -> tuple[Array, Convergence]:
    """To an absolute residual. ``target`` must be complex if a map that is not planned is.

    ``without`` is (u, v) with ⟨v|u⟩ = 1: that direction is taken out of the target and of every image.
    """

    def regular(vector: Array) -> Array:
        return vector if without is None else vector - np.vdot(without[1], vector) * without[0]

    operands, own = operands_of(apply), apply.x if isinstance(apply, PlannedMap) else 0.0
    target = target.astype(
        np.result_type(target, own, phase, 0.0 if guess is None else guess, *without or ()), copy=False
    )
    parts, fixed = target.itemsize // 8, _NO_FIXED_POINT
    if without is not None:
        fixed = np.array([turn * one for one in without for turn in (1, 1j)[:parts]], target.dtype).view(
            float
        )
    target, solution, iterations = regular(target), guess, 0
    while True:
        rest = target if solution is None else target - solution + phase * regular(apply(solution))
        residual, most = math.sqrt(np.vdot(rest, rest).real), min(basis_size, max_iterations - iterations)
        if residual > tolerance:
            basis = np.empty((most + 1, len(rest)), target.dtype)
            table = np.empty((most + 3, most + 1), complex)
            np.divide(rest, residual, out=basis[0])
            table[_TARGET, 0], count, done = residual, 0, False
            while not done:
                basis[count + 1] = apply(basis[count])
                count, done = _iterate(
                    orthonormalize(),
                    *operands,
                    parts,
                    basis.view(float),
                    table,
                    count + 1,
                    fixed,
                    complex(phase),
                    tolerance,
                )
            weights, residual = table[_TARGET, :count], abs(complex(table[_TARGET, count]))
            change = (weights if parts == 2 else weights.real) @ basis[:count]
            solution, iterations = change if solution is None else solution + change, iterations + count
            residual = residual if np.isfinite(weights[0]) else math.nan
        if not residual > tolerance or iterations >= max_iterations:
            record = Convergence(residual <= tolerance, residual, iterations)
            return np.zeros_like(target) if solution is None else solution, record
