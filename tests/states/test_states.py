"""The public states, by every solver, against plain dense vectors."""

from functools import reduce

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse import csr_array
from twins import dense_ground_state, fock_matrix, product_matrix, random_hamiltonian

import pairhop
from pairhop import Drive, InputError, Step, ground_state, product_state, term

METHODS = pytest.mark.parametrize("method", ["exact", "mps"])
NAMES = ["a", "b", "a†", "b†", "na", "nb"]
L = 5


def random_product(rng, rungs, fewest=2, most=4):
    return " ".join(
        f"{name}({rng.integers(rungs)})" for name in rng.choice(NAMES, rng.integers(fewest, most + 1))
    )


def generic(method, seed=0):
    """A complex state without any symmetry but the number, and its vector."""
    hamiltonian = pairhop.effective().operator + 0.3 * random_hamiltonian(np.random.default_rng(seed))
    state = ground_state(hamiltonian=hamiltonian, rungs=L, particles=4, method=method)
    vector = state.to_dense()
    assert abs(np.vdot(dense_ground_state(hamiltonian.on_ladder(L), 4), vector)) == pytest.approx(1, abs=1e-9)
    return state, vector


@METHODS
@pytest.mark.parametrize("eta", [np.pi / 2, 1.2])
def test_expectation_values_of_products_in_any_order(method, eta):
    state = ground_state(rungs=6, particles=4, parity="even", method=method, eta=eta)
    vector = dense_ground_state(pairhop.effective(eta=eta).operator.on_ladder(6), 4)
    rng, nonzero = np.random.default_rng(1), 0
    for text in ["a†(0) a(5)", *(random_product(rng, 6) for _ in range(400))]:
        expected = np.vdot(vector, product_matrix(text, 6) @ vector)
        assert state.expectation(term(text, rungs=6)) == pytest.approx(expected, abs=1e-7), text
        nonzero += abs(expected) > 1e-3
    assert nonzero > 30 and state.converged and (state.bond_dim is None) == (method == "exact")
    assert state.expectation(state.hamiltonian) == pytest.approx(state.energy)


@METHODS
def test_correlators_with_and_without_a_string(method):
    (state, vector), rng = generic(method), np.random.default_rng(2)
    tilted = term("1", rungs=1) + term("a†(0) b(0)", 0.7j, rungs=1) - 2 * term("nb(0)", rungs=1)
    for first, second in [
        ("a†(0)", "b(0)"),
        ("b(0) a(1)", "a†(0) a†(1)"),
        ("na(1)", "a†(0) b(0)"),
        ("a(0) nb(1)", "a†(0)"),
    ]:
        for _ in range(12):
            i, j = rng.integers(L - 1, size=2)
            (_, low), (high, _) = sorted([(i, i + int(first[-2])), (j, j + int(second[-2]))])
            links = [
                np.eye(4**L)
                + (0.7j * product_matrix(f"a†({k}) b({k})", L) - 2 * product_matrix(f"nb({k})", L))
                for k in range(low + 1, high)
            ]
            ends = product_matrix(first, L, shift=i) @ product_matrix(second, L, shift=j)
            assert state.correlator(first, second, i, j) == pytest.approx(np.vdot(vector, ends @ vector))
            strung = vector
            for link in links:
                strung = link @ strung
            assert state.correlator(first, second, i, j, string=tilted) == pytest.approx(
                np.vdot(vector, ends @ strung)
            )
    table = state.correlator("a†", "a", np.arange(L)[:, None], np.arange(L))
    assert np.allclose(table, table.conj().T) and np.allclose(np.diag(table), state.density()[0])
    assert state.correlator("parity", "parity", 0, -1, string="parity") == pytest.approx(1)


