"""How a protocol may differ from the one that is meant."""

from dataclasses import dataclass

# In hoppings: the control lifts leg a's wires by twice the bandwidth, which empties them.
OUT_OF_THE_PHASE = 8.0


@dataclass(frozen=True)
class Tuning:
    """With the ``sense`` −1 a protocol runs backward. ``factor`` mistunes it, and the ``control`` leaves the phase."""

    sense: int = 1
    factor: float = 1.0
    control: bool = False
