"""A study whose parameters change in time, and end at its own values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from pairhop.drives import protocols
from pairhop.drives.drive import Drive
from pairhop.errors import InputError
from pairhop.experiment.settings import PrepareTable, RampTable
from pairhop.linalg.arrays import Array
from pairhop.models.catalogue import MODELS
from pairhop.models.imperfections import site_potential
from pairhop.operators.operator import Operator, weighted_sum
from pairhop.operators.scales import largest_hop, phase_rate
from pairhop.operators.spanning import spanning
from pairhop.operators.stretches import series_cuts
from pairhop.operators.varying import InTime
from pairhop.study.drive import drive_kind, drive_of, period_of
from pairhop.study.effective import expanded
from pairhop.study.hamiltonian import (
    bare_hamiltonian,
    checked_at_all_times,
    interaction_of,
    model_kind,
    static_hamiltonian,
)
from pairhop.study.keys import Place, place_name
from pairhop.study.problem import Problem
from pairhop.study.reading import Reading
from pairhop.study.schema import Tables

DEFAULT_DEPTH = 8.0  # hoppings: twice the bandwidth, so that the fermions start inside their wells
_RAMPED = ("model", "drive", "imperfections")
_NODES = (9, 17, 33, 65)  # samples of H_eff between two kinks: the fewest that are enough
_MOST_PIECES = 200  # each takes up to a second to fit
_SMOOTH = 1e-6  # relative size of the last Chebyshev coefficients of an interpolation that is enough


@dataclass(frozen=True)
class _Ramp:
    """final + (initial − final)(1 − s)^power, where s runs from 0 to 1 between ``begin`` and ``end``."""

    initial: float
    final: float
    shape: RampTable

    def __call__(self, share: float) -> float:
        done = min(max((share - self.shape.begin) / (self.shape.end - self.shape.begin), 0.0), 1.0)
        return self.final + (self.initial - self.final) * float((1 - done) ** self.shape.power)


@dataclass(frozen=True)
class Interpolation:
    """H_eff as a few operators whose weights are Chebyshev series between the ramps' kinks.

    ``error`` is about the largest error of a coupling, in units of the hopping.
    """

    parts: list[Operator]
    kinks: list[float]
    fits: list[Array]
    error: float

    def weights(self, share: float) -> Array:
        piece = int(np.searchsorted(self.kinks[1:-1], share))
        inside = 2 * (share - self.kinks[piece]) / (self.kinks[piece + 1] - self.kinks[piece]) - 1
        return np.asarray(np.polynomial.chebyshev.chebval(inside, self.fits[piece]))

    def at(self, share: float) -> Operator:
        return weighted_sum(self.weights(share).tolist(), self.parts)

    def steps(self, duration: float, count: Callable[[float, float], int]) -> list[tuple[float, float]]:
        """When each begins and ends. ``count`` says how many a stretch of some length and phase rate needs.

        None crosses a kink, or a quick ramp could fall between its samples.
        """
        times = [0.0]
        for begin, end in pairwise(self.kinks):
            rate = max(phase_rate(self.at(share)) for share in np.linspace(begin, end, 5))
            times += np.linspace(begin * duration, end * duration, count((end - begin) * duration, rate) + 1)[
                1:
            ].tolist()
        return list(pairwise(times))


def _switching_on(tables: Tables) -> dict[Place, float]:
    """The parameters that turn this ladder's pair hopping off, and their values then."""
    kind = drive_kind(tables)
    if kind in protocols.PULSE_TRAINS:
        pulses = [step for step in drive_of(tables).steps if step.angle]
        return {("drive", "alpha"): 1 - pulses[0].duration * len(pulses) / 2} if pulses else {}
    if kind == "continuous":
        return {("drive", "strength"): 0.0}
    if kind == "custom":
        return {("imperfections", "pulse_error"): -1.0}
    return {("model", key): 0.0 for key in MODELS[model_kind(tables)].couplings}


def _value(problem: Problem, section: str, key: str) -> float:
    tables = problem.tables
    if key == "period" and tables.drive.frequency:
        raise InputError("The drive is given by its frequency. Ramp that, and not the period.")
    value = (
        interaction_of(tables) if key == "interaction" else getattr(getattr(tables, section, None), key, None)
    )
    if not isinstance(value, float) or (section not in _RAMPED and key != "depth"):
        raise InputError(
            f"{key} cannot be ramped. Ramp a coupling, an angle, alpha, the period or the depth."
        )
    return value


def _with_ramped(problem: Problem, values: Mapping[Place, float]) -> Problem:
    """What the study leaves to be implied stays as it is: a ramped key must not choose another drive."""
    implied = {
        ("model", "interaction"): interaction_of(problem.tables),
        ("drive", "kind"): drive_kind(problem.tables),
    }
    return problem.with_values({**implied, **values})