@METHODS
def test_entanglement_snapshots_and_rotations(method):
    state, vector = generic(method)
    state, vector = (
        state.rotated([1, 2, 2], 0.9),
        expm(0.3j * fock_matrix((term("Jx(0)") + term("Jy(0)", 2) + term("Jz(0)", 2)).on_ladder(L))) @ vector,
    )
    assert np.allclose(state.to_dense(), vector)
    for cut in range(1, L):
        weights = np.linalg.svd(vector.reshape(-1, 4**cut), compute_uv=False) ** 2
        assert state.entanglement_spectrum(cut)[:4] == pytest.approx(-np.log(weights[:4]))
        assert state.entropy(cut) == pytest.approx(-np.sum(weights * np.log(weights + 1e-300)))
        assert state.schmidt(cut).charges @ state.schmidt(cut).weights == pytest.approx(
            state.density()[:, :cut].sum()
        )
    shots = state.snapshots(40_000, seed=1)
    counts = np.bincount((shots[:, 0] + 2 * shots[:, 1]) @ 4 ** np.arange(L), minlength=4**L)
    expected = 40_000 * np.abs(vector) ** 2
    assert np.mean(((counts - expected) ** 2 / (expected + 1e-99))[expected > 10]) == pytest.approx(
        1, abs=0.35
    )


@METHODS
def test_operators_are_applied_with_their_signs_and_norms(method):
    (state, vector), rng = generic(method), np.random.default_rng(3)
    sums = [
        term("a†(0)", 2j).on_ladder(L) + term("b†(3) na(1)", rungs=L),
        term("b(0) a(2)"),
        state.hamiltonian,
    ]
    for operator in [*sums, *(term(random_product(rng, L, 1, 3), rungs=L) for _ in range(25))]:
        expected = fock_matrix(operator.on_ladder(L)) @ vector if operator.terms else 0 * vector
        if not expected.any():
            with pytest.raises(InputError, match="annihilates"):
                state.apply(operator)
            continue
        image = state.apply(operator)
        assert np.allclose(image.to_dense(), expected) and image.norm == pytest.approx(
            np.linalg.norm(expected)
        )
        assert state.overlap(image) == pytest.approx(np.vdot(vector, expected))
    with pytest.raises(InputError, match="definite number"):
        state.apply(term("a(0)", conjugate=True))


def test_overlaps_between_the_solvers():
    (exact, first), (chain, second) = generic("exact"), generic("mps", seed=1)
    assert exact.overlap(chain) == pytest.approx(np.vdot(first, second)) == chain.overlap(exact).conjugate()
    assert product_state("ba02a").overlap(product_state("ba02a", method="mps")) == pytest.approx(1)


def schrodinger(hamiltonian, vector, stop):
    return solve_ivp(
        lambda t, y: -1j * (hamiltonian(t) @ y), (0, stop), vector + 0j, rtol=1e-10, atol=1e-12
    ).y[:, -1]


@METHODS
@pytest.mark.slow
def test_evolution_under_a_term_that_spans_the_ladder_and_under_h_of_t(method):
    state, vector = generic(method)
    still = (
        pairhop.effective(alpha=0.8).operator
        + term("a†(0) b(4)", 0.5j, conjugate=True, rungs=L)
        + term("na(0) nb(4)", rungs=L)
    )
    fine = {"step_order": 4, "time_step": 0.1}
    later = state.evolve(0.7, still, **fine)
    assert np.allclose(later.to_dense(), expm(-0.7j * fock_matrix(still)) @ vector, atol=2e-5)
    assert later.evolve(-0.7, still, **fine).overlap(state) == pytest.approx(1, abs=2e-5)
    kick, matrix = (
        csr_array(fock_matrix(part.on_ladder(L))) for part in (term("a†(1) b(1)", every=2), still)
    )
    varying = still + term("a†(1) b(1)", lambda t: t * np.exp(2j * t), every=2, conjugate=True)
    expected = schrodinger(
        lambda t: matrix + t * np.exp(2j * t) * kick + t * np.exp(-2j * t) * kick.T, vector, 1.0
    )
    assert np.allclose(
        state.evolve(0.4, varying, **fine).evolve(0.6, varying, **fine).to_dense(), expected, atol=2e-5
    )


