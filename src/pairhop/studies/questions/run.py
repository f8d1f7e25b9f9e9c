"""Everything that a study asks for, in one result."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

from pairhop.errors import InputError
from pairhop.progress import Progress
from pairhop.studies import storage
from pairhop.studies.asking import Question, Task
from pairhop.studies.checkpoints import Checkpoint
from pairhop.studies.inputs.reading import Reading, unused_note
from pairhop.studies.inputs.study import Study
from pairhop.studies.questions.catalogue import question_named
from pairhop.studies.questions.detect import DetectResult
from pairhop.studies.questions.edges import EdgesResult
from pairhop.studies.questions.effective import EffectiveResult
from pairhop.studies.questions.evolve import EvolveResult
from pairhop.studies.questions.flow import FlowResult, OutsideTheory
from pairhop.studies.questions.gap import GapResult
from pairhop.studies.questions.plan import PlanResult
from pairhop.studies.questions.prepare import PrepareResult
from pairhop.studies.questions.spectrum import SpectrumResult
from pairhop.studies.result import Result
from pairhop.studies.system import System

RESULTS_FILE = "results.json"
_ON_REQUEST = ("spectrum", "edges", "prepare", "detect", "plan")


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


@dataclass(frozen=True)
class Section:
    """One question of a run, checked and not yet solved. ``study`` is the user's own."""

    question: Question[Any]
    study: Study
    system: System
    task: Task[Any]

    def solve(self, progress: Progress, checkpoint: Checkpoint) -> Result:
        result: Result = self.question.solve(self.system, self.task, progress, checkpoint)
        return replace(result, unused=self.system.reading.unused(self.study.tables))


def _section(name: str, study: Study) -> Section:
    system = System(study)
    if name == "evolve" and not study.asks_for(name):
        # The drive is then checked on a few rungs. On two, H_eff would be exact.
        ladder = {"rungs": min(max(system.uniform.span, 4), 6), "particles": 3, "boundary": "open"}
        system = system.with_settings({**ladder, "method": "exact", "periods": 50, "samples": 8})
        system.notes[:] = study.notes
    question = question_named(name)
    return Section(question, study, system, question.check(system))


def checked_sections(study: Study) -> dict[str, Section]:
    """Every section that the study asks for. The error names each one that cannot be done."""
    sections, errors = {"effective": _section("effective", study)}, []
    for name in ("evolve", "flow", *filter(study.asks_for, _ON_REQUEST), "gap"):
        try:
            sections[name] = _section(name, study)
        except OutsideTheory:
            continue
        except InputError as error:
            errors.append(
                f"In the section [{name}]: {error}" if study.asks_for(name) else f"For `{name}`: {error}"
            )
    if errors:
        raise InputError("\n".join(errors))
    return sections


def assembled(study: Study, sections: dict[str, Any]) -> RunResult:
    verdict, loose = sections["gap"], [name for name, section in sections.items() if not section.converged]
    given = Reading().unused(study.tables)
    unused = [place for place in given if all(place in section.unused for section in sections.values())]
    notes = [*verdict.notes, *(f"The section `{name}` did not converge." for name in loose)]
    if study.asks_for("flow") and "flow" not in sections:
        notes.append("The section [flow] is left out: H_eff is far from what bosonization covers.")
    return RunResult(
        system=verdict.system,
        title=study.tables.title,
        inputs=study.source,
        versions=storage.versions(),
        seed=study.tables.seed,
        converged=not loose,
        notes=notes + unused_note("run", unused),
        units=verdict.units,
        unused=unused,
        **sections,
    )


def load_result(path: str | os.PathLike[str]) -> RunResult:
    """Read the results.json that :func:`pairhop.run` wrote; ``path`` is that file or its folder."""
    file = Path(path) / RESULTS_FILE if Path(path).is_dir() else Path(path)
    return storage.from_dict(RunResult, storage.read_json(file, "results"), file)
