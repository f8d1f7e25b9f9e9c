"""What a question's ``check`` returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from pairhop.algorithms.store import Store
from pairhop.execution.checkpoints import Identity
from pairhop.progress import Progress
from pairhop.questions.record import Record

Answer = TypeVar("Answer", bound=Record, covariant=True)


@dataclass(frozen=True)
class Task(Generic[Answer]):
    """A question that has passed every check, about how many ``seconds`` it will take, and ``notes`` on its input.

    It is solved in units of τ. A checkpoint must share its ``identity``; without one, every setting.
    """

    solve: Callable[[Progress, Store], Answer]
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)
    identity: Identity | None = None
