"""The paper's claims, each compared with what was computed."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from pairhop.console import to_places, with_error
from pairhop.jobs.paper.computations import Answered, Answers
from pairhop.questions.record import record
from pairhop.questions.shown import Result
from pairhop.report.blocks import Block, Facts, Paragraph, bound

Finding = tuple[str, bool | None]  # what was computed, and whether it agrees (None: cannot tell)
_VERDICTS = {True: "agrees", False: "differs", None: "unresolved"}


@dataclass(frozen=True)
class Claim:
    says: str
    computed: str
    verdict: str


@record
class PaperResult(Result):
    """The figures that were drawn, and the claims that they bear on."""

    name: ClassVar[str] = "paper"
    quick: bool
    figures: list[str]
    claims: list[Claim] = field(default_factory=list)
    best_point: str | None = None

    def _blocks(self) -> list[Block]:
        rows = [row for claim in self.claims for row in ((claim.verdict, claim.says), ("", claim.computed))]
        blocks: list[Block] = [
            Paragraph(f"{'Coarse' if self.quick else 'Full'} figures: {', '.join(self.figures)}."),
            Facts(rows),
        ]
        return [*blocks, Paragraph(f"Best working point: {self.best_point}")] if self.best_point else blocks


def _by(group: list[Answered], key: str, **fixed: Any) -> dict[float, Any]:
    return {entry.settings[key]: entry.result for entry in group if fixed.items() <= entry.settings.items()}


def _rabi(group: list[Answered]) -> Finding:
    result, settings = group[0].result, group[0].settings
    expected = math.tau / abs(settings["interaction"] * (1 - settings["alpha"]))
    angles = np.unwrap(2 * np.arcsin(np.sqrt(np.clip(result.driven.populations["bb"][:20], 0, 1))))
    period = math.tau / np.polyfit(result.times[:20], angles, 1)[0]
    return f"The period is {period:.4f}, and the formula gives {expected:.4f}.", abs(
        period / expected - 1
    ) < 0.01


def _parity(group: list[Answered]) -> Finding:
    result = group[0].result
    at_periods, between = max(result.mean_parity_change), max(result.micromotion.parity_change)
    text = f"The parity changes with probability {bound(at_periods)} at whole periods, and up to {between:.2f} between."
    return text, at_periods < 1e-12 and between > 0.1


def _pulse_error(group: list[Answered]) -> Finding:
    result = group[1].result
    time = next(t for t, change in zip(result.times, result.mean_parity_change, strict=True) if change > 0.03)
    return f"At ε = 0.1 the probability of a change passes 0.03 at t = {time:.1f}.", 3 < time < 30


def _flow_peak(group: list[Answered]) -> Finding:
    curve = {a: r.inverse_correlation_length for a, r in _by(group, "alpha", scheme="published").items()}
    peak = max(curve, key=curve.__getitem__)
    return (
        f"1/ξ peaks at α = {peak:g} with {curve[peak]:.4f}, and is {curve[1.0]:g} at α = 1.",
        peak == 0.5 and not curve[1.0],
    )


def _flow_mirror(group: list[Answered]) -> Finding:
    printed, ours = (
        _by(group, "alpha", scheme=s)[0.0].inverse_correlation_length for s in ("published", "symmetric")
    )
    return (
        f"At α = 0 the printed flow gives 1/ξ = {printed:.3f}. The symmetric scheme gives {ours:g}.",
        not printed,
    )


def _gap_peak(group: list[Answered]) -> Finding:
    points = _by(group, "alpha")
    peak, end = max(points, key=lambda alpha: points[alpha].gap), points[1.0]
    text = f"The largest is at α = {peak:g}, {points[peak].headline()}. At α = 1: {end.headline()}."
    return text, peak == 0.5 and round(points[peak].gap, 1) == 0.1 and abs(end.gap) <= 2 * end.gap_error


def _topological(points: dict[float, Any], name: str) -> Finding:
    phases = {value: result.phase for value, result in points.items()}
    listed = [
        f"{phase.capitalize()} at {name} = {', '.join(f'{v:g}' for v, p in phases.items() if p == phase)}."
        for phase in dict.fromkeys(phases.values())
    ]
    found = set(phases.values())
    return " ".join(listed), found == {"topological"} or (
        None if found <= {"topological", "unresolved"} else False
    )


def _luttinger_mode(group: list[Answered]) -> Finding:
    result = _by(group, "alpha")[0.5]
    first, last = result.series[0].neutral_gap, result.series[-1].neutral_gap
    text = f"The neutral gap falls from {first:.3f} to {last:.3f} with χ."
    # Below a few times the gapped mode's length of about 9 rungs, that mode still adds to c.
    if result.central_charge is None or result.correlation_length < 25:
        return f"{text} The correlation length is too short to give c.", None
    return f"{text} c = {result.central_charge:.2f}.", last < first / 2 and abs(
        result.central_charge - 1
    ) < 0.15


def _slow_opening(points: dict[float, Any], name: str) -> Finding:
    strongest, middle = sorted(points)[0], sorted(points)[len(points) // 2]
    text = ", ".join(
        f"{to_places(points[v].gap, points[v].gap_error, 3)} at {name} = {v:g}"
        for v in (strongest, middle, 0)
    )
    slower_than_linear = points[middle].gap / points[strongest].gap < (middle / strongest) ** 2
    return f"The gap is {text}.", slower_than_linear and abs(points[0].gap) <= 2 * points[0].gap_error


def _exponential(group: list[Answered]) -> Finding:
    points = _by(group, "interaction")
    if unknown := [u for u, result in points.items() if result.phase != "topological" or not result.gap]:
        return _topological({u: points[u] for u in unknown}, "U₀")
    weakest = sorted(points)[-3:]
    slopes = np.diff([math.log(points[u].gap) for u in weakest]) / np.diff([1 / u for u in weakest])
    gap = with_error(points[weakest[-1]].gap, points[weakest[-1]].gap_error)
    text = f"Topological from U₀ = {min(points):g} to {weakest[-1]:g}, where the gap is {gap}."
    return f"{text} It falls as exp(−{slopes[-1]:.2f}/|U₀|).", abs(slopes[1] / slopes[0] - 1) < 0.05


def _pairs(group: list[Answered]) -> Finding:
    levels = np.array([entry.level for entry in group[0].result.entanglement_spectrum[:8]])
    split = np.abs(levels[1::2] - levels[::2]).max()
    return f"The eight lowest levels pair up within {split:.1g}.", split < 0.05


def _revival(group: list[Answered]) -> Finding:
    result = group[0].result
    return (
        f"Its size is {result.middle_correlation:.0e} mid-ladder and {result.end_correlation:.3f} at the end.",
        result.revival,
    )


def _branches(group: list[Answered]) -> Finding:
    result = group[0].result
    return (
        f"The gap is {result.gap:.3f}, and the neutral gap {result.neutral_gap:.3f}.",
        result.neutral_gap < 0.1 * result.gap,
    )


def _impure(group: list[Answered]) -> Finding:
    miss = max(
        np.abs(np.subtract(e.result.mean_parity_change, e.result.effective.parity_change)).max()
        for e in group
    )
    largest = max(max(entry.result.mean_parity_change) for entry in group)
    return f"H_eff is within {miss:.1g} of a parity change that reaches {largest:.2g}.", miss < 0.1 * largest


def _preparation(group: list[Answered]) -> Finding:
    filled, printed, _, bonding = (entry.result.ground_state_weight for entry in group)
    text = f"The ground state's weight is {printed:.4f}. "
    text += f"Filled rungs give {filled:.4f}, and the bonding start {bonding:.2f}."
    return text, printed > 0.5


_CLAIMS: list[tuple[str, str, Callable[[list[Answered]], Finding]]] = [
    ("rabi", "Pairs oscillate between the legs with the period 2π/|U₀(1−α)|.", _rabi),
    ("parity", "At η = π/2 leg parity is conserved at whole periods, and broken in between.", _parity),
    ("parity", "With a pulse error ε, leg parity lasts for a time of order 1/ε.", _pulse_error),
    ("flow-alpha", "The RG gap peaks at α = 1/2 and closes at α = 1.", _flow_peak),
    ("flow-alpha", "α = 0 is as gapless as α = 1 (here: in the paper's own RG).", _flow_mirror),
    ("alpha", "The gap peaks at α = 1/2, at about 0.1 τ, and closes at α = 1.", _gap_peak),
    (
        "alpha",
        "For 0 < α < 1 parity is broken without a local order.",
        lambda group: _topological({a: r for a, r in _by(group, "alpha").items() if a < 1}, "α"),
    ),
    ("alpha", "One gapless mode remains, with c = 1.", _luttinger_mode),
    (
        "interaction",
        "The gap opens slowly from U₀ = 0.",
        lambda group: _slow_opening(_by(group, "interaction"), "U₀"),
    ),
    (
        "interaction",
        "Any attraction short of U₀ = −2 gives the topological phase.",
        lambda group: _topological({u: r for u, r in _by(group, "interaction").items() if u}, "U₀"),
    ),
    ("weak", "The weakest attraction is topological too, with an exponentially small gap.", _exponential),
    ("edges", "The entanglement spectrum is twofold degenerate.", _pairs),
    ("edges", "⟨a†₁aⱼ⟩ decays in the bulk and revives at the far end.", _revival),
    ("dispersion", "At W = −1.8 the sectors Q = ±1 have a gap, and Q = 0 has none.", _branches),
    (
        "pair_hopping",
        "The gap opens slowly in W.",
        lambda group: _slow_opening(_by(group, "pair_hopping"), "W"),
    ),
    ("impure", "The impure pulses' H_eff captures their parity change.", _impure),
    ("preparation", "Fermions on one leg, a π/2 pulse and a slow ramp reach the ground state.", _preparation),
]


def claims(answers: Answers) -> Iterator[Claim]:
    for group, says, check in _CLAIMS:
        if group in answers:
            computed, agrees = check(answers[group])
            yield Claim(says, computed, _VERDICTS[None if agrees is None else bool(agrees)])


def best_point(answers: Answers) -> str | None:
    """The map's largest gap that is shown to be topological."""
    shown = [entry for entry in answers.get("map", []) if entry.result.phase == "topological"]
    if not shown:
        return None
    best = max(shown, key=lambda entry: entry.result.gap)
    return f"U₀ = {best.settings['interaction']:g}, ν = {best.settings['filling']}, {best.result.headline()}."
