"""What a few neighbouring rungs of a uniform state hold, with and without a string of parities on their left.

The tensors count fermions, so the string Π(−1)^N over half the ladder is a sign on one bond. With it, the
window's matrix σ gives Tr σO = ⟨Π(−1)^N O⟩ for every operator O on the window: no end operator is assumed.

For string orders in an MPS see Pérez-García et al., Phys. Rev. Lett. 100, 167202.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.linalg.charges import u1_part
from pairhop.linalg.contraction import multiply
from pairhop.linalg.tensor import Tensor, outer_sum
from pairhop.mps.infinite.state import UniformState


def _trace_norm(matrices: Array) -> Array:
    """The largest |Tr σO| of any operator with ‖O‖ ≤ 1."""
    return np.asarray(np.linalg.svd(matrices, compute_uv=False).sum(axis=-1))


def _harmonics(matrices: Array, every: int = 1) -> Array:
    """Fourier components along the cell, by whole cells of the Hamiltonian: [harmonic, rung of that cell]."""
    return np.asarray(np.fft.fft(matrices.reshape(-1, every, *matrices.shape[1:]), axis=0, norm="forward"))


@dataclass(frozen=True)
class Windows:
    """The density matrix of the window that begins on each rung of the cell, and the same with the string."""

    rungs: int
    densities: Array
    strings: Array

    def _image(self, matrices: Array, symmetry: Array) -> Array:
        whole = reduce(np.kron, [symmetry] * self.rungs)
        return np.asarray(whole @ matrices @ whole.conj().T)

    def local_order(self, symmetry: Array) -> float:
        """The largest expectation of any operator of norm 1 that this symmetry of a rung flips."""
        return float(_trace_norm(self.densities - self._image(self.densities, symmetry)).max() / 2)

    def modulation(self, every: int) -> tuple[float, int]:
        """The strongest density wave in the state that the Hamiltonian does not have: its amplitude, and its period."""
        sizes = _trace_norm(_harmonics(self.densities, every)).max(axis=1)
        harmonic = int(np.argmax(sizes[1:])) + 1 if len(sizes) > 1 else 0
        return float(sizes[harmonic]) if harmonic else 0.0, every * len(sizes) // int(
            np.gcd(harmonic, len(sizes))
        )

    def string_order(self, symmetry: Array, *, odd: bool) -> float:
        """The long string's order, for the best ends of norm 1 that the symmetry flips, or that it keeps."""
        part = (self.strings + (-1 if odd else 1) * self._image(self.strings, symmetry)) / 2
        return float(_trace_norm(_harmonics(part)).max() ** 2)

    def string_end(self) -> Array:
        """The matrix σ of the window's first rung, in the harmonic that has the strongest string."""
        harmonics = _harmonics(self.strings)[:, 0]
        strongest = harmonics[np.argmax(_trace_norm(harmonics))]
        return np.asarray(np.einsum("arbr->ab", strongest.reshape(4, len(strongest) // 4, 4, -1)))


def _matrices(block: Tensor, signs: Array) -> tuple[Array, Array]:
    fluxes, starts = np.array(block.fluxes), block.layout.starts
    signed = block.data * outer_sum(block.layout, signs, np.zeros(block.cols.dim))
    density, string = np.zeros((2, len(fluxes), len(fluxes)), block.data.dtype)
    for flux in set(block.fluxes):
        labels = np.flatnonzero(fluxes == flux)
        where = starts[labels, None] + np.arange(starts[labels[0] + 1] - starts[labels[0]])
        bras = block.data[where].conj().T
        density[np.ix_(labels, labels)] = block.data[where] @ bras
        string[np.ix_(labels, labels)] = signed[where] @ bras
    return density, string


def windows(state: UniformState, rungs: int) -> Windows:
    found, passed = [], 0
    for j, center in enumerate(state.centers):
        block = reduce(multiply, [state.right[(j + step) % state.cell] for step in range(1, rungs)], center)
        found.append(_matrices(block, 1.0 - 2.0 * ((u1_part(center.rows.state_charges, 0) + passed) % 2)))
        passed -= u1_part(center.fluxes[0], 0)  # bond charges are counted from a reference pattern
    densities, strings = map(np.array, zip(*found, strict=True))
    return Windows(rungs, densities, strings)
