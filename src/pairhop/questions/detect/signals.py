"""The ground state's signatures through the readout, beside those of the control."""

from dataclasses import dataclass

import numpy as np

from pairhop.analysis.signatures import Strings
from pairhop.experiment.contrast import Signature, beside, signatures_of
from pairhop.experiment.measuring import Moments, means_in
from pairhop.experiment.ramps import control_of
from pairhop.experiment.readout import images, readout_turn
from pairhop.experiment.settings import DetectTable
from pairhop.mps.finite.dmrg import FiniteGround
from pairhop.progress import Progress
from pairhop.states.chain import Chain
from pairhop.states.finite_ladder import FiniteLadder
from pairhop.states.lowest import sectors_of
from pairhop.study.effective import ParityFrame, effective_of, parity_frame
from pairhop.study.problem import Problem

SIGNALS_TIME = 3  # in ground states' times
_NODES = 7  # of the Gauss rule over the readout pulse's area


@dataclass(frozen=True)
class Signals:
    signatures: list[Signature]
    shots: list[str]
    control_shots: list[str]
    converged: bool


def _read(
    problem: Problem,
    ladder: FiniteLadder,
    ground: FiniteGround,
    framed: ParityFrame,
    rng: np.random.Generator,
) -> tuple[list[Signature], list[str]]:
    """The errors are what halving χ changes."""
    flaws, table = problem.tables.imperfections, problem.table(DetectTable)
    strings, state = Strings.on(ladder.rungs, table.string_ends), Chain(ground.state, framed.turn)
    own, errors = means_in(state.turned(readout_turn()), strings), np.zeros(5)
    if narrow := ladder.narrower(ground.state):
        errors = np.abs(own - means_in(Chain(narrow, framed.turn).turned(readout_turn()), strings))
    spread = np.hypot(flaws.pulse_drift, flaws.pulse_noise)
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES if spread else 1)
    weights, areas = weights / weights.sum(), (1 + flaws.pulse_error) * (1 + spread * nodes) - 1
    imaged = [state.turned(readout_turn(flaws.readout_error, area)) for area in areas]
    moments = [Moments.of(form, strings, rng) for form in imaged]
    seen, squares = weights @ [m.means for m in moments], weights @ [m.squares for m in moments]
    counts = rng.multinomial(table.shots, weights).tolist()
    shots = [
        shot
        for form, count in zip(imaged, counts, strict=True)
        for shot in images(form, count, table.efficiency, rng)
    ]
    return signatures_of(own, errors, seen, errors, squares), [shots[i] for i in rng.permutation(len(shots))]


def signals(
    problem: Problem, ladder: FiniteLadder, ground: FiniteGround, framed: ParityFrame, progress: Progress
) -> Signals:
    """The control is in its lowest state, of either parity."""
    table, rng = problem.table(DetectTable), np.random.default_rng([problem.tables.seed, 1])
    progress("reading the signatures")
    signatures, shots = _read(problem, ladder, ground, framed, rng)
    if not (control := table.control and control_of(problem)):
        return Signals(signatures, shots, [], True)
    framed, limits = (
        parity_frame(effective_of(control, ladder.rungs)),
        (ladder.max_dim, ladder.max_sweeps, ladder.seed),
    )
    plain = FiniteLadder(
        framed.hamiltonian, ladder.particles, "parity" if framed.protected else "none", *limits
    )
    found: list[FiniteGround] = []
    for sector in sectors_of(ladder.rungs, ladder.particles, protected=framed.protected):
        progress("the control's ground state", (len(found) + 1) / 3)
        found += plain.lowest(sector.parity, 1, Progress())
    lowest = min(found, key=lambda one: one.energy)
    others, control_shots = _read(control, plain, lowest, framed, rng)
    kept = table.efficiency**ladder.particles
    return Signals(beside(signatures, others, kept), shots, control_shots, lowest.convergence.converged)
