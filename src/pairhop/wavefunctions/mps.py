"""What a finite and an infinite matrix product state do alike."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self, cast

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.tensor import Tensor
from pairhop.mps.conserved import keeps_charges
from pairhop.mps.density_matrices import density_matrix, interval_weights
from pairhop.mps.strips import Product, Strip, product_values
from pairhop.operators.operator import Operator
from pairhop.wavefunctions.interface import Measurable, sum_of_products


class MatrixProductState(ABC):
    """Both are measured on a strip of their right-canonical ``sites``, which the rotation ``frame`` acts on."""

    sites: list[Tensor]
    frame: Array

    @abstractmethod
    def _strip(self, string: Array) -> Strip: ...

    @abstractmethod
    def in_leg_basis(self) -> "MatrixProductState": ...

    def values(self, products: Sequence[Product], string: Array) -> dict[Product, complex]:
        return product_values(self._strip(string), products, string)

    def expectation(self: Measurable, placed: Operator) -> complex:
        return sum_of_products(self, placed)

    def density_matrix(self, rungs: list[int]) -> Array:
        return density_matrix(self._strip(np.eye(4)), rungs)

    def interval_weights(self, rungs: range) -> Array:
        return interval_weights(self._strip(np.eye(4)), rungs)

    def symmetric_under(self, hamiltonian: Operator) -> Self:
        return (
            self if keeps_charges(hamiltonian, self.sites[0], self.frame) else cast(Self, self.in_leg_basis())
        )
