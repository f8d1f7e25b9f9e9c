"""A study whose parameters change in time, and end at its own values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import islice, pairwise

import numpy as np

from pairhop.algorithms.evolution.options import TIME_STEP, EvolutionOptions
from pairhop.algorithms.evolution.spans import TimeSpan, smooth_steps
from pairhop.drives import protocols
from pairhop.drives.drive import Drive, Modulation
from pairhop.errors import InputError
from pairhop.experiment.settings import PrepareTable, RampTable
from pairhop.experiment.shapes import Delayed, Polyline, PowerLaw, Shape, shaped_depth
from pairhop.experiment.starts import Start
from pairhop.linalg.arrays import Array
from pairhop.models.catalogue import MODELS, OWNERS
from pairhop.models.imperfections import harmonic_trap
from pairhop.operators.legs import TWO_LEGS
from pairhop.operators.monomials import first_rung
from pairhop.operators.operator import Operator, empty, total, weighted_sum
from pairhop.operators.scales import largest_hop
from pairhop.operators.spanning import spanning
from pairhop.operators.stretches import series_cuts
from pairhop.operators.varying import InTime, WeightedSum
from pairhop.study.barrier import edge_tail, rung_hopping_in
from pairhop.study.drive import drive_kind, drive_of, period_of
from pairhop.study.effective import effective_of, expanded, order_of
from pairhop.study.hamiltonian import bare_hamiltonian, checked_at_all_times, static_hamiltonian
from pairhop.study.keys import Place, place_name
from pairhop.study.ladder import interaction_of, model_kind, varies
from pairhop.study.problem import Problem
from pairhop.study.reading import Reading
from pairhop.study.schema import Tables

DEFAULT_DEPTH = 8.0  # hoppings: twice the bandwidth, so that the fermions start inside their wells
_RAMPED = ("model", "drive", "imperfections")
_NODES = (4, 9, 17, 33, 65)  # samples of H_eff between two kinks: the fewest that are enough
_MOST_PIECES = 200  # each takes up to a second to fit
_ZONES = 4
Potentials = list[tuple[Operator, Shape]]
_SMOOTH = 1e-6  # relative size of the last Chebyshev coefficients of an interpolation that is enough


@dataclass(frozen=True)
class Interpolation:
    """H_eff as a few operators whose weights are Chebyshev series between the ramps' kinks.

    ``error`` is about the largest error of a coupling, in units of the hopping. ``shapes`` weigh the last parts.
    """

    parts: list[Operator]
    kinks: list[float]
    fits: list[Array]
    error: float
    shapes: tuple[Shape, ...] = ()

    @property
    def is_constant(self) -> bool:
        return not self.shapes and len(self.fits) == len(self.fits[0]) == 1

    def with_potentials(self, potentials: Potentials) -> "Interpolation":
        parts, shapes = [part for part, _ in potentials], tuple(shape for _, shape in potentials)
        return replace(self, parts=[*self.parts, *parts], shapes=shapes)

    def weights(self, share: float) -> Array:
        piece = int(np.searchsorted(self.kinks[1:-1], share))
        inside = 2 * (share - self.kinks[piece]) / (self.kinks[piece + 1] - self.kinks[piece]) - 1
        fitted = np.polynomial.chebyshev.chebval(inside, self.fits[piece])
        return np.append(fitted, [shape(share) for shape in self.shapes])

    def steps(self, duration: float, options: EvolutionOptions, *, at_once: bool = False) -> list[TimeSpan]:
        """None crosses a kink, or a quick ramp could fall between its samples. A constant one may go ``at_once``."""
        hamiltonian = WeightedSum(tuple(self.parts), lambda time: self.weights(time / duration))
        if at_once and self.is_constant:
            return [TimeSpan(hamiltonian, 0.0, duration, 1)]
        kinks = sorted({*self.kinks, *(kink for shape in self.shapes for kink in shape.kinks)})
        return smooth_steps(hamiltonian, [duration * kink for kink in kinks], options)


def switching_on(tables: Tables) -> dict[Place, float]:
    """The parameters that turn this ladder's pair hopping off, and their values then."""
    kind = drive_kind(tables)
    if kind in protocols.PULSE_TRAINS:
        drive = drive_of(tables)
        if not (pulses := [step for step in drive.steps if step.angle]):
            return {}
        area = 1 + tables.imperfections.pulse_error  # the edges are timed for flawless pulses
        hoppings = [rung_hopping_in(step, drive.period) / area for step in pulses[:2] if step.duration]
        edges = sum(edge_tail(tables, hopping) for hopping in hoppings if pulses[0].shape == "square")
        return {("drive", "alpha"): 1 - (pulses[0].duration + edges / drive.period) * len(pulses) / 2}
    if kind == "continuous":
        return {("drive", "strength"): 0.0}
    if kind == "custom":
        return {("imperfections", "pulse_error"): -1.0}
    return {("model", key): 0.0 for key in MODELS[model_kind(tables)].couplings}


