"""What becomes of the pseudospin, or of the charge, from its four lowest levels on rings of several lengths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pairhop.analysis.estimate import RESOLVED, Estimate
from pairhop.analysis.extrapolation import in_size
from pairhop.bosonization.quartet import Quartet
from pairhop.linalg.arrays import Array

_EQUAL, _EQUAL_SHARE = 1e-11, 1e-8  # levels this close, in 2πv/L or relative to their spread, are degenerate
_LATTICE = 0.6  # times a gap over the hopping: the share by which it is no longer that of a field theory
_CUTOFF_RANGE = 2.0  # a field stops the flow at L = πv/h, within this factor
_ZEEMAN_ERROR = 0.3  # the share by which the flow may yet renormalize a field
_SAME_END = 0.5  # the most by which the overlap of two ends differs from 1


@dataclass(frozen=True)
class Sector:
    """``lowest`` are the places of its lowest levels among singlet, x, y, z; empty if that is not resolved.

    One lowest level gives a ``gap``, and one of the triplet the string's ``end``. ``scatter`` is the part of the error
    that no longer ring would lessen. In a ``polarized`` sector a field has ended the flow, and lies along z.
    """

    lowest: tuple[int, ...] = ()
    gap: float = 0.0
    error: float = 0.0
    scatter: float = 0.0
    end: Array | None = None
    log_gap: float = -math.inf
    polarized: bool = False

    @property
    def is_gapped(self) -> bool | None:
        return len(self.lowest) == 1 if self.lowest else None


@dataclass(frozen=True)
class Quartets:
    """One for each of the ``lengths``. ``blur`` is the error of every level over 2πv/L, from terms left out.

    The gap's formula is fitted to bands with no ``further_hopping`` than to the next rung.
    """

    lengths: Sequence[int]
    quartets: Sequence[Quartet]
    blur: float
    hopping: float
    further_hopping: float

    def _lowest(self) -> tuple[int, ...]:
        heights = np.array([quartet.dimensions for quartet in self.quartets])
        heights -= heights[:, [np.argmin(heights[-1])]]
        tied = (np.abs(heights) < _EQUAL + _EQUAL_SHARE * np.abs(heights).max()).all(axis=0)
        # Levels never cross along the flow, so the rings are compared at one length.
        spacing = self.quartets[-1].spacing
        table = np.array([one.flowed(math.log(one.spacing / spacing)).dimensions for one in self.quartets])
        leads = [in_size(self.lengths, column - table[:, np.argmax(tied)]) for column in table.T[~tied]]
        resolved = leads and all(lead.value > RESOLVED * (lead.error + self.blur) for lead in leads)
        return tuple(np.flatnonzero(tied).tolist()) if resolved else ()

    def _log_gap(self, logarithms: Sequence[float]) -> Estimate[float]:
        """The gap is exp(−1/y) of the bandwidth. Near a boundary only y is smooth, so that is extrapolated."""
        bandwidth = math.log(self.quartets[-1].spacing * self.lengths[-1])
        coupling = in_size(self.lengths, (1 / np.logaddexp(0, bandwidth - np.array(logarithms))).tolist())
        if coupling.value <= 0:
            return Estimate(logarithms[-1], abs(logarithms[-1] - logarithms[0]))
        value, largest = (
            bandwidth - 1 / y - math.log(-math.expm1(-1 / y))
            for y in (coupling.value, coupling.value + coupling.error)
        )
        return Estimate(value, largest - value)

    def sector(self) -> Sector:
        if len(lowest := self._lowest()) != 1:
            return Sector(lowest)
        logarithms, scatters = zip(*(quartet.log_gap() for quartet in self.quartets), strict=True)
        if not np.isfinite(logarithms).all():
            return Sector()
        logarithm, last, level = self._log_gap(logarithms), self.quartets[-1], np.eye(4)[lowest[0]]
        blurred = last.with_dimensions(last.dimensions - self.blur * level).log_gap()[0] - logarithms[-1]
        gap = math.exp(logarithm.value)
        scatter = math.hypot(
            scatters[-1] + abs(blurred), _LATTICE * (gap + self.further_hopping) / self.hopping
        )
        largest = min(
            logarithm.value + math.hypot(scatter, logarithm.error), math.log(2 * gap + self.hopping)
        )
        end = level[1:] if lowest[0] else None
        return Sector(lowest, gap, math.exp(largest) - gap, gap * scatter, end, logarithm.value)

    def _beyond(self, direction: Array, size: float) -> Sector:
        """The flow up to the length at which this field takes over, and from there on without what oscillates.

        Those are the terms that tell the singlet from the triplet's level along the field.
        """
        across, averaged = np.linalg.svd(direction[None])[2][1:], []
        for quartet in self.quartets:
            flowed = quartet.flowed(math.log(quartet.spacing / size / 2))
            singlet, *triplet = flowed.dimensions
            levels, vectors = np.linalg.eigh(across @ np.diag(triplet) @ across.T)
            mean = (singlet + direction**2 @ triplet) / 2
            averaged.append(flowed.with_dimensions(np.array([mean, *levels, mean])))
        found = replace(self, quartets=averaged).sector()
        end = None if found.end is None else vectors @ found.end[:2] @ across
        return replace(found, end=end, polarized=True)

    def in_field(self, bare: Sector, direction: Array, field: Estimate[float]) -> Sector:
        """``bare`` is the sector without that field."""
        weakest, strongest = max(field.value - field.error, field.value / 2), field.value + field.error
        low, found, high = cases = [
            bare if bare.gap > size / 2 else self._beyond(direction, size)
            for size in (weakest / _CUTOFF_RANGE, field.value, strongest * _CUTOFF_RANGE)
        ]
        ends = np.array([np.zeros(3) if one.end is None else one.end for one in cases])
        if (
            len({(one.is_gapped, one.end is None) for one in cases}) > 1
            or np.ptp(np.abs(ends @ ends[1])) > _SAME_END
        ):
            return Sector()
        if not found.is_gapped:
            return found
        # A field along the string's end, or any field on pairs, takes half its size from the gap.
        zeeman = field.value / 2 * (1 if found.end is None else abs(float(found.end @ direction)))
        more = max(abs(one.gap - found.gap) for one in (low, high)) + _ZEEMAN_ERROR * zeeman
        return replace(found, gap=found.gap - zeeman, error=found.error + more, scatter=found.scatter + more)
