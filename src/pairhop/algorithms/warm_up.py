"""As a process, this compiles the kernels that a verdict needs late, while its parent compiles those it needs first."""

import numpy as np

from pairhop.exact.matrix import SectorMatrix
from pairhop.linalg.charges import Space
from pairhop.linalg.factorizations import eigenbasis
from pairhop.linalg.fusion import fuse
from pairhop.linalg.geometric_series import geometric_sum
from pairhop.linalg.gram_schmidt import extend_basis, orthonormalize_blocks
from pairhop.linalg.polar import make_isometric
from pairhop.linalg.short_lanczos import improved_eigenpair
from pairhop.linalg.tensor import NEUTRAL, Tensor, layout
from pairhop.operators.operator import Operator
from pairhop.operators.sector import Sector
from pairhop.processes import end_with_parent


def warm_up() -> None:
    one, point = np.ones(1), Space([0], [1])
    geometric_sum(np.negative, one, tolerance=0.1)
    improved_eigenpair(np.negative, one, tolerance=0.1, reduction=0.1, max_iterations=1)
    site = Tensor(layout(point, point, (0, 0)), np.ones(2))
    matrix = fuse(site, site.fluxes, NEUTRAL)
    orthonormalize_blocks(
        matrix.data, matrix.layout.by_row[0], matrix.rows.dims, matrix.cols.dims, columns=True
    )
    make_isometric(matrix)
    site.to_dense()
    extend_basis(np.empty((1, 1)), 0, one)
    eigenbasis(Tensor.diagonal(point))
    SectorMatrix(Operator({}).on_ladder(1), Sector(1, 1))(np.ones(2))


if __name__ == "__main__":
    end_with_parent()
    warm_up()
