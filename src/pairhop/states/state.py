"""The public state: one interface over the exact vector, the finite MPS and the infinite one."""

import cmath
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from numbers import Complex, Integral
from pathlib import Path
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from pairhop.algorithms.evolution.integrators import Evolved
from pairhop.algorithms.evolution.references import (
    References,
    evolve_once,
    evolve_with_references,
    overlap_diagnostics,
)
from pairhop.algorithms.evolution.trajectories import trajectories
from pairhop.algorithms.excitations.bands import ExcitationOptions
from pairhop.algorithms.excitations.levels import ExcitationSpectrum, excitation_spectrum
from pairhop.algorithms.ground_state.finite_ladder import for_dmrg
from pairhop.algorithms.ground_state.symmetrization import symmetric_mixture
from pairhop.console import for_stdout, with_error
from pairhop.dimensions import Units
from pairhop.drives.drive import Drive
from pairhop.errors import InputError, warn
from pairhop.files import PathLike
from pairhop.linalg.arrays import Array
from pairhop.linalg.factorizations import Truncation
from pairhop.operators.legs import TWO_LEGS, Legs
from pairhop.operators.network import Network, by_legs, legs_in, require_pulsed
from pairhop.operators.operator import Operator, folded, on_cell
from pairhop.operators.rung import AxisLike, on_legs, pulse
from pairhop.operators.varying import InTime, VaryingOperator
from pairhop.progress_display import ProgressLike, reporting
from pairhop.resources import using_threads
from pairhop.states import entanglement
from pairhop.states.context import Context, Provenance
from pairhop.states.correlations import correlations, real_if_close
from pairhop.states.evolving import after_span, options_for, solver_for, span_of
from pairhop.states.snapshots import mixed_snapshots, random_numbers
from pairhop.states.state_files import read_state, write_state
from pairhop.states.trajectories import Trajectories, dissipator_of
from pairhop.study.options import EVOLUTION_BOND_DIM
from pairhop.wavefunctions import algebra
from pairhop.wavefunctions.conversions import dense_vector, tenpy_mps
from pairhop.wavefunctions.infinite import InfiniteMPS
from pairhop.wavefunctions.interface import Schmidt, Wavefunction

