"""The rows of the ways to a state, and of its methods."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from metamorphic.cases import on_both_legs, product, with_conjugate
from metamorphic.free_fermions import one_body_matrix
from metamorphic.table import INFINITE, Reading, because, row

import pairhop

TOLERANCE = 0.005  # what a converged state promises for a number that has no error of its own
PROBES = {
    "density": product("a+1 a1"),
    "hop": product("a+0 a1"),
    "far hop": product("b+0 b2"),
    "pair hop": product("a+1 a+2 b2 b1"),
    "holes": product("a0 a+0 b1 b+1"),
}
SMALL = because("It needs all 4^L amplitudes.", "long and free")
NO_FREE_TWIN = because("The free twin is finite.", "long and free")


def of(state, value, factor=1):
    error = state.step_error + state.truncation_error
    return Reading(value, factor * error, state.converged)


def roughly(case, state, value):
    return Reading(value, TOLERANCE * (case.method == "mps"), state.converged)


def energy_of(case, state):
    return Reading(case.energy(state.energy), case.difference(state.energy_error), state.converged)


def truncated(case, value):
    """A ground state states only its energy's error. That of other numbers goes as its root."""
    return Reading(value, np.sqrt(case.difference(case.ground.energy_error)), case.ground.converged)


@row("ground_state")
def ground_state(case):
    return {"energy": energy_of(case, case.ground)}


@row("ground_state", INFINITE, quick=("site energy", "gauge", "rotation", "long and free"), rungs=None)
def infinite_ground_state(case):
    if case.method == "slater":
        long, short = (np.linalg.eigvalsh(one_body_matrix(case.hamiltonian(), n))[:n].sum() for n in (80, 60))
        return {"energy": Reading((long - short) / 20)}
    hopping = case.repeating(with_conjugate(on_both_legs("a+0 a1", 1.0)))
    return {
        "energy": energy_of(case, case.ground),
        "hopping": truncated(case, case.ground.expectation(hopping)),
    }


@row("product_state", because("A product state has no energy to get wrong.", "long and free"), rungs=5)
def product_state(case):
    state = pairhop.product_state(
        case.pattern("ab0b2" if case.particles % 2 else "a20b0"), **case.ladder, method=case.method
    )
    state = case.stored(state.rotated([0.48, 0.6, 0.64], -case.angle)).evolve(case.time(1.0))
    return {name: of(state, values, 2) for name, values in case.densities(state.density()).items()}


@row("eigenstates", NO_FREE_TWIN, quick=("mps", "rotation", "unit"))
def eigenstates(case):
    states = pairhop.eigenstates(levels=3, **case.ladder, **case.size, method=case.method)
    return {f"level {n}": energy_of(case, state) for n, state in enumerate(states)}


@row("thermal_state", NO_FREE_TWIN, quick=("mps", "gauge", "unit", "site energy"))
def thermal_state(case):
    state = pairhop.thermal_state(temperature=0.8 * case.unit, **case.ladder, **case.size, method=case.method)
    found = {name: state.estimate(case.placed(terms)) for name, terms in PROBES.items()}
    return {name: Reading(one.value, one.error, one.converged) for name, one in found.items()}


@row("state_from_dense", SMALL, quick=("mps", "rotation"))
def state_from_dense(case):
    state = pairhop.state_from_dense(case.ground.to_dense(), **case.ladder, method=case.method)
    return {"energy": Reading(case.energy(state.energy), case.difference(case.ground.energy_error))}


@row("State.trajectories", NO_FREE_TWIN, quick=("gauge", "unit"), rungs=3, particles=2)
def trajectories(case):
    jumps = [np.sqrt(0.3 * case.unit) * case.placed(product(text)) for text in ("a1", "b+0 a0")]
    ensemble = case.ground.trajectories(case.time(0.8), case.hamiltonian(quenched=True), jumps=jumps, runs=20)
    found = ensemble.expectation(case.placed(PROBES["hop"]))
    return {
        "hop": Reading(found.value, 3 * found.error, found.converged),
        "no jump": roughly(case, ensemble, ensemble.no_jump_probability.value),
    }


@row("State.excitations", INFINITE | NO_FREE_TWIN, quick=("site energy",), rungs=None)
def excitations(case):
    """A gauge moves the momenta, and conjugation exchanges the charges."""
    found = [case.ground.excitations(charge) for charge in (1, -1)]
    gap, error = (
        sum(values.min() for values in parts) / 2
        for parts in zip(*((f.energies, f.errors) for f in found), strict=True)
    )
    return {"gap": Reading(case.difference(gap), case.difference(error) + 0.02 * bool(case.gauge))}


def _mirrored(case, rungs):
    return [case.rungs - 1 - rung if case.reflected else rung for rung in rungs]


@row("State.reduced_density_matrix", NO_FREE_TWIN)
def reduced_density_matrix(case):
    density = case.quenched.reduced_density_matrix(_mirrored(case, [0, 2]))
    return _weights(case, np.linalg.eigvalsh(density)[::-1])


@row("State.mutual_information", NO_FREE_TWIN)
def mutual_information(case):
    state = case.quenched
    return {"I": roughly(case, state, state.mutual_information(_mirrored(case, [0]), _mirrored(case, [2])))}


@row("State.expectation")
def expectation(case):
    state = case.quenched
    return {name: of(state, state.expectation(case.placed(terms))) for name, terms in PROBES.items()}


