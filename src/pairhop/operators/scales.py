"""The energies by which a Hamiltonian sets its solvers' tolerances, so that none depends on the unit."""

from collections import defaultdict

import numpy as np

from pairhop.operators import monomials
from pairhop.operators.network import used_modes, width_of
from pairhop.operators.operator import Operator
from pairhop.operators.symmetries import conserves_number, is_one_body

EXACT_SPAN = 12  # rungs: the infinite ladder holds an operator with no longer term exactly
TAIL_ERROR = 1e-4  # of the largest coupling between rungs


def _sites(operator: Operator) -> list[monomials.Monomial]:
    """The density of each site of the ladder, or of the cell that repeats."""
    length = operator.rungs or operator.every
    modes = used_modes(operator.network, length) if operator.network else range(operator.legs * length)
    return [(1 << mode, 1 << mode) for mode in modes]


def mean_site_energy(operator: Operator) -> float:
    """0 where the particle number is not conserved: a site energy is then a coupling like any other."""
    if not conserves_number(operator):
        return 0.0
    return float(np.mean([operator.terms.get(site, 0).real for site in _sites(operator)]))


def without_offset(operator: Operator) -> Operator:
    """Less its constant and its mean site energy, which at a fixed particle number only move the zero of energy."""
    mean, rest = mean_site_energy(operator), operator.select(lambda monomial: monomial != monomials.ONE)
    return (
        rest.collect([*rest.terms.items(), *((site, -mean) for site in _sites(operator))]) if mean else rest
    )


def offset_energy(operator: Operator, particles: float) -> float:
    """What :func:`without_offset` takes from every level of so many fermions."""
    return operator.terms.get(monomials.ONE, 0).real + particles * mean_site_energy(operator)


def kinetic_scale(operator: Operator) -> float:
    """The largest coupling that acts across rungs and is no mere energy of a pattern, per fermion it moves.

    That is the hopping of an ordinary ladder. Without such a term it is the largest coupling.
    """
    legs, moving = operator.legs * width_of(operator.network), []
    for monomial, coefficient in operator.terms.items():
        changed = (monomial[0] ^ monomial[1]).bit_count()
        if changed and monomials.first_rung(monomial, legs) != monomials.last_rung(monomial, legs):
            moving.append(2 * abs(coefficient) / changed)
    return max(moving or [abs(c) for c in without_offset(operator).terms.values()] or [1.0])


def skips_rungs(operator: Operator, scale: float) -> bool:
    """Whether some bond is crossed mostly by terms that move fermions over more than its two rungs."""
    near, far = np.zeros((2, operator.rungs or 0))
    for (creators, annihilators), coefficient in operator.terms.items():
        moved = (creators ^ annihilators, 0)
        first, last = monomials.first_rung(moved, operator.legs), monomials.last_rung(moved, operator.legs)
        (far if last > first + 1 else near)[first:last] += abs(coefficient) ** 2
    return bool((far > 4 * near + 1e-2 * scale**2).any())


def largest_hop(operator: Operator) -> float:
    """The largest coupling between rungs of one fermion, or failing that the largest coupling: a study's τ."""
    sizes = {monomial: abs(c) for monomial, c in without_offset(operator).terms.items()}
    hops = [
        s
        for m, s in sizes.items()
        if m[0].bit_count() == m[1].bit_count() == 1 and monomials.span(m, operator.legs) > 1
    ]
    return max(hops or sizes.values(), default=1.0)


def tail_resolution(operator: Operator) -> float:
    """The infinite ladder leaves out singular values below this of the couplings across a bond.

    0 without long tails.
    """
    if operator.rungs or operator.span <= EXACT_SPAN * width_of(operator.network):
        return 0.0
    return TAIL_ERROR * max(abs(c) for m, c in operator.terms.items() if monomials.span(m, operator.legs) > 1)


def tail_error(operator: Operator) -> float:
    """What that and the tail's end change of one site's couplings, summed over all distances.

    Dipoles reach 70 % of it.
    """
    return 5 * tail_resolution(operator)


def _rungs_moved(monomial: monomials.Monomial, legs: int) -> int:
    to, away = (sum(mode // legs for mode in monomials.bits(mask)) for mask in monomial)
    return abs(to - away)


def band_curvature(operator: Operator) -> float:
    """How sharply a band of this repeating Hamiltonian can bend: Σ |coupling| · (rungs moved)², per rung."""
    return (
        sum(abs(c) * _rungs_moved(m, operator.legs) ** 2 for m, c in operator.terms.items()) / operator.every
    )


def further_hopping(operator: Operator) -> float:
    """The sum of one site's hoppings over two rungs or more, to one side."""
    far = sum(
        abs(c) for m, c in operator.terms.items() if is_one_body(m) and _rungs_moved(m, operator.legs) > 1
    )
    return far / (2 * operator.legs * operator.every)


def band_velocity(operator: Operator) -> float:
    """How steep such a band can be: Σ |coupling| · (rungs moved), over the terms that empty any one site."""
    sums: dict[int, float] = defaultdict(float)
    for monomial, coefficient in operator.terms.items():
        for mode in monomials.bits(monomial[1] & ~monomial[0]):
            sums[mode % (operator.legs * operator.every)] += abs(coefficient) * _rungs_moved(
                monomial, operator.legs
            )
    return max(sums.values(), default=0.0)


def local_strength(operator: Operator) -> float:
    """A bound on the norm of the terms that touch any one rung, whatever the zero of energy."""
    sums: dict[int, float] = defaultdict(float)
    for (creators, annihilators), coefficient in without_offset(operator).terms.items():
        for rung in {mode // operator.legs for mode in monomials.bits(creators | annihilators)}:
            sums[rung] += abs(coefficient)
    if operator.rungs is None:
        cell = operator.every
        return max(sum(size for rung, size in sums.items() if rung % cell == j) for j in range(cell)) or 1.0
    return max(sums.values(), default=1.0)


def prohibitive_energy(operator: Operator) -> float:
    """A site energy above what a fermion can gain by leaving the others, so that no low level fills that site."""
    return mean_site_energy(operator) + 2 * local_strength(operator)


def phase_rate(operator: Operator) -> float:
    """The largest coupling, or difference of site energies across a hop: the fastest phase a time step must follow."""
    if operator.rungs is None:
        operator = operator.on_ladder(operator.every + operator.span)
    energies: dict[int, float] = defaultdict(float)
    rates = [0.0]
    for (creators, annihilators), coefficient in operator.terms.items():
        if creators == annihilators and creators.bit_count() <= 1:
            energies[creators] = coefficient.real
    for (creators, annihilators), coefficient in operator.terms.items():
        if creators != annihilators or creators.bit_count() > 1:
            gained, lost = (
                sum(energies[1 << mode] for mode in monomials.bits(mask)) for mask in (creators, annihilators)
            )
            rates += [abs(coefficient), abs(gained - lost)]
    return max(rates)
