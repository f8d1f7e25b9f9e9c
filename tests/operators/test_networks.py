"""Networks against dense matrices whose modes stand wire after wire, and so know nothing of the layout."""

import re

import numpy as np
import pytest
import scipy.linalg
from twins import DATA, annihilators, command

import pairhop
from pairhop import Drive, InputError, Network, Step, term

STAR = Network(x=2, a=2, y={"sites": 1, "start": -1}, b=3, r={"sites": 1, "leg": "b", "start": 1})
SITES = [(wire.name, site) for wire in STAR.wires for site in range(wire.sites)]


def dense(text):
    product = np.eye(2 ** len(SITES))
    for density, wire, dagger, site in re.findall(r"(n_)?(\w)(†)?\((\d)\)", text):
        mode = annihilators(len(SITES))[SITES.index((wire, int(site)))]
        product = product @ (mode.T @ mode if density else mode.T if dagger else mode)
    return product


def random_terms(seed):
    rng, rows = np.random.default_rng(seed), []
    for bodies in [1] * 14 + [2] * 6:
        chosen = [SITES[i] for i in rng.choice(len(SITES), 2 * bodies, replace=False)]
        text = " ".join(f"{wire}{'†' * (k < bodies)}({site})" for k, (wire, site) in enumerate(chosen))
        rows.append((text, complex(*rng.normal(size=2))))
    rows.append(("n_x(0) n_r(0)", 0.7))
    matrix = sum(c * dense(text) for text, c in rows)
    return sum(term(text, c, conjugate=True, network=STAR) for text, c in rows), matrix + matrix.conj().T


def levels_and_states(matrix, particles):
    inside = np.flatnonzero(np.bitwise_count(np.arange(len(matrix))) == particles)
    energies, vectors = np.linalg.eigh(matrix[np.ix_(inside, inside)])
    return energies, np.eye(len(matrix))[:, inside] @ vectors


@pytest.mark.parametrize("solver", [{}, {"method": "mps", "bond_dim": 40}])
@pytest.mark.parametrize(("seed", "particles"), [(0, 3), (1, 7)])
def test_levels_and_expectations_on_a_random_graph(seed, particles, solver):
    hamiltonian, matrix = random_terms(seed)
    energies, vectors = levels_and_states(matrix, particles)
    found = pairhop.spectrum(hamiltonian=hamiltonian, particles=particles, levels=2, **solver)
    assert found.levels == pytest.approx(energies[:2], abs=1e-7)
    state = pairhop.ground_state(hamiltonian=hamiltonian, particles=particles, **solver)
    for text in ("y†(0) b(2)", "x†(1) r†(0) a(0) b(0)", "n_a(1)"):
        assert state.expectation(text) == pytest.approx(
            vectors[:, 0].conj() @ dense(text) @ vectors[:, 0], abs=1e-6
        )
    assert sum(map(np.sum, STAR.by_wire(state.density()).values())) == pytest.approx(particles)
    assert (sum(shots.sum(axis=1) for shots in STAR.by_wire(state.snapshots(20)).values()) == particles).all()


@pytest.mark.parametrize(("solver", "error"), [({}, 1e-9), ({"method": "mps"}, 2e-3)])
def test_pulses_reach_the_wires_a_and_b_alone(solver, error):
    hamiltonian, matrix = random_terms(2)
    pulse = sum(dense(f"a†({j}) b({j})") for j in range(2)) / 2
    pulse = pulse + pulse.T
    start = dense("x†(1) a†(0) b†(2)")[:, 0]
    end = scipy.linalg.expm(-0.1j * matrix - 0.8j * pulse) @ scipy.linalg.expm(1.1j * pulse)
    end = end @ scipy.linalg.expm(-0.1j * matrix) @ start
    state = pairhop.product_state("x(1) a(0) b(2)", hamiltonian=hamiltonian, **solver)
    drive = Drive([Step(0.5), Step(0, 1.1), Step(0.5, -0.8)], 0.2)
    state = state.evolve(periods=1, drive=drive, time_step=0.02 if solver else None)
    for text in ("n_b(0)", "n_x(1)", "a†(0) b(0)", "b†(2) r(0)"):
        assert state.expectation(text) == pytest.approx(end.conj() @ dense(text) @ end, abs=error)


