"""From the points' outcomes to columns, and from columns to CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pairhop.cluster.calls import Outcome
from pairhop.console import printable
from pairhop.jobs.scan.grid import Axis

_MOST_NOTES = 10
_SAME, _ROUNDING = 1e-9, 1e-14  # relative to a number, and to the largest: what another order of sums changes
_SKIPPED = {
    "system",
    "filling",
    "tensor_symmetry",
    "parity_axis",
    "mode_axis",
    "end_pseudospin",
    "walls",
    "breaking",
    "stray_field",
    "ring_axes",
}


def _status(outcome: Outcome) -> str:
    if "result" not in outcome:
        return "failed" if outcome else "skipped"
    result = outcome["result"]
    undecided = result.get("phase") == "unresolved" or result.get("in_range") is False
    if not result["converged"]:
        return "not converged"
    return "unresolved" if undecided else "ok"


def _with_texts(result: dict[str, Any]) -> dict[str, Any]:
    """A verdict's lists of names, as a table can hold them."""
    if "phase_methods" not in result:
        return result
    names = {name: " and ".join(result[name]) for name in ("phase_methods", "open_kinds")}
    return result | names | {"gap_method": result["methods"].get("gap")}


def tabulate(
    outcomes: list[Outcome], axes: Iterable[str]
) -> tuple[dict[str, list[Any]], dict[str, list[list[float]]]]:
    """Every single value of the results, and every list of numbers, whose ends are also columns."""
    results = [_with_texts(outcome.get("result", {})) for outcome in outcomes]
    columns: dict[str, list[Any]] = {"status": list(map(_status, outcomes))}
    series, skipped = {}, {*_SKIPPED, *axes}
    for name in dict.fromkeys(name for result in results for name in result if name not in skipped):
        values = [result.get(name) for result in results]
        if not any(isinstance(value, list | dict) for value in values):
            columns[name] = values
        elif any(isinstance(value, list) and value and isinstance(value[0], float) for value in values):
            series[name] = rows = [value or [] for value in values]
            for end, index in (("first", 0), ("last", -1)):
                columns[f"{name}_{end}"] = [row[index] if row else None for row in rows]
    return columns | {"reason": [outcome.get("error", "") for outcome in outcomes]}, series


def unused_everywhere(outcomes: list[Outcome]) -> list[str]:
    """The settings that no point has read."""
    lists = [outcome["result"]["unused"] for outcome in outcomes if "result" in outcome]
    return [place for place in (lists[0] if lists else []) if all(place in unused for unused in lists)]


def shared_notes(outcomes: list[Outcome]) -> list[str]:
    """The points' notes, each once."""
    notes = (note for outcome in outcomes if "result" in outcome for note in outcome["result"]["notes"])
    return list(dict.fromkeys(notes))[:_MOST_NOTES]


def _numbers(value: Any) -> list[float]:
    if isinstance(value, dict | list):
        return [
            number
            for item in (value.values() if isinstance(value, dict) else value)
            for number in _numbers(item)
        ]
    return [value] if isinstance(value, int | float) else []


def flat_axes(outcomes: list[Outcome], axes: list[Axis]) -> list[str]:
    """Those along which no number changes, rounding apart. A key can be read and yet cancel from the answer."""

    def same(first: Outcome, second: Outcome) -> bool:
        if "result" not in first or "result" not in second:
            return first.keys() == second.keys()
        ours, theirs = _numbers(first["result"]), _numbers(second["result"])
        return len(ours) == len(theirs) and np.allclose(
            ours, theirs, rtol=_SAME, atol=_ROUNDING * max(map(abs, ours))
        )

    grid = np.array(outcomes, object).reshape([len(axis.labels) for axis in axes])
    if not any("result" in outcome for outcome in outcomes):
        return []
    return [
        axis.name
        for index, axis in enumerate(axes)
        if len(axis.labels) > 1 and all(map(same, grid.flat, np.roll(grid, 1, index).flat))
    ]


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from reading text as a formula, a number or a date."""
    if not isinstance(value, str) or not value:
        return value
    return printable(value) if value[0].isalpha() else f"'{printable(value)}"


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """With the byte-order mark by which spreadsheets recognize UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([list(map(_cell, row)) for row in [header, *rows]])
    return "\ufeff" + text.getvalue()
