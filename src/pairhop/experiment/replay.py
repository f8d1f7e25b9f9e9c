"""From waveforms to H(t), and the state that they leave to the microscope."""

import re
from collections import deque
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from pairhop.algorithms.evolution.evolve import time_evolve
from pairhop.algorithms.evolution.integrators import Evolved, integrator_for
from pairhop.algorithms.evolution.options import EvolutionOptions
from pairhop.algorithms.evolution.spans import TimeSpan
from pairhop.errors import InputError
from pairhop.experiment.starts import Start
from pairhop.experiment.waveforms import Waveforms
from pairhop.linalg.arrays import Array
from pairhop.models.optical_lattice import DEPTHS
from pairhop.models.rung_lattice import RungLattice
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator
from pairhop.operators.spanning import spanning
from pairhop.operators.varying import WeightedSum
from pairhop.study.barrier import Barrier
from pairhop.study.hamiltonian import repeated_over, static_hamiltonian
from pairhop.study.problem import Problem
from pairhop.wavefunctions.interface import Wavefunction

_NODES = 6  # of each depth, between which the interactions are interpolated
_TURN = 0.5  # radians: the most by which a pulse turns in one of the shorter steps
Term = tuple[Operator, Array]  # with its weight in each sample


def _in_lattice(barrier: Barrier, columns: Waveforms) -> tuple[Array, Array, list[Term]]:
    """The hoppings along the legs and across them, and the interactions, from the band structure."""
    from scipy.interpolate import BarycentricInterpolator

    depths, lattice = (
        [columns.pop(name) for name in ("barrier_depth_er", "lattice_depth_er")],
        barrier.lattice,
    )
    if not DEPTHS[0] <= np.min(depths) <= np.max(depths) <= DEPTHS[1]:
        raise InputError(
            f"A depth is outside {DEPTHS[0]:g} to {DEPTHS[1]:g} Er, where a hopping describes the band."
        )
    if not np.allclose(columns.pop("superlattice_depth_er", 0.0), lattice.pair.across.long_depth, 1e-5):
        raise InputError("The waveforms' superlattice must stay at the study's superlattice_depth.")
    nodes = [np.geomspace(0.999 * one.min(), 1.001 * one.max(), _NODES) for one in depths]
    first, second = (
        BarycentricInterpolator(np.log(at), np.eye(_NODES))(np.log(one))
        for at, one in zip(nodes, depths, strict=True)
    )
    parts, shares = spanning(
        [barrier.interactions(*pair) for pair in product(*(at.tolist() for at in nodes))], 1e-7
    )
    weights = np.einsum("ti,tj,ijp->pt", first, second, shares.reshape(_NODES, _NODES, -1), optimize=True)
    weights *= columns.pop("interaction_share", 1.0) * lattice.potential()(1, 0) / lattice.hopping
    along = RungLattice().hoppings(depths[1]) * lattice.recoil / lattice.hopping
    across = barrier.hoppings(depths[0]) * columns.pop("rung_hopping_sign", 1.0)
    return along, across, list(zip(parts, weights, strict=True))


