"""Does an open ladder show Majorana modes at its ends?"""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pairhop.errors import InputError
from pairhop.exact.sector import Sector
from pairhop.linalg.charges import u1_part, z2_part
from pairhop.linalg.krylov import Convergence
from pairhop.mps.finite import measurements
from pairhop.mps.finite.dmrg import FiniteGround
from pairhop.mps.finite.state import bond_dim
from pairhop.operators.operator import Operator, rotated
from pairhop.operators.rung import frame
from pairhop.operators.symmetries import (
    TOLERANCE,
    X,
    Z,
    conserves_pseudospin,
    in_parity_frame,
    leg_changes,
    leg_parity_breaking,
)
from pairhop.operators.writing import operator_text
from pairhop.progress import Progress, silent
from pairhop.resources import using_threads
from pairhop.studies import edge_fits
from pairhop.studies.asking import Question, Task
from pairhop.studies.central_charge import Estimate, central_charge
from pairhop.studies.checkpoints import Checkpoint, PathLike, identity
from pairhop.studies.costs import dmrg_seconds
from pairhop.studies.finite_ladder import PARITIES, FiniteLadder, require_room, require_states
from pairhop.studies.inputs.study import StudyLike
from pairhop.studies.result import Energy, EnergySquared, Result
from pairhop.studies.system import System
from pairhop.studies.verdict import extrapolate

DEFAULT_RUNGS = 48
DEFAULT_BOND_DIM = 200
_TIE = 1e-9  # in hoppings: of two parities this close, the even one is shown
_LONG = 24  # a shorter ladder has little to do with the infinite one


@dataclass(frozen=True)
class EntanglementLevel:
    """−ln of a Schmidt weight, with the fermions left of the cut (less their mean) and leg a's parity there."""

    level: float
    charge: int
    parity: str | None


@dataclass(frozen=True)
class LengthPoint:
    """One length. ``error`` estimates how far the energies are from χ = ∞; ``jx_gap`` is E(Jx=1) − E(Jx=0)."""

    rungs: int
    even: list[Energy]
    odd: list[Energy]
    splitting: Energy | None
    jx_gap: Energy | None
    error: Energy
    converged: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class EdgesResult(Result):
    """The lowest state of the sector ``parity``. ``correlation`` is ⟨a†₁aⱼ⟩ and ``density`` is [leg][rung].

    ``energy_error`` estimates how far the ``levels`` are from χ = ∞.
    """

    name: ClassVar[str] = "edges"
    rungs: int
    particles: int
    parity: str | None
    bond_dim: int
    energy: Energy
    levels: list[Energy]
    variance: EnergySquared
    discarded_weight: float
    convergence: Convergence
    correlation: list[float]
    correlation_imag: list[float]
    decay_length: float | None
    middle_correlation: float
    end_correlation: float
    revival: bool
    density: list[list[float]]
    entropy: list[float]
    central_charge: float | None
    central_charge_error: float | None
    entanglement_spectrum: list[EntanglementLevel]
    entanglement_fit: edge_fits.Parabola | None
    lengths: list[LengthPoint] = field(default_factory=list)
    jx_gap: Energy | None = None
    jx_gap_error: Energy | None = None
    energy_error: Energy | None = None

    def _lines(self) -> list[str]:
        def number(value: float | None, digits: int = 3) -> str:
            return "–" if value is None else f"{value:.{digits}g}"

        lines = [
            f"{self.particles} fermions on {self.rungs} rungs, {self.parity or 'no'} parity, χ = {self.bond_dim}.",
            f"Energy: {'  '.join(f'{e:.10g}' for e in self.levels)} {self.units.energy} "
            f"(error {number(self.energy_error, 1)}, variance {self.variance:.1e}, "
            f"discarded weight {self.discarded_weight:.1e})",
            f"|⟨a†₁aⱼ⟩|: {self.middle_correlation:.2g} mid-ladder and {self.end_correlation:.2g} at the far end, "
            f"{'a revival' if self.revival else 'no clear revival'}. Decay length: {number(self.decay_length)} rungs.",
            "Entanglement levels: " + "  ".join(f"{e.level:.4f}" for e in self.entanglement_spectrum[:8]),
        ]
        if self.central_charge is not None:
            lines.append(
                f"Central charge of the infinite ladder: {self.central_charge:.2f} ± {self.central_charge_error:.2f}"
            )
        if self.lengths:
            lines.append("     L          even           odd   splitting      Jx gap     error")
        for p in self.lengths:
            energies = "".join(f"{number(side[0] if side else None, 10):>14}" for side in (p.even, p.odd))
            lines.append(
                f"{p.rungs:6d}{energies}{number(p.splitting):>12}{number(p.jx_gap, 5):>12}{p.error:10.1e}"
            )
        if self.jx_gap is not None:
            lines.append(
                f"E(Jx=1) − E(Jx=0) tends to {self.jx_gap:.4g} ± {self.jx_gap_error:.2g} {self.units.energy}."
            )
        return lines


