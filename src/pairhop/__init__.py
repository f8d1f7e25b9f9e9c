"""Majorana zero modes in driven fermionic ladders: from a pulse sequence to a verdict.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pairhop.errors import InputError
from pairhop.version import __version__

if TYPE_CHECKING:
    from pairhop.jobs.paper import paper
    from pairhop.jobs.run import run
    from pairhop.jobs.scan import scan
    from pairhop.operators.notation import term
    from pairhop.operators.symmetries import symmetries
    from pairhop.studies.inputs.study import load_study
    from pairhop.studies.questions.detect import detect
    from pairhop.studies.questions.edges import edges
    from pairhop.studies.questions.effective import effective
    from pairhop.studies.questions.evolve import evolve
    from pairhop.studies.questions.flow import flow
    from pairhop.studies.questions.gap import gap
    from pairhop.studies.questions.kitaev import kitaev
    from pairhop.studies.questions.plan import plan
    from pairhop.studies.questions.prepare import prepare
    from pairhop.studies.questions.run import load_result
    from pairhop.studies.questions.spectrum import floquet, spectrum

__all__ = [
    "InputError",
    "__version__",
    "detect",
    "edges",
    "effective",
    "evolve",
    "floquet",
    "flow",
    "gap",
    "kitaev",
    "load_result",
    "load_study",
    "paper",
    "plan",
    "prepare",
    "run",
    "scan",
    "spectrum",
    "symmetries",
    "term",
]

# Loaded on first use, so that `pairhop --help` does not wait for NumPy.
_HOMES = {
    "floquet": "studies.questions.spectrum",
    "load_result": "studies.questions.run",
    "load_study": "studies.inputs.study",
    "paper": "jobs.paper",
    "run": "jobs.run",
    "scan": "jobs.scan",
    "symmetries": "operators.symmetries",
    "term": "operators.notation",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'pairhop' has no attribute {name!r}")
    return getattr(import_module(f"pairhop.{_HOMES.get(name, f'studies.questions.{name}')}"), name)


def __dir__() -> list[str]:
    return __all__