_MOST_CUT = 1e-4  # of the weight, by one operator or sum: expectation values can be off by the root of it
_VANISHED = 1e-11  # relative to the operator: an image this small is rounding
_MOST_SUBSTEPS = 1024
_UNCHECKED = "With substeps there are no reference runs, so the errors of the evolution are not known."


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """A pure state of a finite or infinite ladder.

    It comes from :func:`ground_state`, :func:`eigenstates`, :func:`product_state` or :func:`state_from_dense`, and
    never changes: its methods return new ones. Finite states of one particle number take ``+``, ``-`` and ``sum``, and
    ``*`` and ``/`` with numbers. A sum keeps the Hamiltonian and the ``time`` only if its parts share them.

    Rungs count from 0. An operator is one from :func:`term`, or text such as ``"a†(0) a(5)"``, which stands on the
    rungs that it names. Values are real wherever their imaginary part is only rounding. Energies and times are in
    ``units``.

    Examples
    --------
    >>> pair = pairhop.product_state("aa") + pairhop.product_state("bb")
    >>> round(pair.norm**2, 6), round(pair.expectation("na(0)"), 6)
    (2.0, 0.5)
    """

    _state: Wavefunction
    _context: Context = field(default_factory=Context)
    _provenance: Provenance = field(default_factory=Provenance)
    _references: References = field(default_factory=References)
    __array_ufunc__ = None  # so that a NumPy number on the left leaves the arithmetic to us

    @property
    def rungs(self) -> int | None:
        """None on the infinite ladder."""
        return self._state.rungs and self._state.rungs // self._legs.width

    @property
    def _legs(self) -> Legs:
        return legs_in(self._state.network)

    @property
    def legs(self) -> list[str]:
        """Their names."""
        return list(self._legs.names)

    @property
    def network(self) -> Network | None:
        """None on a ladder. On a network, rungs and legs are those of the ladder that holds its wires."""
        return self._state.network if isinstance(self._state.network, Network) else None

    @property
    def filling(self) -> Fraction:
        """The fermions for each site."""
        if self.network:
            return Fraction(self.particles or 0, self.network.sites)
        return self._state.filling * 2 * self._legs.width / len(self._legs)

    @property
    def particles(self) -> int | None:
        """None on the infinite ladder."""
        return self._state.rungs and int(2 * self._state.rungs * self._state.filling)

    @property
    def bond_dim(self) -> int | None:
        """None for an exact state."""
        return self._state.bond_dim

    @property
    def units(self) -> Units:
        """The names of its units of ``energy`` and ``time``."""
        return self._context.scales.units

    @property
    def hamiltonian(self) -> Operator:
        """The H_eff of the study that the state began with."""
        return self._context.users_hamiltonian()

    @property
    def bare_hamiltonian(self) -> Operator | VaryingOperator:
        """That study's H₀."""
        return self._context.users_bare_hamiltonian()

    @property
    def drive(self) -> Drive | None:
        """That study's drive."""
        return self._context.users_drive()

    @cached_property
    def energy(self) -> float:
        """The expectation of ``hamiltonian``; per rung on the infinite ladder."""
        known = self._provenance.energy
        return (
            self.expectation(self.hamiltonian).real if known is None else known * self._context.scales.energy
        )

    @property
    def energy_error(self) -> float | None:
        """Of an eigenstate: about how far its energy is from the exact one."""
        error = self._provenance.energy_error
        return error and error * self._context.scales.energy

    @property
    def converged(self) -> bool:
        """Whether every solver that the state has been through reached its tolerance. ``notes`` say why not."""
        return self._provenance.converged

    @property
    def notes(self) -> list[str]:
        """Why it has not converged, and what else is worth knowing."""
        return list(self._provenance.notes)

    @property
    def norm(self) -> float:
        """1, until it is multiplied or added to. It counts in overlaps and conversions, not in expectation values."""
        return self._provenance.norm

    @property
    def time(self) -> float:
        """How long it has been evolved."""
        return self._provenance.time * self._context.scales.time

    @property
    def discarded_weight(self) -> float:
        """The weight that was discarded in ``apply`` and ``evolve``; per rung on the infinite ladder."""
        return self._provenance.discarded

    @property
    def step_error(self) -> float:
        """The time steps' error in a density, a term on a bond or the global phase, from a run with longer ones."""
        return math.nan if self._provenance.unchecked else self._references.step_error

    @property
    def truncation_error(self) -> float:
        """The same for the truncation in ``evolve``: the largest so far, from a run at χ/2."""
        unknown = self._provenance.unchecked and self.bond_dim
        return math.nan if unknown else self._references.truncation_error

    def __repr__(self) -> str:
        ladder = (
            f"{self.particles} fermions on {self.network or f'{self.rungs} rungs'}"
            if self.rungs
            else f"infinite ladder at ν = {self.filling}"
        )
        parts = [
            ladder + f" with {self._legs}" * (self._legs != TWO_LEGS),
            f"χ = {self.bond_dim}" if self.bond_dim else "exact",
        ]
        if self._provenance.energy is not None:
            parts.append(f"energy {with_error(self.energy, self.energy_error)} {self.units.energy}")
        if self.time:
            parts.append(f"t = {self.time:.6g} {self.units.time}")
        if not self.converged:
            parts.append("NOT CONVERGED")
        return for_stdout(
            "\n".join([f"State({', '.join(parts)})", *(f"Note: {note}" for note in self.notes)])
        )

    def _placed(self, given: Operator | str) -> Operator:
        return self._context.placed(given, self._state)

    @cached_property
    def _mixture(self) -> list[Wavefunction]:
        """The states whose equal mixture is measured: more than one where a finite χ breaks a continuous symmetry."""
        hamiltonian = self._context.hamiltonian
        if self.rungs or self._provenance.energy is None or hamiltonian is None:
            return [self._state]
        return symmetric_mixture(self._state, hamiltonian)

    def _mean(self, measure: Callable[[Wavefunction], Any]) -> Array:
        return np.asarray(np.mean(list(map(measure, self._mixture)), axis=0))

    def expectation(self, operator: Operator | str) -> complex:
        """⟨ψ|O|ψ⟩ / ⟨ψ|ψ⟩.

        Parameters
        ----------
        operator
            Any. One that repeats is summed along a finite ladder, and taken per rung on the infinite one.

        Examples
        --------
        >>> pairhop.product_state("ab0").expectation("na(0) nb(1)")
        1.0
        """
        placed = self._placed(operator)
        if placed.rungs is None:
            cell = math.lcm(self._state.cell, placed.every)
            placed = on_cell(placed, cell) / (cell // self._legs.width)
        return cast(
            complex, real_if_close(self._mean(lambda one: one.expectation(placed)), placed.norm()).item()
        )

    def correlator(
        self,
        first: Operator | str,
        second: Operator | str,
        i: ArrayLike,
        j: ArrayLike,
        *,
        string: Operator | str | None = None,
    ) -> Any:
        """⟨first_i · Π string_l · second_j⟩, where l runs over the rungs strictly between the two.

        Parameters
        ----------
        first, second
            Operators as they stand at rung 0, such as ``"Jx"`` or ``"a†(0) a†(1)"``. Fermion signs need no string.
        i, j
            The rungs that they are moved to. Arrays give an array. On a ring they may reach across the closing bond.
        string
            ``"parity"`` for (−1)^N, ``"leg parity"``, or an operator on one rung. The two names also serve as
            ``first`` and ``second``.

        Examples
        --------
        >>> pairhop.product_state("aba").correlator("na", "na", 0, [1, 2], string="parity")
        array([ 0., -1.])
        """
        periodic = self._context.periodic
        values = self._mean(lambda one: correlations(one, first, second, i, j, string, periodic=periodic))
        return values if values.ndim else values.item()

    def density(self) -> Array:
        """⟨n⟩ as [leg, rung]; over one cell of the infinite ladder.

        Examples
        --------
        >>> pairhop.product_state("a2").density()
        array([[1., 1.],
               [0., 1.]])
        """
        return by_legs(self._mean(lambda one: one.densities()), self._state.network)

    def leg_parity(self) -> float:
        """⟨(−1)^N_a⟩ of a finite state; on a network, over all wires on leg a; on other legs, of the first.

        Examples
        --------
        >>> pairhop.product_state("ab").leg_parity()
        -1.0
        """
        return algebra.leg_parity(self._state)

    def schmidt(self, cut: int | None = None) -> Schmidt:
        """The ``weights`` λ² in |ψ⟩ = Σ λ |left⟩|right⟩, largest first, and the ``charges`` of their left states.

        Parameters
        ----------
        cut
            How many rungs lie on the left. Default: half of them, or the edge of the infinite ladder's cell.

        Examples
        --------
        >>> (pairhop.product_state("a0") + pairhop.product_state("0a")).schmidt().weights
        array([0.5, 0.5])
        """
        cut = (self.rungs or 0) // 2 if cut is None else cut
        if not isinstance(cut, Integral) or (self.rungs and not 0 < cut < self.rungs):
            raise InputError(
                f"cut = {cut!r} must be a whole number of rungs that leaves some on either side."
            )
        return self._state.schmidt(int(cut) * self._legs.width)

    def entanglement_spectrum(self, cut: int | None = None) -> Array:
        """−ln λ² of the Schmidt values, ascending.

        Parameters
        ----------
        cut
            As for :meth:`schmidt`.

        Examples
        --------
        >>> (pairhop.product_state("a0") + pairhop.product_state("0a")).entanglement_spectrum().round(4)
        array([0.6931, 0.6931])
        """
        return np.asarray(-np.log(self.schmidt(cut).weights))

    def entropy(self, cut: int | None = None, *, rungs: Iterable[int] | None = None) -> float:
        """The von Neumann entropy S = −Tr ρ ln ρ of a part of the ladder.

        Parameters
        ----------
        cut
            The part is everything left of it, as for :meth:`schmidt`.
        rungs
            In place of that: an interval of any length, or up to six rungs anywhere.

        Examples
        --------
        >>> round((pairhop.product_state("a00") + pairhop.product_state("0a0")).entropy(rungs=[1]), 4)
        0.6931
        """
        if rungs is None:
            return entanglement.von_neumann(self.schmidt(cut).weights)
        if cut is not None:
            raise InputError("entropy takes a cut or rungs, and not both.")
        return entanglement.entropy_of(self._state, entanglement.chosen_rungs(self._state, rungs))

    def mutual_information(self, first: Iterable[int], second: Iterable[int]) -> float:
        """I = S(A) + S(B) − S(A ∪ B).

        Parameters
        ----------
        first, second
            The rungs of A and of B, which must not overlap.

        Examples
        --------
        >>> round((pairhop.product_state("a00") + pairhop.product_state("00a")).mutual_information([0], [2]), 4)
        1.3863
        """
        parts = [list(part) if isinstance(part, Iterable) else [part] for part in (first, second)]
        joined = self.entropy(rungs=parts[0] + parts[1])
        return self.entropy(rungs=parts[0]) + self.entropy(rungs=parts[1]) - joined

    def reduced_density_matrix(self, rungs: Iterable[int]) -> Array:
        """The matrix ρ with Tr ρO = ⟨O⟩ for every fermion operator O on these rungs.

        Parameters
        ----------
        rungs
            Up to six, which need not be neighbours. They become the rungs 0, 1, … of a short ladder, and ρ is in the
            basis of that ladder's :meth:`to_dense`.

        Examples
        --------
        >>> pairhop.product_state("ab0").reduced_density_matrix([1]).diagonal()
        array([0., 0., 1., 0.])
        """
        chosen = entanglement.chosen_rungs(self._state, rungs)
        return self._mean(lambda one: entanglement.reduced_density_matrix(one, chosen))

    def _require_same_ladder(self, other: object, what: str) -> None:
        if not isinstance(other, State) or (self.rungs, self._state.network) != (
            other.rungs,
            other._state.network,
        ):
            raise InputError(
                f"{what} needs two states of ladders of the same length and legs, or of one network."
            )

    def overlap(self, other: "State") -> complex:
        """⟨self|other⟩, with both norms. Of infinite states it is the factor by which its size falls with each rung.

        It depends on the whole ladder, so it can need shorter steps and a larger χ than a density does. Where the
        reference runs of an evolved MPS show that, it raises a ``RuntimeWarning``.

        Parameters
        ----------
        other
            A state of the same ladder.

        Examples
        --------
        >>> start = pairhop.product_state("a0", interaction=0)
        >>> round(start.overlap(start.evolve(1.0)).real, 4)  # cos(τt)
        0.5403
        """
        self._require_same_ladder(other, "An overlap")
        bra, ket = self._state, other._state
        if isinstance(bra, InfiniteMPS) and isinstance(ket, InfiniteMPS):
            return bra.overlap(ket)
        value = algebra.overlap(bra, ket)
        for diagnostic in overlap_diagnostics(value, (bra, self._references), (ket, other._references)):
            warn(f"Not converged. {diagnostic}")
        return self.norm * other.norm * value

    def snapshots(
        self, shots: int, *, rungs: int | None = None, seed: int | np.random.Generator | None = None
    ) -> Array:
        """Independent occupation patterns, drawn with the probabilities |⟨n|ψ⟩|², as 0 and 1 in [shot, leg, rung].

        Parameters
        ----------
        shots
            How many.
        rungs
            Only of so many rungs from the left end. An infinite state needs it.
        seed
            Without one, every call draws new patterns.

        Examples
        --------
        >>> pairhop.product_state("ab0").snapshots(1).tolist()
        [[[1, 0, 0], [0, 1, 0]]]
        """
        return mixed_snapshots([(1 / len(self._mixture), one) for one in self._mixture], shots, rungs, seed)

    def _changed(
        self, state: Wavefunction, references: References, diagnostics: list[str], **provenance: Any
    ) -> "State":
        later = replace(self._provenance, energy=None, energy_error=None, **provenance)
        return State(state, self._context, later.with_diagnostics(diagnostics), references)

    def _notes_with(self, **for_an_mps: object) -> list[str]:
        given = [name for name, value in for_an_mps.items() if value is not None]
        if self.bond_dim or not given:
            return self.notes
        return list(
            dict.fromkeys([*self.notes, f"The state is exact, so {' and '.join(given)} had no effect."])
        )

    def rotated(self, axis: AxisLike, angle: float) -> "State":
        """The state after the pulse exp(i · angle · axis·J) on every rung.

        Parameters
        ----------
        axis
            ``"x"``, ``"y"``, ``"z"`` or a vector.
        angle
            In radians.

        Examples
        --------
        >>> round(pairhop.product_state("a0").rotated("x", np.pi).expectation("nb(0)"), 6)
        1.0
        """
        require_pulsed(self.network)
        turn = on_legs(pulse(axis, angle), self._legs)
        return self._changed(
            self._state.rotated(turn), self._references.changed(lambda one: one.rotated(turn)), []
        )

    def apply(self, operator: Operator | str, *, bond_dim: int | None = None) -> "State":
        """O|ψ⟩ on a finite ladder. Its length goes into ``norm``.

        Parameters
        ----------
        operator
            It may add or remove fermions, by a definite number.
        bond_dim
            What an MPS keeps. Default: twice its own, and 200 at least.

        Examples
        --------
        >>> pairhop.product_state("ab0").apply("a†(2)").particles
        3
        """
        placed, solver = self._placed(operator), solver_for(self._context, bond_dim=bond_dim)
        truncation = Truncation(solver.bond_dim or 2 * max(self.bond_dim or 0, EVOLUTION_BOND_DIM), _VANISHED)
        with using_threads(None):
            state, norm, discarded = algebra.image(placed, self._state, truncation)
            references = self._references.changed(lambda one: algebra.image(placed, one, truncation)[0])
        if norm <= _VANISHED * placed.norm():
            raise InputError("This operator annihilates the state.")
        return self._changed(
            state,
            references,
            cut_diagnostics(discarded),
            notes=self._notes_with(bond_dim=bond_dim),
            norm=self.norm * norm,
            discarded=self.discarded_weight + discarded,
        )

    def __mul__(self, factor: complex) -> "State":
        if not isinstance(factor, Complex):
            return NotImplemented
        if not self.rungs or not factor or not cmath.isfinite(factor):
            raise InputError(
                "Only a finite state can be multiplied, and only by a finite number other than 0."
            )
        phase = partial(algebra.phased, angle=cmath.phase(factor))
        provenance = replace(self._provenance, norm=self.norm * float(abs(factor)))
        return State(phase(self._state), self._context, provenance, self._references.changed(phase))

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "State":
        return self * (1 / divisor if divisor else math.inf)

    def __neg__(self) -> "State":
        return self * -1

    def __add__(self, other: "State | Literal[0]") -> "State":
        if not isinstance(other, State):
            return self if isinstance(other, int) and not other else NotImplemented  # sum() begins with 0
        self._require_same_ladder(other, "A sum")
        if not self.rungs or self.particles != other.particles:
            raise InputError(
                "A state has a definite particle number, so a sum needs finite states that share theirs."
            )
        parts, norms = (self, other), np.array([self.norm, other.norm])
        with using_threads(None):
            state, norm, discarded = algebra.linear_combination(
                norms.tolist(), [one._state for one in parts], Truncation(threshold=_VANISHED)
            )
        if norm <= _VANISHED * norms.sum():
            raise InputError("These two states cancel.")
        errors = (
            norms @ [[one._references.step_error, one._references.truncation_error] for one in parts] / norm
        )
        ours, theirs = self._provenance, other._provenance
        clock = {} if (ours.time, ours.phase) == (theirs.time, theirs.phase) else {"time": 0.0, "phase": 0.0}
        return replace(self, _context=self._context.shared_with(other._context))._changed(
            state,
            References(step_error=float(errors[0]), truncation_error=float(errors[1])),
            [],
            norm=norm,
            converged=self.converged and other.converged,
            notes=list(dict.fromkeys(self.notes + other.notes)),
            discarded=max(one.discarded_weight for one in parts) + discarded,
            unchecked=any(one._provenance.unchecked for one in parts),
            **clock,
        )

    __radd__ = __add__

    def __sub__(self, other: "State") -> "State":
        return self + -other

    def evolve(
        self,
        time: float | str | None = None,
        hamiltonian: Operator | InTime | None = None,
        *,
        drive: Drive | None = None,
        periods: float | None = None,
        bond_dim: int | None = None,
        time_step: float | str | None = None,
        step_order: Literal[2, 4] | None = None,
        tolerance: float | None = None,
        substeps: int | None = None,
        threads: int | None = None,
        progress: ProgressLike = None,
    ) -> "State":
        """The solution of i d|ψ⟩/dt = H(t)|ψ⟩ after some more time.

        Parameters
        ----------
        time, periods
            How long: a time, or so many periods of the true drive.
        hamiltonian
            An operator, or any function from the state's ``time`` to one. With a drive it is H₀. Default: the state's.
        drive
            One that was stopped within a period goes on from there.
        bond_dim
            Of an MPS. Default: the state's, and 100 at least.
        time_step, step_order
            Of the Trotter gates. Default: 0.1 ħ/τ, which is halved as needed, and the order 2.
        tolerance
            The largest error of the time step or of the truncation that counts as converged. Default 0.005.
        substeps
            Makes it one run, with so many steps for every two usual ones, and without reference runs. Its errors are
            then yours to find. An exact state takes fourth-order steps under coefficients that change, and
            ``tolerance`` (0.05) is the share of the state that the bonds may lose.
        threads, progress
            As for any question.

        Examples
        --------
        >>> round(pairhop.product_state("a0").evolve(np.pi / 2).expectation("na(1)"), 6)
        1.0
        """
        if substeps is not None and not (isinstance(substeps, Integral) and 0 < substeps <= _MOST_SUBSTEPS):
            raise InputError(f"substeps = {substeps!r} must be a whole number from 1 to {_MOST_SUBSTEPS}.")
        span = span_of(self._state, self._context, self._provenance, time, hamiltonian, drive, periods)
        solver = solver_for(
            self._context,
            bond_dim=bond_dim,
            time_step=time_step,
            step_order=step_order,
            step_tolerance=tolerance,
            threads=threads,
        )
        if span.start == span.stop:
            return self
        options = options_for(self._state, span, solver, substeps and int(substeps))
        start = Evolved(self._state, self.discarded_weight)
        with using_threads(solver.threads), reporting(progress) as report:
            if self.bond_dim and not substeps:
                end, references, diagnostics = evolve_with_references(
                    start, self._references, span, options, report
                )
            else:
                allowed = solver.max_discarded if tolerance is None else solver.step_tolerance
                end, diagnostics = evolve_once(start, span, replace(options, max_discarded=allowed), report)
                references = References()
        unchecked = bool(substeps and options.order)
        notes = self._notes_with(
            bond_dim=bond_dim,
            step_order=step_order,
            tolerance=tolerance,
            time_step=time_step if isinstance(span.hamiltonian, Operator) else None,
            substeps=None if unchecked else substeps,
        )
        past = after_span(replace(self._provenance, notes=notes + [_UNCHECKED] * unchecked), span)
        past = replace(
            past,
            notes=list(dict.fromkeys(past.notes)),
            discarded=end.discarded,
            unchecked=unchecked or past.unchecked,
        )
        return State(
            end.state, self._context, past.with_diagnostics(diagnostics if self.converged else []), references
        )

    def trajectories(
        self,
        time: float | str | None = None,
        hamiltonian: Operator | InTime | None = None,
        *,
        jumps: Iterable[Operator | str],
        runs: int = 100,
        seed: int | np.random.Generator | None = 0,
        drive: Drive | None = None,
        periods: float | None = None,
        bond_dim: int | None = None,
        time_step: float | str | None = None,
        tolerance: float | None = None,
        threads: int | None = None,
        progress: ProgressLike = None,
    ) -> Trajectories:
        """The solution of the Lindblad equation dρ/dt = −i[H, ρ] + Σ (LρL† − {L†L, ρ}/2), by quantum trajectories.

        Parameters
        ----------
        jumps
            The operators L, each with the root of its rate as a factor. Rates are per unit of the state's time. Each
            is placed on its rungs, and may add or remove fermions, by a definite number.
        runs
            How many trajectories with jumps to draw.
        seed
            Of their random numbers.
        time, hamiltonian, drive, periods, bond_dim, time_step, tolerance, threads, progress
            As for :meth:`evolve`.

        Examples
        --------
        >>> loss = [0.5 * pairhop.term(f"a({j})", rungs=2) for j in range(2)]
        >>> left = pairhop.product_state("a0").trajectories(2.0, jumps=loss).expectation("na(0)")
        >>> abs(left.value - np.exp(-0.5) * np.cos(2.0) ** 2) < left.error
        np.True_
        """
        dissipator = dissipator_of(jumps, self._state, self._context)
        span = span_of(self._state, self._context, self._provenance, time, hamiltonian, drive, periods)
        if not isinstance(runs, Integral) or not 2 <= runs <= 100_000 or span.stop <= span.start:
            raise InputError(
                "Trajectories need a whole number of runs from 2 to 100,000, and a time above 0."
            )
        solver = solver_for(
            self._context, bond_dim=bond_dim, time_step=time_step, step_tolerance=tolerance, threads=threads
        )
        options, start = options_for(self._state, span, solver), Evolved(self._state, self.discarded_weight)
        with using_threads(solver.threads), reporting(progress) as report:
            ensemble = trajectories(start, span, dissipator, int(runs), random_numbers(seed), options, report)
        past = after_span(replace(self._provenance, notes=self._notes_with(bond_dim=bond_dim)), span)
        return Trajectories(ensemble, self._context, past.with_diagnostics(ensemble.diagnostics))

    def excitations(
        self,
        charge: int = 1,
        momenta: ArrayLike | None = None,
        levels: int = 1,
        *,
        seed: int = 0,
        threads: int | None = None,
        progress: ProgressLike = None,
    ) -> ExcitationSpectrum:
        """The lowest levels above an infinite ground state, in the quasiparticle ansatz Σⱼ e^{ikj} ··· A A Bⱼ A A ···.

        Each is an upper bound. Within a continuum they are a few of its states, which come closer as χ grows.

        Parameters
        ----------
        charge
            How many fermions are added, from −2 to 2. With 0, the pseudospin may flip.
        momenta
            Per rung, within the zone of the state's unit cell. Default: in eighths of the way to its edge.
        levels
            How many at each momentum, up to 20.
        seed, threads, progress
            As for any question.

        Examples
        --------
        >>> ground = pairhop.ground_state(bond_dim=24)
        >>> added, taken = (ground.excitations(charge, np.pi / 3).energies.min() for charge in (1, -1))
        >>> print(round((added + taken) / 2, 2))
        0.09
        """
        state, hamiltonian, scale = self._state, self._context.hamiltonian, self._context.scales.energy
        if not isinstance(state, InfiniteMPS) or self._provenance.energy is None or not hamiltonian:
            raise InputError(
                "excitations needs the infinite ladder's ground state. A finite ladder has eigenstates."
            )
        width = self._legs.width
        cell = state.cell // width
        edge, eighths = np.pi / cell, np.arange(0 if hamiltonian.is_real else -8, 9) / 8
        wanted = edge * eighths if momenta is None else np.atleast_1d(momenta)
        if (
            wanted.dtype.kind not in "iuf"
            or wanted.ndim > 1
            or not 0 < len(wanted) <= 1000
            or not np.isfinite(wanted).all()
        ):
            raise InputError("momenta must be from 1 to 1000 real numbers.")
        if np.abs(wanted).max() > edge + 1e-9:
            raise InputError(
                f"This state repeats every {cell} rungs, so its levels are folded into momenta within "
                f"±π/{cell} = ±{edge:.4f}. Give momenta there."
            )
        if charge not in range(-2, 3) or levels not in range(1, 21):
            raise InputError("charge must be a whole number from −2 to 2, and levels one from 1 to 20.")
        with using_threads(solver_for(self._context, threads=threads).threads), reporting(progress) as report:
            found = excitation_spectrum(
                for_dmrg(folded(hamiltonian)),
                state,
                int(charge),
                wanted / width,
                int(levels),
                ExcitationOptions(seed=int(random_numbers(seed).integers(2**31))),
                report,
            )
        if not found.converged:
            warn("Not converged. The eigensolver did not reach its residual at every momentum.")
        energies, errors, bands = (scale * values for values in (found.energies, found.errors, found.bands))
        return replace(
            found,
            cell=cell,
            momenta=wanted.astype(float),
            energies=energies,
            errors=errors,
            bands=bands,
            converged=found.converged and self.converged,
        )

    def to_dense(self) -> Array:
        """All 2^(legs × L) amplitudes.

        Bit m of an index is mode m of a₀ b₀ a₁ b₁ …, and the creators stand in that order.

        Examples
        --------
        >>> np.flatnonzero(pairhop.product_state("ab").to_dense())
        array([9])
        """
        return self.norm * dense_vector(self._state)

    def to_tenpy(self) -> Any:
        """A TeNPy ``MPS`` with a ``SpinHalfFermionSite`` for each rung: leg a is spin up, and N is conserved.

        More legs take a site for every two of them, in their order. An odd last leg is spin up of its site.

        Examples
        --------
        >>> pairhop.product_state("ab").to_tenpy().expectation_value("Nu")  # doctest: +SKIP
        array([1., 0.])
        """
        return tenpy_mps(self._state, self.norm)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write an HDF5 file for :func:`load_state`.

        Parameters
        ----------
        path
            A saved state there is replaced.
        overwrite
            Replace any other file too.

        Examples
        --------
        >>> pairhop.product_state("ab").save("state.h5")
        """
        write_state(Path(path), self._state, self._context, self._provenance, self._references, overwrite)


def cut_diagnostics(discarded: float) -> list[str]:
    return (
        [f"The truncation discarded {discarded:.2g} of the state. Raise bond_dim."]
        if discarded > _MOST_CUT
        else []
    )


def load_state(path: PathLike) -> State:
    """Read what :meth:`State.save` wrote.

    Parameters
    ----------
    path
        The HDF5 file.

    Examples
    --------
    >>> pairhop.product_state("ab").save("state.h5")
    >>> pairhop.load_state("state.h5").particles
    2
    """
    return State(*read_state(Path(path)))


def with_context(state: State, context: Context, notes: list[str], diagnostics: list[str]) -> State:
    return State(state._state, context, replace(state._provenance, notes=notes).with_diagnostics(diagnostics))
