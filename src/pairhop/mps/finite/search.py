"""Where to start DMRG, so that its nearest minimum is the lowest one.

Several starts are relaxed at a small χ, and surveys of the whole ladder then move fermions between distant
places for as long as that lowers the energy.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pairhop.mps.conserved import Conserved
from pairhop.mps.finite.dmrg import ROUGH_DIM, ROUGH_PRECISION, FiniteGround, Watch, rough_dmrg
from pairhop.mps.finite.measurements import overlap, profiles
from pairhop.mps.finite.state import FiniteState, scrambled, truncated
from pairhop.mps.finite.survey import moved_charges, survey
from pairhop.mps.mpo import build_mpo
from pairhop.operators.operator import Operator, unfolded
from pairhop.operators.symmetries import has_uniform_bulk, is_one_body

Guess = tuple[float, FiniteState]  # with its energy
_ROUNDING = 1e-13  # in hoppings: the terms of higher orders differ by less from rung to rung
_MOST_SURVEYS = 12
MOST_FINALISTS = 3
_SURVEY_SLACK = 0.1  # in hoppings: what a rearranged state may still gain by relaxing
_SAME_STATE = 0.9  # a squared overlap
_FROZEN = 0.98  # a bond with a larger Schmidt weight is a barrier; a liquid's is 0.8 at most


@dataclass(frozen=True)
class Finalists:
    """The rough states that a small χ cannot rank, the lowest first. ``settled``: a survey found no lower one."""

    states: list[FiniteGround]
    settled: bool


def _shared(first: FiniteState, second: FiniteState) -> float:
    return abs(overlap(first, second)) ** 2


class Search:
    """For one Hamiltonian on an open ladder."""

    def __init__(self, hamiltonian: Operator, conserved: Conserved, max_dim: int) -> None:
        self.hamiltonian, self.conserved, self.max_dim = hamiltonian, conserved, max_dim
        self.mpo = build_mpo(hamiltonian, conserved)
        self.interacts = not all(map(is_one_body, hamiltonian.terms))
        self.uniform = has_uniform_bulk(unfolded(hamiltonian), _ROUNDING * self.mpo.scale)

    def relaxed(self, start: FiniteState, watch: Watch) -> FiniteGround:
        return rough_dmrg(self.mpo, start, self.max_dim, watch=watch)

    def has_barriers(self, state: FiniteState) -> bool:
        """Whether fermions can get stuck. Those of a liquid on a uniform ladder cannot."""
        return not self.uniform or any(weights[0] > _FROZEN for _, weights in profiles(state)[1])

    def _from_survey(self, best: FiniteGround, rng: np.random.Generator, watch: Watch) -> list[FiniteGround]:
        reach = 4 if self.interacts and len(self.conserved.sectors_with(1)) <= 2 else 2
        found = survey(self.mpo, best.state, moved_charges(self.conserved, reach), 2, rng)
        bar = max(best.energy, found[0][0]) + _SURVEY_SLACK * self.mpo.scale
        return [
            self.relaxed(state, watch)
            for energy, state in found
            if energy < bar and _shared(state, best.state) < _SAME_STATE
        ]

    def ground(self, starts: Sequence[FiniteGround], rng: np.random.Generator, watch: Watch) -> Finalists:
        pool = list(starts)
        settled = False
        for _ in range(_MOST_SURVEYS):
            best = min(pool, key=lambda ground: ground.energy)
            fresh = self._from_survey(best, rng, watch) if self.has_barriers(best.state) else []
            pool += fresh
            if settled := all(
                g.energy > best.energy - best.error or _shared(g.state, best.state) > _SAME_STATE
                for g in fresh
            ):
                break
        return Finalists(self._finalists(pool), settled)

    def _finalists(self, pool: list[FiniteGround]) -> list[FiniteGround]:
        best, *others = sorted(pool, key=lambda ground: ground.energy)
        chosen = [best]
        for other in others:
            close = (
                self.mpo.energy_floor
                < other.energy - best.energy
                < best.error + other.error + ROUGH_PRECISION * self.mpo.scale
            )
            if close and all(_shared(other.state, known.state) < _SAME_STATE for known in chosen):
                chosen.append(other)
        return chosen[:MOST_FINALISTS]

    def neighbours(self, level: FiniteGround, count: int, rng: np.random.Generator) -> list[Guess]:
        """Guesses at the lowest levels that a few moves reach from this one."""
        return survey(
            self.mpo, truncated(level.state, ROUGH_DIM), moved_charges(self.conserved, 2), count, rng
        )

    def next_level(
        self, below: Sequence[FiniteGround], guesses: Sequence[Guess], rng: np.random.Generator, watch: Watch
    ) -> FiniteGround:
        """The best rough state that is orthogonal to those below."""
        starts: list[FiniteState] = []
        for _, guess in sorted(guesses, key=lambda guess: guess[0]):
            known = sum(_shared(guess, lower.state) for lower in below)
            if known < _SAME_STATE and all(_shared(guess, start) < _SAME_STATE for start in starts):
                starts.append(guess)
            if len(starts) == MOST_FINALISTS:
                break
        starts.append(scrambled(below[-1].state, rng))
        found = (rough_dmrg(self.mpo, start, self.max_dim, below, watch) for start in starts)
        return min(found, key=lambda ground: ground.energy)
