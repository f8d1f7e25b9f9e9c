"""Quantum jumps: at times that are known beforehand, or drawn from the state as the Lindblad equation demands.

The second is the Monte Carlo wave-function method (Dalibard, Castin and Mølmer, Phys. Rev. Lett. 68, 580), with the
time to the next jump drawn at once (reviewed by Daley, Adv. Phys. 63, 77).
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pairhop.algorithms.evolution.integrators import Evolved, Integrator
from pairhop.algorithms.evolution.options import EvolutionOptions
from pairhop.algorithms.evolution.spans import Span
from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator, total
from pairhop.operators.scales import without_offset
from pairhop.operators.symmetries import TOLERANCE
from pairhop.wavefunctions.algebra import Observable, image
from pairhop.wavefunctions.interface import Wavefunction


def after_operator(now: Evolved, operator: Operator, options: EvolutionOptions) -> Evolved:
    state, _, discarded = image(operator, now.state, options.truncation)
    return Evolved(state, now.discarded + discarded, now.failed)


@dataclass(frozen=True)
class Jump:
    """At this ``time`` the state gets an ``action``: the operator that a function chooses, or a rung rotation."""

    time: float
    action: Callable[[Wavefunction], Operator] | Array


class ScheduledJumps:
    def __init__(self, jumps: Iterable[Jump]) -> None:
        self._waiting = deque(sorted(jumps, key=lambda jump: jump.time))

    def __call__(self, integrator: Integrator, now: Evolved, span: Span) -> Evolved:
        while self._waiting and self._waiting[0].time < span.stop:
            jump = self._waiting.popleft()
            if jump.time > span.start:
                before, span = span.split(jump.time)
                now = integrator(now, before)
            if callable(jump.action):
                now = after_operator(now, jump.action(now.state), integrator.options)
            else:
                now = replace(now, state=now.state.rotated(jump.action).in_leg_basis())
        return integrator(now, span)


class Dissipator:
    """Jump operators L. Between jumps the state evolves under H − iK/2 with K = Σ L†L, which jumps at the rate ⟨K⟩."""

    def __init__(self, operators: Sequence[Operator]) -> None:
        self.operators, self.rates = operators, [Observable(one.adjoint() @ one) for one in operators]
        whole = total([rate.operator for rate in self.rates])
        self.rate = Observable(whole)
        # The rest only changes the norm.
        self.damping = without_offset(whole).pruned(TOLERANCE * whole.norm())


class LindbladJumps:
    """One trajectory, whose first jump comes when the probability of none has fallen to ``survival``.

    Each span must be one time step if there is any damping: that acts for half the time before it and after it.
    """

    def __init__(self, dissipator: Dissipator, survival: float, rng: np.random.Generator) -> None:
        self.dissipator, self.rng = dissipator, rng
        self.decay = 0.0  # ∫⟨K⟩dt since the last jump
        self._threshold = -math.log(survival) if survival else math.inf

    def _without_jump(self, integrator: Integrator, now: Evolved, span: Span) -> Evolved:
        if not (damping := self.dissipator.damping).terms:
            return integrator(now, span)
        quarter = (span.stop - span.start) / 4
        return integrator.damped(integrator(integrator.damped(now, damping, quarter), span), damping, quarter)

    def __call__(self, integrator: Integrator, now: Evolved, span: Span) -> Evolved:
        dissipator = self.dissipator
        while True:
            first, length = dissipator.rate(now.state).real, span.stop - span.start
            later = self._without_jump(integrator, now, span) if dissipator.damping.terms else None
            decay = length * (first + (dissipator.rate(later.state).real if later else first)) / 2
            if self.decay + decay <= self._threshold:
                self.decay += decay
                return later or integrator(now, span)
            before, span = span.split(span.start + length * (self._threshold - self.decay) / decay)
            now = self._without_jump(integrator, now, before)
            rates = np.maximum([rate(now.state).real for rate in dissipator.rates], 0)
            if rates.any():  # a χ that is far too small can cut away the part that was about to jump
                chosen = self.rng.choice(len(rates), p=rates / rates.sum())
                now = after_operator(now, dissipator.operators[chosen], integrator.options)
            self.decay, self._threshold = 0.0, self.rng.exponential()
