"""The quick methods that come before the MPS: the exact bands of free fermions, and level spectroscopy on rings."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from pairhop.algorithms.ground_state.maxwell import is_stable
from pairhop.algorithms.ground_state.schedule import Schedule
from pairhop.algorithms.spectroscopy.level_spectroscopy import (
    LevelSpectroscopy,
    NotApplicableError,
    RingOptions,
)
from pairhop.analysis.estimate import Estimate
from pairhop.analysis.level_spectroscopy import RingLevels, RingSeries
from pairhop.analysis.structure import Structure
from pairhop.analysis.verdict import Findings, Signs, decide
from pairhop.operators.bands import free_energy_per_rung
from pairhop.operators.operator import Operator
from pairhop.progress import Progress

_BANDS = 1e-6  # the relative error of what is summed or searched over their grid


@dataclass(frozen=True)
class FirstLook:
    """``series`` is None unless the ``rings`` apply. ``energy`` is per rung.

    The rings leave open whether the density is uniform, since an MPS that follows compares the fillings itself.
    """

    findings: Findings
    energy: Estimate[float] | None = None
    rings: list[RingLevels] = field(default_factory=list)
    series: RingSeries | None = None
    is_convex: Callable[[], bool] | None = None

    def taken_as_uniform(self) -> "FirstLook":
        return replace(self, findings=_uniform(self.findings), is_convex=None)

    def with_convexity(self) -> "FirstLook":
        if not self.is_convex:
            return self
        if self.is_convex():
            return self.taken_as_uniform()
        evidence = [*self.findings.evidence, "They do not exclude phase separation."]
        return replace(self, findings=replace(self.findings, evidence=evidence), is_convex=None)


def _uniform(findings: Findings) -> Findings:
    return replace(findings, signs=findings.signs._replace(uniform=True))


def _from_bands(hamiltonian: Operator, structure: Structure) -> FirstLook:
    gap, insulates = structure.band_gap, bool(structure.band_gap)
    signs = Signs(True, insulates, insulates, insulates, density_wave=False, pseudospin_order=False)
    evidence = [
        f"Bands: the fermions are free, and their bands are {'full or empty' if gap else 'partly filled'}."
    ]
    energy = Estimate(free_energy_per_rung(hamiltonian, structure.filling), _BANDS * structure.hopping)
    return FirstLook(Findings("bands", signs, evidence, gap, _BANDS * gap, final=True), energy)


def _is_enough(series: RingSeries, findings: Findings, schedule: Schedule) -> bool:
    """A longer ring is left out if the precision that was asked for is reached, or if only the MPS can reach it."""
    if len(_uniform(findings).rows) > 1 or not series.gap:
        return False
    gap, error, scatter = series.gap
    wanted = schedule.wanted(gap, series.structure.hopping)
    return scatter > wanted or (error <= wanted and (bool(schedule.precision) or len(series.rings) == 3))


def first_look(
    hamiltonian: Operator, structure: Structure, schedule: Schedule, options: RingOptions, progress: Progress
) -> FirstLook:
    if structure.free:
        return _from_bands(hamiltonian, structure)
    try:
        solver = LevelSpectroscopy(hamiltonian, structure, options)
        for series in solver.series(progress):
            if _is_enough(series, series.findings(), schedule):
                break
    except NotApplicableError as reason:
        return FirstLook(Findings("rings", Signs(), [f"Level spectroscopy does not apply, since {reason}."]))
    energy, filling = series.energy_per_rung, structure.filling

    def is_convex() -> bool:
        """Rings show every kind of state, but only at their own few fillings."""
        potential = solver.chemical_potential
        return solver.is_convex() and is_stable(
            hamiltonian, filling, energy, potential, options.seed, progress
        )

    return FirstLook(series.findings(), energy, solver.rings, series, is_convex)


def needs_mps(look: FirstLook, schedule: Schedule, hopping: float) -> bool:
    """An automatic series follows where the phase is open, or where it can bring the gap to the wanted precision."""
    verdict = decide([look.findings])
    if (
        not schedule.automatic
        or verdict.phase == "unresolved"
        or verdict.gap is None
        or verdict.gap_error is None
    ):
        return True
    reached = verdict.gap_error <= schedule.wanted(verdict.gap, hopping)
    return not reached and verdict.gap + verdict.gap_error > schedule.smallest_gap * hopping
