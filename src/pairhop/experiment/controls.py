"""What a search may change about a ramp, as a vector of numbers, and the H_eff(t) that follows from it."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import get_args

import numpy as np

from pairhop.dimensions import Energy
from pairhop.errors import InputError
from pairhop.experiment.ramps import Schedule, switching_on, with_ramped, zone_depths, zones_of
from pairhop.experiment.settings import Control, PlanTable, PrepareTable
from pairhop.experiment.shapes import Polyline, Shape, shaped_depth
from pairhop.linalg.arrays import Array
from pairhop.models.imperfections import harmonic_trap
from pairhop.operators.operator import Operator
from pairhop.operators.spanning import spanning
from pairhop.study.barrier import has_dipoles
from pairhop.study.ladder import interaction_of, varies
from pairhop.study.problem import Problem

POINTS = 6  # of each shape. More let it lean on resonances, which a lab cannot repeat.
_INSIDE = np.linspace(0, 1, POINTS + 2)[1:-1]
_STRONGEST = 1.5  # of the study's U₀, where no apparatus limits it
# For each control: the size of the search's first step, and the bounds. The depth counts by the root of its share,
# and the trap by its energy at the ends.
_RANGES: dict[Control, tuple[float, float, float]] = {
    "depth": (0.05, 0.0, 1.0),
    "travel": (0.15, 0.0, 0.6),
    "interaction": (0.25, 0.0, _STRONGEST),
    "drive": (0.25, 0.0, 1.0),
    "trap": (0.15, -1.5, 1.5),
}


@dataclass(frozen=True)
class Ramp:
    """The settings that repeat it. ``weight`` and ``string_order`` are the search's, at its small χ."""

    start: str
    wells: list[int]
    depth_shape: list[float] | None
    weight: float = 0.0
    travel: float = 0.0
    interaction_shape: list[float] | None = None
    drive_shape: list[float] | None = None
    trap_shape: list[Energy] | None = None
    string_order: float | None = None
    energy_unit: str = ""

    @classmethod
    def of(cls, table: PrepareTable, start: str, wells: list[int]) -> "Ramp":
        return cls(start, wells, **{name: getattr(table, name) for name in SHAPING})

    def settings(self) -> dict[str, object]:
        """As keywords of `prepare`."""
        found = {name: getattr(self, name) for name in ("start", "wells", *SHAPING)}
        if self.trap_shape and self.energy_unit:
            found["trap_shape"] = [f"{value!r} {self.energy_unit}" for value in self.trap_shape]
        return found

    def with_unit_of(self, problem: Problem) -> "Ramp":
        """For a result, whose energies are in the study's unit."""
        return replace(self, energy_unit=problem.scales.units.energy_symbol if problem.study.units else "")

    def __str__(self) -> str:
        def text(value: object) -> str:
            return f"[{', '.join(f'{one:.4g}' for one in value)}]" if isinstance(value, list) else str(value)

        bare, unit = replace(self, energy_unit="").settings(), f" {self.energy_unit}" * bool(self.trap_shape)
        return ", ".join(f"{name} = {text(value)}" for name, value in bare.items() if value) + unit.rstrip()


SHAPING = tuple(one.name for one in fields(Ramp) if one.name == "travel" or one.name.endswith("_shape"))


def applicable(schedule: Schedule) -> list[Control]:
    """The study's controls; or else all that are free. Nothing tunes the attraction of dipoles.

    An apparatus must say that it can set each rung's potential, by naming the travel or the trap.
    """
    problem = schedule.problem
    table, tables = problem.table(PrepareTable), problem.tables
    fixed = bool(table.ramps) or varies(problem.values)
    obstacles = {
        "interaction": fixed or not interaction_of(tables) or has_dipoles(tables),
        "drive": fixed or not switching_on(tables),
    }
    if wrong := [name for name in table.controls or () if obstacles.get(name)]:
        raise InputError(
            f"The {wrong[0]} cannot be shaped here: it is fixed, or another parameter changes in time. Drop it from "
            "controls."
        )
    usual = (
        ("depth", "interaction", "drive") if problem.table(PlanTable).max_rung_hopping else get_args(Control)
    )
    return [
        name for name in get_args(Control) if name in (table.controls or usual) and not obstacles.get(name)
    ]


