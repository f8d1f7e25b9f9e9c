import itertools
import math

import numpy as np
import pytest
import scipy.linalg
from twins import EXPERIMENT, dense_ground_state, ladder_of, restricted, sector_states

import pairhop
from pairhop import term
from pairhop.experiment.noise import displaced_atoms

SMALL = {"rungs": 3, "particles": 3, "start": "ground", "control": False}


def is_near(ramp, name, value, sigmas=3.5):
    error = ramp.excess_energy_error if "energy" in name else getattr(ramp, f"{name}_error")
    return abs(getattr(ramp, name) - value) < sigmas * error


@pytest.mark.parametrize("row", EXPERIMENT["noise"])
def test_loss_and_light_against_the_density_matrix(row):
    noise = {key: row[key] for key in ("loss", "dephasing", "duration")}
    (ramp,) = pairhop.prepare(start="ground", control=False, runs=100, **ladder_of(row), **noise).ramps
    assert ramp.ground_state_weight_error < 0.04
    for name in ("ground_state_weight", "weight_with_no_atom_lost", "energy_with_no_atom_lost"):
        assert is_near(ramp, name, row[name])


def driven_twin(periods, period, dephasing=0.0, jitter=0.0):
    """The energy and the leg parity, from the whole density matrix under H₀ and the pulses ±π/2."""
    bare, target = (
        restricted(pairhop.effective(drive=d).operator.on_ladder(3), 3) for d in ("none", "pulses")
    )
    states = np.array(sector_states(3, 3))
    flipped, one = np.bitwise_count(states[:, None] ^ states), np.eye(len(states))
    generator = -1j * (np.kron(bare, one) - np.kron(one, bare.T)) - np.diag(dephasing / 2 * flipped.ravel())
    waiting = scipy.linalg.expm(generator * period / 2)
    spins, axes = np.linalg.eigh(restricted(term("Jx(0)").on_ladder(3), 3))
    start = dense_ground_state(pairhop.effective().operator.on_ladder(3), 3, 0)[states]
    state = np.outer(start, start.conj())
    for angle in [math.pi / 2, -math.pi / 2] * periods:
        turned = angle * (spins[:, None] - spins)
        state = axes.conj().T @ (waiting @ state.ravel()).reshape(state.shape) @ axes
        state = axes @ (state * np.exp(1j * turned - (jitter * turned) ** 2 / 2)) @ axes.conj().T
    return np.trace(target @ state).real, np.diag(state).real @ (-1.0) ** np.bitwise_count(states & 0b010101)


def test_light_keeps_the_parity_under_the_effective_hamiltonian_and_not_between_true_pulses():
    settings = SMALL | {"dephasing": 0.2, "duration": 2, "period": 0.5, "runs": 150}
    (driven,), (effective,) = (pairhop.prepare(dynamics=d, **settings).ramps for d in ("driven", "effective"))
    energy, parity = driven_twin(4, 0.5, dephasing=0.2)
    assert effective.parity == pytest.approx(1) and parity < 0.85
    assert driven.parity == pytest.approx(parity, abs=0.1) and is_near(
        driven, "energy_with_no_atom_lost", energy
    )


@pytest.mark.parametrize("dynamics", ["driven", "effective"])
def test_noise_from_pulse_to_pulse(dynamics):
    settings = SMALL | {"pulse_noise": 0.1, "duration": 1, "period": 0.2, "runs": 150, "dynamics": dynamics}
    (ramp,), (energy, parity) = pairhop.prepare(**settings).ramps, driven_twin(5, 0.2, jitter=0.1)
    assert parity < 0.9 and ramp.parity == pytest.approx(parity, abs=0.05)
    assert dynamics == "effective" or is_near(ramp, "energy_with_no_atom_lost", energy)


def test_a_drift_is_the_mean_over_fixed_errors():
    settings = SMALL | {"rungs": 4, "duration": 3}
    nodes, shares = np.polynomial.hermite_e.hermegauss(7)
    fixed = [pairhop.prepare(pulse_error=0.25 * node, **settings).signatures[2].seen for node in nodes]
    found = pairhop.prepare(pulse_drift=0.25, runs=60, **settings).signatures[2]
    assert abs(found.seen - shares @ fixed / shares.sum()) < 3 * found.seen_error < abs(found.seen - fixed[3])


@pytest.mark.parametrize("dynamics", ["effective", "driven"])
def test_an_mps_meets_the_same_noise_as_an_exact_state(dynamics):
    noise = {"dephasing": 0.2, "pulse_noise": 0.02, "pulse_drift": 0.02, "entropy_per_atom": 0.5, "runs": 4}
    settings = noise | {"rungs": 4, "particles": 2, "duration": 1.5, "period": 0.5, "control": False}
    exact, found = (
        pairhop.prepare(method=method, dynamics=dynamics, time_step=step, **settings).ramps[0]
        for method, step in (("exact", 0.02), ("mps", 0.05))  # an exact ramp takes 2.5 times its step
    )
    assert exact.runs == found.runs >= 4
    assert (found.ground_state_weight, found.parity) == pytest.approx(
        (exact.ground_state_weight, exact.parity), abs=5e-3
    )


def test_shots_lose_atoms_to_the_loading_the_loss_and_the_imaging():
    flaws = {"loading_error": 0.1, "loss": 0.05, "efficiency": 0.9}
    found = pairhop.prepare(rungs=4, particles=4, duration=2, shots=4000, control=False, **flaws)
    each, numbers = 0.9 * math.exp(-0.1) * 0.9, pairhop.analyze(found).atom_numbers
    binomial = [math.comb(4, n) * each**n * (1 - each) ** (4 - n) for n in range(5)]
    assert np.divide(numbers, 4000) == pytest.approx(binomial, abs=0.05)
    assert found.kept_share == pytest.approx(each**4)


def test_the_start_has_the_entropy_that_is_asked_for():
    chances = displaced_atoms(8, 3, 0.4)
    outside = np.array([sum(site >= 3 for site in atoms) for atoms in itertools.combinations(range(8), 3)])
    weights = chances[outside] / np.bincount(outside)[outside]
    assert -weights @ np.log(weights) == pytest.approx(1.2) and np.diff(np.log(weights[:2])) < 0


def test_workers_and_an_interruption_change_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("pairhop.experiment.ramp_ensembles._LEAST_BATCH", 0)
    settings, messages = SMALL | {"dephasing": 0.1, "duration": 2, "runs": 6, "shots": 20}, []

    def interrupt(message):
        if "4 of 6" in message:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pairhop.prepare(checkpoint=tmp_path / "runs.h5", progress=interrupt, **settings)
    resumed = pairhop.prepare(checkpoint=tmp_path / "runs.h5", progress=messages.append, **settings)
    assert [text[-11:] for text in messages if "with noise" in text] == [f"{n} of 2 done" for n in range(3)]
    remote = pairhop.prepare(workers=2, **settings)
    assert resumed.readout_shots == remote.readout_shots == pairhop.prepare(**settings).readout_shots
    assert remote.ground_state_weight == pytest.approx(resumed.ground_state_weight, abs=1e-10)
