"""One Trotter step of a finite state."""

from functools import reduce

from pairhop.linalg.arrays import Array
from pairhop.linalg.contraction import mix_labels, multiply
from pairhop.linalg.factorizations import Truncation
from pairhop.linalg.fusion import pair_fluxes
from pairhop.mps.finite.splitting import split_pair
from pairhop.mps.finite.state import FiniteState
from pairhop.mps.gates import gate_width


def sweep_ladder(state: FiniteState, gates: Array, truncation: Truncation) -> float:
    """Each window's gate from left to right and back, in place. Returns the discarded weight."""
    width, rung, discarded = gate_width(gates), state[0].fluxes, 0.0
    others = reduce(pair_fluxes, [rung] * (width - 1))
    rest = reduce(multiply, state[: width - 1])
    for j, gate in enumerate(gates[:-1]):
        window = mix_labels(gate, multiply(rest, state[j + width - 1]))
        state[j], rest, lost = split_pair(window, rung, others, truncation, rightward=True)
        discarded += lost
    window = mix_labels(gates[-1] @ gates[-1], multiply(rest, state[-1]))
    for j in range(len(state) - 1, 0, -1):
        head = reduce(pair_fluxes, [rung] * min(j, width - 1))
        window, state[j], lost = split_pair(window, head, rung, truncation, rightward=False)
        discarded += lost
        if j >= width:
            window = mix_labels(gates[j - width], multiply(state[j - width], window))
    state[0] = window
    return discarded
