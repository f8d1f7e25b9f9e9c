"""Does a mixture of two other fillings lie below the uniform state?"""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

import numpy as np

from pairhop.algorithms.ground_state.infinite import has_uniform_state
from pairhop.algorithms.ground_state.maxwell import MaxwellConstruction, MaxwellOptions
from pairhop.algorithms.ground_state.series import BondSeries
from pairhop.analysis.convexity import (
    Bound,
    Coexistence,
    Mixture,
    end_error,
    lowest_mixture,
    mixed,
    neighbours,
    simplest_between,
)
from pairhop.mps.infinite.search import PROBE_DIM, Ansatz, probe
from pairhop.operators.coexistence import mixture_energy
from pairhop.operators.unit_cell import smallest_cell
from pairhop.progress import Progress

UNDERCUT = (
    "The MPS is not the ground state: another of the same filling lies lower. Raise χ, or try another seed."
)
_NEVER = 1e3  # times the strength of H


@dataclass(frozen=True)
class SeparationOptions:
    """Of the comparison with other fillings.

    Attributes
    ----------
    fillings, too_near
        Those that are tried first. One that lies so near would tie on any smooth curve, and counts only if it wins.
    rounds
        Of refining the two fillings that coexist.
    growth, largest_dim, still_to_gain
        A close call is looked at again with χ larger by this factor, up to a limit. Its error is a share of the gain.
    safety
        On the variance's estimate of an error, which is ample in a stiff liquid and barely enough in a soft one.
    tie
        In hoppings. With larger errors, equal energies say nothing.
    first_error, unconverged_error
        In hoppings: the least error of the first χ's energy; and that of a state whose variance says nothing.
    """

    fillings: tuple[Fraction, ...] = tuple(map(Fraction, ("1/4", "1/3", "1/2", "2/3", "3/4")))
    too_near: float = 0.05
    rounds: int = 4
    growth: int = 3
    largest_dim: int = 144
    still_to_gain: float = 0.2
    safety: float = 1.5
    tie: float = 1e-3
    first_error: float = 3e-3
    unconverged_error: float = 0.01
    maxwell: MaxwellOptions = field(default_factory=MaxwellOptions)


