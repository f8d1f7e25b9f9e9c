"""Terms with a cell, placed terms and coefficients in time, in every solver that they apply to."""

import json

import numpy as np
import pytest
from twins import command, restricted

import pairhop
from pairhop import InputError, ground_state, product_state, term
from pairhop.experiment.parity_lifetime import parity_lifetime
from pairhop.study.problem import Problem

IEMINI = [  # one bond of the ladder of Iemini et al., Phys. Rev. Lett. 115, 156402, at λ = 1 and in units of 4
    ("a+(0) a(1)", -1, True), ("b+(0) b(1)", -1, True), ("N(0)", 1, False), ("N(1)", 1, False),
    ("na(0) na(1)", -1, False), ("nb(0) nb(1)", -1, False),
    *((f"na({i}) nb({j})", -0.5, False) for i in (0, 1) for j in (0, 1)),
    ("a+(0) a(1) b+(0) b(1)", 0.5, True), ("a+(0) a(1) b+(1) b(0)", 0.5, True), ("b+(0) b+(1) a(1) a(0)", -1, True),
]  # fmt: skip


def test_the_exactly_solvable_ladder_with_its_terms_summed_over_bonds():
    def moved(text, j):
        return text.replace("(1)", "(+)").replace("(0)", f"({j})").replace("(+)", f"({j + 1})")

    hamiltonian = sum(
        term(moved(text, j), c, conjugate=both, rungs=6) for text, c, both in IEMINI for j in range(5)
    )
    size = {"hamiltonian": hamiltonian, "particles": 6, "levels": 2}
    assert pairhop.spectrum(**size).even == pytest.approx([0, 0.726596880 / 4], abs=1e-9)
    assert pairhop.edges(parity="even", **size).levels == pytest.approx([0, 0.726596880 / 4], abs=1e-8)


def test_a_study_file_places_and_repeats_terms(tmp_path):
    (tmp_path / "study.toml").write_text("""
        [model]
        L = 5
        N = 4
        [[model.terms]]
        operators = "a+(1) b(1)"
        coefficient = "0.3*exp(i*60 deg)"
        conjugate = true
        every = 2
        [[model.terms]]
        operators = "a+(0) a(-1)"
        coefficient = -0.5
        conjugate = true
        placed = true
        [drive]
        kind = "none"
        [imperfections]
        site_energies = [[0.1, 0, 0, 0, 0], [0, 0, 0, -0.4, 0]]
    """)
    expected = (
        pairhop.effective(drive="none").operator.on_ladder(5)
        + term("na(0)", 0.1, rungs=5)
        + term("nb(3)", -0.4, rungs=5)
    )
    expected += sum(
        term(f"a+({j}) b({j})", 0.3 * np.exp(1j * np.pi / 3), conjugate=True, rungs=5) for j in (1, 3)
    )
    expected += term("a+(0) a(4)", -0.5, conjugate=True, rungs=5)
    study, levels = tmp_path / "study.toml", np.linalg.eigvalsh(restricted(expected, 4))
    assert ground_state(study).hamiltonian == expected
    assert pairhop.spectrum(study).levels == pytest.approx(levels[:4])
    assert pairhop.edges(study).energy == pytest.approx(levels[0])
    assert "left out" in pairhop.effective(study).notes[0] and pairhop.effective(study).every == 2
    with pytest.raises(InputError, match="site_energies has values for 5 rungs"):
        pairhop.spectrum(study, rungs=6)


def test_a_drive_acts_on_placed_terms_and_cells_as_on_any_other():
    extra = term("na(1) na(2)", 0.8, every=2) + term("Jz(0) Jz(3)", 1.1, rungs=4)
    settings = {"terms": extra, "particles": 3, "period": 0.02, "order": 2}
    found = pairhop.spectrum(floquet=True, **settings)
    assert found.levels == pytest.approx(found.quasienergies[:4], abs=1e-7)


def test_a_term_across_a_long_ladder_closes_it_into_a_ring():
    closing = sum(term(f"{leg}+(0) {leg}(15)", -1, conjugate=True, rungs=16) for leg in "ab")
    found = pairhop.edges(interaction=0, terms=closing, particles=2, parity="odd")
    assert found.energy == pytest.approx(-4, abs=1e-8) and found.converged


@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.slow
def test_coefficients_in_time_are_followed_by_both_solvers(boundary):
    rows = [{"operators": "Jz(0)", "coefficient": "2*sin(3*t)", "every": 2}]
    settings = {
        "start": "ab0a0",
        "periods": 3,
        "samples": 2,
        "period": 0.3,
        "pulse_width": 0.1,
        "boundary": boundary,
    }
    if boundary == "periodic":
        rows = [{"operators": "na(2)", "coefficient": {"times": [0, 0.9], "values": [0, 3]}, "placed": True}]
    settings["compare"] = boundary == "open"
    exact = pairhop.evolve(terms=rows, **settings)
    found = pairhop.evolve(terms=rows, method="mps", time_step=0.03, **settings)
    for trace in ("micromotion", "effective"):
        assert np.allclose(getattr(exact, trace).densities, getattr(found, trace).densities, atol=5e-4)
    frozen = pairhop.evolve(**settings).driven.densities[-1]
    assert np.abs(np.subtract(exact.driven.densities[-1], frozen)).max() > 0.02
    state = product_state(settings.pop("start"), terms=rows, period=0.3, pulse_width=0.1, boundary=boundary)
    assert np.allclose(state.evolve(periods=3).density(), exact.driven.densities[-1])


