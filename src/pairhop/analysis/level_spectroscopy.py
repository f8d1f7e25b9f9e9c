"""What the levels of a few small rings answer of the decision table.

The method is that of Okamoto and Nomura (Phys. Lett. A 169, 433) and, for fermions, of Nakamura (Phys. Rev. B 61,
16377). The lowest of four levels names the string that will order, and their distances give the gap.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pairhop.analysis.estimate import RESOLVED, Estimate
from pairhop.analysis.extrapolation import Limit, extrapolate
from pairhop.analysis.structure import Structure, is_relevant
from pairhop.analysis.verdict import Answer, Findings, Signs, axis_name
from pairhop.bosonization.quartet import Quartet
from pairhop.dimensions import Energy
from pairhop.linalg.arrays import Array

_EQUAL, _EQUAL_SHARE = 1e-11, 1e-8  # levels this close, in 2πv/L or relative to their spread, are degenerate
_CUTOFF_RANGE = 2.0  # a field stops the flow at L = πv/h, within this factor
_ZEEMAN_ERROR = 0.3  # the share by which the flow may yet renormalize a field
_LATTICE = 0.6  # times a gap over the hopping: the share by which it is no longer that of a field theory
_ORDERS = {  # by whether the pseudospin is ordered, and whether the charge sits on the bonds
    (False, False): "charge-density wave",
    (False, True): "bond-order wave",
    (True, False): "bond spin-density wave",
    (True, True): "spin-density wave",
}


@dataclass(frozen=True)
class RingLevels:
    """The levels of one ring, counted from its ground state with closed shells, whose energy is ``closed_shell``.

    ``levels`` are the singlet and the triplet of the pseudospin at the other twist, and ``couplings`` the marginal
    g_x, g_y, g_z that they give. ``pair_level`` is [E(N + 2) + E(N − 2)]/2 − E(N) = πv/KL of the charge, and
    ``current_level`` is πvK/L. At half filling that splits into the ``umklapp_levels`` of a density wave on the
    sites and on the bonds. ``fields`` split one fermion's two states at the right and at the left Fermi point.
    """

    rungs: int
    particles: int
    closed_shell: Energy
    levels: list[Energy]
    couplings: list[float]
    pair_level: Energy | None = None
    current_level: Energy | None = None
    umklapp_levels: list[Energy] | None = None
    fields: list[list[Energy]] | None = None
    converged: bool = True

    @property
    def charge_levels(self) -> list[float] | None:
        """At half filling: the mirror image of ``levels``, where the two of a pair stand for x and y."""
        if self.umklapp_levels is None or self.pair_level is None:
            return None
        return [self.umklapp_levels[0], self.pair_level, self.pair_level, self.umklapp_levels[1]]


@dataclass(frozen=True)
class Asymmetry:
    """The rings are solved without the terms that break the parities about three perpendicular ``axes``.

    These are the norms of those terms: of the one-body ones, and of the interactions.
    """

    axes: list[list[float]]
    one_body: float = 0.0
    interactions: float = 0.0


class ChargeLiquid(NamedTuple):
    """The inverse compressibility is ∂μ/∂n = πv/2K, with n fermions on a rung."""

    luttinger: Estimate[float]
    velocity: Estimate[float]
    inverse_compressibility: Estimate[float]


def in_size(rings: Sequence[RingLevels], values: Sequence[float]) -> Limit:
    """What the lattice adds to a ring's conformal levels falls as 1/L²."""
    return extrapolate([1 / ring.rungs for ring in rings], values, 2)


@dataclass(frozen=True)
class _Sector:
    """The pseudospin or the charge. ``lowest`` are the places of its lowest levels; empty if that is not resolved.

    One lowest level gives a ``gap``. ``scatter`` is the part of its error that no longer ring would lessen.
    """

    lowest: tuple[int, ...] = ()
    gap: float = 0.0
    error: float = 0.0
    scatter: float = 0.0
    axes: Array | None = None

    @property
    def is_gapped(self) -> Answer:
        return len(self.lowest) == 1 if self.lowest else None

    @property
    def end(self) -> Array | None:
        return (
            self.axes[self.lowest[0] - 1]
            if self.is_gapped and self.lowest[0] and self.axes is not None
            else None
        )


