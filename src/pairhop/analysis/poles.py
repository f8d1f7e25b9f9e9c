"""A spectral function as its poles, and as a curve."""

from dataclasses import dataclass

import numpy as np

from pairhop.linalg.arrays import Array, Floats

WIDENING = 0.08  # of the frequency: far from the Fermi level the poles lie about this far apart
_DIM = 0.01  # of the brightest momentum's weight: a dimmer one is judged as if it had this much


@dataclass(frozen=True)
class Poles:
    """Energies above the ground state's, and their weights."""

    frequencies: Floats
    weights: Floats

    @classmethod
    def joined(cls, parts: list["Poles"]) -> "Poles":
        """In ascending order."""
        frequencies = np.concatenate([np.zeros(0), *(part.frequencies for part in parts)])
        order = np.argsort(frequencies)
        return cls(
            frequencies[order], np.concatenate([np.zeros(0), *(part.weights for part in parts)])[order]
        )

    def broadened(self, grid: Array, width: Array | float) -> Array:
        """Σ weights · a normalized Gaussian of standard deviation ``width`` about each pole."""
        peaks = np.exp(-0.5 * ((grid[:, None] - self.frequencies) / width) ** 2) / width
        return np.asarray(peaks @ self.weights / np.sqrt(2 * np.pi))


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


def moved_weight(first: Array, second: Array, grid: Array) -> float:
    """The share of the weight by which two curves differ; for two maps, at the momentum where that is largest."""
    apart, whole = (np.trapezoid(values, grid) for values in (np.abs(first - second), first + second))
    return float(np.max(apart / np.maximum(whole, _DIM * whole.max()))) if whole.any() else 0.0


def quantile(poles: Poles, share: float) -> float:
    """The |ω| below which this share of the weight lies."""
    order = np.argsort(np.abs(poles.frequencies))
    below = np.cumsum(poles.weights[order])
    return float(abs(poles.frequencies[order[np.searchsorted(below, share * below[-1])]]))
