"""What the Hamiltonian's form says about its phase, before any state is known."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from pairhop.analysis.estimate import Estimate
from pairhop.analysis.protection import flips
from pairhop.analysis.strings import FREE_STRING
from pairhop.operators.on_site import Symmetry

MARGINAL = 2.0  # the scaling dimension
# Near a marginal coupling, a dimension still drifts by this much beyond any length that is reached.
_LOGARITHMS = 0.2


@dataclass(frozen=True)
class Structure:
    """``band_gap`` and ``fermi_points`` are those of the one-body terms, which are all there is if it is ``free``.

    It is ``isotropic`` if only a uniform field singles out a pseudospin axis. ``spin_axis`` is that of a conserved
    pseudospin. These and the ``symmetries`` are given only for two legs.
    """

    filling: Fraction
    every: int = 1
    hopping: float = 1.0
    band_gap: float = 0.0
    fermi_points: int = 4
    free: bool = False
    wires: bool = False
    isotropic: bool = False
    spin_axis: tuple[float, ...] | None = None
    symmetries: tuple[Symmetry, ...] = ()
    legs: int = 2
    further_hopping: float = 0.0

    @property
    def per_cell(self) -> Fraction:
        return self.filling * self.legs * self.every

    @property
    def has_one_charge_mode(self) -> bool:
        """Whether a gap to single fermions leaves no other modes that could order while the charge stays gapless."""
        return self.legs * self.every <= 2

    @property
    def commensurability(self) -> int:
        """The fewest cells that hold a whole number of pairs."""
        return (self.per_cell / 2).denominator

    def symmetry_that_flips(self, end: Sequence[float]) -> Symmetry | None:
        """The first that flips a string's end with this pseudospin."""
        turns = ((symmetry, symmetry.on_pseudospin()) for symmetry in self.symmetries)
        return next((symmetry for symmetry, turn in turns if turn is not None and flips(turn, end)), None)

    def umklapp(
        self,
        luttinger: Estimate[float],
        *,
        paired: bool,
        triplet: bool,
        polarized: bool = False,
        carriers: int = 2,
        resting: int = 0,
    ) -> Estimate[float]:
        """The least dimension of an umklapp that could give all charge a gap (Giamarchi, Physica B 230, 975).

        One that moves q pairs across the Fermi sea has q²K/2. At an odd q it comes with the plain string, which is
        ordered among pairs, and is absent if a string of the ``triplet`` is. Separate wires lock one by one, and
        if they are ``polarized`` each may be half filled. Groups of m ``carriers`` have 2q²K/m². In each cell, so many
        ``resting`` fermions belong to full bands.
        """
        order = ((self.per_cell - resting) / carriers).denominator
        if self.wires:
            order = 2 if polarized else (self.filling * self.every).denominator
            dimension = factor = order**2 * 2 / self.legs
            dimension *= luttinger.value
        else:
            string = 0.0 if paired or order % 2 == 0 or carriers > 2 else MARGINAL if triplet else FREE_STRING
            factor = 2 * order**2 / carriers**2
            dimension, factor = min(
                (factor * luttinger.value + string, factor), (4 * factor * luttinger.value, 4 * factor)
            )
        return with_logarithms(Estimate(dimension, factor * luttinger.error))


def with_logarithms(dimension: Estimate[float]) -> Estimate[float]:
    return Estimate(dimension.value, dimension.error + _LOGARITHMS)


def is_relevant(dimension: Estimate[float]) -> bool | None:
    return None if abs(dimension.value - MARGINAL) <= dimension.error else dimension.value < MARGINAL