class Convexity:
    """Compares the last state of a series with other fillings, each solved once and only as precisely as is needed."""

    def __init__(self, series: BondSeries, options: SeparationOptions, progress: Progress) -> None:
        self.series, self.options, self.progress = series, options, progress
        self.hamiltonian, self.filling, self.seed = series.hamiltonian, series.filling, series.options.seed
        self.ansatz = Ansatz(series.search.unconstrained)
        self.numbers = self.ansatz.basis.numbers
        self.known = {Fraction(end): self._full_or_empty(end) for end in (0, 1)}
        self._searched: dict[Fraction, Bound] = {}
        self.is_undercut = self._is_stable = False
        self._near: dict[Fraction, Bound] = {}
        self._bounds: dict[tuple[Fraction, int], Bound] = {}
        for other in self.options.fillings:
            if abs(other - self.filling) > self.options.too_near:
                self._learn(other, PROBE_DIM)

    def _uniform(self) -> Bound:
        """Near the boundary the variance understates the error, and the gain of the last step does not."""
        last = self.series.all_trials[-1]
        if not last.ground.convergence.converged:
            return Bound(last.energy, self.options.unconverged_error * self.series.scale)
        least = self.options.first_error * self.series.scale * (len(self.series.all_trials) == 1)
        return Bound(last.energy, max(self.series.last_gain(), last.error, least))

    def _full_or_empty(self, filling: int) -> Bound:
        """Every part of a mixture is given the numbers that are fixed. One that cannot have them lies far above."""
        fits = not self.numbers or smallest_cell(self.hamiltonian, Fraction(filling), self.numbers)
        return Bound(
            mixture_energy(self.hamiltonian, filling)
            + (0 if fits else _NEVER * self.ansatz.basis.mpo.strength)
        )

    def _probed(self, filling: Fraction, bond_dim: int) -> Bound:
        self.progress(f"comparing with other fillings, ν = {filling}")
        rng = np.random.default_rng([self.seed, 6, filling.numerator, filling.denominator])
        trial = probe(self.ansatz, filling, bond_dim, rng)
        return Bound(trial.energy, self.options.safety * trial.error)

    def _bound(self, filling: Fraction, bond_dim: int) -> Bound:
        if (filling, bond_dim) not in self._bounds:
            name = f"filling {float(filling):.4f} bond_dim {bond_dim}"
            find = partial(self._probed, filling, bond_dim)
            self._bounds[filling, bond_dim] = self.series.store.remembered(name, Bound, find)
        return self._bounds[filling, bond_dim]

    def _learn(self, filling: Fraction, bond_dim: int) -> None:
        if filling != self.filling and has_uniform_state(self.hamiltonian, filling, self.numbers):
            bound = self._bound(filling, bond_dim)
            if rough := self.known.get(filling):
                gain = rough.energy - bound.energy
                bound = Bound(bound.energy, max(bound.error / 3, self.options.still_to_gain * gain))
            self.known[filling] = min(bound, self.known.get(filling, bound), key=lambda one: one.energy)

    def _learn_near(self, uniform: Bound) -> None:
        for other in sorted({*self.options.fillings} - {*self.known, self.filling}):
            self._learn(other, PROBE_DIM)
            if other in self.known and self._mixture().bound.energy >= uniform.energy - uniform.error:
                self._near[other] = self.known.pop(other)

    def _mixture(self) -> Mixture:
        return lowest_mixture(self.known, self.filling)

    def _look_between(self, first: Fraction, second: Fraction, finest: int) -> None:
        if (between := simplest_between(first, second, finest)) and between not in self.known:
            self._learn(between, PROBE_DIM)

    def _coexistence(self) -> Coexistence:
        for finest in range(6, 6 + 2 * self.options.rounds, 2):
            mixture = self._mixture()
            for end in (mixture.low, mixture.high):
                for other in neighbours([*self.known, self.filling], end):
                    self._look_between(end, other, finest)
        mixture = self._mixture()
        ends = mixture.low, mixture.high
        errors = [end_error(self.known, mixture, self.filling, end) for end in ends]
        return Coexistence(list(map(float, ends)), errors, mixture.bound.energy)

    def below(self) -> Coexistence | None:
        """A mixture of simple fillings that lies clearly below the uniform state.

        A state that has not converged may just be poor. Then a second filling must lie above the mixture's line too.
        """
        self._learn_near(uniform := self._uniform())
        if self._mixture().bound.energy >= uniform.energy - uniform.error:
            return None
        # The series may be at a smaller χ than the others, or have gone astray.
        second = self._bound(self.filling, PROBE_DIM)
        if second.energy < uniform.energy and self._mixture().bound.energy >= second.energy - second.error:
            return None
        found, mixture = self._coexistence(), self._mixture()
        between = [other for other in self.known if mixture.low < other < mixture.high]
        above = (
            self.known[f].energy > mixed(self.known, mixture.low, mixture.high, f).bound.energy
            for f in between
        )
        return found if self.series.all_trials[-1].ground.convergence.converged or any(above) else None

    def against(self) -> Coexistence | None:
        """The same, or a tie: first among the simple fillings, and then among all."""
        uniform, point = self._uniform(), self.series.points[-1]
        bond_dim = self.series.all_trials[-1].ground.state.bond_dim
        simple = self._at_simple_fillings(uniform, bond_dim)
        # A stable state stays so when its energy falls.
        if self._is_stable or (simple and simple.tie_within is None):
            return simple
        known, options = self._near | self.known, self.options.maxwell
        search = MaxwellConstruction(self.ansatz.basis, self.filling, uniform, known, self.seed, options)
        potential = (point.delta_plus - point.delta_minus) / 2
        # A state that is free to break U(1) needs half the χ.
        found = search.coexistence(potential, bond_dim // 2, self.progress)
        self.is_undercut, self._is_stable = search.is_undercut, not (found or search.is_undercut)
        self._searched = search.known if found else {}
        if found and found.tie_within is None:
            return found
        return None if self.is_undercut else simple or found

    def _at_simple_fillings(self, uniform: Bound, bond_dim: int) -> Coexistence | None:
        self._learn_near(uniform)
        finest_dim = min(bond_dim, self.options.largest_dim)
        highest = uniform.energy + self.ansatz.basis.mpo.energy_floor
        while (mixture := self._mixture()).bound.energy - mixture.bound.error < highest:
            if mixture.bound.energy < uniform.energy - uniform.error:
                return self.below()
            rough = [
                end for end in (mixture.low, mixture.high) if 0 < end < 1 and self._dim_at(end) < finest_dim
            ]
            if not rough:
                ends, error = [float(mixture.low), float(mixture.high)], uniform.error + mixture.bound.error
                close = error < self.options.tie * self.ansatz.basis.mpo.scale
                return Coexistence(ends, None, mixture.bound.energy, tie_within=error) if close else None
            for end in rough:
                self._learn(end, min(self.options.growth * self._dim_at(end), finest_dim))
        return None

    def _dim_at(self, filling: Fraction) -> int:
        return max(bond_dim for other, bond_dim in self._bounds if other == filling)

    def energies(self) -> dict[Fraction, Bound]:
        """At every filling that was tried, and at the ladder's own."""
        last, most = self.series.all_trials[-1], self.options.unconverged_error * self.series.scale
        own = Bound(last.energy, min(last.variance / last.ansatz.basis.mpo.largest_coupling, most))
        return dict(sorted((self.known | self._searched | {self.filling: own}).items()))