def control_of(problem: Problem) -> Problem | None:
    """The same ladder without its drive and its pair hopping; None if it has neither."""
    values: dict[Place, object] = {
        ("model", key): 0.0 for key in MODELS[model_kind(problem.tables)].couplings
    }
    if not values and drive_kind(problem.tables) == "none":
        return None
    off = {("drive", "kind"): "none", ("drive", "steps"): [], ("prepare", "dynamics"): "effective"}
    return problem.with_values(values | off)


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


def with_ramped(problem: Problem, values: Mapping[Place, float]) -> Problem:
    """What the study leaves to be implied stays as it is: a ramped key must not choose another drive."""
    implied = {
        ("model", "interaction"): interaction_of(problem.tables),
        ("drive", "kind"): drive_kind(problem.tables),
    }
    return problem.with_values({**implied, **values})


def _reads(problem: Problem, place: Place, value: float, rungs: int) -> bool:
    fresh = replace(with_ramped(problem, {place: value}), reading=Reading())
    _ = static_hamiltonian(fresh.tables, rungs), drive_of(fresh.tables)
    return place_name(*place) in fresh.reading.read


def _depth_of(problem: Problem, start: Start) -> Shape:
    if start.name == "ground":
        return PowerLaw(0.0, 0.0, RampTable(initial=0))
    table = problem.table(PrepareTable)
    deepest = table.depth or DEFAULT_DEPTH * largest_hop(static_hamiltonian(problem.tables, start.rungs))
    if table.depth_shape:
        return shaped_depth(deepest, table.depth_shape)
    return PowerLaw(deepest, 0.0, RampTable(initial=0, power=4 if start.name == "flux" else 2))


def zones_of(start: Start) -> list[Operator]:
    """The superlattice in a few zones, from the middle outward."""
    potential, middle = start.potential, (start.rungs - 1) / 2

    def within(zone: int) -> Operator:
        return potential.select(
            lambda m: int(_ZONES * abs(first_rung(m, 2) - middle) / (middle + 0.5)) == zone
        )

    return list(map(within, range(_ZONES)))


def zone_depths(depth: Shape, travel: float) -> list[Shape]:
    """A ramp that travels lowers one after the other."""
    return [Delayed(depth, travel * zone / (_ZONES - 1), 1 - travel) for zone in range(_ZONES)]


def _shaped(problem: Problem, switched: dict[Place, float]) -> dict[Place, Polyline]:
    table, found = problem.table(PrepareTable), {}
    for place, off in switched.items():
        if shares := table.drive_shape:
            on = _value(problem, *place)
            found[place] = Polyline([off + share * (on - off) for share in (0, *shares, 1)])
    if shares := table.interaction_shape:
        found["model", "interaction"] = Polyline(
            [share * interaction_of(problem.tables) for share in (1, *shares, 1)]
        )
    return found


