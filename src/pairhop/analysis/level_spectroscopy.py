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

from pairhop.analysis.estimate import Estimate
from pairhop.analysis.extrapolation import in_size
from pairhop.analysis.quartets import Quartets, Sector
from pairhop.analysis.structure import Structure, is_relevant, with_logarithms
from pairhop.analysis.verdict import Answer, Findings, Signs
from pairhop.bosonization.quartet import Quartet
from pairhop.dimensions import Energy
from pairhop.operators.symmetries import axis_name

_NOISE = 1e-6  # of the terms that were left out: what the eigensolver leaves of a field that is zero
_ACROSS = 1e-4  # of a field: the end's direction is rounded to less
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
    ``current_level`` is πvK/L. At a filling p/q with an even ``commensurability`` q, umklapp splits (q/2)² times that
    into the ``umklapp_levels`` of a density wave on the sites and on the bonds.
    ``fields`` split one fermion's two states at the right and at the left Fermi point.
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
    commensurability: int = 2

    @property
    def charge_levels(self) -> list[float] | None:
        """The mirror image of ``levels``. For x and y stand 4/q fermions more and fewer, which are two solitons."""
        if self.umklapp_levels is None or self.pair_level is None:
            return None
        charged = self.pair_level * (2 / self.commensurability) ** 2
        return [self.umklapp_levels[0], charged, charged, self.umklapp_levels[1]]


@dataclass(frozen=True)
class Asymmetry:
    """The rings are solved without the terms that break the parities about three perpendicular ``axes``.

    These are the norms of those terms: of the one-body ones, and of the interactions.
    """

    axes: list[list[float]]
    one_body: float = 0.0
    interactions: float = 0.0

    @property
    def size(self) -> float:
        return self.one_body + self.interactions


class ChargeLiquid(NamedTuple):
    """The inverse compressibility is ∂μ/∂n = πv/2K, with n fermions on a rung."""

    luttinger: Estimate[float]
    velocity: Estimate[float]
    inverse_compressibility: Estimate[float]


def _near_umklapp(luttinger: float) -> float:
    """The relative error of a ring's K, which lies 14 % too high where the XXZ chain locks."""
    return max(1 - luttinger, 0) ** 2 / 2


def _constant(rings: Sequence[RingLevels], values: Sequence[float], doubt: float) -> Estimate[float]:
    """Two sizes can agree by chance, so its relative error is at least 1/L², and the ``doubt`` more."""
    found = in_size([ring.rungs for ring in rings], values)
    return Estimate(found.value, found.error + abs(found.value) * (doubt + 1 / rings[-1].rungs ** 2))


