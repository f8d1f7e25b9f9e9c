"""How every answer is shown: printed, in a notebook, as a figure and as labelled arrays."""

from collections.abc import Sequence
from typing import Any, ClassVar

from pairhop.console import for_stdout
from pairhop.errors import InputError
from pairhop.questions.record import Record, record, units_by_field
from pairhop.report.arrays import Labelled, dataset_of
from pairhop.report.blocks import Block, as_lines
from pairhop.report.style import Axes, Figure, Panel

_NOT_NUMBERS = {"system", "notes", "unused"}


@record
class Result(Record):
    """A record with the ways to show it. A question's ``show.py`` fills in the three hidden methods."""

    name: ClassVar[str]
    _heading: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        cls.__doc__ = cls.__doc__ or cls.__bases__[0].__doc__  # so that help() describes the fields

    def _blocks(self) -> list[Block]:
        raise NotImplementedError

    def _panels(self) -> list[Panel]:
        return []

    def _arrays(self) -> dict[str, Labelled]:
        return {}

    def __repr__(self) -> str:
        lines = [self.system] if self.system else []
        lines += [line for block in self._blocks() for line in as_lines(block)]
        lines += [f"Note: {note}" for note in self.notes]
        if not self.converged:
            lines.append("NOT CONVERGED: treat these numbers with care.")
        return for_stdout("\n".join(lines))

    def _repr_html_(self) -> str:
        from pairhop.report.page import render

        return render("result.html", result=self, blocks=self._blocks())

    def plot(self, ax: Axes | Sequence[Axes] | None = None, *, panel: str | None = None) -> Figure:
        """The result's figure. ``ax`` gets the first panel, or the one named; a list of axes, one panel each."""
        from pairhop.report.figures import plotted

        if not self._panels():
            raise InputError(
                f"`{self.name}` has no single figure. Its figures are in the folder that it wrote."
            )
        return plotted(self._panels(), ax, panel)

    def to_xarray(self) -> Any:
        """An ``xarray.Dataset`` of the single values and the arrays, with labelled axes and units."""
        units = units_by_field(self)
        single = {
            name: Labelled("", value, units.get(name, ""))
            for name, value in vars(self).items()
            if isinstance(value, float | int | str | None) and name not in _NOT_NUMBERS
        }
        return dataset_of(
            single | self._arrays(),
            {"question": self.name, "system": self.system, "notes": "\n".join(self.notes)},
        )
