"""What several questions measure on a finite state."""

import numpy as np

from pairhop.linalg.arrays import Array
from pairhop.mps.finite import measurements
from pairhop.operators.operator import Operator
from pairhop.states.conversions import as_chain
from pairhop.states.forms import Form
from pairhop.states.state import State
from pairhop.states.vector import Vector


def along_leg_a(state: State) -> Array:
    """⟨a†₁aⱼ⟩ for every j."""
    return np.asarray(state.correlator("a†", "a", 0, range(state.rungs or 0)))


def string_from_start(state: State, factor: Operator | str, length: int) -> float:
    """⟨Π factor⟩ over the first ``length`` rungs."""
    return float(state.correlator(factor, factor if length > 1 else "1", 0, length - 1, string=factor).real)


def leg_parity(form: Form) -> float:
    if isinstance(form, Vector):
        return float(np.abs(form.amplitudes) ** 2 @ (1 - 2 * form.sector.leg_parities()))
    return measurements.leg_parity(as_chain(form).plain().sites)
