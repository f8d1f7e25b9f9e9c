"""The infinite ground state at one truncation after another. A diagnostic leads to restarts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain

import numpy as np

from pairhop.linalg.factorizations import Truncation
from pairhop.mps.infinite.basis import Basis
from pairhop.mps.infinite.growth import grow
from pairhop.mps.infinite.polarization import off_the_plateau
from pairhop.mps.infinite.search import PROBE_DIM, Ansatz, Trial, freer, lowest_trial, probe
from pairhop.mps.infinite.state import UniformState
from pairhop.mps.infinite.vumps import GroundState, vumps

Watch = Callable[[GroundState], None]


@dataclass(frozen=True)
class RestartOptions:
    """Of the diagnostics, and of the restarts that they lead to.

    Attributes
    ----------
    patience, progress
        A state is examined after so many iterations. One that keeps more than this share of its error has stalled.
    rough_tolerance
        The gauge error of a state that is only a start.
    least_gain
        Of a trial's error: what a restart must gain if it is no more injective.
    eigenstate
        In hoppings: the error of a state that needs no larger χ.
    """

    patience: int = 60
    progress: float = 0.3
    rough_tolerance: float = 1e-3
    least_gain: float = 0.1
    eigenstate: float = 1e-7


@dataclass(frozen=True)
class Diagnostic:
    """Why a state may not be the lowest, and the multiple of its cell that it seems to want.

    An ``unstable`` one has an excitation of negative energy.
    """

    reason: str
    period: int = 1
    unstable: bool = False


def diagnose(trial: Trial, truncation: Truncation, options: RestartOptions) -> Diagnostic | None:
    state = trial.ground.state
    if (period := trial.cat_period) is None:
        return Diagnostic("the check that its MPS is injective did not converge")
    if period:
        return Diagnostic(
            "its MPS is not injective, as in a superposition of states that break a symmetry", period
        )
    by_size = truncation == Truncation(truncation.max_dim)
    unused = by_size and 2 * state.bond_dim <= truncation.max_dim
    if unused and trial.error > options.eigenstate * trial.ansatz.basis.mpo.scale:
        return Diagnostic("it does not use its bond dimension, and yet is no eigenstate")
    return None if trial.ground.convergence.converged else Diagnostic("its iteration does not converge")


@dataclass
class GroundStateSearch:
    """``state`` is where the next truncation starts. Each other ansatz gets one restart."""

    ansatz: Ansatz
    state: UniformState
    unconstrained: Basis
    filling: Fraction
    seed: int
    tolerance: float
    max_iterations: int
    options: RestartOptions

    def __post_init__(self) -> None:
        self._tried: set[tuple[int, int, bool]] = set()
        self._polarized_for = 0  # so many truncations

    @classmethod
    def begun(
        cls,
        bases: list[Basis],
        filling: Fraction,
        first_dim: int,
        seed: int,
        tolerance: float,
        max_iterations: int,
        options: RestartOptions,
    ) -> "GroundStateSearch":
        """With the best of several ansätze, compared at a χ of at most twice ``first_dim``."""
        best = lowest_trial(bases, filling, 2 * first_dim, np.random.default_rng(seed))
        return cls(
            best.ansatz, best.ground.state, bases[0], filling, seed, tolerance, max_iterations, options
        )

    def grown(self, truncation: Truncation, step: int, watch: Watch | None = None) -> Trial:
        """Perhaps not yet converged. Each step has its own noise, so that resuming changes nothing."""
        ground = grow(
            self.ansatz.basis.mpo,
            self.state,
            truncation,
            np.random.default_rng([self.seed, 3, step]),
            tolerance=self.tolerance,
            max_iterations=min(self.max_iterations, self.options.patience),
            watch=watch,
        )
        self.state = ground.state
        return Trial(self.ansatz, ground)

    def finished(self, trial: Trial, truncation: Truncation, watch: Watch | None = None) -> Trial:
        """A state that is slow to converge often has its χ shared out badly among the charges, so it grows anew."""
        if trial.ground.convergence.converged:
            return trial
        best = trial.ground
        spent = trial.ground.convergence.iterations
        rng = np.random.default_rng([self.seed, 7])
        mpo, ground = self.ansatz.basis.mpo, trial.ground
        while not best.convergence.converged and spent < self.max_iterations:
            most = min(self.max_iterations - spent, self.options.patience)
            before = ground
            ground = vumps(mpo, ground.state, watch=watch, tolerance=self.tolerance, max_iterations=most)
            spent += ground.convergence.iterations
            stalled = ground.convergence.residual > self.options.progress * before.convergence.residual
            if stalled and not ground.convergence.converged:
                ground = grow(
                    mpo,
                    ground.state,
                    truncation,
                    rng,
                    watch=watch,
                    regrowths=0,
                    tolerance=self.tolerance,
                    max_iterations=most,
                )
                spent += ground.convergence.iterations
            best = min(
                best, ground, key=lambda one: (not one.convergence.converged, one.convergence.residual)
            )
        self.state = best.state
        return Trial(self.ansatz, replace(best, convergence=replace(best.convergence, iterations=spent)))

    def _polarized(self, trial: Trial, steps: list[Truncation], watch: Watch | None) -> Iterator[list[Trial]]:
        """States that are grown in an extra field, each of which then relaxes without it."""
        if self._polarized_for == len(steps) or not self.unconstrained.has_pseudospin:
            return
        self._polarized_for, rng = len(steps), np.random.default_rng([self.seed, 9])
        if start := off_the_plateau(trial, self.unconstrained, self.filling, rng):
            in_field = replace(
                self, ansatz=start.ansatz, state=start.ground.state, tolerance=self.options.rough_tolerance
            )
            ansatz = replace(start.ansatz, basis=self.unconstrained)
            yield [
                replace(
                    self, ansatz=ansatz, state=in_field.grown(truncation, step, watch).ground.state
                ).grown(truncation, step, watch)
                for step, truncation in enumerate(steps)
            ]

    def _with_fewer_constraints(
        self, period: int, steps: list[Truncation], watch: Watch | None
    ) -> Iterator[list[Trial]]:
        for ansatz in freer(self.ansatz, self.unconstrained, self.filling, period):
            key = id(ansatz.basis), ansatz.repeats, ansatz.is_complex
            if key in self._tried:
                continue
            self._tried.add(key)
            rng = np.random.default_rng([self.seed, 4, len(self._tried)])
            start = probe(ansatz, self.filling, min(steps[0].max_dim, PROBE_DIM), rng).ground.state
            restart = replace(self, ansatz=ansatz, state=start)
            yield [restart.grown(truncation, step, watch) for step, truncation in enumerate(steps)]

    def restarted(
        self, trial: Trial, diagnostic: Diagnostic, steps: list[Truncation], watch: Watch | None = None
    ) -> list[Trial] | None:
        """A restart's states at all these truncations, if it does better at the last. The search goes on with it."""
        polarized = self._polarized(trial, steps, watch) if diagnostic.unstable else ()
        restarts = chain(polarized, self._with_fewer_constraints(diagnostic.period, steps, watch))
        return self._first_better(trial, restarts, steps, watch)

    def repolarized(self, trial: Trial, steps: list[Truncation], watch: Watch) -> list[Trial] | None:
        """The same for a state that has no diagnostic, and is only compared with another polarization."""
        return self._first_better(trial, self._polarized(trial, steps, watch), steps, watch)

    def _first_better(
        self, trial: Trial, restarts: Iterator[list[Trial]], steps: list[Truncation], watch: Watch | None
    ) -> list[Trial] | None:
        for found in restarts:
            margin = self.options.least_gain * trial.error
            purer = trial.cat_period != 0 and found[-1].cat_period == 0
            if found[-1].energy < trial.energy + (margin if purer else -margin):
                self.ansatz = found[-1].ansatz
                found = [self.finished(one, step, watch) for one, step in zip(found, steps, strict=True)]
                self.state = found[-1].ground.state
                return found
        return None

    def advance(self, steps: list[Truncation], watch: Watch, watch_restart: Watch) -> list[Trial]:
        """The state at the last of these truncations; or at all of them, if a restart has taken over."""
        found = [self.grown(steps[-1], len(steps) - 1, watch)]
        while (diagnostic := diagnose(found[-1], steps[-1], self.options)) and self._worth_a_restart(
            found[-1]
        ):
            if not (better := self.restarted(found[-1], diagnostic, steps, watch_restart)):
                break
            found = better
        return [*found[:-1], self.finished(found[-1], steps[-1], watch)]

    def _worth_a_restart(self, trial: Trial) -> bool:
        """A state that was cut short by the user's limit on iterations is not."""
        return (
            trial.ground.convergence.converged or trial.ground.convergence.iterations >= self.options.patience
        )
