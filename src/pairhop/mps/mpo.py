"""A compact matrix product operator from any operator. Fermion signs enter the MPS code here.

A channel of a bond is the part of a term that lies to the left of it. Channel 0 is "nothing yet" and the
last is "complete". Of the other beginnings only a linearly independent subset is kept. The long tails of a repeating
operator become sums of exponentials, whose channels mix the beginnings.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import negate
from pairhop.linalg.contraction import IDENTITY, Pattern
from pairhop.linalg.tensor import Fluxes
from pairhop.mps.channels import independent_rows, leading_vectors
from pairhop.mps.conserved import Conserved
from pairhop.operators import monomials
from pairhop.operators.monomials import ONE, Monomial
from pairhop.operators.operator import Operator, with_cell
from pairhop.operators.rung import fermion_signs, monomial_matrix
from pairhop.operators.scales import (
    kinetic_scale,
    local_strength,
    offset_energy,
    skips_rungs,
    tail_resolution,
    without_offset,
)

Word = tuple[Monomial, ...]  # one factor a rung
Entry = tuple[int, int, int, int, complex]  # left channel, right channel, bra state, ket state, value


@dataclass(frozen=True, eq=False)
class MpoSite:
    """One tensor's nonzero entries, the fluxes of its channels in a left environment, and its patterns."""

    entries: tuple[Entry, ...]
    left_fluxes: Fluxes
    right_fluxes: Fluxes
    states: int

    def _on_left(self, channel: int) -> int:
        return IDENTITY if channel == 0 else channel

    def _on_right(self, channel: int) -> int:
        return IDENTITY if channel == len(self.right_fluxes) - 1 else channel

    @cached_property
    def grow_left(self) -> Pattern:
        """bra[s′]† L[w] ket[s] → L[w′]."""
        return Pattern([(t, v, s, w, c) for v, w, t, s, c in self.entries], adjoint_x=True)

    @cached_property
    def grow_right(self) -> Pattern:
        """ket[s] R[w′] bra[s′]† → R[w]."""
        return Pattern([(s, w, t, v, c) for v, w, t, s, c in self.entries], adjoint_z=True)

    @lru_cache(maxsize=256)  # noqa: B019  (sites are few and shared)
    def act(self, *, plain_left: bool = True, plain_right: bool = True) -> Pattern:
        """L[w] ψ[s] R[w′] → ψ[s′]. A plain environment's trivial channel is the identity."""
        return Pattern(
            (self._on_left(v) if plain_left else v, s, self._on_right(w) if plain_right else w, t, c)
            for v, w, t, s, c in self.entries
        )

    @cached_property
    def absorb(self) -> Pattern:
        """L[w] ket[s] → labels (s′, w′)."""
        width = len(self.right_fluxes)
        return Pattern((v, s, IDENTITY, t * width + w, c) for v, w, t, s, c in self.entries)

    @cached_property
    def feeding(self) -> "MpoSite":
        """Without the identities that run along the first and the last channel."""
        running = {(0, 0), (len(self.left_fluxes) - 1, len(self.right_fluxes) - 1)}
        entries = tuple(entry for entry in self.entries if entry[:2] not in running)
        return MpoSite(entries, self.left_fluxes, self.right_fluxes, self.states)


_shared_site = lru_cache(maxsize=512)(MpoSite)


@lru_cache(maxsize=512)
def merged(first: MpoSite, second: MpoSite) -> MpoSite:
    """Two neighbouring tensors as one, on the states (s₁, s₂)."""
    leaving = defaultdict(list)
    for entry in second.entries:
        leaving[entry[0]].append(entry)
    sums: dict[tuple[int, int, int, int], complex] = defaultdict(complex)
    for v, middle, t1, s1, x in first.entries:
        for _, w, t2, s2, y in leaving[middle]:
            sums[v, w, t1 * second.states + t2, s1 * second.states + s2] += x * y
    entries = tuple((*key, value) for key, value in sums.items() if value)
    return MpoSite(entries, first.left_fluxes, second.right_fluxes, first.states * second.states)


@dataclass(frozen=True)
class Mpo:
    """The tensors of a finite ladder, or of the cell that repeats. No term stretches over more than ``span``.

    ``scale`` and ``strength`` are the operator's kinetic scale and local strength. Neither they nor the
    ``largest_coupling`` count the ``offset`` of a rung's energy, which only adds rounding. One that ``skips`` rungs
    has bonds whose two rungs alone show little of what crosses them.
    """

    sites: tuple[MpoSite, ...]
    span: int
    is_real: bool
    scale: float
    strength: float
    largest_coupling: float
    offset: float
    skips: bool = False

    def at(self, rung: int) -> MpoSite:
        return self.sites[rung % len(self.sites)]

    @property
    def pair_bandwidth(self) -> float:
        """What a change on two rungs can cost at most."""
        return 4 * self.strength

    @property
    def energy_floor(self) -> float:
        """Energies closer than this are equal: it is the precision asked for, plus what rounding leaves."""
        return len(self.sites) * (1e-12 * self.scale + 2e-15 * (self.strength + self.offset))

    @property
    def bond_dim(self) -> int:
        return max(len(site.left_fluxes) for site in self.sites)


def right_environment_fluxes(channels: Fluxes) -> Fluxes:
    return tuple(map(negate, channels))


@dataclass(frozen=True)
class _Bond:
    fluxes: Fluxes
    expansions: dict[Word, list[tuple[int, complex]]]  # every beginning, in terms of the channels
    duals: dict[Word, list[tuple[int, complex]]]  # the channels that a beginning is part of


