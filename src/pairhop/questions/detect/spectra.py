"""Poles as curves, and the local spectral function."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.mps.finite.spectral import Poles, TangentSpace
from pairhop.mps.finite.state import FiniteState
from pairhop.operators.rung import monomial_matrix
from pairhop.progress import Progress
from pairhop.states.finite_ladder import FiniteLadder

WIDENING = 0.08  # of the frequency: far from the Fermi level the poles lie about this far apart
CREATOR, ANNIHILATOR = monomial_matrix((1, 0), 2), monomial_matrix((0, 1), 2)  # on leg a
_SHARP = 20  # a local spectrum meets its resolution within this many widths of the lowest pole


@dataclass(frozen=True)
class Spectra:
    """As a checkpoint stores them: for each probe, the frequencies and the weights."""

    poles: list[list[list[float]]]
    converged: bool

    @classmethod
    def of(cls, each: list[Poles], converged: bool) -> "Spectra":
        return cls([[one.frequencies.tolist(), one.weights.tolist()] for one in each], converged)

    @property
    def each(self) -> list[Poles]:
        return [Poles(np.array(frequencies), np.array(weights)) for frequencies, weights in self.poles]


def curve(poles: Poles, grid: Array, resolution: float) -> Array:
    return poles.broadened(grid, np.maximum(resolution, WIDENING * np.abs(poles.frequencies)))


def frequency_grid(resolution: float, reach: float, points: int = 501) -> Array:
    """Even within a few widths of 0, and logarithmic beyond."""
    return np.asarray(
        5 * resolution * np.sinh(np.linspace(-1, 1, points) * np.arcsinh(reach / (5 * resolution)))
    )


def about_fermi_level(added: list[Poles], removed: list[Poles]) -> list[Poles]:
    """Each pair as one spectral function. ω = 0 is the middle between the lowest poles of the two kinds."""
    up, down = (Poles.joined(kind).frequencies[:1].sum() for kind in (added, removed))
    level = (up - down) / 2
    return [
        Poles.joined([Poles(a.frequencies - level, a.weights), Poles(-r.frequencies - level, r.weights)])
        for a, r in zip(added, removed, strict=True)
    ]


def _alike_at_threshold(resolution: float, now: Poles, before: Poles) -> bool:
    grid = now.frequencies[0] + np.linspace(0, _SHARP * resolution, 200)
    new, old = now.broadened(grid, resolution), before.broadened(grid, resolution)
    return bool(np.abs(new - old).max() < 0.01 * max(new.max(), 0.01 * now.weights.sum()))


def local_poles(
    ladder: FiniteLadder, state: FiniteState, rungs: list[int], resolution: float, progress: Progress
) -> tuple[list[Poles], bool]:
    """Of adding and removing a fermion on leg a, for each rung; and whether they converged."""
    found, converged = list[Poles](), True
    for sign, matrix in ((1, CREATOR), (-1, ANNIHILATOR)):
        space = TangentSpace(ladder.mpo, state, ladder.conserved.charge(sign, sign))
        for rung in rungs:
            progress(f"spectral function: charge {sign:+d} on rung {rung + 1}", len(found) / (2 * len(rungs)))
            start = space.coordinates(matrix, np.arange(ladder.rungs) == rung)
            poles, done = space.poles(start, partial(_alike_at_threshold, resolution))
            found, converged = [*found, poles], converged and done
    return about_fermi_level(found[: len(rungs)], found[len(rungs) :]), converged