class RingSeries:
    """Two rings or more, by ascending length. ``charge`` is None unless every ring has the levels of umklapp."""

    def __init__(self, rings: Sequence[RingLevels], structure: Structure, asymmetry: Asymmetry) -> None:
        self.rings, self.structure, self.asymmetry = rings[-3:], structure, asymmetry
        self._charged = [ring for ring in rings if ring.pair_level and ring.current_level][-3:]
        quartets = [Quartet.of(ring.levels) for ring in self.rings]
        self._velocities = [q.spacing * r.rungs / math.tau for q, r in zip(quartets, self.rings, strict=True)]
        fields = np.array([ring.fields for ring in rings if ring.fields][-2:] or np.zeros((1, 2, 3)))
        uniform, opposite = (
            np.where(np.abs(part) > _NOISE * asymmetry.size, part, 0.0)
            for part in (fields.mean(axis=1), (fields[-1, 0] - fields[-1, 1]) / 2)
        )
        self._direction, self._spin_orbit = uniform[-1], float(np.linalg.norm(opposite))
        self.field = Estimate(
            float(np.linalg.norm(uniform[-1])), float(np.linalg.norm(uniform[-1] - uniform[0]))
        )
        self._spin = self._quartets(self.rings, quartets)
        self.without_field = self._spin.sector()
        self.pseudospin, self.charge = self._pseudospin(), None
        if all(ring.umklapp_levels for ring in self._charged) and not structure.wires:
            self._charge = self._quartets(
                self._charged, [Quartet.of(r.charge_levels or []) for r in self._charged]
            )
            self.charge = self._commensurate_charge()
        if is_relevant(self._mixed_umklapp()) is not False:
            self.pseudospin, self.charge = Sector(), self.charge and Sector()

    @property
    def _solitons(self) -> float:
        """Of the charge, in one fermion."""
        return self.structure.commensurability / 2

    @property
    def mismatch(self) -> float:
        """About by how much the two Fermi momenta differ, relative to their size."""
        share = self.structure.filling * self.structure.every % 1
        field = max(self.field.value + self._spin_orbit, self.asymmetry.one_body)
        return field * self.structure.every / (self._velocities[-1] * math.pi * min(share, 1 - share))

    def _quartets(self, rings: Sequence[RingLevels], quartets: Sequence[Quartet]) -> Quartets:
        """Unequal Fermi momenta change the couplings in second order."""
        spread = float(np.ptp(quartets[-1].dimensions))
        blur = (self.asymmetry.interactions / self._velocities[-1] + spread * self.mismatch**2) / 2
        lengths, structure = [ring.rungs for ring in rings], self.structure
        return Quartets(lengths, quartets, blur, structure.hopping, structure.further_hopping)

    def _pseudospin(self) -> Sector:
        found, structure = self.without_field, self.structure
        if self.field.value:
            found = self._spin.in_field(found, self._direction / self.field.value, self.field)
        if self._spin_orbit > found.gap / 2:
            return Sector()
        # Levels that are merely equal may be parted by a coupling that is too small to show, or was left out.
        symmetric: dict[tuple[int, ...], bool] = {
            (1, 2, 3): structure.isotropic,
            (0, 3): found.polarized,
            **dict.fromkeys([(1, 2), (1, 3), (2, 3)], bool(structure.spin_axis)),
        }
        if found.is_gapped is False and not (structure.wires or symmetric.get(found.lowest)):
            return Sector()
        return replace(found, error=found.error + self._spin_orbit / 2)

    def _commensurate_charge(self) -> Sector:
        """Only a pair's level shows that the charge stays gapless. Unequal legs part it from a density wave's."""
        found = self._charge.sector()
        kept = len(found.lowest) == 2 or self.structure.isotropic or not self.asymmetry.size
        return found if found.is_gapped or (1 in found.lowest and kept) else Sector()

    def _umklapp(self, *, paired: bool) -> Estimate[float]:
        unequal = bool(self.asymmetry.size)
        return self.structure.umklapp(self.liquid.luttinger, paired=paired, triplet=False, polarized=unequal)

    def _mixed_umklapp(self) -> Estimate[float]:
        """The dimension of one that locks the pseudospin together with the charge, which neither's flow holds."""
        if not self.charge:
            return self._umklapp(paired=False)
        # No operator turns levels into each other that a conserved number tells apart.
        spin = self._spin.quartets[-1].cosine_dimension(conserved=bool(self.structure.spin_axis))
        dimension = spin + self._charge.quartets[-1].cosine_dimension(conserved=True)
        return with_logarithms(Estimate(dimension, dimension * _near_umklapp(dimension / 4)))

    @property
    def charge_gap(self) -> Answer:
        """Where a higher umklapp is relevant, these levels do not give its gap."""
        if self.charge:
            return self.charge.is_gapped
        return (
            False
            if is_relevant(self._umklapp(paired=self.pseudospin.lowest in ((), (0,)))) is False
            else None
        )

    @cached_property
    def _doubt(self) -> float:
        """Of K and the velocities. A large K converges late, and a small one is near an umklapp."""
        last = self._charged[-1]
        luttinger = math.sqrt((last.current_level or 0) / (last.pair_level or 1))
        return self.mismatch**2 + (luttinger / last.rungs) ** 2 / 2 + _near_umklapp(luttinger)

    @property
    def velocity(self) -> Estimate[float] | None:
        """Of the pseudospin. On a ring that is longer than v/Δ, the levels measure the gap instead."""
        felt = self.without_field.gap * self.rings[-1].rungs / self._velocities[-1]
        doubt = felt**2 / 4 + self._spin.quartets[-1].velocity_doubt + self._doubt
        return _constant(self.rings, self._velocities, doubt) if felt < 1 else None

    @property
    def liquid(self) -> ChargeLiquid:
        """Where umklapp still renormalizes K, that is taken at the end of the flow."""
        rings, doubt = self._charged, self._doubt
        pairs, currents, lengths = np.array([(r.pair_level, r.current_level, r.rungs) for r in rings]).T
        luttinger, velocities = np.sqrt(currents / pairs), np.sqrt(currents * pairs) * lengths / math.pi
        if self.charge and self.charge.is_gapped is False:
            quartets = self._charge.quartets
            luttinger = np.array([quartet.luttinger_parameter() for quartet in quartets]) / self._solitons**2
            velocities = np.array([quartet.spacing for quartet in quartets]) * lengths / math.tau
            doubt += quartets[-1].velocity_doubt
        columns = luttinger, velocities, np.pi * velocities / luttinger / 2
        return ChargeLiquid(*(_constant(rings, column.tolist(), doubt) for column in columns))

    @property
    def energy_per_rung(self) -> Estimate[float]:
        """Each gapless mode lowers a ring's energy by πv/6L. The terms that were left out act in second order."""
        modes = [self.velocity, self.liquid.velocity if self.charge_gap is False else None]
        casimir = math.pi * sum(velocity.value for velocity in modes if velocity) / 6
        found = in_size(
            self._spin.lengths, [r.closed_shell / r.rungs + casimir / r.rungs**2 for r in self.rings]
        )
        left_out = self.asymmetry.size**2 / self.structure.hopping
        return Estimate(found.value, found.error + left_out + casimir / self.rings[-1].rungs ** 3)

    @property
    def end(self) -> list[float] | None:
        """In the user's axes."""
        if (end := self.pseudospin.end) is None:
            return None
        axis = end @ np.array(self.asymmetry.axes)
        return [round(part, 6) + 0.0 for part in (axis * np.sign(axis[np.argmax(np.abs(axis))])).tolist()]

    @property
    def order(self) -> str | None:
        """The name of the local order. At half filling it takes both gaps, and elsewhere the charge's alone."""
        if not (self.charge and self.charge.is_gapped) or self.pseudospin.is_gapped != (self._solitons == 1):
            return None
        return _ORDERS[self.end is not None, self.charge.lowest == (3,)]

    @property
    def gap(self) -> tuple[float, float, float] | None:
        """With its error, and the scatter in that. A fermion is one soliton of the pseudospin and q/2 of the charge."""
        if self.pseudospin.is_gapped is None or self.charge_gap is None:
            return None
        parts = [(part.gap, part.error, part.scatter) for part in (self.pseudospin, self.charge or Sector())]
        gap, error, scatter = np.dot([1, self._solitons], parts).tolist()
        return gap, error, scatter

    def _protected(self, end: list[float]) -> Answer:
        """No symmetry, known or not, can flip an end that a field lies along."""
        if self.structure.symmetry_that_flips(end):
            return True
        along = abs(np.dot(self._direction @ np.array(self.asymmetry.axes), end))
        return False if along > _ACROSS * self.field.value else None

    def _evidence(self) -> list[str]:
        spin, lengths = self.pseudospin, [ring.rungs for ring in self.rings]
        if spin.is_gapped:
            level = f"the triplet's level along {axis_name(self.end)}" if self.end else "the singlet"
            fate = f"{level} lies lowest, so the pseudospin gets a gap"
        elif self.pseudospin.is_gapped is False:
            fate = "the lowest level is degenerate by symmetry, so the pseudospin stays gapless"
        else:
            fate = "the levels do not tell whether the pseudospin gets a gap"
        lines = [f"Rings of {', '.join(map(str, lengths[:-1]))} and {lengths[-1]} rungs: {fate}."]
        if size := self.field.value:
            bare = self.without_field
            gap = f"the gap {Estimate(bare.gap, bare.error)} τ" if bare.is_gapped else "no known gap"
            lines.append(
                f"A field splits the Fermi points by {size:.2g} τ. Without it, the pseudospin has {gap}."
            )
        if self.gap and not self.gap[0] and (spin.is_gapped or self.charge_gap):
            power = max(one.log_gap for one in (spin, self.charge) if one) / math.log(10)
            lines.append(
                f"The gap is about 1e{power:.0f} τ, which is too small for a number, and reads as 0."
            )
        if not self.charge:
            fate = "irrelevant" if self.charge_gap is False else "not shown to be irrelevant"
            return [*lines, f"Their charge has K = {self.liquid.luttinger}, at which umklapp is {fate}."]
        fates = {
            True: "that of a density wave lies lowest, so the charge gets a gap",
            False: "that of a pair lies lowest, so the charge stays gapless",
            None: "it is not resolved which lies lowest",
        }
        order = f" That makes a {self.order}." if self.order else ""
        return [*lines, f"Among the levels of their charge, {fates[self.charge_gap]}.{order}"]

    def findings(self) -> Findings:
        spin, charge, end = self.pseudospin.is_gapped, self.charge_gap, self.end
        plain, triplet = (None, None) if spin is None else (spin and not end, bool(end))

        def both(first: Answer, second: Answer) -> Answer:
            return False if False in (first, second) else first and second

        signs = Signs(
            gap=True if spin or charge else None if None in (spin, charge) else False,
            charge_gap=charge,
            band_gap=False,
            plain_string=plain,
            pseudospin_string=triplet,
            protected=self._protected(end) if end else None,
            density_wave=both(charge, True if self._solitons > 1 else plain),
            pseudospin_order=both(charge, triplet),
        )
        gap, error, _ = self.gap or (None, None, None)
        return Findings("rings", signs, self._evidence(), gap, error, end)