@METHODS
def test_a_drive_built_in_a_loop_goes_on_from_where_it_stopped(method):
    steps = [step for axis in "xyz" for step in (Step(1 / 3), Step(angle=0.8, axis=axis))]
    drive, state = Drive(steps, period=0.6), product_state("ab0a", method=method)
    free, vector = expm(-0.2j * fock_matrix(state.bare_hamiltonian)), state.to_dense()
    for axis in "xyzxyz":
        vector = expm(0.8j * fock_matrix(term(f"J{axis}(0)").on_ladder(4))) @ free @ vector
    fine = {"drive": drive, "step_order": 4, "time_step": 0.02}
    assert np.allclose(state.evolve(periods=2, **fine).to_dense(), vector, atol=1e-7)
    assert np.allclose(
        state.evolve(0.2, **fine).evolve(0.55, **fine).evolve(0.45, **fine).to_dense(), vector, atol=1e-7
    )
    assert (
        pairhop.effective(drive=drive).operator
        == pairhop.effective(
            period=0.6,
            steps=[
                {"duration": 1 / 3} if n % 2 == 0 else {"angle": 0.8, "axis": "xyz"[n // 2]} for n in range(6)
            ],
        ).operator
    )


def test_errors_of_evolution_are_estimated_and_a_bad_state_warns():
    exact, chain = (product_state("ab0ab0", method=method) for method in ("exact", "mps"))
    later = chain.evolve(3.0)
    assert (
        np.abs(later.density() - exact.evolve(3.0).density()).max() < later.step_error < 0.005
        and later.converged
    )
    in_parts = reduce(lambda state, _: state.evolve(0.2), range(15), chain)
    assert in_parts.step_error == pytest.approx(later.step_error, rel=0.01)  # its parts have other starts
    for bond_dim in (3, 12):  # the discarded weight is small, and the densities are wrong
        with pytest.warns(RuntimeWarning, match="Raise bond_dim"):
            cut = chain.evolve(1.5, bond_dim=bond_dim).evolve(1.5, bond_dim=bond_dim)
        assert np.abs(
            cut.density() - later.density()
        ).max() < cut.truncation_error and "NOT CONVERGED" in repr(cut)


@METHODS
def test_single_runs_converge_with_their_substeps_and_claim_no_error(method, tmp_path):
    state, vector = generic(method)
    field, hop = term("Jx(0)").on_ladder(L), term("a†(0) b(2)", rungs=L)
    varying = state.hamiltonian + term(field, np.sin) + term(hop, lambda t: np.exp(2j * t), conjugate=True)
    static, first, second = (csr_array(part.to_dense()) for part in (state.hamiltonian, field, hop))

    def slope(t, now):
        turning = np.exp(2j * t) * second
        return -1j * ((static + np.sin(t) * first + turning + turning.conj().T) @ now)

    exact = solve_ivp(slope, (0, 1), vector.astype(complex), rtol=1e-11, atol=1e-12).y[:, -1]
    coarse, fine = (state.evolve(1, varying, substeps=count) for count in (2, 4))
    errors = [np.linalg.norm(one.to_dense() - exact) for one in (coarse, fine)]
    assert errors[0] / errors[1] == pytest.approx(4 if method == "mps" else 16, rel=0.1) and errors[1] < 0.01
    fine.save(tmp_path / "state.h5")
    later = pairhop.load_state(tmp_path / "state.h5").evolve(0.1)
    assert np.isnan(later.step_error) and "not known" in later.notes[-1]


def test_a_single_run_that_loses_much_has_not_converged():
    state = product_state("ab0ba0", method="mps")
    with pytest.warns(RuntimeWarning, match="truncation has discarded"):
        assert not state.evolve(2, bond_dim=2, substeps=2).converged
    assert state.evolve(2, bond_dim=2, substeps=2, tolerance=0.5).converged


def test_a_drive_waits_within_its_period_and_says_so():
    state = product_state("aa00")
    half, whole = (state.evolve(time, drive=state.drive) for time in (0.13, 0.4))
    later = half.evolve(1e-6, state.bare_hamiltonian).evolve(0.27, drive=state.drive)
    assert later.density() == pytest.approx(whole.density(), abs=1e-5) and "waited" in later.notes[0]
    assert "Another drive" in half.evolve(0.27, drive=Drive(state.drive.steps, 0.21)).notes[0]
    assert not half.evolve(0.27, drive=state.drive).notes


@METHODS
def test_leg_parity(method):
    state, vector = generic(method)
    signs = 1 - 2 * (np.bitwise_count(np.arange(4**L) & int("01" * L, 2)) % 2).astype(int)
    assert state.leg_parity() == pytest.approx(np.abs(vector) ** 2 @ signs)


@METHODS
def test_only_the_whole_hamiltonian_must_be_hermitian(method):
    state, hop = product_state("ab0", method=method), term("a†(0) b(2)", rungs=3)
    halves = term(hop, lambda t: np.exp(1j * t)) + term(hop.adjoint(), lambda t: np.exp(-1j * t))
    whole = term(hop, lambda t: np.exp(1j * t), conjugate=True)
    assert state.evolve(1, halves).to_dense() == pytest.approx(state.evolve(1, whole).to_dense())
    with pytest.raises(InputError, match="not Hermitian"):
        state.evolve(1, term("Jx(0)", lambda t: 1j * max(t - 0.5, 0)), substeps=2)


def test_a_state_keeps_the_users_units():
    size = {"rungs": 4, "particles": 2, "parity": "even"}
    bare, lab = ground_state(**size), ground_state(hopping="100 Hz", interaction="-150 Hz", **size)
    assert (lab.energy, lab.units.time) == (pytest.approx(100 * bare.energy), "ms")
    expected = bare.evolve(0.2 * np.pi, bare.hamiltonian + term("Jz(0)", np.sin, every=2)).density()
    field = term("Jz(0)", lambda ms: 100 * np.sin(0.2 * np.pi * ms), every=2)
    for time in (1.0, "1000 us"):
        assert np.allclose(lab.evolve(time, lab.hamiltonian + field).density(), expected)


@pytest.mark.parametrize(
    "settings", [{"rungs": 3}, {"rungs": 6, "bond_dim": 20, "eta": 1.2}, {"bond_dim": 8}]
)
def test_a_saved_state_is_the_same_state(settings, tmp_path):
    state = ground_state(**settings).evolve(periods=0.25)
    state.save(tmp_path / "state.h5")
    loaded = pairhop.load_state(tmp_path / "state.h5")
    assert repr(loaded) == repr(state) and loaded.hamiltonian == state.hamiltonian
    assert np.allclose(loaded.evolve(periods=0.5).density(), state.evolve(periods=0.5).density(), atol=1e-12)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="left alone"):
        state.save(tmp_path / "notes.txt")


@pytest.mark.parametrize(
    "settings", [{"rungs": 6}, {"rungs": 6, "bond_dim": 40, "eta": 1.2}, {"bond_dim": 16}]
)
def test_tenpy_measures_the_same(settings):
    pytest.importorskip("tenpy")
    state = ground_state(**settings).rotated("y", 0.3)
    theirs = state.to_tenpy()
    assert np.allclose(theirs.expectation_value("Nd"), state.density()[1], atol=1e-6)
    assert theirs.expectation_value_term([("Cdu", 1), ("Cd", 4)]) == pytest.approx(
        state.expectation("a†(1) b(4)"), abs=1e-6
    )
    assert theirs.entanglement_entropy(bonds=[1])[0] == pytest.approx(state.entropy(1), abs=1e-6)


def test_a_degenerate_ground_state_and_an_unused_setting_are_named():
    assert "share the lowest energy" in ground_state(rungs=4, particles=3).notes[0]
    assert "edges.parity" in ground_state(parity="odd", bond_dim=4).notes[0]


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda state: state.expectation(term("N(0)", rungs=4)), "written for 4 rungs"),
        (lambda state: state.expectation("N(3)"), "outside"),
        (lambda state: state.correlator("N(1)", "N", 2, 0), "outside"),
        (lambda state: state.correlator("N", "N", 0, 2, string="a(0)"), "A string is"),
        (lambda state: state.entropy(3), "either side"),
        (lambda state: state.evolve(1, term("a†(0) b(0)")), "not Hermitian"),
        (lambda state: state.evolve(1, lambda t: term("a†(0) b(0)", t)), "not Hermitian"),
        (lambda state: state.evolve(state.hamiltonian, 1), "time first"),
        (lambda state: state.evolve(1, substeps=0), "whole number"),
        (lambda state: term(term("N(0)", np.cos), np.sin), "depends on time already"),
        (lambda state: term(state.hamiltonian, 2, rungs=3), "has its lattice"),
        (lambda state: state.evolve(1e9), "limit"),
        (lambda state: state.evolve("2 ms"), "has a unit"),
    ],
)
def test_bad_requests_name_their_cause(use, message):
    with pytest.raises(InputError, match=message):
        use(product_state("ab0"))
