"""A scan's answers as a table, and as a labelled dataset, format 1."""

import json
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from pairhop.console import printable
from pairhop.studies.result import Result

FORMAT = 1


@dataclass(frozen=True, kw_only=True, repr=False)
class ScanResult(Result):
    """``columns`` and the lists in ``series`` hold a value for each point, the last axis running fastest.

    The column ``status`` is ok, unresolved, not converged or failed, and ``reason`` says why a point failed.
    No number changes along the ``flat_axes``.
    """

    name: ClassVar[str] = "scan"
    question: str
    title: str
    inputs: dict[str, Any]
    versions: dict[str, str]
    axes: dict[str, list[Any]]
    columns: dict[str, list[Any]]
    series: dict[str, list[list[float]]]
    column_units: dict[str, str]
    quantity: str
    computed: int
    flat_axes: list[str] = field(default_factory=list)

    def grid(self, column: str) -> Any:
        """A column as an array over the axes; missing numbers are NaN and missing text is empty."""
        values = self.columns[column]
        if any(isinstance(value, str) for value in values):
            array = np.array([printable(value or "") for value in values], dtype=object)
        else:
            array = np.array(values, dtype=float)
        return array.reshape([len(labels) for labels in self.axes.values()])

    @property
    def dataset(self) -> Any:
        """The ``xarray.Dataset`` that scan.nc holds."""
        import xarray

        variables = {name: (list(self.axes), self.grid(name)) for name in self.columns}
        for name, rows in self.series.items():
            padded = np.full((len(rows), max(map(len, rows))), np.nan)
            for target, row in zip(padded, rows, strict=True):
                target[: len(row)] = row
            variables[name] = [*self.axes, f"{name}_index"], padded.reshape(*self.grid("status").shape, -1)
        about = {
            "kind": "pairhop scan",
            "format": FORMAT,
            "question": self.question,
            "title": printable(self.title),
        }
        about |= {"inputs": json.dumps(self.inputs), "versions": json.dumps(self.versions)}
        axes = {
            name: [printable(label) if isinstance(label, str) else label for label in labels]
            for name, labels in self.axes.items()
        }
        dataset = xarray.Dataset(variables, axes, about)
        for name, unit in self.column_units.items():
            if name in dataset.variables:
                dataset[name].attrs["units"] = unit
        return dataset

    def _lines(self) -> list[str]:
        statuses = self.columns["status"]
        counts = ", ".join(f"{statuses.count(status)} {status}" for status in dict.fromkeys(statuses))
        lines = [f"`{self.question}` at {len(statuses)} points, {self.computed} computed now: {counts}."]
        shown = [
            name
            for name in (self.quantity, f"{self.quantity}_error", "phase", "status")
            if name in self.columns
        ]
        rows = [[*self.axes, *shown]]
        for index, place in enumerate(np.ndindex(self.grid("status").shape)):
            labels = [labels[i] for labels, i in zip(self.axes.values(), place, strict=True)]
            values = [*labels, *(self.columns[name][index] for name in shown)]
            rows.append(
                [f"{v:.6g}" if isinstance(v, float) else "–" if v is None else str(v) for v in values]
            )
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += [
            "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows[:41]
        ]
        lines += [f"… and {len(rows) - 41} more"] * (len(rows) > 41)
        return lines + [f"Failed: {reason}" for reason in dict.fromkeys(self.columns["reason"]) if reason][:5]
