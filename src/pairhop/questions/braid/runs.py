"""A loop in real time: both states through it, with the errors of the steps, the bonds and the noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pairhop.analysis import qubit
from pairhop.experiment.noise import History, Noise, Stratum, pooled, unseen
from pairhop.experiment.readout import as_letters
from pairhop.experiment.snapshots import summarized
from pairhop.linalg.arrays import Array
from pairhop.operators.varying import VaryingOperator
from pairhop.progress import Progress
from pairhop.questions.braid.carrier import Carrier
from pairhop.questions.braid.loop import Loop
from pairhop.questions.braid.pulsing import Pulsing
from pairhop.questions.braid.result import Gate, Round, Run
from pairhop.questions.braid.setup import Setup
from pairhop.resources import thread_count
from pairhop.states.doublets import overlaps
from pairhop.states.forms import UNCUT
from pairhop.states.gate_mover import remaining_share, truncation_notes
from pairhop.states.state import State
from pairhop.states.step_error import NOMINAL, TWIN, refined, stepping
from pairhop.study.schema import ImperfectionsTable

EVEN, ODD, PARITY, FIDELITY, LEAKAGE = range(5)  # a round's numbers
_MEANINGLESS = 0.05  # an error of a probability by the bonds


@dataclass(frozen=True)
class _Outcome:
    """``numbers`` are [loop, kind]."""

    gate: Array
    numbers: Array
    images: list[str]
    discarded: float
    converged: bool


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
    def _in_time(self) -> VaryingOperator:
        return self.loop.in_time(self.duration, self.loops)

    def _steps(self, substeps: int, *, narrow: bool = False) -> dict[str, Any]:
        """As :meth:`State.evolve` takes them."""
        solver, max_dim = self.setup.problem.tables.solver, self.setup.max_dim
        steps: dict[str, Any] = {"substeps": substeps, "threads": thread_count()}
        if "time_step" in solver.model_fields_set and (max_dim or not self.pulsing):
            steps["time_step"] = solver.time_step
        if max_dim:  # the twins judge the bonds
            steps |= {
                "tolerance": 1.0,
                "bond_dim": max_dim // 2 if narrow else max_dim,
                "step_order": solver.step_order,
            }
        return steps

    def _after_each_loop(self, carrier: Carrier, progress: Progress) -> list[State]:
        found = []
        for part in progress.split([1] * self.loops):
            if self.pulsing:
                carrier.pulsed(self.pulsing, self.loop, self.cycles, part)
            else:
                carrier.under(self._in_time, self.duration, part)
            found.append(carrier.state)
        return found

    def _outcome(
        self,
        steps: dict[str, Any],
        history: History,
        jitter: float,
        seed: list[int],
        shots: int,
        progress: Progress,
    ) -> _Outcome:
        states = self.setup.qubit.states
        # With one seed, both states meet the same noise.
        runs = [Carrier(state, steps, history, jitter, np.random.default_rng(seed)) for state in states]
        even, odd = map(self._after_each_loop, runs, progress.split([1, 1]))
        gates = [overlaps(states, pair) for pair in zip(even, odd, strict=True)]
        imaged = list(map(self.setup.for_imaging, even))
        parities = [state.leg_parity() for state in imaged]
        seen = as_letters(imaged[-1].snapshots(shots, seed=runs[0].rng)) if shots else []
        numbers = [
            [
                *np.abs(gate[:, 0]) ** 2,
                parity,
                qubit.fidelity(gate, self.loop.ideal(done)),
                qubit.leakage(gate),
            ]
            for done, (gate, parity) in enumerate(zip(gates, parities, strict=True), 1)
        ]
        discarded = max(run.state.discarded_weight for run in runs)
        converged = all(
            run.state.converged or not start.converged for run, start in zip(runs, states, strict=True)
        )
        return _Outcome(gates[-1], np.array(numbers), seen, discarded, converged)

    def _clean(self, shots: int, progress: Progress) -> tuple[_Outcome, Array, int, list[str]]:
        """The run, the errors of its rounds, its fineness, and why it has not converged."""

        def run(fineness: int, part: Progress, *, narrow: bool = False) -> _Outcome:
            seed = [self.setup.problem.tables.seed]
            return self._outcome(self._steps(fineness, narrow=narrow), History(), 0.0, seed, shots, part)

        def apart(first: _Outcome, second: _Outcome) -> Array:
            """One number's own difference can vanish by chance, so a round's all get the largest."""
            return np.asarray(np.abs(first.numbers - second.numbers).max(axis=1, keepdims=True))

        exact = not self.setup.max_dim
        if exact and self.pulsing:  # its propagators are exact
            return run(NOMINAL, progress), np.zeros((self.loops, 1)), NOMINAL, []
        rule = stepping(self.setup.problem.tables.solver, exact=exact)
        first, last = progress.split([8, 0 if exact else 1])
        found = refined(run, lambda fine, twin: float(apart(fine, twin).max()), rule, first)
        errors, doubts = found.share * apart(found.run, found.twin), found.notes
        if found.run.discarded > UNCUT:
            narrow = run(found.fineness // 2 or TWIN, last, narrow=True)
            cut = apart(found.twin, narrow) * remaining_share(found.twin.discarded, narrow.discarded)
            errors = errors + cut
            doubts = doubts + truncation_notes(cut.max(), max(rule.tolerance, _MEANINGLESS))
        return found.run, errors, found.fineness, doubts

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

    def _noisy(self, stratum: Stratum, fineness: int, progress: Progress) -> Iterator[_Outcome]:
        noise = self._noise()
        for index, part in enumerate(progress.split([1] * stratum.runs)):
            seed = [self.setup.problem.tables.seed, 1 + (stratum.kind == "struck"), index]
            history = noise.history(stratum.kind, np.random.default_rng([*seed, 1]))
            shots = (stratum.shots + index) // stratum.runs
            yield self._outcome(self._steps(fineness), history, noise.flaws.pulse_noise, seed, shots, part)

    def run(self, progress: Progress, *, with_noise: bool = True) -> Run:
        strata = self.strata() if with_noise else [Stratum("quiet", 1.0, 0, 0)]
        first, *parts = progress.split([2, *(stratum.runs for stratum in strata)])
        clean, errors, fineness, doubts = self._clean(0 if strata[0].runs else strata[0].shots, first)
        groups = [
            list(self._noisy(stratum, fineness, part)) if stratum.runs else [clean]
            for stratum, part in zip(strata, parts, strict=True)
        ]
        means, spreads = pooled(
            [
                (s.share, np.array([one.numbers for one in group]))
                for s, group in zip(strata, groups, strict=True)
            ]
        )
        errors = errors + np.maximum(spreads, unseen(strata))
        everyone = [one for group in groups for one in group]
        if not all(one.converged for one in [clean, *everyone]):
            doubts = [*doubts, "The integrator failed."]
        survival = self._noise().survival if with_noise else 1.0
        seen = [text for one in everyone for text in one.images]
        np.random.default_rng(self.setup.problem.tables.seed).shuffle(seen)
        return Run(
            self.duration,
            Gate.of(clean.gate),
            qubit.phase_about(clean.gate, self.loop.axis),
            survival * float(means[-1, FIDELITY]),
            survival * float(errors[-1, FIDELITY]),
            float(means[-1, LEAKAGE]),
            float(errors[-1, LEAKAGE]),
            [
                Round(done, row[EVEN], row[ODD], row[PARITY], float(error[[EVEN, ODD, PARITY]].max()))
                for done, (row, error) in enumerate(zip(means.tolist(), errors, strict=True), 1)
            ],
            survival,
            sum(stratum.runs for stratum in strata),
            clean.discarded,
            summarized(seen),
            doubts,
        )
