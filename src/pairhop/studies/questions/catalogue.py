"""The questions by name. Each is imported only when it is asked for."""

from importlib import import_module
from typing import Any

from pairhop.studies.asking import Question


def question_named(name: str) -> Question[Any]:
    question: Question[Any] = import_module(f"pairhop.studies.questions.{name}").QUESTION
    return question
