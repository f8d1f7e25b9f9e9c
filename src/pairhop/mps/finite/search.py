"""Where to start DMRG, so that its nearest minimum is the lowest one.

Several starts are relaxed at a small χ, and surveys of the whole ladder then move fermions between distant
places for as long as that lowers the energy.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pairhop.mps.conserved import Conserved
from pairhop.mps.finite.dmrg import ROUGH_DIM, ROUGH_PRECISION, FiniteGround, Watch, energy_floor, rough_dmrg
from pairhop.mps.finite.measurements import overlap, profiles
from pairhop.mps.finite.sectors import Sectors
from pairhop.mps.finite.state import FiniteState, product_state, scrambled, truncated
from pairhop.mps.finite.survey import moved_charges, survey
from pairhop.mps.mpo import build_mpo
from pairhop.mps.patterns import ClassicalStarts, OneBodyStarts, may_form_droplets
from pairhop.operators.monomials import last_rung
from pairhop.operators.operator import Operator
from pairhop.operators.symmetries import has_uniform_bulk, is_one_body

Guess = tuple[float, FiniteState]  # with its energy
_DROPLETS = 6  # tried for each level
_DROPLET_NOISE = 0.5  # in hoppings: about what a droplet's edge gains by moving
_STRETCH = 24  # rungs that stand for a long, uniform ladder
_ROUNDING = 1e-13  # in hoppings: the terms of higher orders differ by less from rung to rung
_MOST_SURVEYS = 12
_MOST_FINALISTS = 3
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
    """For one Hamiltonian on an open ladder. ``on_a`` lists the numbers that leg a may hold."""

    def __init__(self, hamiltonian: Operator, particles: int, conserved: Conserved, max_dim: int) -> None:
        self.hamiltonian = hamiltonian
        self.particles = particles
        self.conserved = conserved
        self.max_dim = max_dim
        self.mpo = build_mpo(hamiltonian, conserved)
        self._interacts = not all(map(is_one_body, hamiltonian.terms))
        self.uniform = has_uniform_bulk(hamiltonian, _ROUNDING * self.mpo.scale)

    def _sectors_of(self, hamiltonian: Operator, particles: int) -> Sectors | None:
        """None also where the tensors carry the leg's number, and so stay in one sector by design."""
        return None if self.conserved.leg == "number" else Sectors.of(hamiltonian, particles, self.max_dim)

    @cached_property
    def _sectors(self) -> Sectors | None:
        return self._sectors_of(self.hamiltonian, self.particles)

    def _parity(self, on_a: Sequence[int]) -> int | None:
        return on_a[0] % 2 if self.conserved.leg == "parity" else None

    def _relaxed(self, start: FiniteState, watch: Watch) -> FiniteGround:
        return rough_dmrg(self.mpo, start, self.max_dim, watch=watch)

    def _has_barriers(self, state: FiniteState) -> bool:
        """Whether fermions can get stuck. Those of a liquid on a uniform ladder cannot."""
        return not self.uniform or any(weights[0] > _FROZEN for _, weights in profiles(state)[1])

    def _from_patterns(self, on_a: Sequence[int], watch: Watch) -> list[FiniteGround]:
        starts = OneBodyStarts(self.hamiltonian, self.particles)
        # Where the parity is only weakly broken, sweeps keep the start's. So both are tried.
        groups = filter(None, ([n for n in on_a if n % 2 == parity] for parity in (0, 1)))
        patterns = [starts.pattern(starts.best_number(group)) for group in groups]
        found = [self._relaxed(product_state(pattern, self.conserved), watch) for pattern in patterns]
        if self._interacts and self._has_barriers(found[0].state):
            classical = ClassicalStarts(self.hamiltonian, self.particles).pattern(on_a)
            if classical and classical not in patterns:
                found.append(self._relaxed(product_state(classical, self.conserved), watch))
        return found

    def _droplets(
        self, on_a: Sequence[int], count: int, rng: np.random.Generator, watch: Watch
    ) -> list[FiniteGround]:
        """Classical optima under random site energies, which stand for the quantum corrections that reorder them."""
        patterns: list[list[int]] = []
        for _ in range(4 * count if may_form_droplets(self.hamiltonian) else 0):
            noise = _DROPLET_NOISE * self.mpo.scale * rng.standard_normal((len(self.mpo.sites), 2))
            pattern = ClassicalStarts(self.hamiltonian, self.particles, noise).pattern(on_a)
            if pattern and pattern not in patterns:
                patterns.append(pattern)
            if len(patterns) == count:
                break
        return [self._relaxed(product_state(pattern, self.conserved), watch) for pattern in patterns]

    def _unpolarized_in_the_bulk(self, on_a: Sequence[int], best: FiniteGround, watch: Watch) -> bool:
        """Whether a short stretch shows that a long, uniform liquid in no field has no better sector."""
        rungs = len(self.mpo.sites)
        particles = round(self.particles * _STRETCH / rungs / 2) * 2 + self.particles % 2
        too_few = min(particles, 2 * _STRETCH - particles) < 4
        if rungs < 2 * _STRETCH or 4 * self.mpo.span > _STRETCH or too_few or self._has_barriers(best.state):
            return False
        stretch = self.hamiltonian.select(lambda monomial: last_rung(monomial, 2) < _STRETCH)
        sectors = self._sectors_of(replace(stretch, rungs=_STRETCH), particles)
        if not sectors or not sectors.mirrored:
            return not sectors
        favoured, solved = sectors.search(self._parity(on_a), watch)
        return next(iter(solved)) == favoured and abs(2 * favoured - particles) <= 2

    def _from_sectors(self, on_a: Sequence[int], best: FiniteGround, watch: Watch) -> list[FiniteGround]:
        """Those that lie clearly below the best state so far, or that may lie below the sector that it started in."""
        if self._unpolarized_in_the_bulk(on_a, best, watch) or not self._sectors:
            return []
        favoured, solved = self._sectors.search(self._parity(on_a), watch)
        # Sectors at one χ have much the same error, so their order is surer than their energies.
        bar = solved[favoured].energy + 0.1 * solved[favoured].error
        starts = [
            self._sectors.as_start(ground.state, self._parity(on_a))
            for number, ground in solved.items()
            if ground.energy < best.energy - best.error or (number != favoured and ground.energy < bar)
        ]
        return [self._relaxed(start, watch) for start in list(filter(None, starts))[:_MOST_FINALISTS]]

    def _from_survey(self, best: FiniteGround, rng: np.random.Generator, watch: Watch) -> list[FiniteGround]:
        reach = 4 if self._interacts else 2
        found = survey(self.mpo, best.state, moved_charges(self.conserved, reach), 2, rng)
        bar = max(best.energy, found[0][0]) + _SURVEY_SLACK * self.mpo.scale
        return [
            self._relaxed(state, watch)
            for energy, state in found
            if energy < bar and _shared(state, best.state) < _SAME_STATE
        ]

    def ground(
        self, on_a: Sequence[int], rng: np.random.Generator, watch: Watch, hints: Sequence[FiniteState] = ()
    ) -> Finalists:
        """``hints`` are further starts."""
        pool = self._from_patterns(on_a, watch) + [self._relaxed(hint, watch) for hint in hints]
        pool += self._droplets(on_a, _DROPLETS, rng, watch)
        pool += self._from_sectors(on_a, min(pool, key=lambda ground: ground.energy), watch)
        settled = False
        for _ in range(_MOST_SURVEYS):
            best = min(pool, key=lambda ground: ground.energy)
            fresh = self._from_survey(best, rng, watch) if self._has_barriers(best.state) else []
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
                energy_floor(self.mpo)
                < other.energy - best.energy
                < best.error + other.error + ROUGH_PRECISION * self.mpo.scale
            )
            if close and all(_shared(other.state, known.state) < _SAME_STATE for known in chosen):
                chosen.append(other)
        return chosen[:_MOST_FINALISTS]

    def other_minima(
        self, on_a: Sequence[int], count: int, rng: np.random.Generator, watch: Watch
    ) -> list[Guess]:
        """Guesses at the lowest levels that may be far from the ground state: other sectors and droplets."""
        guesses = [
            (ground.energy, ground.state) for ground in self._droplets(on_a, _DROPLETS * count, rng, watch)
        ]
        if self._sectors:
            for other in self._sectors.lowest_of_many(self._parity(on_a), count, watch):
                if start := self._sectors.as_start(other.state, self._parity(on_a)):
                    guesses.append((other.energy, start))
        return guesses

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
            if len(starts) == _MOST_FINALISTS:
                break
        starts.append(scrambled(below[-1].state, rng))
        found = (rough_dmrg(self.mpo, start, self.max_dim, below, watch) for start in starts)
        return min(found, key=lambda ground: ground.energy)