def _terms(columns: Waveforms, problem: Problem, rungs: int) -> list[Term]:
    """With the study's static flaws. Each column that is used leaves ``columns``."""
    assert problem.study.units
    tables, hertz = problem.tables, problem.study.units.hertz * problem.hopping

    def at(hopping: float, interaction: float) -> Operator:
        values = {("model", "hopping"): hopping, ("model", "interaction"): interaction}
        return static_hamiltonian(problem.with_values(values).tables, rungs)

    rest, flaws = at(0.0, 0.0), tables.imperfections
    if barrier := Barrier.of(tables):
        along, across, bulk = _in_lattice(barrier, columns)
        terms = [(repeated_over(part, tables, rungs, 0.0), weights) for part, weights in bulk]
    else:
        along, across = (columns.pop(f"{name}_hopping_hz") / hertz for name in ("leg", "rung"))
        terms = [(at(0.0, 1.0) - rest, columns.pop("interaction_hz") / hertz)]
    terms += [
        (rest, np.ones(len(along))),
        (at(1.0, 0.0) - rest, along),
        (term("Jx(0)", -2 * (1 + flaws.pulse_error)).on_ladder(rungs), across),
        (term("Jz(0)", 1 + flaws.readout_error).on_ladder(rungs), columns.pop("leg_offset_hz") / hertz),
    ]
    for name in list(columns):
        if (found := re.fullmatch(r"rung(\d+)(_hopping)?_hz", name)) and int(found[1]) < rungs:
            text, factor = (f"Jx({found[1]})", -2) if found[2] else (f"N({found[1]})", 1)
            terms.append((term(text, factor, rungs=rungs), columns.pop(name) / hertz))
    return [(part, weights) for part, weights in terms if part.terms and weights.any()]


def require_same_wells(waveforms: Waveforms, start: Start) -> None:
    """The study says where the atoms begin, and the file where the wells are."""
    kind = "_hopping" * (start.name == "flux")
    first = [abs(waveforms.get(f"rung{rung}{kind}_hz", [0.0])[0]) for rung in range(start.rungs)]
    wells = [rung for rung, depth in enumerate(first) if depth > max(first) / 2]
    if start.name != "ground" and wells != sorted(start.wells):
        raise InputError(
            f"The waveforms begin with wells on the rungs {wells}, and the study's atoms on {sorted(start.wells)}. "
            "Give the study that the plan saved, and keep every rung's column."
        )


@dataclass(frozen=True)
class Replay:
    """``areas`` are the integrals of the parts' weights up to each of the ``times``, in ħ/τ.

    ``fastest`` is in each sample the rate at which the strongest coupling on all rungs turns a pseudospin.
    """

    parts: tuple[Operator, ...]
    times: Array
    areas: Array
    fastest: Array

    @classmethod
    def of(cls, waveforms: Waveforms, problem: Problem, rungs: int) -> "Replay":
        columns = dict(waveforms)
        spacing = float(np.diff(columns.pop("time_ms")).mean()) / problem.scales.time
        try:
            parts, weights = zip(*_terms(columns, problem, rungs), strict=True)
        except KeyError as error:
            raise InputError(f"For this study the waveforms need the column {error.args[0]}.") from None
        if columns:
            raise InputError(f"The column {next(iter(columns))} is no control of this study's {rungs} rungs.")
        turning = [
            np.abs(w) * 2 * max(map(abs, p.terms.values())) * (len(p.terms) >= rungs)
            for p, w in zip(parts, weights, strict=True)
        ]
        areas = spacing * np.cumsum(np.pad(weights, ((0, 0), (1, 0))), axis=1)
        return cls(parts, spacing * np.arange(areas.shape[1]), areas, np.max(turning, axis=0))

    def end(self, start: Wavefunction, options: EvolutionOptions) -> Evolved:
        """Each step has the mean weights of its time. Steps are shorter where a pulse is on."""
        rates = np.maximum(self.fastest / _TURN, 1 / options.step)
        counted = np.append(0, np.cumsum(rates * np.diff(self.times)))
        steps = options.substeps * int(np.ceil(counted[-1] / 2))
        bounds = np.interp(np.linspace(0, counted[-1], steps + 1), counted, self.times)
        means = np.array([np.diff(np.interp(bounds, self.times, area)) for area in self.areas]) / np.diff(
            bounds
        )
        hamiltonian = WeightedSum(self.parts, lambda time: means[:, np.searchsorted(bounds, time) - 1])
        spans = (TimeSpan(hamiltonian, *pair, 1) for pair in pairwise(bounds.tolist()))
        return deque(time_evolve(Evolved(start), spans, integrator_for(options)), maxlen=1)[0]