@dataclass(frozen=True)
class Schedule:
    """The ramps of a problem. Coefficients that depend on time see it run from 0 to ``duration``."""

    problem: Problem
    start: Start
    depth: Shape
    potentials: Potentials
    ramps: dict[Place, PowerLaw | Polyline]
    notes: list[str]
    duration: float = 0.0
    is_control: bool = False

    @classmethod
    def of(cls, problem: Problem, *, is_control: bool = False) -> "Schedule":
        """By default the superlattice falls as (1 − x)², a flux as (1 − x)⁴, and the drive comes on by x = 1/2."""
        start, table, notes = Start.of(problem), problem.table(PrepareTable), list[str]()
        depth = _depth_of(problem, start)
        switched = {} if start.name == "ground" else switching_on(problem.tables)
        ramps: dict[Place, PowerLaw | Polyline] = {
            place: PowerLaw(initial, _value(problem, *place), RampTable(initial=0, end=0.5))
            for place, initial in switched.items()
        }
        ramps |= (shaped := _shaped(problem, switched))
        for name, shape in table.ramps.items():
            if shape.end <= shape.begin:
                raise InputError(f"The ramp of {name} must end after it begins.")
            place, at_first = problem.locate(name), problem.with_setting(name, shape.initial)
            initial = _value(at_first, *place)
            notes += at_first.study.notes
            if place == ("prepare", "depth"):
                if table.depth_shape or table.optimize or start.name == "ground":
                    raise InputError(
                        "A ramp of the depth goes with none of depth_shape, optimize and start = ground."
                    )
                depth = PowerLaw(initial, 0.0, shape)
            elif place in shaped:
                raise InputError(f"{name} has both a ramp and a shape. Keep one.")
            elif not (is_control and place[1] in OWNERS):
                ramps[place] = PowerLaw(initial, _value(problem, *place), shape)
                if not _reads(problem, place, initial, start.rungs):
                    notes.append(f"This ladder and drive do not use {place[1]}, so its ramp had no effect.")
        potentials: Potentials = [(start.potential, depth)] if depth(0) else []
        if potentials and table.travel:
            potentials = list(zip(zones_of(start), zone_depths(depth, table.travel), strict=True))
        if table.trap_shape:
            potentials.append((harmonic_trap(1.0, start.rungs), Polyline([0, *table.trap_shape, 0])))
        return cls(problem, start, depth, potentials, ramps, notes, is_control=is_control)

    def with_area_error(self, error: float) -> "Schedule":
        """On top of the study's."""
        if not error or drive_kind(self.problem.tables) == "none":
            return self
        place = "imperfections", "pulse_error"

        def changed(own: float) -> float:
            return (1 + own) * (1 + error) - 1

        ramps = dict(self.ramps)
        if ramp := ramps.get(place):
            ramps[place] = ramp.mapped(changed)
        problem = self.problem.with_values({place: changed(self.problem.tables.imperfections.pulse_error)})
        return replace(self, problem=problem, ramps=ramps)

    def problem_at(self, share: float) -> Problem:
        return with_ramped(self.problem, {place: ramp(share) for place, ramp in self.ramps.items()})

    def drive_at(self, share: float) -> Drive:
        return drive_of(self.problem_at(share).tables)

    def potential(self, share: float) -> Operator:
        """The superlattice, and what is added to the trap."""
        return total(
            [empty(TWO_LEGS, self.start.rungs), *(shape(share) * part for part, shape in self.potentials)]
        )

    def at(self, share: float) -> tuple[Operator, Drive]:
        """H₀ with the superlattice, and the drive, at this share of the ramp."""
        now = self.problem_at(share).tables
        static = static_hamiltonian(now, self.start.rungs, share * self.duration)
        return static + self.potential(share), drive_of(now, self.start.rungs)

    def around(self, share: float) -> tuple[Operator | InTime, Drive]:
        """The same for a period there. Its ramps stand still, while coefficients that depend on time run on."""
        now = self.problem_at(share).tables
        bare = bare_hamiltonian(now, self.start.rungs)
        return checked_at_all_times(bare + self.potential(share)), drive_of(now, self.start.rungs)

    def _sudden_shares(self) -> list[float]:
        bare = bare_hamiltonian(self.problem.tables, self.start.rungs)
        if isinstance(bare, Operator):
            return []
        cuts = list(
            islice(
                series_cuts(bare, self.duration, self.problem.values.solver.time_step or TIME_STEP),
                _MOST_PIECES,
            )
        )
        if len(cuts) == _MOST_PIECES:
            raise InputError(
                f"The coefficients turn more than {_MOST_PIECES} times within the ramp, which is the limit "
                "under H_eff. Use dynamics = driven."
            )
        return [time / self.duration for time in cuts]

    def periods(self, duration: float) -> list[tuple[float, float]]:
        """When each begins, and its length. They end within half a period of the duration."""
        found, time = [], 0.0
        while time + (period := period_of(self.problem_at(time / duration).tables.drive)) / 2 < duration:
            found.append((time, period_of(self.problem_at((time + period / 2) / duration).tables.drive)))
            time += found[-1][1]
        return found

    def _fitted(
        self, sample: Callable[[float], Operator], kinks: list[float], moving: list[bool]
    ) -> Interpolation:
        """A piece in which nothing is ``moving`` takes one sample."""
        for count in _NODES:
            nodes = [np.polynomial.chebyshev.chebpts1(count if moves else 1) for moves in moving]
            pieces = zip(pairwise(kinks), nodes, strict=True)
            parts, weights = spanning(
                [sample(a + (b - a) * (x + 1) / 2) for (a, b), some in pieces for x in some]
            )
            by_piece = np.split(weights, np.cumsum(list(map(len, nodes)))[:-1])
            fits = [
                np.polynomial.chebyshev.chebfit(x, w, len(x) - 1)
                for x, w in zip(nodes, by_piece, strict=True)
            ]
            tails = (weighted_sum(row.tolist(), parts) for fit in fits for row in fit[1:][-2:])
            error = max((abs(c) for tail in tails for c in tail.terms.values()), default=0.0)
            if error < _SMOOTH:
                break
        return Interpolation(parts, kinks, fits, error)

    def _kinks(self, *others: float) -> list[float]:
        ends = (share for ramp in self.ramps.values() for share in ramp.kinks)
        return sorted({0.0, 1.0, *others, *ends, *self._sudden_shares()})

    def _moving(self, kinks: list[float]) -> list[bool]:
        """Whether H_eff changes between each two."""
        ramps, always = self.ramps.values(), varies(self.problem.values)
        return [always or any(ramp(a) != ramp(b) for ramp in ramps) for a, b in pairwise(kinks)]

    @property
    def expansions(self) -> int:
        """About how many ``effective`` takes."""
        return 1 + sum(_NODES[:2]) * sum(self._moving(self._kinks()))

    @cached_property
    def without_wells(self) -> Interpolation:
        @cache
        def at(values: tuple[float, ...], time: float) -> Operator:
            now = with_ramped(self.problem, dict(zip(self.ramps, values, strict=True)))
            return effective_of(now, self.start.rungs, time=time).hamiltonian

        def sample(share: float) -> Operator:
            """At lowest order H_eff is linear in U₀, so a ramp of that alone takes two expansions."""
            values, place = {one: ramp(share) for one, ramp in self.ramps.items()}, ("model", "interaction")
            if list(values) != [place] or always or order_of(self.problem.tables):
                return at(tuple(values.values()), share * self.duration)
            return weighted_sum([1 - values[place], values[place]], [at((0.0,), 0.0), at((1.0,), 0.0)])

        kinks, always = self._kinks(), varies(self.problem.values)
        return self._fitted(sample, kinks, self._moving(kinks))

    @property
    def _leaves_wells_alone(self) -> bool:
        """Whether the drive does, so that they add to H_eff as they are."""
        steps = self.drive_at(1.0).steps
        about_x = self.start.name != "flux" or all(abs(step.axis[0]) == 1 for step in steps)
        return (
            not order_of(self.problem.tables)
            and about_x
            and all(step.hopping == Modulation() for step in steps)
        )

    @cached_property
    def effective(self) -> Interpolation:
        if self._leaves_wells_alone or not self.potentials:
            return self.without_wells.with_potentials(self.potentials)
        kinks = self._kinks(*(kink for _, shape in self.potentials for kink in shape.kinks))
        return self._fitted(
            lambda share: expanded(self.problem.tables, *self.at(share)).hamiltonian,
            kinks,
            [True] * (len(kinks) - 1),
        )
