"""The public function of each question."""

from collections.abc import Callable
from functools import cache
from typing import Any

from pairhop.files import PathLike
from pairhop.progress_display import ProgressLike
from pairhop.questions.asking import ask, result_kind
from pairhop.questions.keywords import every_keyword, own_keywords, takes_keywords
from pairhop.questions.schema import INTERFACES, resolve
from pairhop.questions.shown import Result
from pairhop.study.study import Study, StudyLike


@cache
def function_for(name: str) -> Callable[..., Result]:
    def quick(study: StudyLike = None, *, progress: ProgressLike = None, **settings: Any) -> Result:
        return ask(name, study, settings, progress)

    def resuming(
        study: StudyLike = None,
        *,
        checkpoint: PathLike | None = None,
        progress: ProgressLike = None,
        **settings: Any,
    ) -> Result:
        return ask(name, study, settings, progress, checkpoint)

    interface = INTERFACES[name]
    function: Callable[..., Result] = quick if interface.quick else resuming
    function.__name__ = function.__qualname__ = name
    function.__module__, function.__annotations__["return"] = "pairhop", result_kind(name)
    function.__doc__ = interface.doc
    return takes_keywords(own_keywords(name))(function)


@takes_keywords(every_keyword())
def load_study(study: StudyLike = None, **settings: Any) -> Study:
    """Read and check a study.

    Examples
    --------
    >>> pairhop.effective(pairhop.load_study(period=0.1)).period
    0.1
    """
    return resolve(study, settings)
