"""The Hamiltonian in the frame that turns with the pulses, as a few operators with time-dependent weights."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from pairhop.drives.drive import Drive, Step, on_every_rung, split_couplings
from pairhop.linalg.arrays import Array
from pairhop.operators.operator import Operator
from pairhop.operators.rung import exponential, logarithm, turning_angle
from pairhop.operators.spanning import spanning_rotations

NODES = 16
_MOST_REPEATS = 12  # a longer cycle would be too long for the expansion anyway
_SMALL_ANGLE = 0.5  # radians left over by a cycle, which can still be treated as a weak static field
_CLOSED = 1e-12  # radians: what rounding leaves of pulses that close


@cache
def node_integrals() -> tuple[Array, Array, Array]:
    """Gauss's nodes on [−1, 1], their weights, and the matrix that integrates from −1 to each node."""
    nodes, weights = legendre.leggauss(NODES)
    to_coefficients = np.linalg.inv(legendre.legvander(nodes, NODES - 1))
    return nodes, weights, legendre.legvander(nodes, NODES) @ legendre.legint(to_coefficients, lbnd=-1)


@dataclass(frozen=True)
class MovingFrame:
    """H(t) = Σ weights[piece, node, m] · operators[m], at Gauss nodes between the ``edges`` of the period.

    If the pulses close only after ``repeats`` periods, ``period`` is that longer cycle. What rotation is
    left over, ``residual``, is spread over the cycle as a static field. A ``resonant`` frame has taken whole quanta
    out of a static offset.
    """

    operators: list[Operator]
    weights: Array
    edges: Array
    period: float
    repeats: int
    residual: float
    resonant: bool = False

    def harmonics(self, count: int) -> Array:
        """Row m − 1 holds the operators' weights in V_m, where H(t) = Σ V_m exp(−imωt).

        Each piece's Legendre series is integrated exactly, so a high harmonic needs no more nodes.
        """
        from scipy.special import spherical_jn

        vandermonde = legendre.legvander(node_integrals()[0], NODES - 1)
        series, degrees = np.linalg.solve(vandermonde, self.weights), np.arange(NODES)
        turns = 2 * np.pi * np.arange(1, count + 1)[:, None]
        halves, middles = np.diff(self.edges) / 2, (self.edges[1:] + self.edges[:-1]) / 2
        integrals = 2 * 1j**degrees * spherical_jn(degrees, (turns * halves)[..., None])
        return np.asarray(
            np.einsum("mp,mpn,pna->ma", halves * np.exp(1j * turns * middles), integrals, series)
        )


def frames_after_periods(drive: Drive, frame: MovingFrame) -> Callable[[int], Array]:
    """H_eff acts in the moving frame. If the pulses do not close, that has turned by this much after n periods."""
    each, left_over = (logarithm(one.frames()[-1])[0] for one in (drive, drive.repeated(frame.repeats)))
    back = bool(frame.residual) / -frame.repeats
    return lambda periods: exponential(each, periods) @ exponential(left_over, periods * back)


def _closing_repeats(drive: Drive) -> int:
    """How many periods bring the frame (nearly) back; one if no small number does."""
    turn = drive.frames()[-1]
    misses = (turning_angle(np.linalg.matrix_power(turn, times)) for times in range(1, _MOST_REPEATS + 1))
    return next((times for times, miss in enumerate(misses, 1) if miss < _SMALL_ANGLE / times), 1)


def _piece_count(step: Step, residual: float, degree: int) -> int:
    """Enough pieces for the fastest oscillation of a term with ``degree`` fermion operators."""
    sweep = step.swept * {"square": 1, "cosine": 8}.get(step.shape, 4) + residual
    cycles = sum(abs(m.harmonic) * step.duration for m in (step.hopping, step.interaction) if m.amplitude)
    fewest = 1 if step.shape == "square" else 4
    return fewest + int(sweep * degree / 6 + 4 * cycles)


def moving_frame(static: Operator, drive: Drive, mark: float = 0.0) -> MovingFrame:
    """Sample R†H(t)R. The fraction ``mark`` of the cycle is made an edge between pieces."""
    repeats = _closing_repeats(drive)
    drive = drive.repeated(repeats)
    frames = drive.frames()
    left_over, residual = logarithm(frames[-1])[0], turning_angle(frames[-1])
    if residual < _CLOSED:
        left_over, residual = 0 * left_over, 0.0
    field = on_every_rung(left_over * (np.abs(left_over) > _CLOSED * residual) / -drive.period, static)
    nodes = (node_integrals()[0] + 1) / 2

    edges, parts, couplings, turns = [0.0], list[Operator](), [], []
    for step, start, before in zip(drive.steps, drive.starts, frames, strict=False):
        if not step.duration:
            continue
        parts += split_couplings(during := step.during(static))
        degree = max((c.bit_count() + a.bit_count() for c, a in during.terms), default=0)
        cuts = np.linspace(start, start + step.duration, _piece_count(step, residual, degree) + 1)
        if np.abs(cuts - mark).min() > 1e-13 and cuts[0] < mark < cuts[-1]:
            cuts = np.sort(np.append(cuts, mark))
        edges += cuts[1:].tolist()
        steady = step.is_constant and not step.angle and not residual
        for index, time in enumerate(np.concatenate([a + (b - a) * nodes for a, b in pairwise(cuts)])):
            if not (steady and index):
                turn = step.turn((time - start) / step.duration) @ before @ exponential(left_over, -time)
            couplings.append((len(parts) - 2, step.hopping(time), step.interaction(time)))
            turns.append([turn])
    # The field is the last part, and no pulse turns it.
    weights, unitaries = np.zeros((len(turns), len(parts) + 1)), np.repeat(turns, len(parts) + 1, axis=1)
    weights[:, -1], unitaries[:, -1] = 1.0, np.eye(len(left_over))
    for row, (first, *sizes) in zip(weights, couplings, strict=True):
        row[first : first + 2] = sizes
    operators, found = spanning_rotations([*parts, field], weights, unitaries)
    by_piece = found.reshape(len(edges) - 1, NODES, -1)
    return MovingFrame(operators, by_piece, np.array(edges), drive.period, repeats, residual)
