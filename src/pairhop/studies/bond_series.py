"""The infinite ladder at a series of truncations: ground state, measurements and excitations at each."""

from dataclasses import asdict, dataclass
from fractions import Fraction

import numpy as np
from pydantic import TypeAdapter

from pairhop.errors import InputError
from pairhop.linalg.charges import u1_part
from pairhop.linalg.factorizations import Truncation
from pairhop.linalg.krylov import Convergence, Eigenpair
from pairhop.mps.conserved import Conserved
from pairhop.mps.infinite import measurements
from pairhop.mps.infinite.basis import Basis, candidate_bases, choose_basis, make_basis, probe
from pairhop.mps.infinite.dispersion import Branch
from pairhop.mps.infinite.environments import environments
from pairhop.mps.infinite.excitations import Quasiparticles
from pairhop.mps.infinite.growth import grow
from pairhop.mps.infinite.state import UniformState
from pairhop.mps.infinite.vumps import GroundState
from pairhop.mps.mpo import build_mpo
from pairhop.operators.notation import pseudospin
from pairhop.operators.operator import Operator, dense_matrix
from pairhop.operators.rung import AXES, Axis
from pairhop.progress import Progress
from pairhop.resources import in_parallel, require_memory
from pairhop.studies.checkpoints import Checkpoint, Saved
from pairhop.studies.costs import infinite_seconds
from pairhop.studies.inputs.schema import SolverTable, Tables
from pairhop.studies.result import Energy, finite
from pairhop.studies.verdict import SeriesPoint

DEFAULT_BOND_DIMS = (24, 48, 96, 192)
THRESHOLD_CEILING = 600
_RESIDUAL = 1e-3
PRECISION = 1e-4  # of an excitation energy: its residual squared, over the spacing of the levels above


@dataclass(frozen=True)
class Dispersion:
    """The lowest excitation with ``charge`` more fermions, by momentum per rung. No μ is subtracted."""

    charge: int
    momenta: list[float]
    energies: list[Energy]


@dataclass(frozen=True)
class Level:
    """−ln of a Schmidt weight, and the number of fermions left of the cut, counted from the lowest level's."""

    level: float
    charge: int


def truncations(solver: SolverTable) -> list[Truncation]:
    """The series that the study asks for."""
    if solver.bond_dims and solver.thresholds:
        raise InputError("solver.bond_dims and solver.thresholds are each a whole series. Keep one.")
    if solver.thresholds:
        ceiling = solver.bond_dim or THRESHOLD_CEILING
        return [Truncation(ceiling, value) for value in sorted(set(solver.thresholds), reverse=True)]
    dims = solver.bond_dims or ([solver.bond_dim] if solver.bond_dim else DEFAULT_BOND_DIMS)
    return [Truncation(dim) for dim in sorted(set(dims))]


def series_seconds(steps: list[Truncation], hamiltonian: Operator, filling: Fraction) -> float:
    """About how long the series takes. One that cannot fit in memory is refused."""
    largest, channels = steps[-1].max_dim, build_mpo(hamiltonian, Conserved()).bond_dim
    # Complex Krylov vectors and environments on every rung, about a fifth of whose entries are allowed.
    needed = 16 * (250 + 12 * channels) * filling.denominator * largest**2 // 5
    require_memory(needed, f"bond_dim = {largest}", "Lower it: 200 settles most gaps.")
    # At the paper's point, χ is about 0.12 over the smallest Schmidt value.
    dims = [min(step.max_dim, round(0.12 / step.threshold)) for step in steps]
    return sum(infinite_seconds(filling.denominator, dim, channels, real=hamiltonian.is_real) for dim in dims)


class BondSeries:
    def __init__(
        self,
        hamiltonian: Operator,
        filling: Fraction,
        parity_axis: Axis | None,
        tables: Tables,
        progress: Progress,
    ) -> None:
        self.filling, self.solver, self.progress = filling, tables.solver, progress
        self.parity_axis = np.array(parity_axis or AXES["z"])
        self.seed, self.momenta = tables.seed, tables.solver.momenta
        self.tolerance, self.max_iterations = self.solver.tolerance, self.solver.max_iterations
        self.hamiltonian = hamiltonian
        self.basis: Basis
        self.points: list[SeriesPoint] = []
        self.dispersion: list[Dispersion] = []
        self.levels: list[Level] = []
        self._minima: dict[int, float] = {}
        self._stage = ""

    @property
    def symmetry(self) -> str:
        axis = ", ".join(f"{component + 0:.3g}" for component in self.basis.axis.round(9))
        return str(self.basis.conserved) + f", about the axis ({axis})" * (self.basis.conserved.leg != "none")

    def run(self, steps: list[Truncation], checkpoint: Checkpoint) -> None:
        state = self._first_state(steps[0], checkpoint)
        for number, truncation in enumerate(steps, 1):
            self._stage = f"step {number} of {len(steps)}"
            state = self._step(state, truncation, checkpoint, last=number == len(steps))
        charges, weights = measurements.schmidt_spectrum(state)
        numbers = u1_part(charges, 0)
        found = zip(weights[:40], numbers - numbers[0], strict=False)
        self.levels = [Level(float(-np.log(weight)), int(number)) for weight, number in found if weight > 0]

    def probe_energy(self, filling: Fraction) -> float:
        """An upper bound on the energy per rung at another filling."""
        return probe(self.basis, filling, 24, np.random.default_rng(self.seed)).energy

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
            > self.tolerance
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
        return stored if stored.gauge_error() < 1e-2 and self._energy(stored) < self._energy(state) else state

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

        ground = grow(
            self.basis.mpo,
            state,
            truncation,
            np.random.default_rng(
                [self.seed, 3, len(self.points)]
            ),  # its own, so that resuming changes nothing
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
        self.progress(f"{self._stage}: excitations at χ = {ground.state.bond_dim}, charge {charge}")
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
        state, basis = ground.state, self.basis
        (k_plus, plus), (k_minus, minus) = in_parallel(
            lambda charge: self._lowest(ground, charge, last=last), (1, -1), worthwhile=state.is_large
        )
        _, neutral = self._lowest(ground, 0, last=last)
        self.dispersion.sort(key=lambda branch: (1, -1, 0).index(branch.charge))
        records = [pair.convergence for pair in (plus, minus, neutral)]
        spins = np.array(
            [
                measurements.expectations(state, basis.rung_operator(dense_matrix(pseudospin(a)))).real
                for a in AXES.values()
            ]
        )
        return SeriesPoint(
            bond_dim=state.bond_dim,
            threshold=None if truncation == Truncation(truncation.max_dim) else truncation.threshold,
            energy_per_rung=ground.energy,
            variance=measurements.energy_variance(basis.mpo, ground),
            correlation_length=finite(measurements.correlation_length(state)),
            entropy=measurements.entropy(state),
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
