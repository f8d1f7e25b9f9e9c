"""A finer grid where the phase changes: each round halves the cells whose corners differ."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product
from typing import Any

from pairhop.analysis.convexity import simplest_between
from pairhop.cluster.calls import Outcome
from pairhop.errors import InputError
from pairhop.jobs.scan.grid import MAX_POINTS, Axis
from pairhop.operators.unit_cell import MAX_CELL
from pairhop.questions.keywords import keyword
from pairhop.questions.schema import StudyTables
from pairhop.study.keys import locate

Place = tuple[Any, ...]  # a label on each axis
Cell = tuple[tuple[Any, Any], ...]  # two on each axis, which are the same where the axis cannot be divided


def phase_name(phase: str | None, kind: str | None) -> str:
    return f"{phase}: {kind}" if kind else phase or "failed"


class Refinement:
    """The axes grow by the values that the rounds add."""

    def __init__(self, axes: list[Axis], question: str, rounds: int) -> None:
        self._given = axes
        self._settings = [dict(zip(axis.labels, axis.settings, strict=True)) for axis in axes]
        self._fillings = [locate(StudyTables, axis.name, question) == ("model", "filling") for axis in axes]
        divisible = [
            len(axis.labels) > 1
            and isinstance(axis.labels[0], float)
            and "Float" in keyword(axis.name, question).accepts
            for axis in axes
        ]
        if rounds:
            _require_refinable(axes, divisible, question, rounds)
        self._cells: list[Cell] = list(
            product(
                *(
                    list(pairwise(sorted(axis.labels)))
                    if divides
                    else [(label, label) for label in axis.labels]
                    for axis, divides in zip(axes, divisible, strict=True)
                )
            )
        )

    @property
    def axes(self) -> list[Axis]:
        return [
            replace(axis, labels=sorted(known), settings=[known[label] for label in sorted(known)])
            if len(known) > len(axis.labels)
            else axis
            for axis, known in zip(self._given, self._settings, strict=True)
        ]

    def settings(self, place: Place) -> dict[str, Any]:
        rows = zip(self._given, self._settings, place, strict=True)
        return {axis.name: known[label] for axis, known, label in rows}

    def _halves(self, index: int, low: Any, high: Any) -> list[tuple[Any, Any]]:
        """A filling is cut at the simplest fraction, since its denominator is the length of the cell."""
        if low == high:
            return [(low, high)]
        middle, unit = float(f"{(low + high) / 2:.15g}"), self._given[index].unit
        setting: Any = f"{middle!r} {unit}" if unit else middle
        if self._fillings[index]:
            first, second = (Fraction(end).limit_denominator(MAX_CELL) for end in (low, high))
            fraction = simplest_between(first, second)
            if fraction is None:
                return [(low, high)]
            middle, setting = float(fraction), str(fraction)
        self._settings[index].setdefault(middle, setting)
        return [(low, middle), (middle, high)]

    def next_places(self, outcomes: Mapping[Place, Outcome]) -> list[Place]:
        """Those that one more round needs, and that have no outcome yet."""
        results = {place: outcome["result"] for place, outcome in outcomes.items() if "result" in outcome}
        names = {place: phase_name(result["phase"], result["kind"]) for place, result in results.items()}
        mixed = [cell for cell in self._cells if len({names[c] for c in product(*cell) if c in names}) > 1]
        self._cells = [
            part
            for cell in mixed
            for part in product(*(self._halves(n, *ends) for n, ends in enumerate(cell)))
        ]
        corners = (corner for cell in self._cells for corner in product(*cell))
        return [place for place in dict.fromkeys(corners) if place not in outcomes]


def _require_refinable(axes: list[Axis], divisible: list[bool], question: str, rounds: int) -> None:
    if question != "gap":
        raise InputError(
            f"refine follows the boundaries between phases, which `{question}` does not find. Ask `gap`."
        )
    if not any(divisible):
        raise InputError(
            "refine needs an axis with two or more real numbers, between which it can add others."
        )
    size = math.prod(
        (len(axis.labels) - 1) * 2**rounds + 1 if divides else len(axis.labels)
        for axis, divides in zip(axes, divisible, strict=True)
    )
    if size > MAX_POINTS:
        raise InputError(
            f"refine = {rounds} makes a grid of {size:,} points, and the limit is {MAX_POINTS:,}. Lower it."
        )