@pytest.mark.parametrize(
    ("settings", "time"),
    [
        ({"terms": term("Jx(0)", lambda t: 1.5 * t)}, 1),
        ({"terms": [{"operators": "Jx(0)", "coefficient": "6*t"}], "hopping": 2}, 0.5),
        (
            {"terms": [{"operators": "Jx(0)", "coefficient": f"{30 * np.pi}*t Hz"}], "hopping": "100 Hz"},
            5 / np.pi,
        ),
    ],
)
def test_a_swept_field_turns_one_fermion_by_its_area_in_any_units(settings, time):
    period = f"{time} ms" if "Hz" in str(settings.get("hopping")) else time
    found = pairhop.evolve(start="a0", drive="none", period=period, periods=2, **settings)
    assert found.mean_parity_change == pytest.approx(np.sin(0.75 * np.arange(3) ** 2 / 2) ** 2)


def test_a_ramp_written_as_a_coefficient_equals_the_same_ramp_of_a_key():
    size = {"rungs": 4, "particles": 2, "duration": 4}
    by_key = pairhop.prepare(ramps={"interleg_interaction": 2}, **size)
    by_term = pairhop.prepare(terms=[{"operators": "na(0) nb(0)", "coefficient": "2 - t/2"}], **size)
    assert by_term.ground_state_weight == pytest.approx(by_key.ground_state_weight) and by_term.converged


def test_what_cannot_apply_is_said(tmp_path):
    varying = term("Jx(0)", np.cos)
    assert "t = 0" in pairhop.spectrum(rungs=3, terms=varying).notes[0]
    for question, settings, message in [
        (pairhop.evolve, {"terms": varying, "checkpoint": tmp_path / "x.h5"}, "cannot be stored"),
        (pairhop.evolve, {"terms": term("a+(0) b(0)", np.sin)}, "not Hermitian"),
        (pairhop.flow, {"terms": term("N(0)", every=2)}, "uniform"),
        (pairhop.gap, {"terms": term("N(0)", every=10)}, "cell of 30"),
        (pairhop.spectrum, {"hamiltonian": term("N(0)", rungs=3), "rungs": 6}, "written for 3 rungs"),
        (pairhop.spectrum, {"terms": [{"operators": "N(0)", "coefficient": "0.5 t"}]}, "time or the hopping"),
    ]:
        with pytest.raises(InputError, match=message):
            question(**settings)


def test_a_ring_never_loses_its_closing_bond_in_a_sum():
    hopping = term("a†(0) a(1)", -1, conjugate=True) + term("b†(0) b(1)", -1, conjugate=True)
    impurity, ring = term("N(0)", 1e-9, rungs=4), {"particles": 2, "boundary": "periodic", "drive": "none"}
    for right in (
        {"hamiltonian": hopping.on_ladder(4, periodic=True) + impurity},
        {"hamiltonian": [hopping, impurity]},
        {"hamiltonian": hopping, "terms": impurity},
    ):
        state = ground_state(**right, **ring)
        assert state.energy == pytest.approx(-4) and not any("no effect" in note for note in state.notes)
    for wrong in (
        lambda: pairhop.spectrum(hamiltonian=hopping + impurity, **ring),
        lambda: ground_state({"model": {"terms": 2 * (impurity + hopping)}, **ring}),
        lambda: state.expectation((hopping + impurity).rotated("x", 1)),
        lambda: state.evolve(1, hopping + term("N(0)", np.sin, rungs=4)),
    ):
        with pytest.raises(InputError, match="periodic=True"):
            wrong()


def test_terms_that_replace_a_studys_own_say_so():
    found = pairhop.effective({"terms": term("N(0)")}, terms=term("Jz(0)"))
    assert any("model.terms give way" in note for note in found.notes)


def test_a_correlator_refuses_a_sum_along_the_ladder():
    state = product_state("ab0a")
    assert state.correlator(term("na(0)", rungs=2) - term("na(1)", rungs=2), "na", 0, 3) == 1
    with pytest.raises(InputError, match="repeats"):
        state.correlator(term("na(1)"), "na", 0, 3)


def test_the_parity_lifetime_does_not_depend_on_where_a_cell_begins():
    def lifetime(*terms):
        return parity_lifetime(Problem.of(pairhop.load_study(terms=list(terms))), 12, 1e4)

    first = lifetime(term("Jx(0)", 0.5, every=6))
    assert lifetime(term("Jx(5)", 0.5, every=6)) == pytest.approx(first) and first < lifetime() / 10


def test_a_flag_takes_a_list_as_a_study_file_writes_it():
    flags = ["--hopping", "100 Hz", "--interaction", "0", "--drive", "none", "--particles", "4", "--json"]
    lists = ['site_energies=["1 Hz","22 Hz"]', 'terms=[{operators="N(-1)",coefficient="30 Hz",placed=true}]']
    done = command("spectrum", *flags, "--set", lists[0], "--set", lists[1])
    assert json.loads(done.stdout)["levels"] == pytest.approx([2 * (1 + 22 + 30)])
