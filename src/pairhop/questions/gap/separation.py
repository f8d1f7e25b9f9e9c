"""Does a mixture of two other fillings lie below the uniform state?"""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from pairhop.analysis.convexity import (
    Bound,
    Mixture,
    below_tangent,
    lowest_mixture,
    neighbours,
    simplest_between,
)
from pairhop.analysis.series import SeriesPoint
from pairhop.mps.infinite.search import PROBE_DIM, Ansatz, probe
from pairhop.operators.coexistence import mixture_energy
from pairhop.operators.operator import Operator
from pairhop.progress import Progress
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.lowest import has_uniform_state

_FIRST = tuple(map(Fraction, ("1/4", "1/3", "1/2", "2/3", "3/4")))
_TOO_NEAR = Fraction(1, 20)  # so close a filling ties with any smooth curve
_FINER_DIM = 48
_SAFELY = 0.5  # of the variance's estimate, which is about five times the true error
_TIE = 1e-3  # in hoppings: with larger errors, equal energies say nothing
_ROUNDS = 4  # of refining the two fillings
_COMPRESSIBLE = 0.5  # a Luttinger parameter


@dataclass(frozen=True)
class Coexistence:
    """Two fillings, each within ``resolution``, whose mixture has this energy. With a ``tie`` it is no lower."""

    fillings: list[float]
    resolution: float
    energy: float
    tie: bool = False


class Convexity:
    """Variational energies at other fillings, each found once and only as precisely as is needed."""

    def __init__(
        self,
        hamiltonian: Operator,
        filling: Fraction,
        ansatz: Ansatz,
        seed: int,
        progress: Progress,
        checkpoint: Checkpoint,
    ) -> None:
        self.hamiltonian, self.filling, self.ansatz, self.seed = hamiltonian, filling, ansatz, seed
        self.progress, self.checkpoint = progress, checkpoint
        self.known = {Fraction(end): Bound(mixture_energy(hamiltonian, end)) for end in (0, 1)}
        self._bounds: dict[tuple[Fraction, int], Bound] = {}
        self._finer: set[Fraction] = set(self.known)
        for other in _FIRST:
            if abs(other - filling) > _TOO_NEAR:
                self._learn(other, PROBE_DIM)

    def _probed(self, filling: Fraction, bond_dim: int) -> Bound:
        self.progress(f"comparing with other fillings, ν = {filling}")
        rng = np.random.default_rng([self.seed, 6, filling.numerator, filling.denominator])
        trial = probe(self.ansatz, filling, bond_dim, rng)
        return Bound(trial.energy, _SAFELY * trial.error)

    def _bound(self, filling: Fraction, bond_dim: int) -> Bound:
        if (filling, bond_dim) not in self._bounds:
            name, find = (
                f"filling {float(filling):.4f} bond_dim {bond_dim}",
                partial(self._probed, filling, bond_dim),
            )
            self._bounds[filling, bond_dim] = self.checkpoint.remembered(name, Bound, find)
        return self._bounds[filling, bond_dim]

    def _learn(self, filling: Fraction, bond_dim: int) -> None:
        if filling != self.filling and has_uniform_state(self.hamiltonian, filling):
            bound = self._bound(filling, bond_dim)
            self.known[filling] = min(bound, self.known.get(filling, bound), key=lambda one: one.energy)

    def _mixture(self) -> Mixture:
        return lowest_mixture(self.known, self.filling)

    def _look_between(self, first: Fraction, second: Fraction, finest: int) -> None:
        if (between := simplest_between(first, second, finest)) and between not in self.known:
            self._learn(between, PROBE_DIM)

    def _coexistence(self) -> Coexistence:
        for finest in range(6, 6 + 2 * _ROUNDS, 2):
            mixture = self._mixture()
            for end in (mixture.low, mixture.high):
                for other in neighbours(self.known, end):
                    self._look_between(end, other, finest)
        mixture = self._mixture()
        ends = mixture.low, mixture.high
        tried = {**self.known, self.filling: mixture.bound}
        resolution = max(abs(other - end) for end in ends for other in neighbours(tried, end))
        return Coexistence(list(map(float, ends)), float(resolution), mixture.bound.energy)

    def below(self, uniform: Bound, *, at_rest: bool) -> Coexistence | None:
        """What lies clearly below a uniform state of this energy.

        A state that is not at rest may just be poor. Then a second filling must lie above the mixture's line too.
        """
        if self._mixture().bound.energy >= uniform.energy - uniform.error:
            return None
        # The series may be at a smaller χ than the others, or have gone astray.
        second = self._bound(self.filling, PROBE_DIM)
        if (
            second.energy < uniform.energy
            and self._mixture().bound.energy >= second.energy - 2 * second.error
        ):
            return None
        found, mixture = self._coexistence(), self._mixture()
        ends = {end: self.known[end] for end in (mixture.low, mixture.high)}
        between = [other for other in self.known if mixture.low < other < mixture.high]
        above = (self.known[f].energy > lowest_mixture(ends, f).bound.energy for f in between)
        return found if at_rest or any(above) else None

    def against(self, uniform: Bound, point: SeriesPoint) -> Coexistence | None:
        """The same, or a tie, once the uniform state's chemical potentials show where to look."""
        slopes = -2 * point.delta_minus, 2 * point.delta_plus
        # Beside a gapless charge the potential lies midway, whatever one fermion costs.
        if point.luttinger_parameter and point.luttinger_parameter > _COMPRESSIBLE:
            slopes = (point.delta_plus - point.delta_minus,) * 2
        if lower := below_tangent(self.known, self.filling, uniform, slopes):
            beyond = lower[0] < self.filling
            for finest in (8, 12):
                self._look_between(self.filling, neighbours(self.known, self.filling)[beyond], finest)
        while (mixture := self._mixture()).bound.energy - mixture.bound.error < uniform.energy:
            if mixture.bound.energy < uniform.energy - uniform.error:
                return self.below(uniform, at_rest=point.ground_state.converged)
            if not (rough := {mixture.low, mixture.high} - self._finer):
                ends = [float(mixture.low), float(mixture.high)]
                close = uniform.error + mixture.bound.error < _TIE * self.ansatz.basis.mpo.scale
                return Coexistence(ends, 0.0, mixture.bound.energy, tie=True) if close else None
            for filling in sorted(rough):
                self._finer.add(filling)
                self._learn(filling, _FINER_DIM)
        return None
