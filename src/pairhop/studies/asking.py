"""How every question is asked: checked, its time estimated, solved with a checkpoint, and given its notes."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic

from pairhop.progress import Notice, Progress, silent
from pairhop.studies.checkpoints import (
    Checkpoint,
    PathLike,
    identity_by_inputs,
    named_checkpoint,
    scratch_checkpoint,
)
from pairhop.studies.costs import announce
from pairhop.studies.inputs.reading import unused_note
from pairhop.studies.inputs.study import StudyLike, resolve
from pairhop.studies.system import Answer, System

_WORTH_KEEPING = 5.0  # seconds of work; less is done again sooner than it is stored
_KEPT_FOR = 30 * 24 * 3600  # seconds, for unfinished work that nobody takes up


@dataclass(frozen=True)
class Task(Generic[Answer]):
    """A question that has passed every check, and about how many ``seconds`` it will take.

    A checkpoint must share its ``identity``. Without one, it must share every setting.
    """

    solve: Callable[[Progress, Checkpoint], Answer]
    seconds: float = 0.0
    identity: dict[str, Any] | None = None


class UnfinishedWork:
    """As a checkpoint: a file in the user's cache, which the same request finds again until it is finished."""

    def __fspath__(self) -> str:
        from platformdirs import user_cache_dir

        return user_cache_dir("pairhop", appauthor=False)


@dataclass(frozen=True)
class Question(Generic[Answer]):
    """``check`` refuses what cannot be done, and computes nothing that takes long."""

    kind: type[Answer]
    check: Callable[[System], Task[Answer]]

    def identity(self, system: System, task: Task[Answer]) -> dict[str, Any]:
        return task.identity or identity_by_inputs(self.kind.name, system.study)

    def solve(self, system: System, task: Task[Answer], progress: Progress, checkpoint: Checkpoint) -> Answer:
        if not task.identity:  # stored work is not done again, and yet the settings that it read were used
            system.reading.read.update(checkpoint.settings_read)
            checkpoint.settings_read = system.reading.read
        return system.finish(task.solve(progress, checkpoint))

    def _opened(
        self, system: System, task: Task[Answer], checkpoint: PathLike | None
    ) -> AbstractContextManager[Checkpoint]:
        if checkpoint is None:
            return nullcontext(Checkpoint())
        if not isinstance(checkpoint, UnfinishedWork):
            return named_checkpoint(Path(checkpoint), self.identity(system, task))
        for old in Path(checkpoint).glob("*.h5*"):
            with suppress(OSError):
                if old.stat().st_mtime < time.time() - _KEPT_FOR:
                    old.unlink()
        path = Path(checkpoint) / f"{system.study.fingerprint(self.kind.name)}.h5"
        delay = 0 if task.seconds > _WORTH_KEEPING else _WORTH_KEEPING
        return scratch_checkpoint(path, self.identity(system, task), delay=delay)

    def ask(
        self,
        study: StudyLike,
        settings: dict[str, Any],
        progress: Progress = silent,
        checkpoint: PathLike | None = None,
    ) -> Answer:
        system = System(resolve(study, settings, self.kind.name))
        task = self.check(system)
        with self._opened(system, task, checkpoint) as store:
            announce(task.seconds, progress)
            if store.states and isinstance(checkpoint, UnfinishedWork):
                progress(Notice("Going on from where the same command was interrupted."))
            result = self.solve(system, task, progress, store)
        return replace(result, notes=result.notes + store.notes + unused_note(self.kind.name, result.unused))
