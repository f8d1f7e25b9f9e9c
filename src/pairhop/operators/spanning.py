"""Writing many operators as real combinations of a few."""

from collections.abc import Mapping, Sequence

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.operators.monomials import Monomial
from pairhop.operators.operator import (
    Operator,
    on_one_lattice,
    on_pulsed_rungs,
    rotated,
    split_short_parts,
    unfolded,
    weighted_sum,
)
from pairhop.operators.rung import turned_terms

_FLOOR = 1e-13


def _parts(operator: Operator) -> dict[range, Mapping[Monomial, complex]]:
    """Its terms, and its short parts by the rungs that they were written on, since those count at an open end."""
    return {range(0): operator.terms, **split_short_parts(operator)[1]}


def _coefficients(operator: Operator) -> dict[tuple[int, int, Monomial], complex]:
    return {
        (rungs.start, rungs.stop, m): c for rungs, part in _parts(operator).items() for m, c in part.items()
    }


def without_parts_along(units: Sequence[Operator], operator: Operator) -> tuple[list[float], Operator]:
    """Its components along Hermitian operators whose coefficients are orthonormal, and the rest."""
    weights = [
        sum((c.conjugate() * operator.terms.get(m, 0)).real for m, c in one.terms.items()) for one in units
    ]
    return weights, weighted_sum([1, *(-weight for weight in weights)], [operator, *units])


def _spanning_rows(table: Array, floor: float) -> tuple[list[int], Array]:
    """The rows whose real combinations give all, and each row's weights."""
    table = np.hstack([table.real, table.imag, np.zeros((len(table), 1))])
    rest, chosen = table.copy(), []
    floor *= np.linalg.norm(table, axis=1).max()
    # Gram–Schmidt with pivoting, here because SciPy's would take longer to import than this to run.
    while (sizes := np.linalg.norm(rest, axis=1)).max() > floor:
        chosen.append(int(np.argmax(sizes)))
        unit = rest[chosen[-1]] / sizes.max()
        rest -= np.outer(rest @ unit, unit)
    if not chosen:
        return [0], np.ones((len(table), 1))
    return chosen, np.linalg.lstsq(table[chosen].T, table.T, rcond=None)[0].T


def spanning(samples: list[Operator], floor: float = _FLOOR) -> tuple[list[Operator], Array]:
    """A few of the samples that span all of them to this relative ``floor``, and each sample's weights."""
    rows = list(map(_coefficients, samples))
    names = sorted(set().union(*rows))
    table = np.array([[row.get(name, 0) for name in names] for row in rows], complex)
    chosen, weights = _spanning_rows(table, floor)
    return [samples[index] for index in chosen], weights


def spanning_rotations(
    parts: Sequence[Operator], weights: Array, turns: Array
) -> tuple[list[Operator], Array]:
    """The same for the samples Σₖ weights[n, k] U† parts[k] U, with the one-body unitary U = turns[n, k].

    Only the chosen ones are built. The coefficients of all are found at once, which is many times as fast.
    """
    parts, columns = on_one_lattice(parts), dict[tuple[int, int, Monomial], Array]()
    for part, weight, turn in zip(map(unfolded, parts), weights.T, turns.swapaxes(0, 1), strict=True):
        if not len(used := np.flatnonzero(weight)):
            continue
        stack = on_pulsed_rungs(part, np.moveaxis(turn[used], 0, -1))
        for rungs, terms in _parts(part).items():
            for monomial, values in turned_terms(terms, stack):
                if (name := (rungs.start, rungs.stop, monomial)) not in columns:
                    columns[name] = np.zeros(len(weights), complex)
                columns[name][used] += weight[used] * values
    table = np.array([columns[name] for name in sorted(columns)], complex).reshape(-1, len(weights)).T
    chosen, found = _spanning_rows(table, _FLOOR)

    def sample(row: int) -> Operator:
        triples = zip(parts, weights[row], turns[row], strict=True)
        return weighted_sum(weights[row].tolist(), [rotated(p, turn) if w else p for p, w, turn in triples])

    return list(map(sample, chosen)), found
