"""One question at one setting: how a worker answers it, and where the answer is kept."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pairhop
from pairhop.errors import InputError
from pairhop.exact.spectra import warm_starts
from pairhop.studies import storage
from pairhop.studies.inputs.study import Study, study_from_source
from pairhop.studies.result import units_by_field
from pairhop.version import __version__

Outcome = dict[str, Any]  # "result" and its "units", or the "error"


@dataclass(frozen=True)
class Point:
    question: str
    study: Study

    @cached_property
    def key(self) -> str:
        """A digest of everything that the answer depends on."""
        ignored: Any = {"title": True, "format": True, "scan": True, "solver": {"threads"}}
        inputs = self.study.tables.model_dump(exclude_unset=True, exclude=ignored, warnings=False)
        text = json.dumps(
            [__version__, self.question, inputs, self.study.units], sort_keys=True, default=repr
        )
        return hashlib.sha256(text.encode()).hexdigest()[:32]


def answer_point(question: str, source: dict[str, Any], version: str) -> Outcome:
    """Runs on a worker, which needs no files. Whatever goes wrong becomes the point's reason."""
    if version != __version__:
        return {"error": f"The worker has pairhop {__version__}, and the client {version}."}
    try:
        with warm_starts():
            result = getattr(pairhop, question)(study_from_source(source), threads=1)
    except Exception as error:
        return {"error": str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"}
    return {"result": json.loads(json.dumps(result.to_dict())), "units": units_by_field(result)}


class PointStore:
    """A JSON file for each point, named by its key and written atomically."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / "points"

    def load(self, point: Point) -> Outcome | None:
        """None for a point that is missing, damaged or failed, and so has to be computed."""
        try:
            content = storage.read_json(self.folder / f"{point.key}.json", "point")
        except InputError:
            return None
        return content if "result" in content and content.get("key") == point.key else None

    def save(self, point: Point, outcome: Outcome) -> None:
        about = {"key": point.key, "question": point.question, "inputs": point.study.source}
        storage.write_json(
            self.folder / f"{point.key}.json", "point", about | {"versions": storage.versions()} | outcome
        )
