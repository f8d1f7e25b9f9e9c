"""Where the infinite ladder's ground state is looked for: in which basis and cell, with real or complex tensors.

Each is tried at a small bond dimension. One that allows more must win by more than the truncation's error,
since a small χ always gains a little by breaking a symmetry falsely.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from pairhop.linalg.factorizations import Truncation
from pairhop.mps.infinite.basis import Basis, leg_basis
from pairhop.mps.infinite.growth import grow, shaken
from pairhop.mps.infinite.measurements import densities, energy_variance, slowest_mode, variational_energy
from pairhop.mps.infinite.state import UniformState, product_state
from pairhop.mps.infinite.vumps import GroundState, vumps
from pairhop.mps.patterns import even_pattern, spread_pattern
from pairhop.operators.bands import band_densities
from pairhop.operators.conserved_numbers import conserved_charges
from pairhop.operators.rung import rotation, rung_matrix
from pairhop.operators.symmetries import Y
from pairhop.operators.unit_cell import MAX_CELL, cell_counts, cell_size, smallest_cell

PROBE_DIM = 16
_SHAKES = 3  # one can fall back into the same state
_SLANTED = np.array([0.6, 0.8, 0.0])
_WIDEST_GUESS = 12  # rungs: a longer cell is tried only where the state points to it
_CAT_LENGTH = 3.0  # times χ², in rungs: a gapless state's correlation length stays far below it
_MOST_FORGIVEN = 0.01  # in hoppings: twice what χ = 16 costs free fermions
_WHOLE = 0.05  # fermions in a cell: a small χ misses a plateau by no more
_TIE = 1e-9  # in hoppings


@dataclass(frozen=True)
class Ansatz:
    """A family of states: on ``repeats`` times the smallest cell, and with real tensors if H is real."""

    basis: Basis
    repeats: int = 1
    is_complex: bool = False


@dataclass(frozen=True, eq=False)
class Trial:
    ansatz: Ansatz
    ground: GroundState

    @cached_property
    def energy(self) -> float:
        """This and the variance are those of a rung."""
        return self.ansatz.basis.width * variational_energy(self.ansatz.basis.mpo, self.ground)

    @cached_property
    def variance(self) -> float:
        return self.ansatz.basis.width * energy_variance(self.ansatz.basis.mpo, self.ground)

    @cached_property
    def cat_period(self) -> int | None:
        return _cat_period(self.ground.state, self.cell)

    @property
    def cell(self) -> int:
        """In rungs."""
        return self.ground.state.cell // self.ansatz.basis.width

    @property
    def error(self) -> float:
        """More than a larger χ would gain: the variance over a coupling."""
        mpo = self.ansatz.basis.mpo
        return self.variance / mpo.largest_coupling + _TIE * mpo.scale

    def beats(self, other: "Trial") -> bool:
        """A state that is far from convergence has a large variance, which is no excuse for its energy."""
        return self.energy < other.energy - min(other.error, _MOST_FORGIVEN * other.ansatz.basis.mpo.scale)


def _start_on_legs(ansatz: Ansatz, filling: Fraction, cell: int, rng: np.random.Generator) -> UniformState:
    """With the densities of the bands, and with noise that mixes the numbers which the tensors do not carry."""
    basis, hamiltonian = ansatz.basis, ansatz.basis.hamiltonian
    counts = cell_counts(hamiltonian, filling, basis.numbers, cell, band_densities(hamiltonian, filling))
    pattern = spread_pattern(np.asarray(counts).tolist(), hamiltonian.leg_names, cell)
    plain = vumps(basis.mpo, product_state(pattern, basis.conserved), tolerance=1e-3, max_iterations=1)
    return shaken(basis.mpo, plain, PROBE_DIM, rng, np.complex128 if ansatz.is_complex else np.float64)


def _start(ansatz: Ansatz, filling: Fraction, rng: np.random.Generator) -> UniformState:
    basis, tilt = ansatz.basis, None
    cell = ansatz.repeats * cell_size(basis.hamiltonian, filling, basis.numbers)
    if not basis.has_pseudospin:
        return _start_on_legs(ansatz, filling, cell, rng)
    if basis.conserved.leg == "none":  # or a conserved pseudospin would stay at the start's polarization
        tilt = np.real_if_close(rung_matrix(rotation(_SLANTED if ansatz.is_complex else Y, 0.3)))
    pattern = even_pattern(cell, int(filling * cell), int(filling * cell))
    if ansatz.repeats > 1:  # an even density would keep the shorter period
        pattern = [
            sum(((pattern[rung] >> leg) & 1) << leg for leg, rung in enumerate(rungs))
            for rungs in zip(rng.permutation(cell), rng.permutation(cell), strict=True)
        ]
    return product_state(pattern, basis.conserved, tilt=tilt)


def probe(ansatz: Ansatz, filling: Fraction, bond_dim: int, rng: np.random.Generator) -> Trial:
    """A rough ground state."""
    mpo = ansatz.basis.mpo
    grown = partial(
        grow, mpo, truncation=Truncation(bond_dim), rng=rng, tolerance=1e-3, max_iterations=8, regrowths=0
    )
    found = Trial(ansatz, grown(_start(ansatz, filling, rng)))
    # A state that leaves its χ unused is an eigenstate, such as a ferromagnet, and need not be the lowest.
    for _ in range(_SHAKES):
        if 2 * found.ground.state.bond_dim > bond_dim:
            break
        other = Trial(ansatz, grown(shaken(mpo, found.ground, bond_dim, rng)))
        found = min(found, other, key=lambda trial: trial.energy)
    return found


def _with_its_numbers(trial: Trial, filling: Fraction) -> Ansatz | None:
    """The tensors may also carry those conserved numbers of the legs that each cell holds a whole number of."""
    basis, hamiltonian = trial.ansatz.basis, trial.ansatz.basis.hamiltonian
    if basis.has_pseudospin or basis.fixed:
        return None
    each = densities(trial.ground.state, basis).ravel()
    totals = {c: float(c.over(len(each)) @ each) for c in conserved_charges(hamiltonian, 1) if not c.modulus}
    numbers = tuple(
        (c, Fraction(round(n), trial.cell)) for c, n in totals.items() if abs(n - round(n)) < _WHOLE
    )
    cell = smallest_cell(hamiltonian, filling, numbers)
    if not numbers or not cell or trial.cell % cell:
        return None
    return Ansatz(leg_basis(hamiltonian, numbers), trial.cell // cell, trial.ansatz.is_complex)


def lowest_trial(bases: list[Basis], filling: Fraction, bond_dim: int, rng: np.random.Generator) -> Trial:
    """The best of the bases, unless a longer cell or complex tensors do clearly better."""
    tried = partial(probe, filling=filling, bond_dim=min(bond_dim, PROBE_DIM), rng=rng)
    trials = [tried(Ansatz(basis)) for basis in bases]
    free = min((t for t in trials if t.ansatz.basis.is_unconstrained), key=lambda t: t.energy)
    held = [t for t in trials if not t.ansatz.basis.is_unconstrained]
    best = min(held, key=lambda t: t.energy, default=free)
    best = free if free.beats(best) else best
    hamiltonian = free.ansatz.basis.hamiltonian
    # Longer terms favour longer periods, and more legs bind larger groups.
    multiples = [
        n for n in range(2, max(hamiltonian.span, hamiltonian.legs, 2) + 1) if n * free.cell <= _WIDEST_GUESS
    ]
    for repeats in multiples or [1]:
        wide = tried(replace(free.ansatz, repeats=repeats, is_complex=True))
        if wide.beats(best):
            simpler = [replace(wide.ansatz, repeats=1), replace(best.ansatz, repeats=repeats)]
            best = next((trial for trial in map(tried, simpler) if not wide.beats(trial)), wide)
    if ansatz := _with_its_numbers(best, filling):
        best = best if best.beats(counted := tried(ansatz)) else counted
    return best


def _cat_period(state: UniformState, cell: int) -> int | None:
    """0 for a pure state, None if unknown. For a sum of several, the number of cells after which each repeats."""
    if (value := slowest_mode(state)) is None:
        return None
    if abs(value) < math.exp(-cell / (_CAT_LENGTH * max(state.bond_dim, PROBE_DIM) ** 2)):
        return 0
    return period_in_cells(float(np.angle(value)), cell)


def period_in_cells(phase: float, cell: int) -> int:
    """Of a density wave that turns by this phase a cell, or the nearest one that fits."""
    return Fraction(phase / (2 * np.pi)).limit_denominator(max(min(MAX_CELL // cell, 4), 1)).denominator


def freer(ansatz: Ansatz, unconstrained: Basis, filling: Fraction, period: int) -> list[Ansatz]:
    """What to try in place of an ansatz whose state fails a diagnostic, and may want ``period`` times its cell."""
    own, least = (
        cell_size(basis.hamiltonian, filling, basis.numbers) for basis in (ansatz.basis, unconstrained)
    )
    cell = ansatz.repeats * own
    wide = Ansatz(unconstrained, cell // least, is_complex=True)
    if period > 1:
        return [replace(one, repeats=period * one.repeats) for one in (ansatz, wide)]
    return [wide, *([replace(wide, repeats=2 * wide.repeats)] if 2 * cell <= _WIDEST_GUESS else [])]
