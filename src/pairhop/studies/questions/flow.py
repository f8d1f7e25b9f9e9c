"""What does bosonization predict?"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from pairhop.bosonization.couplings import FieldTheory, Lattice, field_theory, lattice_couplings
from pairhop.bosonization.flow import integrate_flow
from pairhop.errors import InputError
from pairhop.studies.asking import Question, Task
from pairhop.studies.inputs.study import StudyLike
from pairhop.studies.result import Energy, Result
from pairhop.studies.system import System

_WINNERS = {None: "none", 1: "pair hopping", 2: "backscattering"}
_MEANINGS = {"none": "no gap opens", "pair hopping": "topological", "backscattering": "trivial"}


class OutsideTheory(InputError):
    """The Hamiltonian is not of the form that the field theory covers."""


@dataclass(frozen=True, kw_only=True, repr=False)
class FlowResult(Result):
    """``inverse_correlation_length`` is e^−l* of the pair coupling, and 0 if that does not win.

    Velocities are in rungs times the energy unit. ``couplings`` are y₋, y_p and y_bs along ``scales``.
    What the theory cannot give, outside its range, is None.
    """

    name: ClassVar[str] = "flow"
    scheme: str
    threshold: float
    in_range: bool
    winner: str | None = None
    inverse_correlation_length: float | None = None
    flow_length: float | None = None
    luttinger_plus: float | None = None
    luttinger_minus: float | None = None
    velocity_plus: Energy | None = None
    velocity_minus: Energy | None = None
    scales: list[float] = field(default_factory=list)
    couplings: dict[str, list[float]] = field(default_factory=dict)

    def _lines(self) -> list[str]:
        if self.winner is None:
            return [f"The {self.scheme} scheme makes no prediction here."]
        sectors = {
            "+": (self.luttinger_plus, self.velocity_plus),
            "−": (self.luttinger_minus, self.velocity_minus),
        }
        reached = f" at l* = {self.flow_length:.4g}" if self.flow_length is not None else ""
        return [
            f"Bosonization, {self.scheme} scheme. An estimate of the trend, not of the gap's size.",
            *(
                f"Sector {s}: K = {k:.5g}, v = {v:.5g} {self.units.energy}"
                for s, (k, v) in sectors.items()
                if k
            ),
            "Couplings: " + ", ".join(f"{name} = {values[0]:.5g}" for name, values in self.couplings.items()),
            f"First to reach {self.threshold:g}: {self.winner}{reached} ({_MEANINGS[self.winner]}).",
            f"1/ξ of the pair coupling: {self.inverse_correlation_length:.6g}",
        ]


def _cautions(lattice: Lattice, theory: FieldTheory | None, filling: float) -> list[str]:
    reasons = {
        "a velocity is imaginary": theory is None or theory.bonding is None,
        "K₋ is far from 1": theory is not None and abs(theory.couplings[0]) > 1,
        "a bare coupling is above 1": theory is not None and max(map(abs, theory.couplings[1:])) > 1,
        "the ladder separates near U₀ = −2τ": lattice.intra_leg + lattice.inter_leg
        <= (-2 + 1e-9) * lattice.hopping,
        "umklapp scattering at half filling is left out": filling == 0.5,
        f"terms of relative size {lattice.ignored:.2g} are left out": lattice.ignored > 0.02,
    }
    return [reason for reason, holds in reasons.items() if holds]


def _check(system: System) -> Task[FlowResult]:
    table, filling = system.tables.flow, float(system.filling)
    lattice = lattice_couplings(system.in_parity_frame()[0])
    if lattice.ignored > 0.5 or lattice.hopping < 1e-9 * system.energy_scale:
        raise OutsideTheory(
            "Bosonization covers equal legs with nearest-neighbour hopping, density, swap and pair-hopping terms, "
            "and H_eff is far from that. Use `gap`."
        )
    theory = field_theory(lattice, filling, table.scheme)
    cautions = _cautions(lattice, theory, filling)
    result = FlowResult(
        system=f"{system.describe()}, ν = {system.filling}",
        scheme=table.scheme,
        threshold=table.threshold,
        in_range=not cautions,
        notes=[f"Outside the theory's range: {'; '.join(cautions)}."] * bool(cautions),
    )
    if theory:
        found = integrate_flow(theory, table.threshold)
        result = replace(
            result,
            winner=_WINNERS[found.winner],
            inverse_correlation_length=math.exp(-found.scales[-1]) if found.winner == 1 else 0.0,
            flow_length=float(found.scales[-1]) if found.winner else None,
            luttinger_plus=theory.bonding.luttinger if theory.bonding else None,
            velocity_plus=theory.bonding.velocity if theory.bonding else None,
            luttinger_minus=theory.antibonding.luttinger,
            velocity_minus=theory.antibonding.velocity,
            scales=found.scales.tolist(),
            couplings=dict(
                zip(("y_minus", "y_pair", "y_backscattering"), found.couplings.tolist(), strict=True)
            ),
            converged=found.converged,
        )
    return Task(lambda progress, checkpoint: result)


QUESTION = Question(FlowResult, _check)


def flow(study: StudyLike = None, **settings: Any) -> FlowResult:
    """Luttinger parameters and the RG flow of H_eff, in the ``published`` or the ``symmetric`` scheme."""
    return QUESTION.ask(study, settings)
