"""The lowest levels of a sector, and the modes of a Floquet operator."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from pairhop.exact.matrix import SectorMatrix
from pairhop.exact.sector import Sector
from pairhop.linalg.arrays import Array
from pairhop.linalg.krylov import Convergence, Eigenpair, lowest_eigenpair
from pairhop.progress import Messages, silent

DENSE_LIMIT = 400
KRYLOV_VECTORS = 14
_MOST_REMEMBERED = 20_000_000  # numbers
_remembered: dict[tuple[Sector, int], Array] = {}
_warm: ContextVar[bool] = ContextVar("warm", default=False)


@contextmanager
def warm_starts() -> Iterator[None]:
    """Start each level from this process's last one in the same sector.

    With noise added, Lanczos ends at the same level from any start, so only the time changes.
    """
    token = _warm.set(True)
    try:
        yield
    finally:
        _warm.reset(token)


def lowest_levels(
    matrix: SectorMatrix,
    count: int,
    rng: np.random.Generator,
    progress: Messages = silent,
    *,
    starts: Sequence[Array] = (),
) -> list[Eigenpair]:
    """Each level is found with the earlier ones lifted away, so that degenerate ones are not missed.

    ``starts`` are guesses at the first levels.
    """
    if matrix.size <= DENSE_LIMIT:
        values, vectors = matrix.eigensystem if matrix.size else (np.zeros(0), np.zeros((0, 0)))
        exact = Convergence(True, 0.0, 0)
        return [
            Eigenpair(float(value), vector, exact)
            for value, vector in zip(values[:count], vectors.T, strict=False)
        ]
    low, high = matrix.bounds
    found: list[Eigenpair] = []
    # One huge coupling widens the spectrum, and leaves the low levels as close as the hopping makes them.
    tolerance = max(min(1e-8 * (high - low), 1e-6 * matrix.scale), 1e-14 * max(-low, high), 1e-300)

    def lifted(vector: Array) -> Array:
        image = matrix(vector)
        for pair in found:
            image += (high - low) * np.vdot(pair.vector, vector) * pair.vector
        return image

    for level in range(count):
        progress(f"level {level + 1} of {count} among {matrix.size:,} states")
        start = rng.standard_normal(matrix.size)
        guess = _remembered.get((matrix.sector, level)) if _warm.get() else None
        guess = starts[level] if level < len(starts) else guess
        if guess is not None:
            start = guess + 0.02 * start / np.linalg.norm(start)
        basis_size = KRYLOV_VECTORS if matrix.size > 10**5 else 3 * KRYLOV_VECTORS
        found.append(
            lowest_eigenpair(lifted, start, tolerance=tolerance, basis_size=basis_size, max_iterations=5000)
        )
        if _warm.get():
            _remembered[matrix.sector, level] = found[-1].vector
            if sum(map(len, _remembered.values())) > _MOST_REMEMBERED:
                _remembered.clear()
    return sorted(found, key=lambda pair: pair.value)


@dataclass(frozen=True)
class FloquetModes:
    """U(T) = Σ e^{−iεT} |mode⟩⟨mode|, with the quasienergies ε ascending in (−π/T, π/T]."""

    quasienergies: Array
    modes: Array


def floquet_modes(unitary: Array, period: float) -> FloquetModes:
    """A Schur decomposition keeps degenerate modes orthonormal, which an eigensolver does not."""
    triangle, modes = scipy.linalg.schur(unitary, output="complex")
    phases = -np.angle(np.diag(triangle))
    phases[phases < -np.pi + 1e-10] = np.pi
    order = np.argsort(phases, kind="stable")
    return FloquetModes(phases[order] / period, modes[:, order])
