"""The infinite ladder at a series of truncations: ground state, measurements and excitations at each."""

from dataclasses import asdict
from fractions import Fraction

import numpy as np
from pydantic import TypeAdapter

from pairhop.analysis.verdict import SeriesPoint, extrapolated_gap
from pairhop.errors import InputError
from pairhop.linalg.factorizations import Truncation
from pairhop.linalg.krylov import Convergence, Eigenpair
from pairhop.mps.infinite import measurements
from pairhop.mps.infinite.basis import Basis, candidate_bases, choose_basis, make_basis, probe
from pairhop.mps.infinite.dispersion import Branch
from pairhop.mps.infinite.environments import environments
from pairhop.mps.infinite.excitations import Quasiparticles
from pairhop.mps.infinite.growth import grow
from pairhop.mps.infinite.state import UniformState
from pairhop.mps.infinite.vumps import GroundState
from pairhop.operators.operator import Operator
from pairhop.operators.rung import AXES, Axis
from pairhop.operators.scales import kinetic_scale
from pairhop.progress import Progress, silent
from pairhop.questions.gap.result import Dispersion, Level
from pairhop.questions.record import finite
from pairhop.resources import in_parallel
from pairhop.states.checkpoints import Checkpoint
from pairhop.states.costs import series_seconds
from pairhop.states.groups import Saved
from pairhop.states.lowest import cell_of
from pairhop.states.state import State
from pairhop.study.schema import SolverTable, Tables

DEFAULT_BOND_DIMS = (24, 48, 96, 192)
THRESHOLD_CEILING = 600  # a χ that takes minutes
_DIM_TIMES_THRESHOLD = 0.12  # at the paper's point, χ is about this over the smallest Schmidt value
_LEVELS = 40  # of the entanglement spectrum
_STILL_CANONICAL = 1e-2  # a stored state with a larger gauge error is damaged
_DONE_AT = {
    1: 0.3,
    -1: 0.3,
    0: 0.8,
}  # the share of a step's time that lies behind when a charge's branch begins
_RESIDUAL = 1e-3  # in hoppings
PRECISION = 1e-4  # of an excitation energy: its residual squared, over the spacing of the levels above


def truncations(solver: SolverTable) -> list[Truncation]:
    """The series that the study asks for."""
    if solver.bond_dims and solver.thresholds:
        raise InputError("solver.bond_dims and solver.thresholds are each a whole series. Keep one.")
    if solver.thresholds:
        ceiling = solver.bond_dim or THRESHOLD_CEILING
        return [Truncation(ceiling, value) for value in sorted(set(solver.thresholds), reverse=True)]
    dims = solver.bond_dims or ([solver.bond_dim] if solver.bond_dim else DEFAULT_BOND_DIMS)
    return [Truncation(dim) for dim in sorted(set(dims))]


def expected_dims(steps: list[Truncation]) -> list[int]:
    return [min(step.max_dim, round(_DIM_TIMES_THRESHOLD / step.threshold)) for step in steps]


