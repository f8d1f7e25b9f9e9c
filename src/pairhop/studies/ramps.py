"""A study whose parameters change in time, and end at its own values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pairhop.drives import protocols
from pairhop.drives.drive import Drive
from pairhop.errors import InputError
from pairhop.linalg.arrays import Array
from pairhop.models.imperfections import site_potential
from pairhop.operators.operator import Operator, weighted_sum
from pairhop.operators.scales import phase_rate
from pairhop.operators.spanning import spanning
from pairhop.studies.inputs.schema import RampTable
from pairhop.studies.inputs.study import locate
from pairhop.studies.system import System

DEFAULT_DEPTH = 8.0
_NODES = (9, 17, 33, 65)  # samples of H_eff between two kinks: the fewest that are enough
_SMOOTH = 1e-6  # relative size of the last Chebyshev coefficients of an interpolation that is enough


@dataclass(frozen=True)
class _Ramp:
    """final + (initial − final)(1 − s)^power, where s runs from 0 to 1 between ``begin`` and ``end``."""

    initial: float
    final: float
    shape: RampTable

    def __call__(self, share: float) -> float:
        done = min(max((share - self.shape.begin) / (self.shape.end - self.shape.begin), 0.0), 1.0)
        return self.final + (self.initial - self.final) * float((1 - done) ** self.shape.power)


@dataclass(frozen=True)
class Interpolation:
    """H_eff as a few operators whose weights are Chebyshev series between the ramps' kinks.

    ``error`` is about the largest error of a coupling, in units of the hopping.
    """

    parts: list[Operator]
    kinks: list[float]
    fits: list[Array]
    error: float

    def weights(self, share: float) -> Array:
        piece = int(np.searchsorted(self.kinks[1:-1], share))
        inside = 2 * (share - self.kinks[piece]) / (self.kinks[piece + 1] - self.kinks[piece]) - 1
        return np.asarray(np.polynomial.chebyshev.chebval(inside, self.fits[piece]))

    def at(self, share: float) -> Operator:
        return weighted_sum(self.weights(share).tolist(), self.parts)

    def steps(self, duration: float, count: Callable[[float, float], int]) -> list[tuple[float, float]]:
        """When each begins and ends. ``count`` says how many a stretch of some length and phase rate needs.

        None crosses a kink, or a quick ramp could fall between its samples.
        """
        times = [0.0]
        for begin, end in pairwise(self.kinks):
            rate = max(phase_rate(self.at(share)) for share in np.linspace(begin, end, 5))
            times += np.linspace(begin * duration, end * duration, count((end - begin) * duration, rate) + 1)[
                1:
            ].tolist()
        return list(pairwise(times))


def _switching_on(system: System) -> dict[str, float]:
    """The parameter that turns this system's pair hopping off, and its value then."""
    if system.drive_kind in protocols.PULSE_TRAINS:
        pulses = [step for step in system.drive.steps if step.angle]
        return {"alpha": 1 - pulses[0].duration * len(pulses) / 2} if pulses else {}
    off = {"continuous": {"strength": 0.0}, "custom": {"pulse_error": -1.0}}
    return off.get(system.drive_kind, {"pair_hopping": 0.0} if system.kind == "pair-hopping" else {})


class Schedule:
    """By default the superlattice falls as (1 − x)², and the drive comes on in the first half."""

    def __init__(self, system: System, rungs: int, wells: list[int]) -> None:
        self.system, self.rungs, table = system, rungs, system.tables.prepare
        self.wells = site_potential([[-1.0 * (rung in wells)] * 2 for rung in range(rungs)])
        self.depth = _Ramp(
            table.depth or DEFAULT_DEPTH * system.energy_scale, 0.0, RampTable(initial=0, power=2)
        )
        self.ramps = {
            locate(name): _Ramp(initial, self._value(system, *locate(name)), RampTable(initial=0, end=0.5))
            for name, initial in _switching_on(system).items()
        }
        for name, shape in table.ramps.items():
            section, key = locate(name)
            if shape.end <= shape.begin:
                raise InputError(f"The ramp of {name} must end after it begins.")
            at_first = system.with_settings({name: shape.initial})
            initial = self._value(at_first, section, key)
            system.notes += at_first.notes
            if (section, key) == ("prepare", "depth"):
                self.depth = _Ramp(initial, 0.0, shape)
            else:
                self.ramps[section, key] = _Ramp(initial, self._value(system, section, key), shape)
                if not self._reads(section, key, initial):
                    system.notes.append(f"This ladder and drive do not use {key}, so its ramp had no effect.")

    def _system_with(self, values: dict[tuple[str, str], float]) -> System:
        """What the study leaves to be implied stays as it is: a ramped key must not choose another drive."""
        implied = {
            ("model", "interaction"): self.system.interaction,
            ("drive", "kind"): self.system.drive_kind,
        }
        return self.system.with_values(implied | values)

    def _reads(self, section: str, key: str, value: float) -> bool:
        fresh = System(self._system_with({(section, key): value}).study)
        _ = fresh.static(2), fresh.drive
        return f"{section}.{key}" in fresh.reading.read

    @staticmethod
    def _value(system: System, section: str, key: str) -> float:
        value = (
            system.interaction
            if key == "interaction"
            else getattr(getattr(system.tables, section, None), key, None)
        )
        if not isinstance(value, float) or (
            section not in ("model", "drive", "imperfections") and key != "depth"
        ):
            raise InputError(
                f"{key} cannot be ramped. Ramp a coupling, an angle, alpha, the period or the depth."
            )
        return value

    def at(self, share: float) -> tuple[Operator, Drive]:
        """H₀ with the superlattice, and the drive, at this share of the ramp."""
        ramped = {place: ramp(share) for place, ramp in self.ramps.items()}
        now = self._system_with(ramped)
        return now.static(self.rungs) + self.depth(share) * self.wells, now.drive

    def period_at(self, share: float) -> float:
        ramp = self.ramps.get(("drive", "period"))
        return ramp(share) if ramp else self.system.drive.period

    def _fitted(self, kinks: list[float], count: int) -> tuple[list[Operator], list[Array]]:
        nodes = np.polynomial.chebyshev.chebpts1(count)
        shares = [a + (b - a) * (node + 1) / 2 for a, b in pairwise(kinks) for node in nodes]
        parts, weights = spanning([self.system.expanded(*self.at(share)).hamiltonian for share in shares])
        return parts, [
            np.polynomial.chebyshev.chebfit(nodes, w, count - 1) for w in np.split(weights, len(kinks) - 1)
        ]

    @cached_property
    def effective(self) -> Interpolation:
        shapes = [ramp.shape for ramp in (self.depth, *self.ramps.values())]
        kinks = sorted({0.0, 1.0, *(shape.begin for shape in shapes), *(shape.end for shape in shapes)})
        for count in _NODES:
            parts, fits = self._fitted(kinks, count)
            tails = (weighted_sum(row.tolist(), parts) for fit in fits for row in fit[-2:])
            error = (
                max((abs(c) for tail in tails for c in tail.terms.values()), default=0)
                / self.system.energy_scale
            )
            if error < _SMOOTH:
                break
        return Interpolation(parts, kinks, fits, error)
