"""The Maxwell construction, at any filling.

A uniform state is the ground state if, at some chemical potential μ, no other state has a lower ⟨H − μN⟩. If the lowest
one has another filling, μ moves to the slope of the best mixture (Kelley, J. Soc. Ind. Appl. Math. 8, 703). Either
its filling comes to the ladder's own, or it jumps across that, between the two that coexist.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pairhop.analysis.convexity import (
    Bound,
    Coexistence,
    Mixture,
    end_error,
    lowest_mixture,
    slopes_of_support,
)
from pairhop.analysis.estimate import Estimate
from pairhop.mps.infinite.basis import Basis, candidate_bases
from pairhop.mps.infinite.grand_canonical import GrandCanonical, GrandState
from pairhop.operators.coexistence import mixture_energy
from pairhop.operators.operator import Operator
from pairhop.progress import Progress

_FINEST = 10**4  # the denominator that a filling is rounded to, so that a plateau's is exact


@dataclass(frozen=True)
class MaxwellOptions:
    """Of the search among all fillings.

    Attributes
    ----------
    searches
        For other minima, at the first χ. There is another each time that the last has moved the chemical potential.
    bond_dims
        The next is taken while a state of another filling is as low as the best, within its error.
    rounds
        Of moving the chemical potential, at each χ.
    resolution
        Two fillings that differ by less count as one. It is above the scatter of the filling at the first χ.
    potential_error
        In hoppings, for the errors of the two fillings that coexist. Closer to its onset, a liquid may be missed.
    safety
        On the variance's estimate of an energy's error.
    stiffness
        The ∂μ/∂ν that limits the first move, in hoppings. It is that of free fermions, and doubles each round.
    """

    searches: int = 3
    bond_dims: tuple[int, ...] = (12, 24, 48)
    rounds: int = 8
    resolution: float = 0.005
    potential_error: float = 0.05
    safety: float = 1.5
    stiffness: float = 2 * math.pi


class MaxwellConstruction:
    """About a ``uniform`` state of this ``filling``. The ``known`` energies include the empty and the full ladder's.

    Afterwards it ``is_undercut`` if a lower state has the same filling, so that the given one is no ground state.
    """

    def __init__(
        self,
        basis: Basis,
        filling: Fraction,
        uniform: Bound,
        known: Mapping[Fraction, Bound],
        seed: int,
        options: MaxwellOptions,
    ) -> None:
        self.filling, self.uniform, self.known, self.options = filling, uniform, dict(known), options
        self.legs, self.scale = basis.hamiltonian.legs, basis.mpo.scale
        self.is_undercut, self._potential = False, 0.0
        self._ensemble = GrandCanonical(basis, filling, np.random.default_rng([seed, 10]))

    def _excess(self, state: GrandState) -> float:
        """Of ⟨H − μN⟩ over the uniform state's."""
        return (
            state.energy - self.uniform.energy - self._potential * self.legs * (state.filling - self.filling)
        )

    def _error(self, state: GrandState) -> float:
        """A state that has not converged is no minimum, and counts only for what it has reached."""
        return self.options.safety * state.variance / self.scale * state.converged

    def _is_at(self, state: GrandState, filling: Fraction) -> bool:
        return abs(state.filling - filling) < self.options.resolution

    def _distinct(self, states: list[GrandState]) -> list[GrandState]:
        """The lowest at each filling, in ascending order. Each becomes ``known``."""
        kept = list[GrandState]()
        for state in sorted(states, key=self._excess):
            if all(abs(state.filling - other.filling) > self.options.resolution for other in kept):
                kept.append(state)
                filling = Fraction(state.filling).limit_denominator(_FINEST)
                energy = state.energy + self._potential * self.legs * (filling - state.filling)
                if filling not in self.known or energy < self.known[filling].energy:
                    self.known[filling] = Bound(energy, self._error(state))
        return kept

    def _lowest(self, states: list[GrandState]) -> list[GrandState]:
        """Those that may be the ground state, within their errors, or that are part of a lower mixture."""
        least, mixture = min(self._excess(states[0]), 0.0), lowest_mixture(self.known, self.filling)
        is_lower = mixture.bound.energy < self.uniform.energy - self.uniform.error
        return [
            state
            for state in states
            if self._excess(state) - self._error(state) <= least
            or (is_lower and (self._is_at(state, mixture.low) or self._is_at(state, mixture.high)))
        ]

    def _relaxed(self, states: list[GrandState], bond_dim: int) -> list[GrandState]:
        return [self._ensemble.relaxed(one.state, one.twist, self._potential, bond_dim) for one in states]

    def _settled(self, states: list[GrandState], bond_dim: int) -> list[GrandState]:
        """The lowest states, once the chemical potential is the ladder's own."""
        states = self._distinct(states)
        for done in range(self.options.rounds):
            if not self._lowest(states):
                break
            if self._is_at(best := states[0], self.filling) and self._excess(best) > -self.uniform.error:
                break
            mixture = lowest_mixture(self.known, self.filling)
            rise = self.known[mixture.high].energy - self.known[mixture.low].energy
            move = rise / (self.legs * (mixture.high - mixture.low)) - self._potential
            if abs(move) < self.scale / _FINEST:
                break
            most = self.options.stiffness * self.scale * 2**done * abs(best.filling - self.filling)
            self._potential += float(np.clip(move, -most, most))
            states = self._distinct(self._relaxed(states, bond_dim))
        return self._lowest(states)

    def _searched(self, bond_dim: int) -> list[GrandState]:
        """Until the other minima leave the chemical potential where it is."""
        states = self._settled([self._ensemble.started(self._potential, bond_dim)], bond_dim)
        for _ in range(self.options.searches):
            potential = self._potential
            states = self._settled(states + self._ensemble.metastable(potential, bond_dim), bond_dim)
            if self._potential == potential:
                break
        # A start can end on a saddle point, which matters once it competes.
        others = (one for one in states if not self._is_at(one, self.filling))
        again = [self._ensemble.released(one.state, one.twist, self._potential, bond_dim) for one in others]
        return self._settled(states + again, bond_dim) if again else states

    def _end_error(self, states: list[GrandState], mixture: Mixture, end: Fraction) -> float:
        """How far it moves with the chemical potential. One that is no minimum is only the best that was tried."""
        state = next((state for state in states if self._is_at(state, end)), None)
        if not state:
            return end_error(self.known, mixture, self.filling, end)
        error = mixture.bound.error / (self.legs * (mixture.high - mixture.low))
        inward = math.copysign(self.options.potential_error * self.scale + error, self.filling - end)
        moved = self._ensemble.released(
            state.state, state.twist, self._potential + inward, self.options.bond_dims[0]
        )
        return abs(moved.filling - end)

    def _separated(self, states: list[GrandState], mixture: Mixture) -> Coexistence:
        ends = mixture.low, mixture.high
        errors = [self.options.resolution + self._end_error(states, mixture, end) for end in ends]
        return Coexistence(list(map(float, ends)), errors, mixture.bound.energy)

    def coexistence(self, potential: float, largest_dim: int, progress: Progress) -> Coexistence | None:
        """From the uniform state's own chemical potential. A tie remains if ``largest_dim`` does not decide it."""
        least = self.uniform.energy - self.uniform.error
        down, up = slopes_of_support(self.known, self.filling, least)
        self._potential = min(max(potential, down / self.legs), up / self.legs)
        states, (first, second, *_) = list[GrandState](), self.options.bond_dims
        for bond_dim in (dim for dim in self.options.bond_dims if dim <= max(largest_dim, second)):
            progress(f"comparing with all other fillings, χ = {bond_dim}")
            if bond_dim == first:
                states = self._searched(bond_dim)
            else:
                states = self._settled(self._relaxed(states, bond_dim), bond_dim)
            mixture = lowest_mixture(self.known, self.filling)
            if all(self._is_at(state, self.filling) for state in states):
                self.is_undercut = (
                    min(mixture.bound.energy, self.known.get(self.filling, self.uniform).energy) < least
                )
                return None
            if bond_dim > first and mixture.bound.energy < least:
                return self._separated(states, mixture)
        fillings = [float(self.filling), *(state.filling for state in states)]
        error = self.uniform.error + max(map(self._error, states))
        return Coexistence([min(fillings), max(fillings)], None, mixture.bound.energy, tie_within=error)


def is_stable(
    hamiltonian: Operator,
    filling: Fraction,
    energy: Estimate[float],
    potential: float,
    seed: int,
    progress: Progress,
) -> bool:
    """Whether the two smallest χ find nothing as low as a state that another method has given this energy per rung."""
    ends = {Fraction(end): Bound(mixture_energy(hamiltonian, end)) for end in (0, 1)}
    basis, uniform = candidate_bases(hamiltonian)[0], Bound(energy.value + energy.error, 2 * energy.error)
    search = MaxwellConstruction(basis, filling, uniform, ends, seed, MaxwellOptions())
    return not (search.coexistence(potential, 0, progress) or search.is_undercut)
