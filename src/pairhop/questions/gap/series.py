"""The infinite ladder at a series of truncations: ground state and measurements at each, kept in a checkpoint."""

import time
from dataclasses import asdict, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from pairhop.algorithms.ground_state.infinite import begin_descent, cell_of
from pairhop.algorithms.store import Store
from pairhop.analysis.series import SeriesPoint, extrapolated_gap
from pairhop.linalg.factorizations import Truncation
from pairhop.linalg.krylov import Convergence
from pairhop.mps.infinite.basis import candidate_bases, make_basis
from pairhop.mps.infinite.descent import Descent, doubt_about
from pairhop.mps.infinite.dispersion import BandShape
from pairhop.mps.infinite.environments import environments
from pairhop.mps.infinite.polarization import is_on_a_plateau, polarizing_field
from pairhop.mps.infinite.search import Ansatz, Trial
from pairhop.mps.infinite.state import UniformState, cell_size
from pairhop.mps.infinite.vumps import GroundState
from pairhop.operators.operator import Operator
from pairhop.operators.scales import band_curvature, band_velocity, kinetic_scale
from pairhop.operators.symmetries import TOLERANCE, couples_closed_pieces
from pairhop.progress import Progress, silent
from pairhop.questions.gap.excitations import PRECISION, RESIDUAL, Excitations, Gaps, Momenta, Zone
from pairhop.questions.gap.orders import Orders
from pairhop.questions.gap.result import Dispersion, Level
from pairhop.questions.gap.scout import SCOUT_DIM, is_worth_a_scout, scout_for
from pairhop.states.state import State
from pairhop.study.schema import Tables
from pairhop.wavefunctions.saved import Saved

_LEVELS = 40  # of the entanglement spectrum
_FIRST_INTERVALS = 4  # of the zone, at least, in which the first truncation looks for the minima
_MOVED = 3 * PRECISION  # in hoppings: a minimum that lies so much lower is another one
_FINER = 10.0  # where the error bar will be below the solver's residual
_CLEAR_GAP = 0.03  # in hoppings: truncation alone opens a neutral gap of this size
_NEARLY_EXACT = 1e-4  # in hoppings, at χ = 16: one band of fermions has 1e-5, and the paper's point 7e-4
_STILL_CANONICAL = 1e-2  # a stored state with a larger gauge error is damaged
_UNFELT = 1e-4  # in hoppings: a state is at rest before a weaker term has moved its fermions
_FROZEN = "fermions cannot pass between the ladder's pieces, so other ways to fill them were not searched"
_BEFORE_EXCITATIONS, _PER_CHARGE = 0.3, 0.2  # shares of a step's time


class _OutOfTimeError(Exception):
    pass


def _name(truncation: Truncation) -> str:
    return f"bond_dim {truncation.max_dim} threshold {truncation.threshold:g}"


