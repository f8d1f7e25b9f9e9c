"""Which Hamiltonian does this drive make?"""

import math
import re
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pairhop.drives.drive import Drive
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator
from pairhop.operators.processes import by_process
from pairhop.operators.symmetries import Symmetries, leg_parity_breaking, symmetries
from pairhop.operators.writing import number_text, written_terms
from pairhop.studies.asking import Question, Task
from pairhop.studies.inputs.study import StudyLike
from pairhop.studies.result import Energy, Result, Time
from pairhop.studies.system import System

_SHOWN = 6


@dataclass(frozen=True)
class Term:
    """``(real + i·imag) · operators``, summed along the ladder, plus its conjugate if so marked."""

    operators: str
    real: Energy
    imag: Energy
    conjugate: bool

    def __str__(self) -> str:
        return f"{number_text(complex(self.real, self.imag))} {self.operators}{' + h.c.' * self.conjugate}"


@dataclass(frozen=True)
class KickTerm:
    operators: str
    real: float
    imag: float


@dataclass(frozen=True)
class Order:
    """One power of the period. The sizes are Euclidean norms of the coefficients."""

    order: int
    size: Energy
    parity_breaking: Energy
    processes: dict[str, list[Term]]


@dataclass(frozen=True)
class Stretch:
    """One step of the drive, sampled for drawing. A step without duration is a kick by ``angle``."""

    axis: str
    angle: float
    times: list[Time]
    field: list[Energy]
    hopping: list[float]
    interaction: list[float]


@dataclass(frozen=True, kw_only=True, repr=False)
class EffectiveResult(Result):
    """The effective Hamiltonian: by process, by order, and as a plain list of ``terms``."""

    name: ClassVar[str] = "effective"
    form: str
    period: Time
    processes: dict[str, list[Term]]
    orders: list[Order]
    terms: list[Term]
    kick: list[KickTerm]
    parity_breaking: Energy
    symmetries: Symmetries
    timeline: list[Stretch]

    @property
    def operator(self) -> Operator:
        return sum((term(t.operators, complex(t.real, t.imag)) for t in self.terms), Operator({}))

    def latex(self) -> str:
        """The Hamiltonian as a LaTeX ``align*`` environment, a term to a line."""
        lines = [_latex_term(entry) for entries in self.processes.values() for entry in entries]
        return (
            "\\begin{align*}\n\\hat H_\\mathrm{eff} = \\sum_j \\Big[ & "
            + " \\\\\n& ".join(lines)
            + " \\Big]\n\\end{align*}"
        )

    def term_list(self) -> str:
        """One term a line, conjugates spelled out: real part, imaginary part, then factors such as ``a+ 0``."""
        factors = [re.sub(r"\((\d+)\)", r" \1", entry.operators).replace("†", "+") for entry in self.terms]
        return "\n".join(f"{t.real!r} {t.imag!r} {text}" for t, text in zip(self.terms, factors, strict=True))

    def _lines(self) -> list[str]:
        lines = [f"H_eff, summed along the ladder, in {self.units.energy}:"]
        for process, entries in self.processes.items():
            shown = [str(entry) for entry in entries[:_SHOWN]] or ["none"]
            shown += [f"… and {len(entries) - _SHOWN} more (--terms lists all)"] * (len(entries) > _SHOWN)
            if entries or process not in ("potential", "other"):
                lines += [f"  {process * (not index):<18} {text}" for index, text in enumerate(shown)]
        if len(self.orders) > 1:
            lines.append(f"By order in T = {self.period:g} {self.units.time}, {self.form} form:")
            lines += [
                f"  {o.order}: size {o.size:.3g}, parity-breaking {o.parity_breaking:.3g}"
                for o in self.orders
            ]
        held = self.symmetries
        kept = {
            "N": held.number,
            "leg parity": held.leg_parity,
            "leg exchange": held.leg_exchange,
            "Jx": held.jx,
        }
        return [
            *lines,
            "Conserves: " + ", ".join(name for name, yes in kept.items() if yes) + ".",
            parity_sentence(held),
        ]


def parity_sentence(held: Symmetries) -> str:
    if held.leg_parity:
        return "The protecting parity is the leg parity."
    if held.parity_axis is None:
        return "Leg parity is lost, and no tilted parity survives to protect Majorana modes."
    x, y, z = (round(component, 4) + 0.0 for component in held.parity_axis)
    tilt = math.acos(min(abs(held.parity_axis[2]), 1.0))
    return f"Leg parity is lost. The parity about the axis ({x:g}, {y:g}, {z:g}), tilted by {tilt:.4g} rad, survives."


def _latex_term(entry: Term) -> str:
    def factor(found: re.Match[str]) -> str:
        name, rung = found[1], "j" + f"+{found[2]}" * (found[2] != "0")
        symbol = f"n^{{{name[1]}}}" if name[0] == "n" else name.replace("†", "^\\dagger")
        return f"\\hat {symbol}_{{{rung}}}"

    number = re.sub(r"e([+-])0*(\d+)", r"\\times 10^{\1\2}", number_text(complex(entry.real, entry.imag)))
    body = f"{number}\\, " + re.sub(r"(\S+)\((\d+)\)", factor, entry.operators)
    return body + " + \\mathrm{h.c.}" * entry.conjugate


def _terms(operator: Operator, *, paired: bool = True) -> list[Term]:
    return [
        Term(text, float(f"{c.real:.15g}") + 0.0, float(f"{c.imag:.15g}") + 0.0, both)
        for text, c, both in written_terms(operator, paired=paired)
    ]


def _processes(operator: Operator) -> dict[str, list[Term]]:
    groups = {name: _terms(part) for name, part in by_process(operator).items()}
    return {
        name: sorted(found, key=lambda t: -float(f"{math.hypot(t.real, t.imag):.12g}"))
        for name, found in groups.items()
    }


def _timeline(drive: Drive) -> list[Stretch]:
    stretches = []
    for step, start in zip(drive.steps, drive.starts, strict=True):
        shares = np.linspace(0, 1, 1 if not step.duration else 2 if step.is_constant else 61).tolist()
        moments = [start + share * step.duration for share in shares]
        stretches.append(
            Stretch(
                "xyz"[int(np.argmax(step.axis))] if max(step.axis) == 1 else "n",
                step.angle,
                [moment * drive.period for moment in moments],
                [step.field(share, drive.period) if step.duration else 0.0 for share in shares],
                [step.hopping(moment) for moment in moments],
                [step.interaction(moment) for moment in moments],
            )
        )
    return stretches


def _check(system: System) -> Task[EffectiveResult]:
    expansion = system.expansion(kick_time=system.tables.drive.kick_time if system.order else 0.0)
    total = expansion.hamiltonian
    result = EffectiveResult(
        form=system.tables.drive.form,
        period=system.drive.period * expansion.frame.repeats,
        processes=_processes(total),
        orders=[
            Order(n, part.norm(), leg_parity_breaking(part).norm(), _processes(part))
            for n, part in enumerate(expansion.orders)
        ],
        terms=_terms(total, paired=False),
        kick=[KickTerm(t.operators, t.real, t.imag) for t in _terms(expansion.kick, paired=False)],
        parity_breaking=leg_parity_breaking(total).norm(),
        symmetries=symmetries(total),
        timeline=_timeline(system.drive),
    )
    return Task(lambda progress, checkpoint: result)


QUESTION = Question(EffectiveResult, _check)


def effective(study: StudyLike = None, **settings: Any) -> EffectiveResult:
    """The drive's effective Hamiltonian on the infinite ladder, through ``order`` in the period."""
    return QUESTION.ask(study, settings)