def _sizes(system: System) -> list[tuple[int, int]]:
    """The study's own ladder first. With both parities, a half and a quarter of it follow by default."""
    table, model = system.tables.edges, system.tables.model
    longest = max(table.lengths) if table.lengths and not model.rungs else None
    rungs, particles = system.size(DEFAULT_RUNGS, longest)
    lengths = table.lengths
    if lengths is None:
        cell = system.filling.denominator if 0 < particles < 2 * rungs else rungs
        shorter = [rungs // (part * cell) * cell for part in (2, 4)]
        lengths = [] if table.parity or model.particles is not None else [n for n in shorter if n >= 6]
    return [(rungs, particles), *(system.size(0, n) for n in sorted(set(lengths) - {rungs}, reverse=True))]


def _sectors(system: System, rungs: int, particles: int, hamiltonian: Operator) -> list[int | None]:
    """The parities to solve, for a Hamiltonian in the frame of its protecting parity."""
    parity, breaking = system.tables.edges.parity, leg_parity_breaking(hamiltonian)
    if parity and breaking.terms:
        terms = operator_text(breaking, 3)
        raise InputError(f"parity = {parity} names no sector, since these terms break it: {terms}. Drop it.")
    if parity:
        require_states(rungs, particles, PARITIES.index(parity))
        return [PARITIES.index(parity)]
    return [None] if breaking.terms else [p for p in (0, 1) if Sector(rungs, particles, p).numbers_on_a]


def _solve(
    system: System, rungs: int, particles: int, progress: Progress, checkpoint: Checkpoint
) -> tuple[LengthPoint, FiniteLadder, int | None, list[FiniteGround]]:
    """One length's energies; and its ladder, the parity with the lowest state, and that parity's states."""
    tables, hamiltonian = system.tables, system.in_parity_frame(rungs)[0]
    sectors = _sectors(system, rungs, particles, hamiltonian)
    settings = tables.solver.bond_dim or DEFAULT_BOND_DIM, tables.solver.max_iterations, tables.seed
    ladder = FiniteLadder(hamiltonian, particles, "none" if sectors == [None] else "parity", *settings)
    found = {p: ladder.lowest(p, tables.edges.levels, progress, checkpoint) for p in sectors}
    tie = min(group[0].energy for group in found.values()) + _TIE * ladder.mpo.scale
    lowest = next(p for p, group in found.items() if group[0].energy <= tie)
    states, jx_gap = [state for group in found.values() for state in group], None
    if len(found) == 2 and particles % 2 == 0 and conserves_pseudospin(hamiltonian, X):
        turned = rotated(hamiltonian, frame(X, Z)).select(lambda monomial: not leg_changes(monomial)[0])
        turned = turned.pruned(TOLERANCE * ladder.mpo.scale)
        states += FiniteLadder(turned, particles, "number", *settings).lowest(
            particles // 2 + 1, 1, progress, checkpoint
        )
        jx_gap = states[-1].energy - found[lowest][0].energy
    even, odd = ([state.energy for state in found.get(p, [])] for p in (0, 1))
    point = LengthPoint(
        rungs,
        even,
        odd,
        odd[0] - even[0] if even and odd else None,
        jx_gap,
        max(state.error for state in states),
        all(state.convergence.converged for state in states),
    )
    return point, ladder, lowest, found[lowest]


def _describe(
    ladder: FiniteLadder, parity: int | None, states: list[FiniteGround], cell: int
) -> dict[str, Any]:
    ground, rungs = states[0], ladder.rungs
    matrices, spectra = measurements.profiles(ground.state)
    density = measurements.leg_densities(matrices)
    correlation = measurements.first_to_all(ground.state)
    entropy = np.array([-np.sum(weights * np.log(weights)) for _, weights in spectra])
    charges, weights = spectra[rungs // 2 - 1]
    numbers = u1_part(charges, 0) - round(density[:, : rungs // 2].sum())
    sizes = edge_fits.envelope(correlation, cell)
    middle, end = float(sizes[len(sizes) // 2]), float(sizes[-1])
    return {
        "parity": None if parity is None else PARITIES[parity],
        "bond_dim": bond_dim(ground.state),
        "energy": ground.energy,
        "energy_error": max(state.error for state in states),
        "levels": [state.energy for state in states],
        "variance": ground.variance,
        "discarded_weight": ground.discarded,
        "convergence": ground.convergence,
        "correlation": correlation.real.tolist(),
        "correlation_imag": correlation.imag.tolist(),
        "decay_length": edge_fits.decay_length(correlation, cell),
        "middle_correlation": middle,
        "end_correlation": float(abs(correlation[-1])),
        # Gapless wires also rise toward the end, by a factor of about 2 at 186 rungs.
        "revival": end > 5 * middle and end > 1e-4,
        "density": density.tolist(),
        "entropy": entropy.tolist(),
        "entanglement_spectrum": [
            EntanglementLevel(float(-np.log(w)), int(n), None if parity is None else PARITIES[z2_part(q, 1)])
            for w, n, q in zip(weights, numbers, charges.tolist(), strict=True)
        ],
        "entanglement_fit": edge_fits.entanglement_parabola(-np.log(weights), numbers),
    }


def _answer(
    system: System, sizes: list[tuple[int, int]], progress: Progress, checkpoint: Checkpoint
) -> EdgesResult:
    tables, (rungs, particles) = system.tables, sizes[0]
    with using_threads(tables.solver.threads):
        first, ladder, parity, states = _solve(system, rungs, particles, progress, checkpoint)
        progress("measuring")
        cell = max(2, min(round(2 * rungs / max(min(particles, 2 * rungs - particles), 1)), rungs // 4))
        measured = _describe(ladder, parity, states, cell)
        points = [first, *(_solve(system, *size, progress, checkpoint)[0] for size in sizes[1:])]
        charge: Estimate = None, None
        if not tables.edges.parity and rungs >= _LONG:
            progress("central charge")
            charge = central_charge(system.bulk_hamiltonian, Fraction(particles, 2 * rungs), tables.seed)
    points.sort(key=lambda point: point.rungs)
    gaps = {1 / point.rungs**2: point.jx_gap for point in points if point.jx_gap is not None}
    limit, error = extrapolate(list(gaps), list(gaps.values())) if len(gaps) > 1 else (None, 0.0)
    return EdgesResult(
        rungs=rungs,
        particles=particles,
        lengths=points if len(points) > 1 or first.splitting is not None else [],
        central_charge=charge[0],
        central_charge_error=charge[1],
        jx_gap=limit,
        jx_gap_error=None if limit is None else error + 2 * points[-1].error,
        converged=all(point.converged for point in points),
        **measured,
    )


def _check(system: System) -> Task[EdgesResult]:
    tables, flaws = system.tables, system.tables.imperfections
    if tables.model.boundary != "open":
        raise InputError("boundary = periodic has no edges. Use open, or `spectrum` for a ring.")
    sizes, levels = _sizes(system), tables.edges.levels
    max_dim = tables.solver.bond_dim or DEFAULT_BOND_DIM
    require_room(max(sizes)[0], max_dim, 3 * levels)
    sample = in_parity_frame(system.sample(sizes[0][0]))[0]
    sectors, *_ = (_sectors(system, *size, sample) for size in sizes)
    if sectors == [None] and not tables.edges.lengths:  # by default the others serve the splitting alone
        sizes = sizes[:1]
    numbers: dict[str, float] = {"rungs": sizes[0][0], "particles": sizes[0][1]}
    if flaws.trap or flaws.disorder:
        numbers |= {"trap": flaws.trap, "disorder": flaws.disorder, "seed": tables.seed}
    # An excited level takes about four ground states' time, and one more is found than was asked for.
    states = len(sectors) * (1 if levels == 1 else 1 + 4 * levels)
    seconds = states * sum(
        dmrg_seconds(rungs, max_dim, sample, uneven=bool(flaws.trap or flaws.disorder)) for rungs, _ in sizes
    )
    about = identity("edges", system.describe(), system.bulk_hamiltonian, **numbers)
    return Task(partial(_answer, system, sizes), seconds, about)


QUESTION = Question(EdgesResult, _check)


def edges(
    study: StudyLike = None,
    *,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> EdgesResult:
    """DMRG on an open ladder: parity splitting, entanglement spectrum and the end-to-end correlator.

    With ``checkpoint`` the states are kept in that file, and a run resumes or continues from it.
    """
    return QUESTION.ask(study, settings, progress, checkpoint)
