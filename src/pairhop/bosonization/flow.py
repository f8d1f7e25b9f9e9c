"""The one-loop flow dy₋/dl = f (y_p² − y_bs²), dy_p/dl = y₋ y_p, dy_bs/dl = −y₋ y_bs."""

from dataclasses import dataclass

import numpy as np

from pairhop.bosonization.couplings import FieldTheory
from pairhop.linalg.arrays import Array

LONGEST = 700.0  # e^−l underflows beyond
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Flow:
    """``winner`` is 1 (pair hopping) or 2 (backscattering), whichever reached the threshold at ``scales[-1]``."""

    winner: int | None
    scales: Array
    couplings: Array
    converged: bool


def integrate_flow(theory: FieldTheory, threshold: float) -> Flow:
    from scipy.integrate import solve_ivp

    start = np.array(theory.couplings)
    # Separate wires lie on a separatrix, off which the flow would amplify rounding.
    start[np.abs(start) < _ROUNDING] = 0
    for first, second in ((1, 2), (1, 0), (2, 0)):
        if abs(abs(start[first]) - abs(start[second])) < _ROUNDING:
            start[second] = np.copysign(start[first], start[second])
    if np.abs(start[1:]).max() >= threshold:
        return Flow(1 + int(np.argmax(np.abs(start[1:]))), np.zeros(1), start[:, None], True)

    def slope(_: float, y: Array) -> list[float]:
        return [theory.stiffness_factor * (y[1] ** 2 - y[2] ** 2), y[0] * y[1], -y[0] * y[2]]

    def strong(_: float, y: Array) -> float:
        return float(np.abs(y[1:]).max() - threshold)

    strong.__dict__["terminal"] = True
    solved = solve_ivp(
        slope, (0, LONGEST), start, "DOP853", events=strong, dense_output=True, rtol=1e-11, atol=1e-30
    )
    winner = 1 + int(np.argmax(np.abs(solved.y[1:, -1]))) if solved.status == 1 else None
    scales = np.linspace(0, solved.t[-1] if winner else min(solved.t[-1], 20), 101)
    return Flow(winner, scales, solved.sol(scales), bool(solved.success))