def _reads(problem: Problem, place: Place, value: float, rungs: int) -> bool:
    fresh = replace(_with_ramped(problem, {place: value}), reading=Reading())
    _ = static_hamiltonian(fresh.tables, rungs), drive_of(fresh.tables)
    return place_name(*place) in fresh.reading.read


@dataclass(frozen=True)
class Schedule:
    """The ramps of a problem. Coefficients that depend on time see it run from 0 to ``duration``."""

    problem: Problem
    wells: Operator
    depth: _Ramp
    ramps: dict[Place, _Ramp]
    notes: list[str]
    duration: float = 0.0

    @classmethod
    def of(cls, problem: Problem, rungs: int, wells: list[int]) -> "Schedule":
        """By default the superlattice falls as (1 − x)², and the drive comes on in the first half."""
        tables, table, notes = problem.tables, problem.table(PrepareTable), list[str]()
        deepest = table.depth or DEFAULT_DEPTH * largest_hop(static_hamiltonian(tables, rungs))
        depth = _Ramp(deepest, 0.0, RampTable(initial=0, power=2))
        ramps = {
            place: _Ramp(initial, _value(problem, *place), RampTable(initial=0, end=0.5))
            for place, initial in _switching_on(tables).items()
        }
        for name, shape in table.ramps.items():
            if shape.end <= shape.begin:
                raise InputError(f"The ramp of {name} must end after it begins.")
            place, at_first = problem.locate(name), problem.with_setting(name, shape.initial)
            initial = _value(at_first, *place)
            notes += at_first.study.notes
            if place == ("prepare", "depth"):
                depth = _Ramp(initial, 0.0, shape)
                continue
            ramps[place] = _Ramp(initial, _value(problem, *place), shape)
            if not _reads(problem, place, initial, rungs):
                notes.append(f"This ladder and drive do not use {place[1]}, so its ramp had no effect.")
        potential = site_potential([[-1.0 if rung in wells else 0.0] * 2 for rung in range(rungs)])
        return cls(problem, potential, depth, ramps, notes)

    def _tables_at(self, share: float) -> Tables:
        return _with_ramped(self.problem, {place: ramp(share) for place, ramp in self.ramps.items()}).tables

    def at(self, share: float) -> tuple[Operator, Drive]:
        """H₀ with the superlattice, and the drive, at this share of the ramp."""
        now = self._tables_at(share)
        static = static_hamiltonian(now, self.wells.rungs, share * self.duration)
        return static + self.depth(share) * self.wells, drive_of(now)

    def around(self, share: float) -> tuple[Operator | InTime, Drive]:
        """The same for a period there. Its ramps stand still, while coefficients that depend on time run on."""
        now = self._tables_at(share)
        bare = bare_hamiltonian(now, self.wells.rungs)
        return checked_at_all_times(bare + self.depth(share) * self.wells), drive_of(now)

    def _sudden_shares(self) -> list[float]:
        bare = bare_hamiltonian(self.problem.tables, self.wells.rungs)
        if isinstance(bare, Operator):
            return []
        cuts = list(
            islice(series_cuts(bare, self.duration, self.problem.values.solver.time_step), _MOST_PIECES)
        )
        if len(cuts) == _MOST_PIECES:
            raise InputError(
                f"The coefficients turn more than {_MOST_PIECES} times within the ramp, which is the limit "
                "under H_eff. Use dynamics = driven."
            )
        return [time / self.duration for time in cuts]

    def period_at(self, share: float) -> float:
        return period_of(self._tables_at(share).drive)

    def _fitted(self, kinks: list[float], count: int) -> tuple[list[Operator], list[Array]]:
        nodes = np.polynomial.chebyshev.chebpts1(count)
        shares = [a + (b - a) * (node + 1) / 2 for a, b in pairwise(kinks) for node in nodes]
        parts, weights = spanning(
            [expanded(self.problem.tables, *self.at(share)).hamiltonian for share in shares]
        )
        return parts, [
            np.polynomial.chebyshev.chebfit(nodes, w, count - 1) for w in np.split(weights, len(kinks) - 1)
        ]

    @cached_property
    def effective(self) -> Interpolation:
        shapes = [ramp.shape for ramp in (self.depth, *self.ramps.values())]
        ends = (share for shape in shapes for share in (shape.begin, shape.end))
        kinks = sorted({0.0, 1.0, *ends, *self._sudden_shares()})
        for count in _NODES:
            parts, fits = self._fitted(kinks, count)
            tails = (weighted_sum(row.tolist(), parts) for fit in fits for row in fit[-2:])
            error = max((abs(c) for tail in tails for c in tail.terms.values()), default=0.0)
            if error < _SMOOTH:
                break
        return Interpolation(parts, kinks, fits, error)
