"""Time spans: the pieces that an evolution goes through, each under one Hamiltonian, with or without a drive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pairhop.algorithms.evolution.options import EvolutionOptions
from pairhop.drives.drive import Drive
from pairhop.operators.operator import Operator
from pairhop.operators.scales import phase_rate
from pairhop.operators.varying import InTime, Linear, WeightedSum
from pairhop.wavefunctions.interface import Wavefunction

_SLIVER = 1e-9  # of a period: a time this close to a period's end is its end


@dataclass(frozen=True)
class TimeSpan:
    """From ``start`` to ``stop``. Without a number of ``steps``, H(t) is first searched for sudden changes."""

    hamiltonian: Operator | InTime
    start: float
    stop: float
    steps: int | None = None

    def split(self, time: float) -> tuple["TimeSpan", "TimeSpan"]:
        return replace(self, stop=time), replace(self, start=time)


@dataclass(frozen=True)
class DrivenSpan:
    """Of H₀ under a drive, between the fractions ``first`` and ``last`` of the period that begins at ``origin``.

    A kick at ``last`` is included. Fractions may pass 1 only in :func:`periods`.
    """

    hamiltonian: Operator | InTime
    drive: Drive
    origin: float
    first: float = 0.0
    last: float = 1.0

    @property
    def start(self) -> float:
        return self.origin + self.first * self.drive.period

    @property
    def stop(self) -> float:
        return self.origin + self.last * self.drive.period

    def split(self, time: float) -> tuple["DrivenSpan", "DrivenSpan"]:
        """Strictly inside, so that a kick at either end is played once."""
        margin = min(_SLIVER, (self.last - self.first) / 2)
        share = min(max((time - self.origin) / self.drive.period, self.first + margin), self.last - margin)
        return replace(self, last=share), replace(self, first=share)


Span = TimeSpan | DrivenSpan


def driven_span(
    hamiltonian: Operator | InTime, drive: Drive, start: float, duration: float, phase: float
) -> DrivenSpan:
    """Of any duration. At the time ``start`` the drive has reached the fraction ``phase`` of a period."""
    last = phase + duration / drive.period
    last = round(last) if abs(last - round(last)) < _SLIVER else last
    return DrivenSpan(hamiltonian, drive, start - phase * drive.period, phase, last)


def periods(span: DrivenSpan) -> list[DrivenSpan]:
    """Cut where each period ends."""
    return [
        replace(
            span,
            origin=span.origin + n * span.drive.period,
            first=max(span.first - n, 0.0),
            last=min(span.last - n, 1.0),
        )
        for n in range(math.ceil(span.last))
    ]


def pieces(span: Span, longest: float) -> list[Span]:
    """Cut where each period ends, and into equal pieces that are no longer than this."""
    found: list[Span] = []
    for part in periods(span) if isinstance(span, DrivenSpan) else [span]:
        count = max(1, math.ceil(abs(part.stop - part.start) / longest - _SLIVER))
        for time in np.linspace(part.start, part.stop, count + 1)[1:-1].tolist():
            piece, part = part.split(time)
            found.append(piece)
        found.append(part)
    return found


def smooth_steps(
    hamiltonian: WeightedSum, kinks: Sequence[float], options: EvolutionOptions
) -> list[TimeSpan]:
    """One span for each step, from the first of the times ``kinks`` to the last. H(t) is smooth between them."""
    times = [kinks[0]]
    for begin, end in pairwise(kinks):
        rate = max(phase_rate(hamiltonian(time)) for time in np.linspace(begin, end, 5))
        times += np.linspace(begin, end, options.step_count(end - begin, rate) + 1)[1:].tolist()
    return [TimeSpan(hamiltonian, start, stop, 1) for start, stop in pairwise(times)]


def with_symmetries_of(state: Wavefunction, span: Span) -> Wavefunction:
    """The same state, with no charge that this span changes."""
    given = span.hamiltonian
    if isinstance(span, DrivenSpan) or not isinstance(given, Operator | Linear | WeightedSum):
        return state.in_leg_basis()
    for part in [given] if isinstance(given, Operator) else given.parts:
        state = state.symmetric_under(part)
    return state