def _sector(rings: Sequence[RingLevels], quartets: Sequence[Quartet], blur: float, hopping: float) -> _Sector:
    """``blur`` is the error of every level, over 2πv/L, from the terms that were left out."""
    # Levels never cross along the flow, so the rings are compared at one length.
    table = np.array([q.flowed(math.log(q.spacing / quartets[-1].spacing)).dimensions for q in quartets])
    heights = np.array([quartet.dimensions for quartet in quartets])
    heights -= heights[:, [np.argmin(heights[-1])]]
    tied = (np.abs(heights) < _EQUAL + _EQUAL_SHARE * np.abs(heights).max()).all(axis=0)
    lowest = tuple(np.flatnonzero(tied).tolist())
    leads = [in_size(rings, table[:, other] - table[:, lowest[0]]) for other in np.flatnonzero(~tied)]
    if not leads or not all(lead.value > RESOLVED * (lead.error + blur) for lead in leads):
        return _Sector()
    if len(lowest) > 1:
        return _Sector(lowest)
    logarithms, scatters = zip(*(quartet.log_gap() for quartet in quartets), strict=True)
    if not np.isfinite(logarithms).all():
        return _Sector()
    logarithm, last, scatter = in_size(rings, logarithms), quartets[-1], scatters[-1]
    if blur:
        scatter += abs(last.with_dimensions(last.dimensions - blur * tied).log_gap()[0] - logarithms[-1])
    gap = math.exp(logarithm.value)
    scatter = math.hypot(scatter, _LATTICE * gap / hopping)
    widest = logarithm.value + math.hypot(scatter, logarithm.error)
    return _Sector(lowest, gap, min(math.exp(min(widest, 10)) - gap, gap + hopping), gap * scatter)


def _averaged(quartet: Quartet, direction: Array) -> tuple[Quartet, Array]:
    """Where the Fermi seas differ, terms that tell the singlet from the triplet's level along the field oscillate."""
    singlet, *triplet = quartet.dimensions
    across = np.linalg.svd(direction[None])[2][1:]
    levels, vectors = np.linalg.eigh(across @ np.diag(triplet) @ across.T)
    mean = (singlet + direction**2 @ triplet) / 2
    return quartet.with_dimensions(np.array([mean, *levels, mean])), np.array(
        [*vectors.T @ across, direction]
    )


def _constant(rings: Sequence[RingLevels], values: Sequence[float], doubt: float = 0.0) -> Estimate[float]:
    """Two sizes can agree by chance, so its relative error is at least 1/L², and the ``doubt`` more."""
    found = in_size(rings, values)
    return Estimate(found.value, found.error + abs(found.value) * (doubt + 1 / rings[-1].rungs ** 2))


