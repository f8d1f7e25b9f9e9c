"""The levels that level spectroscopy needs, on rings of growing length, and the checks that it applies."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count

import numpy as np

from pairhop.algorithms.spectroscopy.rings import QuantumNumbers, Ring
from pairhop.analysis.extrapolation import in_size
from pairhop.analysis.level_spectroscopy import Asymmetry, RingLevels, RingSeries
from pairhop.analysis.structure import Structure
from pairhop.bosonization.quartet import Quartet
from pairhop.linalg.arrays import Array
from pairhop.operators.bands import FermiSea, fermi_sea
from pairhop.operators.legs import TWO_LEGS
from pairhop.operators.notation import pseudospin
from pairhop.operators.operator import Operator, rotated
from pairhop.operators.rung import frame
from pairhop.operators.sector import MAX_RUNGS
from pairhop.operators.symmetries import (
    TOLERANCE,
    is_one_body,
    leg_changes,
    parity_axes,
    principal_frames,
)
from pairhop.progress import Progress


@dataclass(frozen=True)
class RingOptions:
    """Of level spectroscopy.

    Attributes
    ----------
    shortest, most_states
        Rings have at least so many rungs, and at most so many states before any symmetry is used.
    few_states
        Up to so many, a ring is also solved without any symmetry, to see that the closed shells lie lowest.
    convexity_rungs
        The energy at every filling is taken from the two longest rings up to this length that hold whole cells.
    twist
        At which the charge's stiffness is measured.
    widest_mismatch
        Of the two Fermi momenta, relative to their size, for a field to count as weak.
    """

    seed: int = 0
    shortest: int = 5
    most_states: int = 2_000_000
    few_states: int = 20_000
    convexity_rungs: int = 8
    twist: float = math.pi / 2
    widest_mismatch: float = 0.5


class NotApplicableError(Exception):
    """Its text says why the rings cannot judge this ladder."""


def _split(hamiltonian: Operator) -> tuple[Operator, Operator, Asymmetry]:
    """The Hamiltonian in its principal axes, the part of it that keeps all three parities, and what that leaves out."""
    interactions, axes = hamiltonian.select(lambda m: not is_one_body(m)), parity_axes(hamiltonian)
    axes = axes if len(axes) == 3 else parity_axes(interactions)
    z, x = (axes[0], axes[2]) if len(axes) == 3 else principal_frames(interactions, next(iter(axes), None))[0]
    noise = 10 * TOLERANCE * hamiltonian.norm()
    turned = rotated(hamiltonian, frame(z, x)).pruned(noise)
    even = turned.select(lambda monomial: leg_changes(monomial)[0] % 2 == 0)
    symmetric = ((even + rotated(even, np.array([[0, 1], [1, 0]]))) / 2).pruned(noise)
    rest = (turned - symmetric).pruned(noise)
    norms = rest.select(is_one_body).norm(), rest.select(lambda m: not is_one_body(m)).norm()
    return turned, symmetric, Asymmetry(np.array([x, np.cross(z, x), z]).tolist(), *norms)


def ring_sizes(filling: Fraction, every: int, options: RingOptions) -> list[tuple[int, int]]:
    """The rungs and the fermions of the rings that hold this filling in pairs."""
    step, sizes = math.lcm(filling.denominator, every), []
    for rungs in count(step * math.ceil(options.shortest / step), step):
        if (
            2 * rungs > MAX_RUNGS
            or math.comb(2 * rungs, particles := int(2 * rungs * filling)) > options.most_states
        ):
            break
        sizes.append((rungs, particles))
    return sizes


class LevelSpectroscopy:
    """It raises NotApplicableError as soon as a level shows that these are no two Luttinger liquids."""

    def __init__(self, hamiltonian: Operator, structure: Structure, options: RingOptions) -> None:
        self.structure, self.options, self.every = structure, options, hamiltonian.every
        if hamiltonian.leg_names != TWO_LEGS:
            raise NotApplicableError("it is made for two legs")
        self.sizes = ring_sizes(structure.filling, self.every, options)
        if len(self.sizes) < 2 or not self._pair_fits(*self.sizes[1]):
            raise NotApplicableError(f"ν = {structure.filling} fits no two rings that are small enough")
        self.whole, self.symmetric, self.asymmetry = _split(hamiltonian)
        sea = fermi_sea(self.symmetric, structure.filling)
        if not sea or structure.fermi_points != 4:
            raise NotApplicableError("the bands do not have two pairs of Fermi points")
        self.sea: FermiSea = sea
        self.rings: list[RingLevels] = []
        self.chemical_potential = math.nan  # of the longest ring that has room for a pair more
        self._solved: list[Ring] = []

    def _pair_fits(self, rungs: int, particles: int) -> bool:
        return max(math.comb(2 * rungs, particles + step) for step in (2, -2)) <= self.options.most_states

    def _ring(self, rungs: int, twist: float, *, whole: bool = False) -> Ring:
        self._solved.append(Ring.of(self.whole if whole else self.symmetric, rungs, twist, self.options.seed))
        return self._solved[-1]

    def _closed_shell(self, rungs: int, pairs: int, more_twist: float = 0.0) -> float:
        """Each pair is odd under both parities."""
        cells = rungs // self.every
        twist, momentum = self.sea.closed_shell(cells, pairs)
        singlet = QuantumNumbers(momentum + 2 * pairs * more_twist / cells, (-1) ** pairs, (-1) ** pairs)
        return self._ring(rungs, twist + more_twist).levels(2 * pairs, [singlet])[0][0]

    def _umklapp_levels(self, rungs: int, pairs: int) -> list[float]:
        """Of the two opposite currents that umklapp mixes. A wave on the sites is even under reflection."""
        twist, momentum = self.sea.closed_shell(rungs // self.every, pairs)
        ring = self._ring(rungs, twist + self.structure.commensurability * math.pi / 2)
        turned = QuantumNumbers(momentum + math.pi, (-1) ** pairs, (-1) ** pairs)
        if not ring.has_reflection:
            return ring.levels(2 * pairs, [turned], 2)[0]
        return [
            level for (level,) in ring.levels(2 * pairs, [replace(turned, reflection=r) for r in (1, -1)])
        ]

    def _with_charge(self, found: RingLevels) -> RingLevels:
        """The umklapp's levels are known to be the lowest of their momentum only below a sound wave's 2πv/L."""
        rungs, pairs, ground = found.rungs, found.particles // 2, found.closed_shell
        order, twist = self.structure.commensurability, self.options.twist
        more, fewer = (self._closed_shell(rungs, pairs + step) for step in (1, -1))
        pair, self.chemical_potential = (more + fewer) / 2 - ground, (more - fewer) / 4
        current, split = 0.0, None
        if order > 2:
            current = (self._closed_shell(rungs, pairs, twist) - ground) * (math.pi / twist) ** 2
        if order % 2 == 0 and current * (order / 2) ** 4 <= 4 * abs(pair):
            split = [level - ground for level in self._umklapp_levels(rungs, pairs)]
            current = sum(split) / 2 * (2 / order) ** 2
        if min(pair, current) < 1e-8 * self.structure.hopping:
            raise NotApplicableError(f"on {rungs} rungs the compressibility or the stiffness is not positive")
        return replace(
            found, pair_level=pair, current_level=current, umklapp_levels=split, commensurability=order
        )

    def _fields(self, rungs: int, pairs: int) -> list[list[float]]:
        """To first order in what was left out, on the first fermion above the closed shells and the last in them."""
        cells, operators = rungs // self.every, [self.whole - self.symmetric, *map(pseudospin, np.eye(3))]
        twist, momentum = self.sea.closed_shell(cells, pairs)
        ring, inside = self._ring(rungs, twist), pairs - self.sea.full * cells

        def field(side: int, step: int) -> Array:
            own = self.sea.centre + side * math.pi * (inside + step) / cells
            rest, *spins = ring.in_doublet(2 * pairs + step, momentum + step * own, operators)
            return np.array(
                [np.vdot(spin, rest).real * math.sqrt(2) / np.linalg.norm(spin) for spin in spins]
            )

        return [np.mean([field(side, 1), field(side, -1)], axis=0).tolist() for side in (1, -1)]

    def _levels(self, rungs: int, particles: int) -> RingLevels:
        pairs, options, self._solved = particles // 2, self.options, []
        twist, momentum = self.sea.closed_shell(rungs // self.every, pairs)
        ground, sign = self._closed_shell(rungs, pairs), (-1) ** pairs
        if math.comb(2 * rungs, particles) <= options.few_states:
            lowest = self._ring(rungs, twist).ground_energy(particles)
            if lowest < ground - 1e-8 * (self.structure.hopping + abs(ground)):
                raise NotApplicableError(f"on {rungs} rungs another state lies below the closed shells")
        ring = self._ring(rungs, twist + math.pi)
        (singlet, z), (x, y) = (
            [
                e - ground
                for (e,) in ring.levels(particles, [QuantumNumbers(momentum, p, e) for e in (sign, -sign)])
            ]
            for p in (sign, -sign)
        )
        found = RingLevels(rungs, particles, ground, [singlet, x, y, z], [])
        if self._pair_fits(rungs, particles):
            found = self._with_charge(found)
        if sum(found.levels) <= 0:
            raise NotApplicableError(f"on {rungs} rungs the pseudospin has no positive velocity")
        if self.asymmetry.size and len(self.rings) < 2:
            found = replace(found, fields=self._fields(rungs, pairs))
        converged = all(record.converged for one in self._solved for record in one.records)
        return replace(found, couplings=Quartet.of(found.levels).couplings.tolist(), converged=converged)

    def series(self, progress: Progress) -> Iterator[RingSeries]:
        """After each ring, from the second on."""
        for rungs, particles in self.sizes:
            progress(f"levels of a ring of {rungs} rungs")
            self.rings.append(self._levels(rungs, particles))
            if len(self.rings) > 1:
                found = RingSeries(self.rings, self.structure, self.asymmetry)
                if not 0 <= found.mismatch <= self.options.widest_mismatch:
                    raise NotApplicableError("the Fermi points of the two bands lie too far apart")
                yield found

    def _curvature(self, rungs: int) -> float:
        """The least ∂μ/∂n on any chord of the energy that spans this filling. A mixture wins where it is negative."""
        cells, numbers = rungs // self.every, np.arange(0, 2 * rungs + 1, 2)
        rings = {odd: self._ring(rungs, self.sea.closed_shell(cells, odd)[0], whole=True) for odd in (0, 1)}
        energies = np.array([rings[n // 2 % 2].ground_energy(n) for n in numbers.tolist()])

        def least(place: int) -> float:
            slopes = (np.delete(energies, place) - energies[place]) / (
                np.delete(numbers, place) - numbers[place]
            )
            widths = numbers[place + 1 :] - numbers[:place, None]
            return float(2 * rungs * ((slopes[place:] - slopes[:place, None]) / widths).min())

        return float(
            np.interp(
                rungs * float(self.structure.filling), range(1, rungs), list(map(least, range(1, rungs)))
            )
        )

    def is_convex(self) -> bool:
        """Whether the energy is clearly convex at this filling. If it is not, the MPS must compare the fillings."""
        step = math.lcm(2, self.every)
        lengths = range(2 * step, self.options.convexity_rungs + 1, step)[-2:]
        if len(lengths) < 2:
            return False
        return bool(in_size(lengths, list(map(self._curvature, lengths))).is_positive)
