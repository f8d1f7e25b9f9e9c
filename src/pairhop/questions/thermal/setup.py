"""From a study to its canonical ensemble, and the method that suits it."""

from dataclasses import dataclass

from pairhop.algorithms.ground_state.finite import chosen_sectors
from pairhop.algorithms.thermal.cooling import CoolingOptions, CoolingSchedule, fits_gates, require_cooling
from pairhop.algorithms.thermal.ensemble import CanonicalEnsemble
from pairhop.errors import InputError
from pairhop.execution import costs
from pairhop.operators.sector import MAX_RUNGS
from pairhop.operators.symmetries import symmetries
from pairhop.questions.thermal.settings import ThermalTable
from pairhop.resources import require_memory
from pairhop.study.effective import ParityFrame, effective_of, parity_frame
from pairhop.study.hamiltonian import is_uneven
from pairhop.study.options import cooling_options
from pairhop.study.problem import Problem
from pairhop.study.sizes import size_of

DEFAULT_RUNGS = 9
USUAL_TEMPERATURE = 0.1  # in hoppings
_QUICK_BLOCK, _LARGEST_BLOCK = 2500, 12_000  # states: seconds to diagonalize, and minutes


@dataclass(frozen=True)
class ThermalSetup:
    """The ensemble is in its parity's frame. Without ``cooling`` it is exact, in blocks of about ``block`` states."""

    ensemble: CanonicalEnsemble
    framed: ParityFrame
    block: int
    cooling: CoolingOptions | None

    @classmethod
    def of(cls, problem: Problem, *, turned_back: bool = False) -> "ThermalSetup":
        tables, parity = problem.tables, problem.table(ThermalTable).parity
        rungs, particles = size_of(tables, DEFAULT_RUNGS)
        if not 0 < particles < 2 * rungs:
            raise InputError("A thermal state needs at least one fermion and one empty site.")
        framed = parity_frame(effective_of(problem, rungs), turned_back=turned_back)
        sectors = chosen_sectors(framed.hamiltonian, rungs, particles, None if parity == "both" else parity)
        ensemble, solver = CanonicalEnsemble.of(framed.hamiltonian, sectors), tables.solver
        # The exchange of the legs halves a sector, and so does the ladder's reflection.
        exchanges = symmetries(ensemble.hamiltonian).leg_exchange and (
            particles % 2 == 0 or not ensemble.parities
        )
        block = max(sector.size for sector in sectors) >> ((not is_uneven(tables)) + exchanges)
        small = rungs <= MAX_RUNGS and block <= (
            _QUICK_BLOCK if fits_gates(ensemble.hamiltonian) else _LARGEST_BLOCK
        )
        if solver.method == "mps" or (not solver.method and (not small or solver.bond_dim)):
            return cls(ensemble, framed, block, cooling_options(solver))
        if block > _LARGEST_BLOCK:
            raise InputError(
                f"All levels of {particles} fermions on {rungs} rungs need blocks of {block:.3g} states, and the "
                f"limit is {_LARGEST_BLOCK:,}. Use method = mps."
            )
        sectors[0].require_room(16)
        require_memory(80 * block**2, f"A block of {block:,} states", "Use method = mps.")
        return cls(ensemble, framed, block, None)

    def seconds(self, beta: float) -> float:
        """Of all levels, or of cooling to this β. What cannot be cooled so far is refused."""
        hamiltonian, rungs = self.ensemble.hamiltonian, self.ensemble.rungs
        if not self.cooling:
            return costs.all_levels_seconds(
                sum(s.size for s in self.ensemble.sectors), self.block, real=hamiltonian.is_real
            )
        require_cooling(self.ensemble, beta, self.cooling)
        steps = CoolingSchedule.of(hamiltonian, self.cooling).steps_to(beta)
        return costs.refined_seconds(
            lambda o: o.substeps * steps * costs.cooling_seconds(rungs, o.bond_dim or 1, hamiltonian),
            self.cooling,
        )
