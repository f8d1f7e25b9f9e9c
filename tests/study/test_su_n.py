import numpy as np
import pytest
import scipy.linalg
from twins import product_matrix, restricted, sector_states

import pairhop
from pairhop import InputError

WELL = {"model": "su-n", "rungs": 4, "particles": 4, "interaction": -0.6}


def summed(text, weights=None):
    return sum(
        w * product_matrix(text.format(m=m, n=(m + 1) % 4), 4) for m, w in enumerate(weights or [1] * 4)
    ).toarray()


def raman(couplings):
    hops = summed("a†({m}) a({n})", couplings) + summed("b†({m}) b({n})", couplings)
    return -hops - hops.T


@pytest.mark.parametrize("alpha", [0.5, 0.3])
@pytest.mark.parametrize(("couplings", "boundary"), [([1.0, 0.7, 0.4], "open"), ([1.0] * 4, "periodic")])
def test_h_eff_is_the_closed_formula(alpha, couplings, boundary):
    state = pairhop.product_state(
        "ab0a", alpha=alpha, raman_couplings=couplings, boundary=boundary, interaction=-0.6, rungs=4
    )
    number, up = summed("na({m})") + summed("nb({m})"), summed("a†({m}) b({m})")
    jz, jy = number / 2 - summed("nb({m})"), (up - up.T) / 2j
    expected = raman(couplings) - 0.6 * (
        number @ number / 4 - number / 2 + alpha * jz @ jz + (1 - alpha) * jy @ jy
    )
    assert np.abs(state.hamiltonian.to_dense() - expected).max() < 1e-12


def test_interactions_by_distance_and_by_pair_and_their_limit_of_the_plain_ladder():
    table = scipy.linalg.toeplitz([0, -1.5, 0.2, 0])
    by_distance, by_pair = (pairhop.spectrum(state_interactions=v, **WELL) for v in ([-1.5, 0.2], table))
    assert by_distance.even == pytest.approx(by_pair.even)
    near = pairhop.spectrum(state_interactions=[-1.5], rungs=4, particles=4)
    assert near.odd == pytest.approx(pairhop.spectrum(rungs=4, particles=4).odd)
    lab = pairhop.spectrum(state_interactions=["-150 Hz"], hopping="100 Hz", rungs=4, particles=4)
    assert lab.odd == pytest.approx(100 * np.array(near.odd))


@pytest.mark.parametrize("drive", ["pulses", "four-pulse", "continuous"])
def test_the_true_drive_follows_h_eff_exactly_and_by_mps(drive):
    start = pairhop.product_state("ab0a", drive=drive, period=0.1, **WELL | {"particles": 3})
    driven = start.evolve(periods=8)
    chain = pairhop.product_state("ab0a", drive=drive, period=0.1, method="mps", **WELL | {"particles": 3})
    assert abs(driven.overlap(start.evolve(0.8))) > 0.999 > 0.8 > abs(driven.overlap(start))
    assert abs(driven.overlap(chain.evolve(periods=8))) > 0.9999


def test_dmrg_and_thermal_states_agree_with_dense_matrices():
    well = WELL | {"rungs": 5, "state_interactions": [-1.0]}
    ground = pairhop.ground_state(parity="even", method="mps", **well)
    energies = np.linalg.eigvalsh(restricted(ground.hamiltonian, 4, 0))
    assert ground.energy == pytest.approx(energies[0], abs=1e-8) and len(energies) == len(
        sector_states(5, 4, 0)
    )
    weights = np.exp(-energies / 0.5)
    assert pairhop.thermal(temperature=0.5, parity="even", **well).energy == pytest.approx(
        energies @ weights / weights.sum()
    )


@pytest.mark.parametrize(
    ("question", "settings", "message"),
    [
        (pairhop.gap, WELL, "no infinite ladder"),
        (pairhop.spectrum, {"model": "su-n"}, "number of internal states"),
        (pairhop.spectrum, WELL | {"raman_couplings": [1, 1]}, "have 3 links"),
        (pairhop.spectrum, WELL | {"state_interactions": np.tri(4)}, "symmetric"),
        (pairhop.spectrum, WELL | {"state_interactions": [1, 1, 1, 1]}, "4 distances"),
        (pairhop.spectrum, WELL | {"tail": "dipolar"}, "neither a tail"),
        (pairhop.spectrum, {"model": "ladder", "state_interactions": [1]}, "goes with"),
    ],
)
def test_bad_input_names_its_cause(question, settings, message):
    with pytest.raises(InputError, match=message):
        question(**settings)
