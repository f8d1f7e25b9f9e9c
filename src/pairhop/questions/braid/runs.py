"""A loop in real time: both states through it, with the errors of the steps, the truncation and the noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pairhop.algorithms.evolution.evolve import final_state
from pairhop.algorithms.evolution.integrators import Evolved, integrator_for
from pairhop.algorithms.evolution.jumps import ScheduledJumps
from pairhop.algorithms.evolution.options import EvolutionOptions
from pairhop.algorithms.evolution.spans import DrivenSpan, Span, with_symmetries_of
from pairhop.algorithms.holonomy.loop import Loop
from pairhop.analysis import qubit
from pairhop.experiment.ensembles import (
    ErrorModel,
    Outcome,
    RunRequest,
    clean_run,
    noisy_run,
    pooled,
    requests_of,
)
from pairhop.experiment.jumps import jittered, jumps_of
from pairhop.experiment.noise import Noise, Realization, Stratum
from pairhop.experiment.readout import images
from pairhop.experiment.snapshots import summarized
from pairhop.progress import Progress
from pairhop.questions.braid.pulsing import Pulsing
from pairhop.questions.braid.result import Gate, Round, Run
from pairhop.questions.braid.setup import Setup
from pairhop.study.schema import ImperfectionsTable
from pairhop.wavefunctions.algebra import leg_parity, overlaps

EVEN, ODD, PARITY, FIDELITY, LEAKAGE = range(_KINDS := 5)  # the numbers after each loop
_GATE = 8  # numbers that follow those: the real and imaginary parts of the last gate


@dataclass(frozen=True)
class Runner:
    """For so many ``loops`` that should each last about the time ``wanted``."""

    setup: Setup
    pulsing: Pulsing | None
    wanted: float
    loops: int

    @property
    def cycles(self) -> int:
        return max(1, round(self.wanted / self.pulsing.cycle.period)) if self.pulsing else 1

    @property
    def duration(self) -> float:
        """The true drive is played in whole cycles."""
        return self.cycles * self.pulsing.cycle.period if self.pulsing else self.wanted

    @cached_property
    def loop(self) -> Loop:
        return self.setup.loop(self.duration)

    @cached_property
    def _error_model(self) -> ErrorModel:
        groups = np.append(np.repeat(np.arange(self.loops), _KINDS), [self.loops] * _GATE)
        rounds = groups < self.loops
        return ErrorModel(groups, 1.0 * rounds, np.zeros(len(groups), bool), 1.0 * rounds, 0.0 * rounds)

    def _spans(
        self, number: int, options: EvolutionOptions, area: float, jitter: float, rng: np.random.Generator
    ) -> Sequence[Span]:
        """Of the loop with this number. ``area`` is the pulses' relative error, and ``jitter`` each one's spread."""
        if not self.pulsing:
            return self.loop.steps(self.duration, number, options)
        cycle, spans = self.pulsing.cycle.with_area_error(area), []
        for done in range(self.cycles):
            drive, origin = jittered(cycle, jitter, rng), (number * self.cycles + done) * cycle.period
            stretches = self.pulsing.stretches(self.loop, done / self.cycles, (done + 1) / self.cycles)
            spans += [DrivenSpan(static, drive, origin, first, last) for static, first, last in stretches]
        return spans

    def _outcome(self, request: RunRequest, options: EvolutionOptions, progress: Progress) -> Outcome:
        """Both states meet the same noise."""
        noise, rng, starts = self._noise(), np.random.default_rng(request.seed), self.setup.qubit.states
        realization = noise.realization(request.kind, rng) if request.kind else Realization()
        jitter = noise.flaws.pulse_noise * bool(request.kind)
        integrator = integrator_for(options)
        numbers = list[float]()
        runs = [(Evolved(start), ScheduledJumps(jumps_of(realization, start, rng))) for start in starts]
        for number, part in enumerate(progress.split([1] * self.loops)):
            spans = self._spans(number, options, realization.area, jitter, rng)
            runs = [
                (
                    final_state(
                        replace(now, state=with_symmetries_of(now.state, spans[0])),
                        spans,
                        integrator,
                        half,
                        jumps,
                    ),
                    jumps,
                )
                for (now, jumps), half in zip(runs, part.split([1, 1]), strict=True)
            ]
            gate = overlaps(starts, [now.state for now, _ in runs])
            imaged = self.setup.for_imaging(runs[0][0].state)
            fidelity = qubit.fidelity(gate, self.loop.ideal(number + 1))
            numbers += [*np.abs(gate[:, 0]) ** 2, leg_parity(imaged), fidelity, qubit.leakage(gate)]
        return Outcome(
            np.append(numbers, gate.ravel().view(float)),
            max(now.discarded for now, _ in runs),
            [text for now, _ in runs for text in now.diagnostics],
            images(imaged, request.shots, 1.0, rng),
        )

    def _noise(self) -> Noise:
        """Under H_eff there are no pulses to go wrong."""
        given = self.setup.problem.tables.imperfections
        names = [
            "loss",
            "dephasing",
            "loading_error",
            *(("pulse_drift", "pulse_noise") if self.pulsing else ()),
        ]
        flaws = ImperfectionsTable.model_construct(**{name: getattr(given, name) for name in names})
        return Noise(flaws, self.setup.network.sites, self.setup.particles, self.loops * self.duration)

    def strata(self) -> list[Stratum]:
        """Of the runs that keep every atom. Only those are imaged."""
        noise, table = self._noise(), self.setup.table
        kept = replace(noise, flaws=noise.flaws.model_copy(update={"loss": 0.0, "loading_error": 0.0}))
        noisy = noise.flaws.dephasing or noise.flaws.pulse_drift or noise.flaws.pulse_noise
        shots = table.shots if self.setup.ladder else 0  # an image cannot show a junction's phase
        return kept.strata(
            table.runs if noisy else 0, shots, np.random.default_rng(self.setup.problem.tables.seed)
        )

    def run(self, progress: Progress, *, with_noise: bool = True) -> Run:
        strata = self.strata() if with_noise else [Stratum("no jump", 1.0, 0, 0)]
        seed = self.setup.problem.tables.seed
        (own, *requests), model = requests_of(strata, [seed]), self._error_model
        first, *parts = progress.split([2, *[1] * len(requests)])
        clean = clean_run(
            partial(self._outcome, own), model, self.setup.evolution_options(pulsed=bool(self.pulsing)), first
        )
        noisy = [
            noisy_run(partial(self._outcome, one), model, clean.options, part)
            for one, part in zip(requests, parts, strict=True)
        ]
        found = pooled(clean, strata, noisy, model, np.random.default_rng(seed))
        means, errors = (values[:-_GATE].reshape(-1, _KINDS) for values in (found.numbers, found.errors))
        gate = clean.outcome.numbers[-_GATE:].view(complex).reshape(2, 2)
        survival = self._noise().survival if with_noise else 1.0
        return Run(
            self.duration,
            Gate.of(gate),
            qubit.phase_about(gate, self.loop.axis),
            survival * float(means[-1, FIDELITY]),
            survival * float(errors[-1, FIDELITY]),
            float(means[-1, LEAKAGE]),
            float(errors[-1, LEAKAGE]),
            [
                Round(done, row[EVEN], row[ODD], row[PARITY], float(error[[EVEN, ODD, PARITY]].max()))
                for done, (row, error) in enumerate(zip(means.tolist(), errors, strict=True), 1)
            ],
            survival,
            len(requests),
            clean.outcome.discarded,
            summarized(found.images),
            found.diagnostics,
        )
