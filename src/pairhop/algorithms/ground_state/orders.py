"""The orders of one uniform state, in the pseudospin axes of the user's ladder."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from pairhop.analysis.series import ParityOrders
from pairhop.analysis.strings import StringDecay, filter_reach, string_decay
from pairhop.linalg.arrays import Array, finite
from pairhop.mps.infinite import fluctuations, measurements
from pairhop.mps.infinite.basis import Basis
from pairhop.mps.infinite.state import UniformState
from pairhop.mps.infinite.windows import windows
from pairhop.operators.operator import Operator
from pairhop.operators.rung import PAULI, fermion_signs
from pairhop.operators.symmetries import nearest_parity_across, parity_axes


@dataclass(frozen=True)
class OrderOptions:
    """Of the measurements on a uniform state.

    Attributes
    ----------
    window
        In rungs. An order on longer bonds leaves its mark on three.
    least_momentum
        Over ξ: the smallest at which a finite χ changes K by less than 2 %.
    filter_share, widest_filter, narrowest_filter
        The width that smooths the strings: a share of ξ, at most so many rungs, and at least so many over the filling.
    """

    window: int = 3
    least_momentum: float = 6.0
    filter_share: float = 0.25
    widest_filter: float = 25.0
    narrowest_filter: float = 1.0


def _pseudospins(basis: Basis) -> list[Array]:
    """2Jx, 2Jy and 2Jz of the user's ladder, in the basis."""
    return [basis.rung_operator(np.pad(pauli, 1)) for pauli in PAULI]


def _end_pseudospin(end: Array, spins: list[Array]) -> Array:
    """The string's oscillation has any phase, which is taken out."""
    parts = np.array([np.trace(end @ spin) for spin in spins])
    size = np.linalg.svd(end, compute_uv=False).sum()
    if np.abs(parts).max() <= 1e-9 * size:
        return np.zeros(3)
    largest = parts[np.argmax(np.abs(parts))]
    return np.asarray((parts * abs(largest) / largest).real / size)


class Orders:
    """``axes`` are the conserved parities. Where they leave an end unflipped, the nearest that would is added."""

    def __init__(self, hamiltonian: Operator, filling: Fraction, options: OrderOptions) -> None:
        self.hamiltonian, self.axes, self.options = hamiltonian, parity_axes(hamiltonian), options
        self.sparseness = float(min(filling, 1 - filling))

    def _parity_axes(self, end: Array) -> list[Array]:
        if len(self.axes) == 3:
            return self.axes
        size = np.linalg.norm(end)
        direction = self.axes[0] if self.axes else end / size if size else np.eye(3)[0]
        return [*self.axes, nearest_parity_across(self.hamiltonian, direction)]

    def _luttinger_parameter(self, state: UniformState, length: float) -> float | None:
        momentum = min(self.options.least_momentum / length, np.pi * self.sparseness)
        return finite(np.pi * fluctuations.density_structure_factor(state, momentum) / momentum)

    def _string_decay(self, state: UniformState, spins: list[Array], length: float) -> StringDecay | None:
        width = min(self.options.filter_share * length, self.options.widest_filter)
        if width * self.sparseness < self.options.narrowest_filter:
            return None
        # Halfway between a string that includes its end rungs and one that does not, like the pseudospins.
        plain = np.diag(1 + fermion_signs(2)) / 2
        ends = [plain, *map(np.real_if_close, spins)]
        return string_decay(fluctuations.string_correlators(state, ends, filter_reach(width)), width)

    def measure(self, state: UniformState, basis: Basis) -> dict[str, Any]:
        """As fields of a ``SeriesPoint``."""
        seen = windows(state, self.options.window)
        spins = _pseudospins(basis)
        length = measurements.correlation_length(state)
        moments = np.array([measurements.expectations(state, spin).real / 2 for spin in spins]).T
        end = _end_pseudospin(seen.string_end(), spins)

        def orders(index: int, axis: Array) -> ParityOrders:
            parity = basis.parity(axis)
            return ParityOrders(
                axis=axis.tolist(),
                conserved=index < len(self.axes),
                breaking=finite(measurements.symmetry_breaking(state, parity)),
                moment=float(np.linalg.norm(np.cross(moments, axis), axis=1).max()),
                window_order=seen.local_order(parity),
                odd_string=seen.string_order(parity, odd=True),
                even_string=seen.string_order(parity, odd=False),
            )

        parities = [orders(index, axis) for index, axis in enumerate(self._parity_axes(end))]
        modulation, period = seen.modulation(self.hamiltonian.every)
        known = bool(np.isfinite(length))
        return {
            "correlation_length": finite(length),
            "entropy": measurements.entropy(state),
            "best_string": seen.string_order(np.eye(4), odd=False),
            "end_pseudospin": end.tolist(),
            "parities": parities,
            "modulation": modulation,
            "modulation_period": period,
            "polarization": moments.mean(axis=0).tolist(),
            "luttinger_parameter": self._luttinger_parameter(state, max(length, 1.0)) if known else None,
            "string_decay": self._string_decay(state, spins, length) if known else None,
        }