@lru_cache(maxsize=1 << 14)
def _flux(word: Word, legs: int, conserved: Conserved, after: int) -> int:
    """Of a word that ends before this site."""
    first = (after - len(word)) % conserved.period
    made, taken = (sum(factor[side] << legs * j for j, factor in enumerate(word, first)) for side in (0, 1))
    return conserved.of((taken, made))


@lru_cache(maxsize=1 << 14)
def _is_odd(word: Word) -> bool:
    return sum(map(monomials.is_odd, word)) % 2 == 1


@lru_cache(maxsize=64)
def _bond(
    cuts: tuple[tuple[Word, Word, complex], ...],
    legs: int,
    conserved: Conserved,
    total_flux: int,
    place: int,
    resolution: float,
) -> _Bond:
    groups: dict[tuple[int, bool], dict[Word, dict[Word, complex]]] = defaultdict(lambda: defaultdict(dict))
    for beginning, ending, coefficient in cuts:
        groups[_flux(beginning, legs, conserved, place), _is_odd(beginning)][beginning][ending] = coefficient
    fluxes, found = [0], _Bond((), {}, {(): [(0, 1.0)]})
    for (flux, _), rows in sorted(groups.items()):
        endings = {word: index for index, word in enumerate(sorted(set().union(*rows.values())))}
        matrix = np.zeros((len(rows), len(endings)), complex)
        for line, row in zip(matrix, rows.values(), strict=True):
            line[[endings[ending] for ending in row]] = list(row.values())
        matrix = matrix if matrix.imag.any() else matrix.real
        channels = leading_vectors(matrix, resolution) if resolution else independent_rows(matrix)
        for table, weights in zip((found.expansions, found.duals), channels, strict=True):
            for beginning, row in zip(rows, weights.tolist(), strict=True):
                table[beginning] = [(len(fluxes) + index, w) for index, w in enumerate(row) if w]
        fluxes += [flux] * channels.duals.shape[1]
    return replace(found, fluxes=(*fluxes, total_flux))


def _site(left: _Bond, right: _Bond, ending_here: dict[Word, complex], legs: int, odd: bool) -> MpoSite:
    done = len(right.fluxes) - 1
    blocks: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros((1 << legs, 1 << legs), complex))
    blocks[0, 0] += np.diag(fermion_signs(legs) ** odd)
    blocks[len(left.fluxes) - 1, done] += np.eye(1 << legs)
    for word, targets in [*right.expansions.items(), *((w, [(done, c)]) for w, c in ending_here.items())]:
        if sources := left.duals.get(word[:-1]):
            # Jordan–Wigner: the odd factors still to come each leave a sign here.
            matrix = monomial_matrix(word[-1], legs) * fermion_signs(legs) ** (_is_odd(word) != odd)
            for (v, share), (w, weight) in product(sources, targets):
                blocks[v, w] += share * weight * matrix
    entries = tuple(
        (v, w, int(t), int(s), complex(block[t, s]))
        for (v, w), block in sorted(blocks.items())
        for t, s in np.argwhere(np.abs(block) > 1e-14 * np.abs(block).max())
    )
    return _shared_site(entries, left.fluxes, right.fluxes, 1 << legs)


def build_mpo(operator: Operator, conserved: Conserved, added: int = 0) -> Mpo:
    """Each term must keep the tensors' charges, apart from adding ``added`` fermions to a finite ladder."""
    if not operator.rungs and operator.every % conserved.period:
        operator = with_cell(operator, math.lcm(operator.every, conserved.period))
    legs, length = operator.legs, operator.rungs or operator.every
    bond_count = length + 1 if operator.rungs else length
    flux, odd = conserved.charge(-added, 0), added % 2 == 1
    cuts: list[list[tuple[Word, Word, complex]]] = [[] for _ in range(bond_count)]
    endings: list[dict[Word, complex]] = [{} for _ in range(length)]
    for monomial, coefficient in sorted(operator.terms.items()):
        first, last = monomials.first_rung(monomial, legs), monomials.last_rung(monomial, legs)
        word = tuple(monomials.rung_factor(monomial, rung, legs) for rung in range(first, last + 1))
        if monomial != ONE and (_flux(word, legs, conserved, last + 1) != flux or _is_odd(word) != odd):
            raise ValueError(f"the operator does not conserve the tensors' charges ({conserved})")
        endings[last % length][word] = coefficient
        for cut in range(1, len(word)):
            cuts[(first + cut) % bond_count].append((word[:cut], word[cut:], coefficient))
    resolution = tail_resolution(operator)
    bonds = [
        _bond(tuple(crossing), legs, conserved, flux, j % conserved.period, resolution)
        for j, crossing in enumerate(cuts)
    ]
    sites = tuple(_site(bonds[j], bonds[(j + 1) % bond_count], endings[j], legs, odd) for j in range(length))
    span, scale = operator.span, kinetic_scale(operator)
    apart = bool(conserved.others) and conserved.period > 1
    skips = apart or (bool(operator.rungs) and span > 2 and skips_rungs(operator, scale))
    couplings = [c for m, c in without_offset(operator).terms.items() if monomials.span(m, legs) == 1]
    couplings += [c for s in sites for v, w, *_, c in s.feeding.entries if v and w == len(s.right_fluxes) - 1]
    largest = max(map(abs, [scale, *couplings]))
    offset = max(abs(offset_energy(operator, count)) for count in (0, legs * length)) / length
    return Mpo(sites, span, operator.is_real, scale, local_strength(operator), largest, offset, skips)