@dataclass(frozen=True)
class Controls:
    """Around the ramp ``first``, which the ``schedule`` plays. The entries of a vector count in first steps."""

    schedule: Schedule
    first: Ramp
    names: list[Control]

    @property
    def _entries(self) -> list[Control]:
        return [name for name in self.names for _ in range(1 if name == "travel" else POINTS)]

    def _for_each_entry(self, column: int) -> Array:
        return np.array([_RANGES[name][column] for name in self._entries])

    @property
    def bounds(self) -> Array:
        steps, lowest, highest = map(self._for_each_entry, range(3))
        if self.schedule.problem.table(
            PlanTable
        ).max_rung_hopping:  # an apparatus gives the strongest that it can
            highest[[name == "interaction" for name in self._entries]] = 1
        return np.column_stack([lowest / steps, highest / steps])

    def _shapes(self, ramp: Ramp) -> dict[Control, Shape]:
        depth = self.schedule.depth
        return {
            "depth": shaped_depth(depth(0), ramp.depth_shape) if ramp.depth_shape else depth,
            "interaction": Polyline([1, *(ramp.interaction_shape or ()), 1]),
            "drive": Polyline([0, *(ramp.drive_shape or [1]), 1]),
            "trap": Polyline([0, *(ramp.trap_shape or ()), 0]),
        }

    @property
    def _at_the_ends(self) -> float:
        return (self.schedule.start.rungs / 2) ** 2

    @property
    def vector(self) -> Array:
        values = {
            name: np.array(list(map(shape, _INSIDE))) for name, shape in self._shapes(self.first).items()
        }
        values["depth"] = np.sqrt(values["depth"] / self.schedule.depth(0))
        values |= {"trap": values["trap"] * self._at_the_ends, "travel": np.array([self.first.travel])}
        return np.asarray(
            np.clip(np.concatenate([values[n] for n in self.names]) / self._for_each_entry(0), *self.bounds.T)
        )

    def ramp(self, vector: Array) -> Ramp:
        left, ramp = (vector * self._for_each_entry(0)).tolist(), self.first
        for name in self.names:
            if name == "travel":
                ramp = replace(ramp, travel=left.pop(0))
                continue
            values, left = np.array(left[:POINTS]), left[POINTS:]
            values = (
                values**2 if name == "depth" else values / self._at_the_ends if name == "trap" else values
            )
            ramp = replace(ramp, **{f"{name}_shape": values.tolist()})
        return ramp

    @cached_property
    def _couplings(self) -> tuple[list[Operator], Callable[[float, float, float], Array]]:
        """H_eff without the potentials, by the share of the ramp, that of U₀ and that of the drive."""
        if not self.shapes_couplings:
            fixed = self.schedule.without_wells
            return fixed.parts, lambda share, *_: fixed.weights(share)
        problem = self.schedule.problem
        ramps = {
            place: Polyline([off, self.schedule.ramps[place](1.0)])
            for place, off in switching_on(problem.tables).items()
        }
        full, free = (
            replace(self.schedule, problem=one, ramps=dict(ramps)).without_wells
            for one in (problem, with_ramped(problem, {("model", "interaction"): 0.0}))
        )
        parts, weights = spanning([*full.parts, *free.parts])
        return parts, lambda _, u, on: np.append(u * full.weights(on), (1 - u) * free.weights(on)) @ weights

    @property
    def shapes_couplings(self) -> bool:
        return "interaction" in self.names or "drive" in self.names

    @property
    def _travels(self) -> bool:
        return "travel" in self.names or bool(self.first.travel)

    @cached_property
    def parts(self) -> list[Operator]:
        start = self.schedule.start
        wells = zones_of(start) if self._travels else [start.potential]
        return [*self._couplings[0], *wells, harmonic_trap(1.0, start.rungs)]

    def weights(self, ramp: Ramp) -> Callable[[float], Array]:
        """Of the parts, at a share of this ramp."""
        shapes, couplings = self._shapes(ramp), self._couplings[1]
        depths = zone_depths(shapes["depth"], ramp.travel) if self._travels else [shapes["depth"]]
        potentials = [*depths, shapes["trap"]]
        return lambda x: np.append(
            couplings(x, shapes["interaction"](x), shapes["drive"](x)), [shape(x) for shape in potentials]
        )
