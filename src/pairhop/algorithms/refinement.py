"""The errors of the time step and of the bond dimension, from reference runs with twice the step and half the χ.

A reference run covers the whole computation, because the errors of single steps mostly cancel, by an amount that
cannot be foreseen. The discarded weight cannot replace it either: that falls with the time step, and the error stays.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Generic, Protocol, Self, TypeVar

from pairhop.analysis.estimate import Estimate
from pairhop.progress import Progress, silent

NEGLIGIBLE_WEIGHT = 1e-9  # a discarded weight below this comes from rounding, and not from the bond dimension


@dataclass(frozen=True, kw_only=True)
class RefinementOptions:
    """The resolution of a run, and how far it may be raised.

    Attributes
    ----------
    bond_dim
        χ of the first run; None for an exact state.
    max_bond_dim
        χ is doubled up to this, while its error is above the tolerance.
    order
        The power of the time step that its error goes with; None where the steps make no error.
    substeps
        The first run's steps for every two usual ones.
    max_substeps
        They are doubled up to this, while their error is above the tolerance.
    tolerance
        The largest error of the time step, and of the bond dimension, that counts as converged.
    bond_allowance
        The bonds may err by so many times the tolerance.
    safety
        The factor on both estimates, which are exact only in the limit of short steps and large χ.
    asymptotic
        Runs that differ by this much are far from that limit, and their whole difference counts.
    """

    bond_dim: int | None = None
    max_bond_dim: int = 0
    order: int | None = None
    substeps: int = 2
    max_substeps: int = 32
    tolerance: float = 0.005
    bond_allowance: float = 1.0
    safety: float = 2.0
    asymptotic: float = 0.05

    @property
    def bond_tolerance(self) -> float:
        return self.bond_allowance * self.tolerance

    def for_the_lab(self) -> Self:
        """Bonds cost far more than steps, and a few hundred shots resolve no better than ten times the tolerance."""
        return replace(self, bond_allowance=10.0)

    def with_longer_steps(self) -> Self:
        return replace(self, substeps=self.substeps // 2)

    def with_smaller_bonds(self) -> Self:
        return replace(self, bond_dim=max((self.bond_dim or 0) // 2, 1))

    def label(self, name: str) -> str:
        """Of the run, in messages and in a checkpoint."""
        steps = "" if self.substeps == 2 else f" with steps {2 / self.substeps:g} times as long"
        return name + (f" at χ = {self.bond_dim}" if self.bond_dim else "") + steps

    def share(self, ratio: float, difference: float) -> float:
        """A run's error over its difference from a reference run, whose own error is ``ratio`` times as large."""
        return min(max(self.safety / (ratio - 1) if ratio > 1 else 1.0, difference / self.asymptotic), 1.0)


class Truncated(Protocol):
    @property
    def discarded(self) -> float: ...


Run = TypeVar("Run", bound=Truncated)
Options = TypeVar("Options", bound=RefinementOptions)


@dataclass(frozen=True)
class Reference(Generic[Run]):
    """A less accurate ``run``. The main run's error is ``share`` times a difference from it, and at most ``error``."""

    run: Run
    share: float
    error: float


@dataclass(frozen=True)
class Refined(Generic[Run, Options]):
    """The ``run`` with these ``options``, its ``coarse`` and ``narrow`` references, and why it has not converged."""

    run: Run
    options: Options
    coarse: Reference[Run] | None
    narrow: Reference[Run] | None
    diagnostics: list[str]

    @property
    def step_error(self) -> float:
        return self.coarse.error if self.coarse else 0.0

    @property
    def truncation_error(self) -> float:
        return self.narrow.error if self.narrow else 0.0

    def estimate(self, measure: Callable[[Run], Any]) -> Estimate[Any]:
        """Of whatever is measured on a run."""
        value, references = measure(self.run), filter(None, (self.coarse, self.narrow))
        errors = (one.share * abs(value - measure(one.run)) for one in references)
        return Estimate.of(value, sum(errors, 0 * abs(value)), self.diagnostics)


def step_diagnostics(error: float, tolerance: float, cure: str = "Give a shorter time_step") -> list[str]:
    message = f"The time step's error is about {error:.2g}, above step_tolerance = {tolerance:g}. {cure}."
    return [message] if error > tolerance else []


def truncation_diagnostics(error: float, tolerance: float) -> list[str]:
    message = f"The truncation error is about {error:.2g}, above the tolerance {tolerance:g}. Raise bond_dim."
    return [message] if error > tolerance else []


def _refined_in_time(
    run: Callable[[Options], Run], distance: Callable[[Run, Run], float], options: Options
) -> Refined[Run, Options]:
    """The step is halved while that is needed, allowed and helps. Its error follows from Richardson's rule."""
    if options.order is None:
        return Refined(run(options), options, None, None, [])
    before: Refined[Run, Options] | None = None
    while True:
        fine, coarse = run(options), run(options.with_longer_steps())
        difference = distance(fine, coarse)
        share = options.share(2.0 ** (options.order or 0), difference)
        error = share * difference
        # An error that is small enough to follow the order, and yet does not fall, comes from the truncation.
        if (
            before
            and options.tolerance < error < 2 * options.asymptotic
            and error > before.step_error / math.sqrt(2)
        ):
            cure = "Raise bond_dim, since a shorter step did not help"
            return replace(before, diagnostics=step_diagnostics(before.step_error, options.tolerance, cure))
        before = Refined(
            fine, options, Reference(coarse, share, error), None, step_diagnostics(error, options.tolerance)
        )
        if not before.diagnostics or 2 * options.substeps > options.max_substeps:
            return before
        options = replace(options, substeps=2 * options.substeps)


def refine(
    run: Callable[[Options, Progress], Run],
    distance: Callable[[Run, Run], float],
    options: Options,
    progress: Progress = silent,
) -> Refined[Run, Options]:
    """Raise the resolution until the errors are within the tolerance, or the options allow no more.

    ``distance`` is the largest difference between two runs, in the numbers that are held to the tolerance. The
    truncation's error is taken to go as the root of the discarded weight, which is the norm of what was cut.
    """
    parts = iter(progress.split([2, bool(options.order), bool(options.bond_dim) / 2]))
    attempt = cache(lambda options: run(options, next(parts, progress.between(1, 1))))
    while True:
        found = _refined_in_time(attempt, distance, options)
        options = found.options
        if not options.bond_dim or found.run.discarded <= NEGLIGIBLE_WEIGHT:
            return found
        narrow = attempt(options.with_smaller_bonds())
        difference = distance(found.run, narrow)
        share = options.share(math.sqrt(narrow.discarded / found.run.discarded), difference)
        diagnostics = truncation_diagnostics(share * difference, options.bond_tolerance)
        if not diagnostics or 2 * options.bond_dim > options.max_bond_dim:
            reference = Reference(narrow, share, share * difference)
            return replace(found, narrow=reference, diagnostics=found.diagnostics + diagnostics)
        options = replace(options, bond_dim=2 * options.bond_dim)
