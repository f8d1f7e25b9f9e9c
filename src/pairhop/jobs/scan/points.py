"""One question at one setting: how a worker answers it, and where the answer is kept."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from pairhop.algorithms.store import Store
from pairhop.cluster.calls import Outcome
from pairhop.errors import InputError
from pairhop.files import saving
from pairhop.jobs import storage
from pairhop.progress import silent
from pairhop.questions.asking import Posed
from pairhop.questions.record import units_by_field
from pairhop.questions.schema import StudyTables
from pairhop.study.problem import Problem
from pairhop.study.study import Study, checked, source_of_one_point
from pairhop.version import __version__

POINTS = "points"  # the folder


@dataclass(frozen=True)
class Point:
    question: str
    study: Study

    @cached_property
    def key(self) -> str:
        return self.study.fingerprint(self.question)

    @property
    def source(self) -> dict[str, Any]:
        return source_of_one_point(self.study)

    def seconds(self) -> float:
        """About how long it takes; no time, if it will be refused."""
        with suppress(Exception):
            return Posed.of(self.question, Problem.of(self.study)).task.seconds
        return 0.0


def answer_point(question: str, source: dict[str, Any]) -> Outcome:
    """Runs on a worker, which needs no files. Whatever goes wrong becomes the point's "error"."""
    try:
        result = Posed.of(question, Problem.of(checked(StudyTables, source))).solve(silent, Store())
    except Exception as error:
        return {"error": str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"}
    return {"result": json.loads(json.dumps(result.to_dict())), "units": units_by_field(result)}


class PointStore:
    """The cache of these points: a JSON file for each, named by its key and written atomically."""

    def __init__(
        self, folder: Path, points: list[Point], on_saving: Callable[[Point, Outcome], None]
    ) -> None:
        self.folder, self._on_saving = folder / POINTS, on_saving
        self.points, self.notes = {point.key: point for point in points}, list[str]()

    def load_value(self, name: str) -> Outcome | None:
        """None for a point that is missing, damaged or failed, and so has to be computed."""
        try:
            content = storage.read_json(self.folder / f"{name}.json", "point")
        except InputError:
            return None
        ours = content.get("key") == name and content.get("versions", {}).get("pairhop") == __version__
        return content if ours and "result" in content else None

    def other_versions(self) -> set[str]:
        """The releases, this one apart, that a sample of the stored points comes from."""
        found = set()
        for file in islice(self.folder.glob("*.json"), 50):
            with suppress(InputError, KeyError):
                found.add(storage.read_json(file, "point")["versions"]["pairhop"])
        return found - {__version__}

    def save_value(self, name: str, plain: Outcome) -> None:
        point = self.points[name]
        about = {
            "key": name,
            "question": point.question,
            "inputs": point.study.source,
            "versions": storage.versions(),
        }
        with saving(f"a point in {self.folder}", self.notes):
            storage.write_json(self.folder / f"{name}.json", "point", about | plain)
        self._on_saving(point, plain)