def test_the_wires_a_and_b_are_the_ladder_under_its_drive():
    ladder = pairhop.spectrum(rungs=4, particles=3, order=2)
    wires = {"wires": Network(a=4, b=4), "interaction": -1.5, "drive": "pulses", "order": 2}
    assert pairhop.spectrum(particles=3, **wires).levels == pytest.approx(ladder.levels, abs=1e-10)


def test_a_ladder_keeps_its_levels_on_any_two_wires():
    network = Network(u={"sites": 4, "start": 2}, v=4)
    moved = pairhop.effective().operator.on_wires(network, "u", "v")
    levels = pairhop.spectrum(hamiltonian=moved, particles=4).levels
    assert levels[0] == pytest.approx(pairhop.spectrum(rungs=4, particles=4).levels[0], abs=1e-10)


def test_a_study_file_joins_three_long_wires(tmp_path):
    wires = "".join(f'[[model.wires]]\nname = "{name}"\nsites = 9\n' for name in "LRT")
    links = "".join(
        f'[[model.terms]]\noperators = "{p}†(0) {q}(0)"\ncoefficient = -0.8\nconjugate = true\n'
        for p, q in ("LR", "RT", "TL")
    )
    (tmp_path / "star.toml").write_text(f"[model]\nparticles = 11\n{wires}{links}", encoding="utf-8")
    hops = np.kron(np.eye(3), -np.eye(9, k=1) - np.eye(9, k=-1))
    hops[::9, ::9] = -0.8 * (1 - np.eye(3))
    found = pairhop.spectrum(tmp_path / "star.toml", bond_dim=64)
    assert found.bond_dim and not found.unused
    assert abs(found.levels[0] - np.linalg.eigvalsh(hops)[:11].sum()) < found.residual < 0.05
    refused = command("gap", tmp_path / "star.toml")
    assert refused.returncode == 2 and "needs a ladder" in refused.stderr


@pytest.mark.parametrize("solver", [{}, {"bond_dim": 20}])
def test_a_saved_state_knows_its_network(tmp_path, solver):
    state = pairhop.ground_state(hamiltonian=random_terms(3)[0], particles=2, **solver)
    state.save(tmp_path / "star.h5")
    loaded = pairhop.load_state(tmp_path / "star.h5")
    assert (loaded.network, loaded.hamiltonian) == (STAR, state.hamiltonian)
    assert abs(loaded.overlap(state)) == pytest.approx(1)


def test_terms_are_written_with_their_wires():
    assert repr(term("b†(-1) b(-2)", every=1, network=STAR)) == "+1 b†(1) b(0); +1 b†(2) b(1)"
    assert repr(term("n_y(0) x+(0) r(0)", 2, network=STAR)) == "+2 n_y(0) x†(0) r(0)"


def test_what_a_network_cannot_use_is_named():
    found = pairhop.spectrum(wires=Network(x=3, d=1), particles=1, trap=0.1, rungs=7)
    assert found.unused == ["model.rungs", "imperfections.trap"] and "d(0)" in found.notes[0]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Network(n=3), "cannot name a wire"),
        (lambda: Network(x=0), "from 1 to"),
        (lambda: term("z(0)", network=STAR), "The wires are: x, a, y, b, r"),
        (lambda: term("x†(2) x(0)", network=STAR), "outside the sites 0 to 1"),
        (lambda: term("n_x(0)", network=STAR) + term("N(0)"), "another lattice"),
        (
            lambda: pairhop.spectrum(wires=Network(a=3, c=3), particles=2, drive="pulses"),
            "Pulses act between",
        ),
        (lambda: pairhop.product_state("x(0)", wires=Network(x=3)).rotated("x", 1), "Pulses act between"),
        (lambda: pairhop.ground_state(wires=STAR), "Give particles"),
        (lambda: pairhop.ground_state(wires=STAR, particles=10), "9 sites"),
        (lambda: pairhop.spectrum(wires=STAR, particles=2, pair_hopping=1), "do not go with"),
        (lambda: pairhop.product_state("x(0) x(0)", wires=STAR), "each filled site once"),
        (lambda: pairhop.product_state("x(0)", wires=STAR).expectation(term("N(0)")), "lives on"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_a_stored_network_opens():
    state = pairhop.load_state(DATA / "format-1/network.h5")
    assert state.network == Network(x=3, b={"sites": 2, "start": 1})
    assert (state.expectation(state.hamiltonian), state.expectation("n_x(1)")) == pytest.approx(
        (-(2**0.5), 0.5)
    )
