"""Everything that a study asks for, in one result."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from pairhop.progress import Progress
from pairhop.studies import storage
from pairhop.studies.inputs.study import Study, resolve
from pairhop.studies.questions.detect import DetectResult, detect
from pairhop.studies.questions.edges import EdgesResult, edges
from pairhop.studies.questions.effective import EffectiveResult, effective
from pairhop.studies.questions.evolve import EvolveResult, evolve
from pairhop.studies.questions.flow import FlowResult, OutsideTheory, flow
from pairhop.studies.questions.gap import GapResult, gap
from pairhop.studies.questions.plan import PlanResult, plan
from pairhop.studies.questions.prepare import PrepareResult, prepare
from pairhop.studies.questions.spectrum import SpectrumResult, spectrum
from pairhop.studies.result import Result
from pairhop.studies.system import System

RESULTS_FILE = "results.json"
_ON_REQUEST: dict[str, Callable[..., Result]] = {
    "spectrum": spectrum,
    "edges": edges,
    "prepare": prepare,
    "detect": detect,
    "plan": plan,
}


@dataclass(frozen=True, kw_only=True, repr=False)
class RunResult(Result):
    """The study as given, the versions and seed, and a result for each section of the report."""

    name: ClassVar[str] = "run"
    title: str
    inputs: dict[str, Any]
    versions: dict[str, str]
    seed: int
    gap: GapResult
    effective: EffectiveResult
    evolve: EvolveResult
    flow: FlowResult | None = None
    spectrum: SpectrumResult | None = None
    edges: EdgesResult | None = None
    prepare: PrepareResult | None = None
    detect: DetectResult | None = None
    plan: PlanResult | None = None

    @property
    def sections(self) -> list[Result]:
        return [value for value in vars(self).values() if isinstance(value, Result)]

    def _lines(self) -> list[str]:
        return self.gap._lines()


def _dynamics_study(study: Study) -> Study:
    """Unless the study says otherwise, the drive is checked on a few rungs. On two, H_eff is exact."""
    if study.asks_for("evolve"):
        return study
    rungs = min(max(System(study).uniform.span, 4), 6)
    return resolve(study, {"rungs": rungs, "particles": 3, "boundary": "open", "periods": 50, "samples": 8})


def answer_all(study: Study, progress: Progress) -> RunResult:
    # The quick sections go first, so that a mistake in one of them shows at once.
    sections: dict[str, Any] = {
        "effective": effective(study),
        "evolve": evolve(_dynamics_study(study), progress=progress),
    }
    with suppress(OutsideTheory):
        sections["flow"] = flow(study)
    for name, question in _ON_REQUEST.items():
        if study.asks_for(name):
            sections[name] = question(study, progress=progress)
    sections["gap"] = verdict = gap(study, progress=progress)
    return RunResult(
        system=verdict.system,
        title=study.tables.title,
        inputs=study.source,
        versions=storage.versions(),
        seed=study.tables.seed,
        converged=all(section.converged for section in sections.values()),
        notes=verdict.notes,
        units=verdict.units,
        **sections,
    )


def load_result(path: str | os.PathLike[str]) -> RunResult:
    """Read the results.json that :func:`pairhop.run` wrote; ``path`` is that file or its folder."""
    file = Path(path) / RESULTS_FILE if Path(path).is_dir() else Path(path)
    return storage.from_dict(RunResult, storage.read_json(file, "results"), file)
