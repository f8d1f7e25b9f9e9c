"""From results that were stored in an earlier format to today's. No other module knows those formats."""

from collections.abc import Callable
from typing import Any

Object = dict[str, Any]
_RENAMED = {"doubt": "diagnostic", "doubts": "notes"}


def _series_point(point: Object, axis: list[float] | None) -> Object:
    """Format 1 repeats two numbers of the first parity. At first it held only those two."""
    breaking, moment = point.pop("parity_breaking"), point.pop("local_order")
    only = {"axis": axis or [], "conserved": bool(axis), "breaking": breaking, "moment": moment}
    unmeasured = dict.fromkeys(["window_order", "odd_string", "even_string"])
    return point | {"parities": point.get("parities") or [only | unmeasured]}


def _from_format_1(found: Object) -> Object:
    found = {_RENAMED.get(key, key): value for key, value in found.items()}
    if "series" in found and "parity_axis" in found:
        return found | {"series": [_series_point(dict(one), found["parity_axis"]) for one in found["series"]]}
    if "failures" in found and "feasible" in found:
        decided = found["feasible"] or not all(text.startswith("Unresolved") for text in found["failures"])
        return {"resolved": decided} | found
    return found


def _everywhere(change: Callable[[Object], Object], value: Any) -> Any:
    """A result may lie at any depth: in a run's section, a scan's point, or a figure's group."""
    if isinstance(value, list):
        return [_everywhere(change, item) for item in value]
    if isinstance(value, dict):
        return change({key: _everywhere(change, item) for key, item in value.items()})
    return value


_STEPS = {1: _from_format_1}
JSON_FORMAT = len(_STEPS) + 1


def migrated(content: Object) -> Object:
    """The content of a JSON file of results, whose ``format`` is at most today's."""
    for version in range(int(content["format"]), JSON_FORMAT):
        content = _everywhere(_STEPS[version], content) | {"format": version + 1}
    return content
