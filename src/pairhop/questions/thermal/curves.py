"""The canonical averages as functions of β, and what is read off them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from pairhop.algorithms.refinement import Reference
from pairhop.analysis.estimate import Estimate
from pairhop.analysis.signatures import NAMES
from pairhop.linalg.arrays import Array

CORRELATIONS = ("end_correlation", "sorted_correlation")  # they are complex, and take two columns each
COLUMNS = (
    "temperature",
    "energy",
    "entropy",
    *CORRELATIONS,
    *(f"{c}_imag" for c in CORRELATIONS),
    *NAMES[:3],
)
ENERGY, ENTROPY = COLUMNS.index("energy"), COLUMNS.index("entropy")
_FIXED = 1e-10  # a column that differs by less is the one that was asked for
_HOTTEST = 1e-6  # β


def complex_value(row: Array, name: str) -> complex:
    return complex(
        row[COLUMNS.index(name)], row[COLUMNS.index(f"{name}_imag")] if name in CORRELATIONS else 0
    )


def share_of(ground: Array, name: str, row: Array) -> float:
    """How much of its ground-state value a signature has in this row. No gauge changes that."""
    return (complex_value(row, name) / complex_value(ground, name)).real


@dataclass(frozen=True)
class Curve:
    """``values(β)`` are the COLUMNS after the temperature, up to the β that is ``coldest``."""

    values: Callable[[float], Array]
    coldest: float
    discarded: float = 0.0
    bond_dim: int | None = None

    def at(self, beta: float) -> Array:
        return np.append(1 / beta, self.values(beta))

    def where(self, reading: Callable[[Array], float], value: float) -> Array | None:
        """On cooling, the first state in which the reading reaches this value."""
        betas = np.geomspace(_HOTTEST, self.coldest, 400)
        above = [reading(self.at(beta)) > value for beta in betas]
        if len(set(above)) == 1:
            return None
        crossed = above.index(not above[0])
        return self.at(brentq(lambda beta: reading(self.at(beta)) - value, *betas[crossed - 1 : crossed + 1]))


@dataclass(frozen=True)
class Curves:
    """The ``best`` one, and its reference runs."""

    best: Curve
    coarse: Reference[Curve] | None = None
    narrow: Reference[Curve] | None = None

    @property
    def coldest(self) -> float:
        return min([self.best.coldest, *(one.run.coldest for one in (self.coarse, self.narrow) if one)])

    def read(self, reading: Callable[[Curve], Array | None]) -> Estimate[Array] | None:
        """The values without the leading error of the steps, which Richardson's rule takes out."""
        best, references = reading(self.best), [one for one in (self.coarse, self.narrow) if one]
        others = [values for one in references if (values := reading(one.run)) is not None]
        if best is None or len(others) < len(references):
            return None
        errors = np.zeros_like(best)
        for one, values in zip(references, others, strict=True):
            # At one temperature a difference can pass through zero, which those around it do not.
            around = np.geomspace(0.5 / best[0], min(2 / best[0], self.coldest), 9)
            nearby = np.abs([self.best.at(beta) - one.run.at(beta) for beta in around]).max(axis=0)
            apart = np.abs(best - values)
            errors += one.share * np.where(apart > _FIXED, np.maximum(apart, nearby / 2), 0.0)
        return Estimate(best + (best - others[0]) / 3 if self.coarse else best, errors)

    def at_temperature(self, temperature: float) -> Estimate[Array]:
        found = self.read(lambda curve: curve.at(1 / temperature if temperature else math.inf))
        assert found
        return found
