"""The starting states of exact dynamics, and what is recorded of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pairhop.exact.dynamics import DENSE_LIMIT
from pairhop.exact.sector import Sector
from pairhop.linalg.arrays import Array
from pairhop.questions.evolve.result import Trace
from pairhop.study.patterns import pattern_text

_NAMED_STATES = 100  # up to this many, every pattern's population is reported
_DENSE_FOR_ONE = 200  # states: for a single start, a larger propagator costs more than it saves
RANDOM_STATES = 6  # of each parity


@dataclass(frozen=True)
class History:
    """What has been recorded of the true drive at every period and ``between``, and of H_eff."""

    driven: Trace
    effective: Trace
    between: Trace
    fidelity: list[float] = field(default_factory=list)
    sampling_error: list[float] = field(default_factory=list)
    discarded: float = 0.0
    converged: bool = True

    @property
    def periods(self) -> int:
        return len(self.driven.times) - 1

    def difference(self, other: "History") -> float:
        """The largest in any recorded number, as far as both have come."""
        pairs: list[tuple[list[Any], list[Any]]] = [(self.fidelity, other.fidelity)]
        for ours, theirs in (
            (self.driven, other.driven),
            (self.effective, other.effective),
            (self.between, other.between),
        ):
            pairs += [(ours.parity_change, theirs.parity_change), (ours.densities, theirs.densities)]
            pairs += zip(ours.populations.values(), theirs.populations.values(), strict=True)
        return max(float(np.abs(np.subtract(a[: len(b)], b[: len(a)])).max(initial=0)) for a, b in pairs)


def is_dense(sector: Sector, pattern: list[int] | None) -> bool:
    """Whether the propagators are worth keeping as matrices."""
    return sector.size <= (_DENSE_FOR_ONE if pattern else DENSE_LIMIT)


class Ensemble:
    """The starting states with their weights: one pattern, all of them, or random superpositions."""

    def __init__(
        self, sector: Sector, pattern: list[int] | None, make_rng: Callable[[], np.random.Generator]
    ) -> None:
        self.sector, self.pattern, self.odd = sector, pattern, sector.leg_parities() == 1
        self.dense = is_dense(sector, pattern)
        self.sampled = not pattern and not self.dense
        if pattern:
            self.states = [np.zeros((sector.size, 1) if self.dense else sector.size, complex)]
            self.states[0][sector.index(pattern)] = 1
            self.starts_odd = self.odd[[sector.index(pattern)]]
        elif self.dense:
            self.states, self.starts_odd = [np.eye(sector.size, dtype=complex)], self.odd
        else:
            # Random phases make the cross terms vanish on average, which leaves the mean over patterns.
            self.starts_odd, rng = np.repeat([False, True], RANDOM_STATES), make_rng()
            phases = (
                np.exp(2j * np.pi * rng.random(sector.size)) * (self.odd == odd) for odd in self.starts_odd
            )
            self.states = [state / np.linalg.norm(state) for state in phases]
        share = (
            np.where(self.starts_odd, self.odd.mean(), 1 - self.odd.mean())
            if self.sampled
            else np.ones(len(self.starts_odd))
        )
        self.weights = share / share.sum()

    def parity_changes(self, states: list[Array]) -> Array:
        weights = [np.abs(state) ** 2 for state in states]
        odd, even = (np.hstack([w[mask].sum(axis=0) for w in weights]) for mask in (self.odd, ~self.odd))
        return np.where(self.starts_odd, even, odd)

    def trace(self) -> Trace:
        named = (
            np.arange(self.sector.size)
            if self.sector.size <= _NAMED_STATES
            else np.array([self.sector.index(self.pattern)] if self.pattern else [], int)
        )
        names = map(pattern_text, self.sector.occupations(named).tolist()) if self.pattern else []
        return Trace([], [], {name: [] for name in names}, [])

    def record(self, trace: Trace, time: float, states: list[Array]) -> None:
        trace.times.append(time)
        trace.parity_change.append(float(self.weights @ self.parity_changes(states)))
        if self.pattern:
            probabilities = np.abs(states[0].ravel()) ** 2
            trace.densities.append(self.sector.densities(probabilities).tolist())
            named = (
                probabilities
                if len(trace.populations) > 1
                else probabilities[[self.sector.index(self.pattern)]]
            )
            for values, probability in zip(trace.populations.values(), named.tolist(), strict=True):
                values.append(probability)
