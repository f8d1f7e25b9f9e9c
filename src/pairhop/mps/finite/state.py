"""A finite MPS is a list of tensors, normalized, and right-canonical from the second one on."""

from collections.abc import Iterator, Sequence

import numpy as np

from pairhop.linalg.charges import Space, add
from pairhop.linalg.contraction import multiply
from pairhop.linalg.factorizations import left_orthogonalize, right_orthogonalize
from pairhop.linalg.tensor import Tensor, layout
from pairhop.mps.conserved import Conserved

FiniteState = list[Tensor]


def product_state(pattern: Sequence[int], conserved: Conserved, legs: int = 2) -> FiniteState:
    """A bond's charge is that of the fermions to its left."""
    fluxes, charge, sites = conserved.rung_charges(legs), 0, []
    for occupied in pattern:
        after = add(charge, fluxes[occupied])
        site = Tensor.zeros(layout(Space([charge], [1]), Space([after], [1]), fluxes))
        site.data[site.layout.span(occupied)] = 1
        sites.append(site)
        charge = after
    return sites


def scrambled(state: FiniteState, rng: np.random.Generator) -> FiniteState:
    """The state with noise on its tensors, so that it keeps no symmetry but their charges."""
    sites, rest = [], None
    for site in state[::-1]:
        noise = Tensor.random(site.layout, rng).normalized().data * site.norm() / np.sqrt(len(state))
        noisy = site.with_data(site.data + noise)
        rest, isometry = right_orthogonalize(multiply(noisy, rest.normalized()) if rest else noisy)
        sites.append(isometry)
    return sites[::-1]


def bond_dim(state: FiniteState) -> int:
    return max(site.cols.dim for site in state)


def walk(state: FiniteState) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
    """Move the centre to the right: each rung's centre, its left isometry, and the bond matrix after it."""
    bond = None
    for site in state:
        center = multiply(bond, site) if bond else site
        isometry, bond = left_orthogonalize(center)
        yield center, isometry, bond