class BondSeries:
    def __init__(
        self, hamiltonian: Operator, filling: Fraction, parity_axis: Axis | None, tables: Tables
    ) -> None:
        self.hamiltonian, self.filling, self.scale = hamiltonian, filling, kinetic_scale(hamiltonian)
        self.parity_axis = np.array(parity_axis or AXES["z"])
        self.seed, self.momenta = tables.seed, tables.solver.momenta
        self.tolerance, self.max_iterations = tables.solver.tolerance, tables.solver.max_iterations
        self.basis: Basis
        self.points: list[SeriesPoint] = []
        self.dispersion: list[Dispersion] = []
        self.levels: list[Level] = []
        self._minima: dict[int, float] = {}
        self._stage, self.progress = "", silent

    @property
    def symmetry(self) -> str:
        axis = ", ".join(f"{component + 0:.3g}" for component in self.basis.axis.round(9))
        conserved = self.basis.conserved
        return str(conserved) if conserved.leg == "none" else f"{conserved}, about the axis ({axis})"

    def run(self, steps: list[Truncation], progress: Progress, checkpoint: Checkpoint) -> None:
        self.progress = progress
        state = self._first_state(steps[0], checkpoint)
        parts = progress.split(
            [series_seconds([dim], self.hamiltonian, self.filling) for dim in expected_dims(steps)]
        )
        for number, (truncation, self.progress) in enumerate(zip(steps, parts, strict=True), 1):
            self._stage = f"step {number} of {len(steps)}"
            state = self._step(state, truncation, checkpoint, last=number == len(steps))
            progress.estimate("gap", *extrapolated_gap(self.points, PRECISION * self.scale), energy=True)
        cut = self._as_state(state).schmidt()
        found = zip(cut.weights[:_LEVELS], cut.charges, strict=False)
        self.levels = [Level(float(-np.log(weight)), int(number)) for weight, number in found]

    def probe_energy(self, filling: Fraction) -> float:
        """An upper bound on the energy per rung at another filling."""
        return probe(self.basis, filling, DEFAULT_BOND_DIMS[0], np.random.default_rng(self.seed)).energy

    def _as_state(self, state: UniformState) -> State:
        return State(cell_of(state, self.basis, self.filling))

    def _basis_record(self) -> list[object]:
        return [self.basis.axis.tolist(), self.basis.other.tolist(), self.basis.conserved.leg]

    def _first_state(self, truncation: Truncation, checkpoint: Checkpoint) -> UniformState:
        """Choose the basis, or take the checkpoint's with its largest state that is not too large."""
        ours = (entry for entry in checkpoint.states.values() if entry.is_current and "basis" in entry.record)
        saved = sorted(ours, key=lambda entry: entry.record["bond_dim"])
        if not saved:
            self.progress("choosing the symmetry")
            bases = candidate_bases(self.hamiltonian)
            index, state = choose_basis(
                bases, self.filling, truncation.max_dim, np.random.default_rng(self.seed)
            )
            self.basis = bases[index]
            return state
        start = [saved[0], *(entry for entry in saved if entry.record["bond_dim"] <= truncation.max_dim)][-1]
        axis, other, leg = start.record["basis"]
        self.basis = make_basis(self.hamiltonian, np.array(axis), np.array(other), leg)
        return UniformState.from_tensors(start.tensors)

    def _energy(self, state: UniformState) -> float:
        return environments(self.basis.mpo, state, 1e-9).energy

    def _reuse(self, saved: Saved, *, last: bool) -> bool:
        """Take over a stored point, if it is finished as asked and its state really has its energy."""
        record = saved.record
        if "point" not in record or (
            last and not (record["dispersion"] and record["momenta"] == self.momenta)
        ):
            return False
        point = TypeAdapter(SeriesPoint).validate_python(record["point"])
        if not point.converged or point.ground_state.residual > self.tolerance:
            return False
        if (
            abs(self._energy(UniformState.from_tensors(saved.tensors)) - point.energy_per_rung)
            > self.tolerance * self.scale
        ):
            return False
        self.points.append(point)
        self._minima = dict(record["minima"])
        self.dispersion = [Dispersion(**branch) for branch in record["dispersion"]] if last else []
        return True

    def _better_start(self, state: UniformState, saved: Saved) -> UniformState:
        """Another version's state, made canonical again, if it is in this basis and lies lower."""
        (axis, other, leg), basis = saved.record["basis"], self.basis
        if leg != basis.conserved.leg or not np.allclose([axis, other], [basis.axis, basis.other]):
            return state
        stored = UniformState.from_tensors(saved.tensors)
        centers, bonds = ([tensor.normalized() for tensor in part] for part in (stored.centers, stored.bonds))
        stored = UniformState.from_centers(centers, bonds)
        return (
            stored
            if stored.gauge_error() < _STILL_CANONICAL and self._energy(stored) < self._energy(state)
            else state
        )

    def _step(
        self, state: UniformState, truncation: Truncation, checkpoint: Checkpoint, *, last: bool
    ) -> UniformState:
        name = f"bond_dim {truncation.max_dim} threshold {truncation.threshold:g}"
        if saved := checkpoint.current(name):
            state = UniformState.from_tensors(saved.tensors)
            if self._reuse(saved, last=last):
                return state
        elif name in checkpoint.states:
            state = self._better_start(state, checkpoint.states[name])

        def as_saved(ground: GroundState, **measured: object) -> Saved:
            record = {"basis": self._basis_record(), "bond_dim": ground.state.bond_dim, **measured}
            return Saved(ground.state.tensors, record)

        def watch(ground: GroundState) -> None:
            error = ground.convergence.residual
            self.progress(f"{self._stage}: ground state, χ = {ground.state.bond_dim}, error {error:.0e}")
            checkpoint.offer(name, lambda: as_saved(ground), iterating=True)

        rng = np.random.default_rng(
            [self.seed, 3, len(self.points)]
        )  # its own, so that resuming changes nothing
        ground = grow(
            self.basis.mpo,
            state,
            truncation,
            rng,
            tolerance=self.tolerance,
            max_iterations=self.max_iterations,
            watch=watch,
        )
        self.points.append(self._measure(ground, truncation, last=last))
        measured = {
            "point": asdict(self.points[-1]),
            "dispersion": [asdict(branch) for branch in self.dispersion],
        }
        checkpoint.save(
            name, as_saved(ground, momenta=self.momenta, minima=list(self._minima.items()), **measured)
        )
        return ground.state

    def _lowest(self, ground: GroundState, charge: int, *, last: bool) -> tuple[float, Eigenpair]:
        """The minimum of a branch. The first and the last truncation search the whole zone."""
        self.progress(
            f"{self._stage}: excitations at χ = {ground.state.bond_dim}, charge {charge}", _DONE_AT[charge]
        )
        rng = np.random.default_rng([self.seed, charge + 1])  # its own, so that threads change nothing
        sectors = self.basis.fermion_charges(charge) if charge else [0]
        found = [Quasiparticles(self.basis.mpo, ground, sector, odd=bool(charge)) for sector in sectors]
        branch, *twins = [Branch(ansatz, rng, _RESIDUAL) for ansatz in found if ansatz.size]
        # An unconverged state has no meaningful excitations, so little is spent on them.
        if not ground.convergence.converged:
            momentum = branch.fold(np.pi * float(self.filling) * charge)
            return momentum, branch.at(momentum, looser=10)
        grid = branch.grid(self.momenta if last else 4)
        expected = self._minima.get(charge, branch.fold(np.pi * float(self.filling) * charge))
        candidates = (
            [expected, *sorted(grid, key=lambda k: abs(k - expected))]
            if last or not self.points
            else [expected]
        )
        momentum = branch.lowest_of(candidates)
        # The neutral branch falls linearly to its zero at k = 0, which needs no refining.
        best = branch.at(momentum)
        if charge or momentum:
            momentum, best = branch.minimum(momentum, branch.edge / 16)
        self._minima[charge] = momentum
        # The other pseudospin's branch is the same by symmetry, up to the truncation.
        for twin in twins:
            if twin.at(momentum, looser=10).value < best.value:
                best = twin.at(momentum)
        if last:
            momenta = sorted(branch.points)
            self.dispersion.append(Dispersion(charge, momenta, [branch.points[k].value for k in momenta]))
        return momentum, best

    def _measure(self, ground: GroundState, truncation: Truncation, *, last: bool) -> SeriesPoint:
        state, basis, measured = ground.state, self.basis, self._as_state(ground.state)
        (k_plus, plus), (k_minus, minus) = in_parallel(
            lambda charge: self._lowest(ground, charge, last=last), (1, -1), worthwhile=state.is_large
        )
        _, neutral = self._lowest(ground, 0, last=last)
        self.dispersion.sort(key=lambda branch: (1, -1, 0).index(branch.charge))
        records = [pair.convergence for pair in (plus, minus, neutral)]
        spins = np.array(
            [measured.correlator(f"J{axis}", "1", range(state.cell), range(state.cell)).real for axis in AXES]
        )
        return SeriesPoint(
            bond_dim=state.bond_dim,
            threshold=None if truncation == Truncation(truncation.max_dim) else truncation.threshold,
            energy_per_rung=ground.energy,
            variance=measurements.energy_variance(basis.mpo, ground),
            correlation_length=finite(measurements.correlation_length(state)),
            entropy=float(np.mean([measured.entropy(cut) for cut in range(state.cell)])),
            parity_breaking=finite(measurements.symmetry_breaking(state, basis.parity(self.parity_axis))),
            # |⟨b†a⟩| is the pseudospin's component across the parity's axis.
            local_order=float(np.linalg.norm(np.cross(spins.T, self.parity_axis), axis=1).max()),
            gap=(plus.value + minus.value) / 2,
            delta_plus=plus.value,
            delta_minus=minus.value,
            neutral_gap=neutral.value,
            momentum_plus=k_plus,
            momentum_minus=k_minus,
            ground_state=ground.convergence,
            excitations=Convergence(
                all(r.converged for r in records),
                max(r.residual for r in records),
                sum(r.iterations for r in records),
            ),
        )
