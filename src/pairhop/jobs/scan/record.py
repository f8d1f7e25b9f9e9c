"""A scan's answers as a table, and as a labelled dataset, format 1."""

import json
from dataclasses import asdict, field
from typing import Any

import numpy as np

from pairhop.console import printable
from pairhop.jobs.scan.boundaries import Boundary
from pairhop.questions.record import Record, record
from pairhop.report.arrays import padded

FORMAT = 1


@record
class ScanRecord(Record):
    """``columns`` and the lists in ``series`` hold a value for each point, the last axis running fastest.

    The column ``status`` is ok, unresolved, not converged or failed, and ``reason`` says why a point failed.
    It is skipped at the places of a refined grid that lie inside a phase.
    No number changes along the ``flat_axes``. ``boundaries`` lie between the phases of a scan of `gap`.
    """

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
    boundaries: list[Boundary] = field(default_factory=list)

    @property
    def has_phases(self) -> bool:
        return self.question == "gap" and "kind" in self.columns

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
            variables[name] = (
                [*self.axes, f"{name}_index"],
                padded(rows).reshape(*self.grid("status").shape, -1),
            )
        about = {
            "kind": "pairhop scan",
            "format": FORMAT,
            "question": self.question,
            "title": printable(self.title),
        }
        about |= {"inputs": json.dumps(self.inputs), "versions": json.dumps(self.versions)}
        about |= {"boundaries": json.dumps(list(map(asdict, self.boundaries)))} if self.boundaries else {}
        axes = {
            name: [printable(label) if isinstance(label, str) else label for label in labels]
            for name, labels in self.axes.items()
        }
        dataset = xarray.Dataset(variables, axes, about)
        for name, unit in self.column_units.items():
            if name in dataset.variables:
                dataset[name].attrs["units"] = unit
        return dataset
