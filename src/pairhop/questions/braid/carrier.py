"""One state on its way through the loops, with whatever befalls it in one run."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pairhop.drives.drive import Drive
from pairhop.experiment.noise import History, jittered
from pairhop.operators.network import used_modes
from pairhop.operators.operator import Operator, empty_on
from pairhop.operators.varying import VaryingOperator
from pairhop.progress import Progress, silent
from pairhop.questions.braid.loop import Loop
from pairhop.questions.braid.pulsing import Pulsing
from pairhop.states.state import State

_SEPARATE = (
    1e-9  # in ħ/τ: a photon nearer than this to a stretch's end comes after it, so that no pulse plays twice
)


@dataclass
class Carrier:
    """``steps`` are the keywords of :meth:`State.evolve`. ``jitter`` is the spread of each pulse's relative area."""

    state: State
    steps: dict[str, Any]
    history: History
    jitter: float
    rng: np.random.Generator
    _scattered: int = field(default=0, init=False)

    def _scatter(self, site: int) -> None:
        """A photon acts like the sign 1 − 2n."""
        network = self.state.network
        assert network
        mode = 1 << used_modes(network, network.rungs)[site]
        sign = 1 - empty_on(network).collect([((mode, mode), 2)])
        self.state = self.state.apply(sign, bond_dim=self.steps.get("bond_dim"))

    def _pieces(self, length: float) -> Iterator[float]:
        """The times between the photons of the next stretch. Each is scattered once its time has been gone through."""
        stop = self.state.time + length
        for event in self.history.events[self._scattered :]:
            if event.time > stop - _SEPARATE:
                break
            if event.time > self.state.time + _SEPARATE:
                yield event.time - self.state.time
                length = stop - self.state.time
            assert event.site is not None  # runs that lose an atom are not simulated
            self._scatter(event.site)
            self._scattered += 1
        yield length

    def under(
        self,
        hamiltonian: Operator | VaryingOperator,
        time: float,
        progress: Progress,
        drive: Drive | None = None,
    ) -> None:
        done = 0.0
        for length in self._pieces(time):
            part = progress.between(done / time, (done := done + length) / time)
            self.state = self.state.evolve(length, hamiltonian, drive=drive, progress=part, **self.steps)

    def pulsed(self, pulsing: Pulsing, loop: Loop, cycles: int, progress: Progress) -> None:
        cycle = pulsing.cycle.with_area_error(self.history.area)
        for done in range(cycles):
            progress(f"pulsing, cycle {done + 1} of {cycles}", done / cycles)
            drive = jittered(cycle, self.jitter, self.rng)
            for static, first, last in pulsing.stretches(loop, done / cycles, (done + 1) / cycles):
                self.under(static, (last - first) * cycle.period, silent, drive)
