"""The local observables by which two states are compared, when it is not known what will be measured on them."""

from functools import lru_cache

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator
from pairhop.wavefunctions.algebra import Observable
from pairhop.wavefunctions.interface import Measurable
from pairhop.wavefunctions.vector import StateVector

# An error is the largest in these: all of a rung's density matrix, and the paper's terms on a bond.
_PROBES = (
    "na(0)",
    "nb(0)",
    "a†(0) b(0)",
    "na(0) nb(0)",
    "a†(0) a(1)",
    "b†(0) b(1)",
    "na(0) na(1)",
    "a†(0) a†(1) b(1) b(0)",
)


@lru_cache(maxsize=4)
def _probes(rungs: int) -> list[Operator]:
    placed = [term(text, rungs=rungs, every=1) for text in (_PROBES if rungs > 1 else _PROBES[:4])]
    return [operator.collect([(monomial, 1)]) for operator in placed for monomial in operator.terms]


@lru_cache(maxsize=4)
def _observables(rungs: int) -> list[Observable]:
    return list(map(Observable, _probes(rungs)))


def local_values(state: Measurable, cell: int) -> Array:
    """Of the probes, on so many rungs."""
    if isinstance(state, StateVector):
        return np.array([probe(state) for probe in _observables(cell)])
    products = [(m, range(0)) for probe in _probes(cell if state.rungs else cell + 1) for m in probe.terms]
    values = state.values(products, np.eye(4))
    return np.array([values[product] for product in products])
