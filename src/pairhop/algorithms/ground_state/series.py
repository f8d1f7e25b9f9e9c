"""The one series in χ of the infinite ladder: its ground state at each truncation, and what is measured on it.

The excitations also test the state, since none may have negative energy. If one has, the ground state is restarted.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from typing import Any, cast

import numpy as np

from pairhop.algorithms.excitations.bands import ExcitationOptions
from pairhop.algorithms.excitations.domain_walls import WallOptions
from pairhop.algorithms.excitations.sectors import Dispersion, Excitations
from pairhop.algorithms.ground_state.infinite import as_infinite_mps
from pairhop.algorithms.ground_state.orders import OrderOptions, Orders
from pairhop.algorithms.ground_state.restarts import Diagnostic, GroundStateSearch, RestartOptions, diagnose
from pairhop.algorithms.ground_state.schedule import AUTOMATIC_DIMS
from pairhop.algorithms.store import Store, from_plain
from pairhop.analysis.series import SeriesPoint, extrapolated_gap
from pairhop.linalg.factorizations import Truncation
from pairhop.linalg.krylov import Convergence
from pairhop.mps.infinite.basis import candidate_bases, recorded_basis
from pairhop.mps.infinite.environments import environments
from pairhop.mps.infinite.growth import trim, with_half_the_bonds
from pairhop.mps.infinite.polarization import is_on_a_plateau, polarizing_field
from pairhop.mps.infinite.search import Ansatz, Trial, period_in_cells
from pairhop.mps.infinite.state import UniformState
from pairhop.mps.infinite.vumps import GroundState
from pairhop.operators.conserved_numbers import Numbers
from pairhop.operators.on_site import Symmetry, find_symmetries
from pairhop.operators.operator import Operator
from pairhop.operators.scales import kinetic_scale
from pairhop.operators.symmetries import TOLERANCE, couples_closed_pieces
from pairhop.operators.unit_cell import cell_size
from pairhop.progress import Progress, silent
from pairhop.wavefunctions.infinite import InfiniteMPS
from pairhop.wavefunctions.saved import Saved


@dataclass(frozen=True)
class SeriesOptions:
    """Of VUMPS and its excitations. Energies are in units of the hopping.

    Attributes
    ----------
    tolerance, max_iterations
        Of the gauge error, and for each truncation.
    search_dim, search_share
        The zone is searched at the largest χ up to the first, or up to this share of the χ that is measured.
    false_gap, shortest_length
        Two unequal Fermi seas show a gap of down to −0.25/ξ, from this ξ on. Below −``false_gap``/ξ it is unstable.
    weakest_hop
        A state converges before a weaker term has moved its fermions.
    """

    tolerance: float = 1e-5
    max_iterations: int = 300
    excitations: ExcitationOptions = field(default_factory=ExcitationOptions)
    restarts: RestartOptions = field(default_factory=RestartOptions)
    orders: OrderOptions = field(default_factory=OrderOptions)
    walls: WallOptions = field(default_factory=WallOptions)
    search_dim: float = 24
    search_share: float = 1 / 6
    false_gap: float = 0.4
    shortest_length: float = 4.0
    weakest_hop: float = 1e-4

    @property
    def seed(self) -> int:
        return self.excitations.seed


_FROZEN = "fermions cannot pass between the ladder's pieces, so other ways to fill them were not searched"
PRODUCTS_PER_ITERATION = 14  # one of VUMPS costs as much as so many products of H with a quasiparticle


class _OverBudgetError(Exception):
    pass


@dataclass(eq=False)
class _Stage:
    """One truncation. Only one that is ``measured`` has a ``point``. ``seconds`` is its modelled cost."""

    truncation: Truncation
    measured: bool
    trial: Trial | None = None
    point: SeriesPoint | None = None
    seconds: float = 0.0
    dispersion: list[Dispersion] = field(default_factory=list)
    search: Excitations | None = None

    @property
    def name(self) -> str:
        return f"bond_dim {self.truncation.max_dim} threshold {self.truncation.threshold:g}"


class BondSeries:
    """``product_seconds`` is the modelled cost of one product at a χ, which all work is counted in.

    The ``numbers`` are fixed. The orders are measured under the ``symmetries``, and by default under all that are
    found.
    """

    def __init__(
        self,
        hamiltonian: Operator,
        filling: Fraction,
        options: SeriesOptions,
        store: Store,
        product_seconds: Callable[[UniformState], float] = lambda _: 0.0,
        numbers: Numbers = (),
        symmetries: Sequence[Symmetry] | None = None,
    ) -> None:
        self.hamiltonian, self.filling, self.scale = hamiltonian, filling, kinetic_scale(hamiltonian)
        self.options, self.store, self.product_seconds = options, store, product_seconds
        felt = hamiltonian.pruned(max(options.weakest_hop * self.scale, 10 * TOLERANCE * hamiltonian.norm()))
        self._frozen = _FROZEN if couples_closed_pieces(felt) else ""
        self.numbers, self._bases = numbers, candidate_bases(hamiltonian, numbers)
        symmetries = find_symmetries(hamiltonian) if symmetries is None else symmetries
        self._field = polarizing_field(hamiltonian, symmetries) if self._bases[0].has_pseudospin else 0.0
        self.orders = Orders(hamiltonian, filling, symmetries, options.orders)
        self.search: GroundStateSearch
        self._stages: list[_Stage] = []
        self._instability: Diagnostic | None = None
        self._label, self._progress, self._budget = "", silent, math.inf

    @property
    def steps(self) -> list[Truncation]:
        """These, the ``trials`` and the ``points`` are those of the truncations that were measured."""
        return [stage.truncation for stage in self._stages if stage.point]

    @property
    def trials(self) -> list[Trial]:
        return [stage.trial for stage in self._stages if stage.point and stage.trial]

    @property
    def points(self) -> list[SeriesPoint]:
        return [stage.point for stage in self._stages if stage.point]

    @property
    def all_trials(self) -> list[Trial]:
        return [stage.trial for stage in self._stages if stage.trial]

    @property
    def seconds(self) -> list[float]:
        return [stage.seconds for stage in self._stages]

    @property
    def dispersion(self) -> list[Dispersion]:
        return next((stage.dispersion for stage in self._stages[::-1] if stage.point), [])

    @property
    def precision(self) -> float:
        """Of an excitation's energy."""
        return self.options.excitations.precision * self.scale

    @property
    def symmetry(self) -> str:
        basis = self.search.ansatz.basis
        axis = ", ".join(f"{component + 0:.3g}" for component in basis.axis.round(9))
        return (
            str(basis.conserved)
            if basis.conserved.leg == "none"
            else f"{basis.conserved}, about the axis ({axis})"
        )

    @property
    def negative_gap(self) -> float:
        """How far below zero the gap tends, if it clearly does. One that is only the truncation's tends to zero."""
        gap, error = extrapolated_gap(self.points, self.precision)
        return -gap if error is not None and gap < -error else 0.0

    @property
    def field_may_close_gap(self) -> bool:
        """A fermion can split into domain walls that cost a fraction of the gap that was found.

        So a field may have closed the true gap as soon as it is as large as that one.
        """
        point = self.points[-1]
        strong = self._field > 0 and self._field > point.gap
        return strong and point.ground_state.converged and is_on_a_plateau(self.trials[-1])

    def state(self) -> InfiniteMPS:
        last = self.all_trials[-1]
        return as_infinite_mps(last.ground.state, last.ansatz.basis, self.filling)

    def last_gain(self) -> float:
        """In energy, by the last step; or, if there is only one, over the same state at half its χ."""
        *earlier, last = self.all_trials
        if earlier:
            return abs(earlier[-1].energy - last.energy)
        halved = with_half_the_bonds(last.ansatz.basis.mpo, last.ground.state)
        return abs(Trial(last.ansatz, halved).energy - last.energy)

    def first_error(self) -> float:
        """How far the state that the series begins with is from an eigenstate."""
        return self._with_environments(self.search.state, Convergence(True, 0.0, 0)).error

    def begin(self, first: Truncation, progress: Progress) -> None:
        """Choose the ansatz, or take that of the stored states."""
        options = self.options
        limits = options.seed, options.tolerance, options.max_iterations, options.restarts
        if not (saved := self._stored()):
            progress("choosing the symmetry")
            self.search = GroundStateSearch.begun(self._bases, self.filling, first.max_dim, *limits)
            return
        record, state = saved[0].record, UniformState.from_tensors(saved[0].tensors)
        basis = recorded_basis(record["basis"], self._bases[0])
        repeats = state.cell // basis.width // cell_size(self.hamiltonian, self.filling, basis.numbers)
        ansatz = Ansatz(basis, repeats, record["complex"])
        self.search = GroundStateSearch(ansatz, state, self._bases[0], self.filling, *limits)

    def _stored(self) -> list[Saved]:
        ours = (entry for entry in self.store.states.values() if entry.is_current and "basis" in entry.record)
        return sorted(ours, key=lambda entry: entry.record["max_dim"])

    def lead_up_to(self, first: Truncation, expected_dim: int) -> list[Truncation]:
        """The truncations before the first one that is wanted: those that are stored, and then the usual ones."""
        stored = [Truncation(one.record["max_dim"], one.record["threshold"]) for one in self._stored()]
        stored = [one for one in stored if one.max_dim < expected_dim]
        reached = max((one.max_dim for one in stored), default=0)
        return stored + [
            replace(first, max_dim=dim) for dim in AUTOMATIC_DIMS if reached < dim <= expected_dim // 2
        ]

    def _fits(self, saved: Saved) -> bool:
        (axis, other, *charges), ansatz = saved.record["basis"], self.search.ansatz
        return (
            charges == ansatz.basis.record()[2:]
            and np.allclose([axis, other], [ansatz.basis.axis, ansatz.basis.other])
            and len(saved.tensors) == len(self.search.state.tensors)
            and saved.record.get("complex", False) == ansatz.is_complex
        )

    def _with_environments(self, state: UniformState, convergence: Convergence) -> Trial:
        ansatz = self.search.ansatz
        return Trial(ansatz, GroundState(state, environments(ansatz.basis.mpo, state, 1e-9), convergence))

    def _reused(self, saved: Saved) -> Trial | None:
        """A stored state, if it is finished as asked and really has its energy."""
        record, tolerance = saved.record, self.options.tolerance
        if "convergence" not in record:
            return None
        trial = self._with_environments(
            self.search.state, convergence := Convergence(**record["convergence"])
        )
        finished = convergence.converged and convergence.residual <= tolerance
        return trial if finished and abs(trial.energy - record["energy"]) <= tolerance * self.scale else None

    def _start_from_other_version(self, truncation: Truncation) -> None:
        """From its largest state that fits, made canonical again, if that is not damaged and lies lower than ours."""
        others = [one for one in self.store.states.values() if not one.is_current and "basis" in one.record]
        fitting = [one for one in others if self._fits(one) and one.record["bond_dim"] <= truncation.max_dim]
        if not fitting:
            return
        stored = UniformState.from_tensors(max(fitting, key=lambda one: one.record["bond_dim"]).tensors)
        centers, bonds = ([tensor.normalized() for tensor in part] for part in (stored.centers, stored.bonds))
        stored, mpo = UniformState.from_centers(centers, bonds), self.search.ansatz.basis.mpo
        ours, theirs = (
            environments(mpo, one, 1e-9).energy for one in (trim(self.search.state, truncation), stored)
        )
        if stored.gauge_error() < 1e-2 and theirs < ours:
            self.search.state = stored

    def _saved(self, stage: _Stage, state: UniformState) -> Saved:
        ansatz = self.search.ansatz
        record = {
            "basis": ansatz.basis.record(),
            "complex": ansatz.is_complex,
            "bond_dim": state.bond_dim,
        } | asdict(stage.truncation)
        if stage.trial and state is stage.trial.ground.state:
            record |= {
                "energy": stage.trial.energy,
                "convergence": asdict(stage.trial.ground.convergence),
                "seconds": stage.seconds,
            }
        if stage.point:
            search = [self.options.excitations.intervals, str(self.options.search_dim)]
            record |= {
                "point": asdict(stage.point),
                "dispersion": list(map(asdict, stage.dispersion)),
                "search": search,
            }
        return Saved(state.tensors, record)

    def _spend(self, state: UniformState, products: int) -> None:
        self._stages[-1].seconds += products * self.product_seconds(state)
        if sum(self.seconds) > self._budget:
            raise _OverBudgetError

    def _watch(self, ground: GroundState) -> None:
        state, stage = ground.state, self._stages[-1]
        self._progress(
            f"{self._label}: ground state, χ = {state.bond_dim}, error {ground.convergence.residual:.0e}"
        )
        self.store.offer(stage.name, lambda: self._saved(stage, state), iterating=True)
        self._spend(state, PRODUCTS_PER_ITERATION)

    def _watch_restart(self, ground: GroundState) -> None:
        self._progress(f"{self._label}: a restart, χ = {ground.state.bond_dim}")
        self._spend(ground.state, PRODUCTS_PER_ITERATION)

    def _searched_for(self, stage: _Stage) -> _Stage:
        """The stage on which the zone is searched for this one: the largest that is small enough, or else the first."""
        assert stage.trial
        limit = max(self.options.search_dim, self.options.search_share * stage.trial.ground.state.bond_dim)
        earlier = [
            (one.trial.ground, one) for one in self._stages[: self._stages.index(stage) + 1] if one.trial
        ]
        usable = [(ground.state.bond_dim, one) for ground, one in earlier if ground.convergence.converged]
        small = [one for dim, one in usable if dim <= limit]
        return small[-1] if small else usable[0][1] if usable else stage

    def _excitations(self, stage: _Stage) -> Excitations:
        """Not yet solved. Its guide depends on the states alone, so that a resumed series ends on the same digits."""
        assert stage.trial
        if (host := self._searched_for(stage)) is stage:
            return self._whole_zone(stage)
        return Excitations(stage.trial, self.options.excitations, self._search(host), searched=False)

    def _whole_zone(self, stage: _Stage) -> Excitations:
        assert stage.trial
        earlier = [
            one
            for one in self._stages[: self._stages.index(stage)]
            if one.measured and self._searched_for(one) is one
        ]
        trial = self._with_environments(stage.trial.ground.state, stage.trial.ground.convergence)
        usable = earlier and earlier[-1].trial and earlier[-1].trial.ground.convergence.converged
        return Excitations(trial, self.options.excitations, self._search(earlier[-1]) if usable else None)

    def _search(self, stage: _Stage) -> Excitations:
        if not stage.search:
            self._progress(f"{self._label}: searching the zone at a smaller χ")
            stage.search = self._whole_zone(stage).solve()
        return stage.search

    def _unstable(self, excitations: Excitations, length: float | None) -> Diagnostic | None:
        """Nothing lies below a ground state, except by what its finite correlation ``length`` explains."""
        options, ground, neutral = self.options, excitations.ground, excitations.minima[0]
        noise = (
            options.excitations.noise + options.false_gap / max(length or 0, options.shortest_length)
        ) * self.scale
        if not ground.convergence.converged:
            return None
        if neutral.energy < -abs(excitations.gap) / 10 - noise:
            period = period_in_cells(
                neutral.momentum * ground.state.cell, ground.state.cell // excitations.basis.width
            )
            return Diagnostic("a neutral excitation has negative energy", period, unstable=True)
        return (
            Diagnostic("adding and taking a fermion gains energy", unstable=True)
            if excitations.gap < -noise
            else None
        )

    def _measure(self, stage: _Stage, trial: Trial) -> None:
        """The state's orders are measured alongside its excitations."""
        ground, orders, truncation = trial.ground, dict[str, Any](), stage.truncation

        def report(done: int) -> None:
            self._progress(
                f"{self._label}: excitations at χ = {ground.state.bond_dim}, {done} of 3 charges",
                0.4 + done / 5,
            )

        found = self._excitations(stage).solve(
            report, lambda: orders.update(self.orders.measure(ground.state, trial.ansatz.basis))
        )
        stage.search = found if found.searched else None
        stage.seconds += found.products * self.product_seconds(ground.state)
        self._instability = self._unstable(found, orders["correlation_length"])
        diagnostic = diagnose(trial, truncation, self.options.restarts) or self._instability
        stage.dispersion = self._search(self._searched_for(stage)).dispersion()
        stage.point = SeriesPoint(
            bond_dim=ground.state.bond_dim,
            threshold=None if truncation == Truncation(truncation.max_dim) else truncation.threshold,
            energy_per_rung=trial.energy,
            variance=trial.variance,
            ground_state=ground.convergence,
            diagnostic=diagnostic.reason if diagnostic else self._frozen,
            **orders,
            **found.fields(),
        )

    def _adopt(self, found: list[Trial]) -> None:
        """These states take the last places of the series."""
        stages = self._stages[-len(found) :]
        for stage in stages:
            stage.trial = stage.point = stage.search = None
        for stage, trial in zip(stages, found, strict=True):
            stage.trial, self._instability = trial, None
            if stage.measured:
                self._measure(stage, trial)
            self.store.save(stage.name, self._saved(stage, trial.ground.state))

    def _restarted(self) -> list[Trial] | None:
        """Lower states, where the excitations suggest that there are some."""
        trial, steps = self.all_trials[-1], [stage.truncation for stage in self._stages]
        if self._instability:
            return self.search.restarted(trial, self._instability, steps, self._watch_restart)
        return (
            self.search.repolarized(trial, steps, self._watch_restart)
            if self._stages[-1].point and self.field_may_close_gap
            else None
        )

    def _take_step(self, stage: _Stage) -> None:
        saved, trial = self.store.current(stage.name), None
        if not saved or not self._fits(saved):
            self._start_from_other_version(stage.truncation)
        else:
            self.search.state = UniformState.from_tensors(saved.tensors)
            if trial := self._reused(saved):
                stage.trial, stage.seconds, record = trial, saved.record["seconds"], saved.record
                if not stage.measured:
                    return
                if record.get("search") == [self.options.excitations.intervals, str(self.options.search_dim)]:
                    stage.point, stage.dispersion = (
                        from_plain(SeriesPoint, record["point"]),
                        from_plain(list[Dispersion], record["dispersion"]),
                    )
                    if stage.point.converged and stage.point.energy_per_rung == record["energy"]:
                        return
        steps = [one.truncation for one in self._stages]
        self._adopt([trial] if trial else self.search.advance(steps, self._watch, self._watch_restart))
        while better := self._restarted():
            self._adopt(better)

    def advance(
        self,
        truncation: Truncation,
        label: str,
        progress: Progress,
        budget: float = math.inf,
        *,
        measured: bool = True,
    ) -> bool:
        """One more truncation; or False, and the series is as it was, if its modelled cost passes the budget first."""
        before = [replace(stage) for stage in self._stages]
        self._stages.append(_Stage(truncation, measured))
        self._label, self._progress, self._budget = label, progress, budget
        try:
            self._take_step(self._stages[-1])
        except _OverBudgetError:
            self._stages, self.search.ansatz = before, cast(Trial, before[-1].trial).ansatz
            return False
        return True