@row("State.correlator")
def correlator(case):
    state, (i, j) = case.quenched, (0, 3)
    if case.method == "slater":
        return {"hop": Reading(state.expectation(product(f"a+{i} a{j}")))}
    # Text is written at rung 0 and then moved, so its gauge and its reflection are undone here.
    one_rung = replace(case, rungs=1)
    up, down, spin = (one_rung.placed(product(text)) for text in ("a+0", "a0", "a+0 b0"))
    sign = (-1) ** ((j - i) * case.conjugated) * np.exp(1j * case.gauge * (j - i))
    i, j = (case.rungs - 1 - i, case.rungs - 1 - j) if case.reflected else (i, j)
    return {
        "hop": roughly(case, state, sign * state.correlator(up, down, i, j)),
        "string": roughly(case, state, state.correlator(spin, spin, i, j, string="parity")),
    }


@row("State.density")
def density(case):
    return {name: of(case.quenched, n, 2) for name, n in case.densities(case.quenched.density()).items()}


@row("State.leg_parity", because("The legs are mixed.", "rotation"))
def leg_parity(case):
    state = case.quenched.rotated(case.axis([1, 0, 0]), 0.1)
    return {"parity": roughly(case, state, state.leg_parity() * (1 if case.parity("even") == "even" else -1))}


def _weights(case, weights):
    return {"weights": roughly(case, case.quenched, weights[:3])}


@row("State.schmidt")
def schmidt(case):
    if case.method == "slater":
        return _weights(case, case.quenched.schmidt_weights(1))
    return _weights(case, case.quenched.schmidt(case.cut(1)).weights)


@row("State.entanglement_spectrum")
def entanglement_spectrum(case):
    if case.method == "slater":
        return _weights(case, case.quenched.schmidt_weights(2))
    return _weights(case, np.exp(-case.quenched.entanglement_spectrum(case.cut(2))))


@row("State.entropy")
def entropy(case):
    return {"entropy": roughly(case, case.quenched, case.quenched.entropy(case.cut(3)))}


@row("State.overlap")
def overlap(case):
    """The Green's function of the manual, on one site and between two."""
    time, hole, beside = 6.0, *(case.ground.apply(case.placed(product(f"a{j}"))) for j in (0, 1))
    later = case.stored(hole).evolve(case.time(time), case.hamiltonian())
    phase = np.exp(1j * time * case.energy(case.ground.energy)) * case.phase(time, added=-1)
    return {
        "local": of(later, hole.overlap(later) * phase),
        "nonlocal": roughly(case, later, beside.overlap(later) * phase),
    }


@row("State.overlap", INFINITE | NO_FREE_TWIN, quick=("site energy",), rungs=None)
def infinite_overlap(case):
    other = pairhop.ground_state(**case.ladder, filling="1/2", bond_dim=8)
    return {
        "other filling": Reading(case.ground.overlap(other)),
        "quench": truncated(case, case.ground.overlap(case.quenched)),
    }


@row("State.snapshots")
def snapshots(case):
    state, shots = case.quenched, 4000
    if case.method == "slater":
        return {name: Reading(n) for name, n in case.densities(state.density()).items()}
    means = case.densities(state.snapshots(shots, seed=case.seed).mean(axis=0))
    return {name: Reading(n, 4 * np.sqrt(0.5 / shots), state.converged) for name, n in means.items()}


@row("State.rotated")
def rotated(case):
    state = case.quenched.rotated(case.axis([0.6, 0, 0.8]), 0.9)
    return {name: of(state, state.expectation(case.placed(terms)), 2) for name, terms in PROBES.items()}


@row("State.apply")
def apply(case):
    state = case.quenched.apply(case.placed(product("b+0 a2 a+1")))
    hop = state.expectation(case.placed(PROBES["far hop"]))
    return {"norm": roughly(case, state, state.norm), "hop": roughly(case, state, hop)}


@row("State.evolve")
def evolve_in_a_quench(case):
    state = case.quenched
    return {"return amplitude": of(state, case.ground.overlap(state) * case.phase(0.8))}


@row("State.evolve", because("The free twin has no drive.", "long and free"), driven=True)
def evolve_with_a_drive_and_a_ramp(case):
    tilt = case.unit * case.placed(on_both_legs("a+0 a0", 1.0))
    ramped = case.ground.bare_hamiltonian + pairhop.term(tilt, lambda t: np.sin(t * case.unit))
    state = case.stored(case.ground.evolve(hamiltonian=ramped, periods=3)).evolve(
        hamiltonian=ramped, periods=3
    )
    return {name: of(state, state.expectation(case.placed(terms))) for name, terms in PROBES.items()}


@row("State.evolve", INFINITE | NO_FREE_TWIN, quick=("site energy", "unit"), rungs=None)
def infinite_evolve(case):
    state, pairs = case.quenched, case.repeating(on_both_legs("a+0 a0 a+1 a1", 1.0))
    return {"pairs": truncated(case, state.expectation(pairs))}


@row("State.to_dense", SMALL)
def to_dense(case):
    vector, matrix = case.quenched.to_dense(), case.placed(PROBES["pair hop"]).to_dense()
    return {"pair hop": of(case.quenched, np.vdot(vector, matrix @ vector))}


@row("State.to_tenpy", because("The free twin has no tensors.", "long and free"))
def to_tenpy(case):
    pytest.importorskip("tenpy")
    theirs = case.quenched.to_tenpy()
    found = case.densities([theirs.expectation_value(name) for name in ("Nu", "Nd")])
    return {name: of(case.quenched, values, 2) for name, values in found.items()}


@row("State.save", because("The free twin has no file.", "long and free"))
def save(case):
    with tempfile.TemporaryDirectory() as folder:
        case.ground.save(Path(folder) / "state.h5")
        state = pairhop.load_state(Path(folder) / "state.h5")
    stored = Reading(case.energy(state.expectation(state.hamiltonian)), case.difference(state.energy_error))
    return {"energy": energy_of(case, state), "hamiltonian": stored}