class RingSeries:
    """Two rings or more, by ascending length."""

    def __init__(self, rings: Sequence[RingLevels], structure: Structure, asymmetry: Asymmetry) -> None:
        self.rings, self.structure, self.asymmetry = rings[-3:], structure, asymmetry
        self.quartets = [Quartet.of(ring.levels) for ring in self.rings]
        self._charged = [ring for ring in rings if ring.pair_level and ring.current_level][-3:]
        self._velocities = [
            q.spacing * r.rungs / math.tau for q, r in zip(self.quartets, self.rings, strict=True)
        ]
        measured = np.array([ring.fields for ring in rings if ring.fields][-2:] or np.zeros((1, 2, 3)))
        self.field, self._spin_orbit = (
            measured[-1].mean(axis=0),
            float(np.linalg.norm(np.diff(measured[-1], axis=0))) / 2,
        )
        self._field_error = float(np.linalg.norm(measured[-1].mean(axis=0) - measured[0].mean(axis=0)))
        self.without_field = _sector(self.rings, self.quartets, self._blur, structure.hopping)
        self.pseudospin, self.charge = self._in_field(), self._charge()

    @property
    def mismatch(self) -> float:
        """About by how much the two Fermi momenta differ, relative to their size."""
        share = self.structure.filling * self.structure.every % 1
        field = max(float(np.linalg.norm(self.field)) + self._spin_orbit, self.asymmetry.one_body)
        return field * self.structure.every / (self._velocities[-1] * math.pi * min(share, 1 - share))

    @property
    def velocity(self) -> Estimate[float] | None:
        """Of the pseudospin. On a ring that is longer than v/Δ, the levels measure the gap instead."""
        felt = self.without_field.gap * self.rings[-1].rungs / self._velocities[-1]
        doubt = felt**2 / 4 + self.quartets[-1].velocity_doubt
        return _constant(self.rings, self._velocities, doubt) if felt < 1 else None

    @cached_property
    def liquid(self) -> ChargeLiquid:
        """At half filling umklapp still renormalizes K, so that is taken at the end of the flow."""
        rings, doubt = self._charged, self.mismatch**2
        pairs, currents, lengths = np.array([(r.pair_level, r.current_level, r.rungs) for r in rings]).T
        luttinger, velocities = np.sqrt(currents / pairs), np.sqrt(currents * pairs) * lengths / math.pi
        if self.charge and self.charge.is_gapped is False:
            quartets = [Quartet.of(ring.charge_levels or []) for ring in rings]
            luttinger = np.array([quartet.luttinger_parameter() for quartet in quartets])
            velocities = np.array([quartet.spacing for quartet in quartets]) * lengths / math.tau
            doubt += quartets[-1].velocity_doubt
        columns = luttinger, velocities, np.pi * velocities / luttinger / 2
        return ChargeLiquid(*(_constant(rings, column.tolist(), doubt) for column in columns))

    @property
    def energy_per_rung(self) -> Estimate[float]:
        """Each gapless mode lowers a ring's energy by πv/6L. The terms that were left out act in second order."""
        modes = [self.velocity, self.liquid.velocity if self.charge_gap is False else None]
        casimir = math.pi * sum(velocity.value for velocity in modes if velocity) / 6
        found = in_size(self.rings, [r.closed_shell / r.rungs + casimir / r.rungs**2 for r in self.rings])
        left_out = (self.asymmetry.one_body + self.asymmetry.interactions) ** 2 / self.structure.hopping
        return Estimate(found.value, found.error + left_out + casimir / self.rings[-1].rungs ** 3)

    @property
    def _blur(self) -> float:
        """Unequal Fermi momenta change the couplings in second order."""
        spread = float(np.ptp(self.quartets[-1].dimensions))
        return self.asymmetry.interactions / self._velocities[-1] / 2 + spread * self.mismatch**2 / 4

    def _beyond(self, field: float) -> _Sector:
        """The flow up to the length at which this field takes over, and from there on without what oscillates."""
        if self.without_field.gap > field / 2:
            return replace(self.without_field, axes=np.eye(3))
        direction = self.field / np.linalg.norm(self.field)
        found = [_averaged(q.flowed(math.log(q.spacing / field / 2)), direction) for q in self.quartets]
        quartets, axes = zip(*found, strict=True)
        return replace(_sector(self.rings, quartets, self._blur, self.structure.hopping), axes=axes[-1])

    def _in_field(self) -> _Sector:
        size, structure = float(np.linalg.norm(self.field)), self.structure
        rounding = _EQUAL * structure.hopping + 1e-3 * size
        if size <= rounding:
            found, polarized = replace(self.without_field, axes=np.eye(3)), False
        else:
            weakest = max(size - self._field_error, size / 2) / _CUTOFF_RANGE
            low, found, high = map(self._beyond, (weakest, size, (size + self._field_error) * _CUTOFF_RANGE))
            ends = [one.end if one.end is not None else np.zeros(3) for one in (low, found, high)]
            alike = {one.is_gapped for one in (low, found, high)} in ({True}, {False})
            if not alike or np.ptp(np.abs(np.array(ends) @ ends[1])) > 0.5:
                return _Sector()
            # A field along the string's end, or any field on pairs, takes half its size from the gap.
            zeeman = (
                (size if found.end is None else abs(float(found.end @ self.field)))
                / 2
                * bool(found.is_gapped)
            )
            more = max(abs(one.gap - found.gap) for one in (low, high)) + _ZEEMAN_ERROR * zeeman
            found = replace(
                found, gap=found.gap - zeeman, error=found.error + more, scatter=found.scatter + more
            )
            polarized = found.lowest == (0, 3)
        if self._spin_orbit > rounding:
            if self._spin_orbit > found.gap / 2:
                return _Sector()
            found = replace(found, error=found.error + self._spin_orbit / 2)
        # The terms that were left out lift a degeneracy, unless the whole Hamiltonian has the symmetry behind it.
        exact = not (self.asymmetry.one_body or self.asymmetry.interactions) or structure.wires or polarized
        if found.is_gapped is False and not (exact or (structure.spin_axis and 0 not in found.lowest)):
            return _Sector()
        return found

    def _charge(self) -> _Sector | None:
        """None unless umklapp is marginal at weak coupling."""
        if self.structure.commensurability != 2 or self.structure.wires:
            return None
        quartets = [Quartet.of(ring.charge_levels or []) for ring in self._charged]
        found = _sector(self._charged, quartets, self._blur, self.structure.hopping)
        # Only a pair's level shows that the charge stays gapless.
        safe = 1 in found.lowest and (len(found.lowest) == 2 or not self.asymmetry.interactions)
        return found if found.is_gapped or safe else _Sector()

    @property
    def umklapp(self) -> Estimate[float]:
        spin, polarized = self.pseudospin, bool(self.asymmetry.one_body or self.asymmetry.interactions)
        paired, triplet = spin.lowest in ((), (0,)), spin.end is not None
        return self.structure.umklapp(
            self.liquid.luttinger, paired=paired, triplet=triplet, polarized=polarized
        )

    @property
    def charge_gap(self) -> Answer:
        """Where a higher umklapp is relevant, these levels do not give its gap."""
        if self.charge:
            return self.charge.is_gapped
        return False if is_relevant(self.umklapp) is False else None

    @property
    def pseudospin_gap(self) -> Answer:
        """A higher umklapp can lock the pseudospin together with the charge."""
        unsafe = self.charge_gap is None and not self.charge
        return self.pseudospin.is_gapped or (None if unsafe else self.pseudospin.is_gapped)

    @property
    def end(self) -> list[float] | None:
        """In the user's axes."""
        if (end := self.pseudospin.end) is None:
            return None
        axis = end @ np.array(self.asymmetry.axes)
        return [round(part, 6) + 0.0 for part in (axis * np.sign(axis[np.argmax(np.abs(axis))])).tolist()]

    @property
    def order(self) -> str | None:
        """The name of the local order that two gaps leave."""
        if not (self.charge and self.charge.is_gapped and self.pseudospin.is_gapped):
            return None
        return _ORDERS[self.end is not None, self.charge.lowest == (3,)]

    @property
    def gap(self) -> tuple[float, float, float] | None:
        """With its error, and the scatter in that. A fermion is a soliton of the pseudospin and one of the charge."""
        if self.pseudospin.is_gapped is None or self.charge_gap is None:
            return None
        parts = [self.pseudospin, self.charge or _Sector()]
        gap, error, scatter = np.sum(
            [(part.gap, part.error, part.scatter) for part in parts], axis=0
        ).tolist()
        return gap, error, scatter

    def _evidence(self) -> list[str]:
        spin, lengths = self.pseudospin, [ring.rungs for ring in self.rings]
        if spin.is_gapped:
            level = f"the triplet's level along {axis_name(self.end)}" if self.end else "the singlet"
            fate = f"{level} lies lowest, so the pseudospin gets a gap"
        elif self.pseudospin_gap is False:
            fate = "the lowest level is degenerate by symmetry, so the pseudospin stays gapless"
        else:
            fate = "the levels do not tell whether the pseudospin gets a gap"
        lines = [f"Rings of {', '.join(map(str, lengths[:-1]))} and {lengths[-1]} rungs: {fate}."]
        if (size := float(np.linalg.norm(self.field))) > _EQUAL * self.structure.hopping:
            bare = self.without_field
            gap = f"the gap {Estimate(bare.gap, bare.error)} τ" if bare.is_gapped else "no known gap"
            lines.append(
                f"A field splits the Fermi points by {size:.2g} τ. Without it, the pseudospin has {gap}."
            )
        if not self.charge:
            fate = "irrelevant" if self.charge_gap is False else "not shown to be irrelevant"
            return [*lines, f"Their charge has K = {self.liquid.luttinger}, at which umklapp is {fate}."]
        fates = {
            True: "that of a density wave lies lowest, so the charge gets a gap",
            False: "that of a pair lies lowest, so the charge stays gapless",
            None: "it is not resolved which lies lowest",
        }
        order = f" Together the two gaps make a {self.order}." if self.order else ""
        return [*lines, f"Among the levels of their charge, {fates[self.charge_gap]}.{order}"]

    def findings(self) -> Findings:
        spin, charge, end = self.pseudospin_gap, self.charge_gap, self.end
        plain, triplet = (None, None) if spin is None else (spin and not end, bool(end))

        def both(first: Answer, second: Answer) -> Answer:
            return False if False in (first, second) else first and second

        signs = Signs(
            gap=True if spin or charge else None if None in (spin, charge) else False,
            charge_gap=charge,
            band_gap=False,
            plain_string=plain,
            pseudospin_string=triplet,
            protected=bool(self.structure.parity_that_flips(end)) if end else None,
            density_wave=both(charge, plain),
            pseudospin_order=both(charge, triplet),
        )
        gap, error, _ = self.gap or (None, None, None)
        return Findings("rings", signs, self._evidence(), gap, error, end)