class BondSeries:
    """``trials`` and ``points`` have an entry for each of the ``steps`` taken, and ``seconds`` what it took."""

    def __init__(self, hamiltonian: Operator, filling: Fraction, tables: Tables, checkpoint: Store) -> None:
        self.hamiltonian, self.filling, self.scale = hamiltonian, filling, kinetic_scale(hamiltonian)
        self.seed, self.momenta, self.checkpoint = tables.seed, tables.solver.momenta, checkpoint
        self.limits = tables.solver.tolerance, tables.solver.max_iterations
        self._shape = BandShape(band_curvature(hamiltonian), band_velocity(hamiltonian))
        self._scouts = "momenta" not in tables.solver.model_fields_set  # who names them wants the dispersion
        felt = hamiltonian.pruned(max(_UNFELT * self.scale, 10 * TOLERANCE * hamiltonian.norm()))
        self._frozen = _FROZEN if couples_closed_pieces(felt) else ""
        self._field = polarizing_field(hamiltonian)
        self.orders = Orders(hamiltonian, filling)
        self.descent: Descent
        self.steps: list[Truncation] = []
        self.trials: list[Trial] = []
        self.points: list[SeriesPoint] = []
        self.seconds: list[float] = []
        self.dispersion: list[Dispersion] = []
        self._minima: dict[int, float] = {}
        self._excitations: Excitations | None = None
        self._earlier: Excitations | None = None  # those of the point before the last
        self._stage, self._progress, self._deadline = "", silent, np.inf

    @property
    def zone(self) -> Zone:
        """Once there is a gap, it tells how narrow a valley can be."""
        gap = max(self.points[-1].gap, PRECISION * self.scale) if self.points else np.inf
        return Zone(self.momenta, replace(self._shape, gap=gap))

    @property
    def symmetry(self) -> str:
        basis = self.descent.ansatz.basis
        axis = ", ".join(f"{component + 0:.3g}" for component in basis.axis.round(9))
        return (
            str(basis.conserved)
            if basis.conserved.leg == "none"
            else f"{basis.conserved}, about the axis ({axis})"
        )

    @property
    def negative_gap(self) -> float:
        """How far below zero the gap tends, if it clearly does. One that is only the truncation's tends to zero."""
        gap, error = extrapolated_gap(self.points, PRECISION * self.scale)
        return -gap if error is not None and gap < -error else 0.0

    @property
    def field_may_close_gap(self) -> bool:
        """A fermion can fall apart into domain walls that cost a fraction of the gap that was found.

        So a field may have closed the true gap as soon as it is as large as that one.
        """
        point = self.points[-1]
        strong = self._field > 0 and self._field > point.gap
        return strong and point.ground_state.converged and is_on_a_plateau(self.trials[-1])

    def _lower_states(self) -> list[Trial] | None:
        """A rival's, where the excitations suggest that there is one."""
        trial, watch = self.trials[-1], self._watch_rival
        if doubt := self._excitations and self._excitations.doubt(self.points[-1].correlation_length):
            return self.descent.challenge(trial, doubt, self.steps, watch)
        return self.descent.repolarized(trial, self.steps, watch) if self.field_may_close_gap else None

    def levels(self) -> list[Level]:
        last = self.trials[-1]
        cut = State(cell_of(last.ground.state, last.ansatz.basis, self.filling)).schmidt()
        found = zip(cut.weights[:_LEVELS], cut.charges, strict=False)
        return [Level(float(-np.log(weight)), int(number)) for weight, number in found]

    def needs_little(self) -> bool:
        """Whether the state that the series begins with is already close to an eigenstate."""
        error = self._settled(self.descent.state, Convergence(True, 0.0, 0)).error
        return error < _NEARLY_EXACT * self.scale

    def begin(self, truncation: Truncation, progress: Progress) -> None:
        """Choose the ansatz, or take the checkpoint's with its largest state that is not too large."""
        ours = (
            entry for entry in self.checkpoint.states.values() if entry.is_current and "basis" in entry.record
        )
        saved = sorted(ours, key=lambda entry: entry.record["bond_dim"])
        if not saved:
            progress("choosing the symmetry")
            self.descent = begin_descent(
                self.hamiltonian, self.filling, truncation.max_dim, self.seed, *self.limits
            )
            return
        start = [saved[0], *(entry for entry in saved if entry.record["bond_dim"] <= truncation.max_dim)][-1]
        (axis, other, leg), state = start.record["basis"], UniformState.from_tensors(start.tensors)
        ansatz = Ansatz(
            make_basis(self.hamiltonian, np.array(axis), np.array(other), leg),
            state.cell // cell_size(self.filling, self.hamiltonian.every),
            start.record["complex"],
        )
        unconstrained = candidate_bases(self.hamiltonian)[0]
        self.descent = Descent(ansatz, state, unconstrained, self.filling, self.seed, *self.limits)

    def _fits(self, saved: Saved) -> bool:
        (axis, other, leg), ansatz = saved.record["basis"], self.descent.ansatz
        return (
            leg == ansatz.basis.conserved.leg
            and np.allclose([axis, other], [ansatz.basis.axis, ansatz.basis.other])
            and len(saved.tensors) == len(self.descent.state.tensors)
            and saved.record.get("complex", False) == ansatz.is_complex
        )

    def _settled(self, state: UniformState, convergence: Convergence) -> Trial:
        ansatz = self.descent.ansatz
        return Trial(ansatz, GroundState(state, environments(ansatz.basis.mpo, state, 1e-9), convergence))

    def _reuse(self, saved: Saved) -> bool:
        """Take over a stored point, if it is finished as asked and its state really has its energy."""
        record, tolerance = saved.record, self.limits[0]
        if "point" not in record:
            return False
        point = TypeAdapter(SeriesPoint).validate_python(record["point"])
        if not point.converged or point.ground_state.residual > tolerance:
            return False
        trial = self._settled(self.descent.state, point.ground_state)
        if abs(trial.energy - point.energy_per_rung) > tolerance * self.scale:
            return False
        self.trials.append(trial)
        self.points.append(point)
        self.seconds.append(record["seconds"])
        self._minima, self._excitations, self._earlier = dict(record["minima"]), None, None
        self.dispersion = [Dispersion(**b) for b in record["dispersion"] if record["momenta"] == self.momenta]
        return True

    def _start_from(self, saved: Saved) -> None:
        """Another version's state, made canonical again, if it lies lower."""
        stored = UniformState.from_tensors(saved.tensors)
        centers, bonds = ([tensor.normalized() for tensor in part] for part in (stored.centers, stored.bonds))
        stored, mpo = UniformState.from_centers(centers, bonds), self.descent.ansatz.basis.mpo
        if stored.gauge_error() < _STILL_CANONICAL:
            self.descent.state = min(
                self.descent.state, stored, key=lambda state: environments(mpo, state, 1e-9).energy
            )

    def _saved(self, state: UniformState, **measured: object) -> Saved:
        ansatz = self.descent.ansatz
        basis = [ansatz.basis.axis.tolist(), ansatz.basis.other.tolist(), ansatz.basis.conserved.leg]
        about = {"basis": basis, "complex": ansatz.is_complex, "bond_dim": state.bond_dim}
        return Saved(state.tensors, about | measured)

    def _keep(self, index: int) -> None:
        saved = self._saved(
            self.trials[index].ground.state,
            point=asdict(self.points[index]),
            seconds=self.seconds[index],
            dispersion=[asdict(branch) for branch in self.dispersion],
            momenta=self.momenta,
            minima=list(self._minima.items()),
        )
        self.checkpoint.save(_name(self.steps[index]), saved)

    def _watch(self, ground: GroundState) -> None:
        state, error = ground.state, ground.convergence.residual
        self._progress(f"{self._stage}: ground state, χ = {state.bond_dim}, error {error:.0e}")
        self.checkpoint.offer(_name(self.steps[-1]), lambda: self._saved(state), iterating=True)
        self._mind_the_clock()

    def _mind_the_clock(self) -> None:
        if time.monotonic() > self._deadline:
            raise _OutOfTimeError

    def _watch_rival(self, ground: GroundState) -> None:
        self._progress(f"{self._stage}: a rival state, χ = {ground.state.bond_dim}")
        self._mind_the_clock()

    def _above(
        self, trial: Trial, rougher: Gaps | None = None, scout: Excitations | None = None, finer: float = 1.0
    ) -> Excitations:
        return Excitations(trial, self.filling, self.seed, self._minima, rougher, scout, finer)

    def _scout(self, trial: Trial) -> Excitations | None:
        rough = scout_for(trial) if self._scouts else None
        return self._above(rough) if rough else None

    def _scouted(self, trial: Trial, zone: Zone) -> tuple[Excitations | None, Gaps | None]:
        """A first point's scout, which has found the minima, and its gaps; or the gaps of the point before."""
        if self.points:
            return None, (self.points[-1].gap, self.points[-1].neutral_gap)
        if not (scout := self._scout(trial)):
            return None, None
        scout.search(partial(scout.valleys, zone=zone))
        self._minima = dict(scout.minima)
        return scout, scout.gaps

    def _rivals(self, rough: Excitations, zone: Zone, point: SeriesPoint) -> Momenta:
        energies = {1: point.delta_plus, -1: point.delta_minus, 0: point.neutral_gap}
        return partial(rough.rivals, zone=zone, minima=dict(self._minima), energies=energies)

    def _report(self, trial: Trial, done: int) -> None:
        text = f"{self._stage}: excitations at χ = {trial.ground.state.bond_dim}, {done} of 3 charges"
        self._progress(text, _BEFORE_EXCITATIONS + done * _PER_CHARGE)

    def _adopt(self, trial: Trial, excitations: Excitations, point: SeriesPoint) -> SeriesPoint:
        """These excitations become the latest, and the point gets the doubt that they or its state raise."""
        self._excitations, self._minima = excitations, excitations.minima
        truncation = self.steps[self.trials.index(trial)]
        doubt = doubt_about(trial, truncation) or excitations.doubt(point.correlation_length)
        return replace(point, doubt=doubt.reason if doubt else self._frozen)

    def _new_point(
        self, trial: Trial, truncation: Truncation, excitations: Excitations, others: Momenta
    ) -> SeriesPoint:
        """The state's orders are measured alongside its excitations."""
        ground, orders = trial.ground, dict[str, Any]()
        found = excitations.search(
            others,
            partial(self._report, trial),
            meanwhile=lambda: orders.update(self.orders.measure(ground.state, trial.ansatz.basis)),
        )
        point = SeriesPoint(
            bond_dim=ground.state.bond_dim,
            threshold=None if truncation == Truncation(truncation.max_dim) else truncation.threshold,
            energy_per_rung=trial.energy,
            variance=trial.variance,
            ground_state=ground.convergence,
            **orders,
            **found,
        )
        return self._adopt(trial, excitations, point)

    def _searched_further(
        self, trial: Trial, excitations: Excitations, others: Momenta, point: SeriesPoint
    ) -> SeriesPoint:
        found = excitations.search(others, partial(self._report, trial))
        return self._adopt(trial, excitations, replace(point, **found))

    def _measure_new(self, found: list[Trial], begun: float) -> None:
        """These states take the last places of the series."""
        first = len(self.steps) - len(found)
        self.trials[first:], self.points[first:], self.dispersion = found, [], []
        self.seconds[len(self.steps) - 1 :] = [0.0]
        if not first:
            self._minima = {}
        zone = replace(self.zone, intervals=max(self.momenta, _FIRST_INTERVALS))
        for trial, truncation in zip(found, self.steps[first:], strict=True):
            scout, before = self._scouted(trial, zone)
            above = self._above(trial, before, scout)
            self._earlier = self._excitations if self.points else scout
            others: Momenta = (lambda _: []) if self.points or scout else partial(above.valleys, zone=zone)
            point = self._new_point(trial, truncation, above, others)
            if scout:
                point = self._searched_further(trial, above, self._rivals(scout, zone, point), point)
            self.points.append(point)
            self.seconds[-1] = time.monotonic() - begun
            self._keep(len(self.points) - 1)

    def advance(self, truncation: Truncation, stage: str, progress: Progress, deadline: float) -> bool:
        """One more point; or False, and the series is over, if the clock passes the deadline first."""
        self.steps.append(truncation)
        self._stage, self._progress, self._deadline = stage, progress, deadline
        try:
            self._take_step()
        except _OutOfTimeError:
            del self.steps[len(self.points) :]
            self.descent.ansatz = self.trials[-1].ansatz
            return False
        return True

    def _take_step(self) -> None:
        """If a rival state takes over, the earlier points are measured again."""
        saved, begun = self.checkpoint.states.get(_name(self.steps[-1])), time.monotonic()
        if saved and self._fits(saved):
            if not saved.is_current:
                self._start_from(saved)
            else:
                self.descent.state = UniformState.from_tensors(saved.tensors)
                if self._reuse(saved):
                    return
        self._measure_new(self.descent.advance(self.steps, self._watch, self._watch_rival), begun)
        while better := self._lower_states():
            self._measure_new(better, begun)

    def _rougher(self, *, automatic: bool) -> Excitations | None:
        """The excitations on smaller bonds, where those can stand in for the last point's."""
        points = self.points[-2:]
        if len(points) == 1:
            return self._earlier or (None if self._excitations else self._scout(self.trials[0]))
        wide = automatic or (is_worth_a_scout(self.trials[-1]) and points[0].bond_dim >= SCOUT_DIM)
        if self._scouts and wide and all(point.converged for point in points):
            return self._earlier or self._above(self.trials[-2])
        return None

    def _has_settled(self) -> bool:
        """Whether an insulator's gap changes by less than what can still lie between two levels that were found."""
        last, gaps = self.points[-1], [point.gap / self.scale for point in self.points[-2:]]
        insulating = last.neutral_gap > last.gap > _CLEAR_GAP * self.scale
        return insulating and len(gaps) == 2 and abs(gaps[1] - gaps[0]) < RESIDUAL

    def survey(self, *, automatic: bool) -> None:
        """Search the whole zone, for its dispersion and for minima that have moved.

        That is done on smaller bonds if it can be, and the last point then looks only where those lie low.
        """
        if self.dispersion:
            return
        last, fine = self.points[-1], self._excitations or self._above(self.trials[-1])
        rough, finer = self._rougher(automatic=automatic), _FINER if self._has_settled() else 1.0
        if finer > 1:
            fine = self._above(self.trials[-1], finer=finer)
            rough = rough and self._above(self.trials[-2], finer=finer)
        others = self._rivals(rough, self.zone, last) if rough else partial(fine.valleys, zone=self.zone)
        self.points[-1] = self._searched_further(self.trials[-1], fine, others, last)
        if self.points[-1].gap < last.gap - _MOVED * self.scale:
            self._measure_again(finer)
        self.dispersion = (rough or fine).dispersion()
        self._keep(len(self.points) - 1)

    def _measure_again(self, finer: float) -> None:
        """The earlier points at the minima that the last one has found, or the jump would pass for a trend in χ."""
        for index, (point, trial) in enumerate(zip(self.points[:-1], self.trials, strict=False)):
            self._progress(f"{self._stage}: another minimum, at χ = {point.bond_dim}")
            former = {1: [point.momentum_plus], -1: [point.momentum_minus], 0: [0.0]}
            self.points[index] = replace(point, **self._above(trial, finer=finer).search(former.__getitem__))
            self._keep(index)
