"""Verdicts on ladders whose phase is known, at small bond dimensions. benchmarks/phases.py has the defaults."""

from fractions import Fraction

import numpy as np
import pytest
from known_phases import (
    HOPPING,
    KNOWN,
    TRANSFORMATIONS,
    hubbard,
    iemini,
    is_right,
    own,
    random_ladder,
    transformed,
)

import pairhop
from pairhop import InputError, term
from pairhop.algorithms.ground_state.structure import structure_of
from pairhop.analysis.series_findings import series_findings
from pairhop.analysis.verdict import decide
from pairhop.operators.on_site import find_symmetries

SMALL = [10, 20, 40]
LONG = {
    "Mott insulator in a field",
    "pseudospin order on the bonds",
    "with nearly equal legs",
    "with unequal legs",
}
NEED_MORE = {"weakly attractive Hubbard", "repulsive Hubbard metal"}


@pytest.mark.parametrize(
    "known", [pytest.param(one, id=one.name, marks=[pytest.mark.slow] * (one.name in LONG)) for one in KNOWN]
)
def test_a_known_phase(known):
    found = pairhop.gap(bond_dims=SMALL, momenta=2, tolerance=1e-4, **known.keywords)
    assert is_right(known, found) and not found.open_kinds, found
    if found.ring_gap is not None:
        assert abs(found.ring_gap - found.mps_gap) <= found.ring_gap_error + found.mps_gap_error
    structure = structure_of(
        operator := pairhop.effective(**known.keywords).operator,
        Fraction(found.filling),
        find_symmetries(operator),
    )
    alone = decide(
        [
            series_findings(
                found.series, structure, 1e-4, wall_gap=found.walls and (found.walls.gap, found.walls.error)
            )
        ]
    )
    assert alone.phase == known.phase or (known.name in NEED_MORE and alone.phase == "unresolved")


@pytest.mark.slow
def test_a_coupled_metal_is_gapless_and_a_weak_attraction_is_not():
    repulsive, attractive = (
        pairhop.gap(
            bond_dims=[32, 64, 96], momenta=2, tolerance=1e-4, level_spectroscopy=False, **hubbard(u, "1/3")
        )
        for u in (4, -1)
    )
    assert repulsive.phase == "gapless" and repulsive.luttinger_parameter == pytest.approx(0.716, abs=0.01)
    assert attractive.phase == "unresolved"


def test_umklapp_spoils_a_string_that_looks_topological():
    found = pairhop.gap(pair_hopping=1, filling="1/2", bond_dims=SMALL, momenta=2)
    assert found.odd_string > 0.7 and found.phase != "topological"


@pytest.mark.parametrize("name", TRANSFORMATIONS)
def test_a_change_of_basis_changes_no_number(name):
    seed = TRANSFORMATIONS.index(name)
    hamiltonian, filling = random_ladder(seed)
    changed, new_filling, unit = transformed(name, hamiltonian, filling, np.random.default_rng(seed))
    first, second = (
        pairhop.gap(bond_dim=12, momenta=2, **own(*one))
        for one in ((hamiltonian, filling), (changed, new_filling))
    )
    assert second.gap / unit == pytest.approx(first.gap, abs=3e-3)
    assert second.series[0].best_string == pytest.approx(first.series[0].best_string, abs=3e-3)


def test_the_protecting_parity_may_be_the_exchange_of_the_legs():
    """The rung hopping leaves the parity about x alone, and that flips the ends Jz."""
    found = pairhop.gap(
        bond_dims=SMALL, momenta=2, **own(KNOWN[11].keywords["hamiltonian"] + term("Jx(0)", 0.01))
    )
    assert (found.phase, found.parity_axis) == ("topological", [1, 0, 0])
    assert np.abs(found.end_pseudospin) == pytest.approx([0, 0, 1], abs=0.02)


@pytest.mark.slow
def test_a_parity_whose_axis_alternates_protects():
    """b → (−1)^j b makes this the paper's point, turned."""
    pairs = term("Jx(0) Jx(1)") + term("Jy(0) Jy(1)")
    staggered = KNOWN[11].keywords["hamiltonian"] + term("b†(0) b(1)", 2, conjugate=True) + 3 * pairs
    found = pairhop.gap(bond_dims=SMALL, momenta=2, **own(staggered))
    assert found.phase == "topological" and abs(found.gap - 0.082) < found.gap_error


@pytest.mark.slow
def test_a_tie_is_the_boundary_of_phase_separation():
    found = pairhop.gap(bond_dims=SMALL, momenta=2, **own(iemini(1.0)))
    assert found.phase == "topological" and found.at_boundary and "boundary" in found.headline()
    beyond = pairhop.gap(**own(iemini(1.001)))
    assert (beyond.phase, beyond.coexisting_fillings) == ("phase-separated", [0, 1])


@pytest.mark.slow
@pytest.mark.parametrize("filling", ["1/4", "1/3"])
def test_the_papers_ladder_ties_at_its_boundary(filling):
    """There the energy converges so slowly that the first χ lies above the mixture by more than it has gained."""
    found = pairhop.gap(interaction=-2, filling=filling, judge_drive=False)
    assert found.phase == "topological" and found.at_boundary


@pytest.mark.slow
def test_a_liquid_separates_from_the_vacuum():
    """With no rung doubly filled these are spinless fermions, which bind beyond an attraction of 2."""
    binding = HOPPING + term("N(0) N(1)", -3) + term("na(0) nb(0)", 30)
    found = pairhop.gap(bond_dims=[8, 16], max_iterations=30, **own(binding, Fraction(1, 4)))
    assert (found.phase, found.coexisting_fillings) == ("phase-separated", [0, 0.5])
    assert found.plot().axes[0].get_xlabel() == "filling ν"


@pytest.mark.slow
def test_a_simple_filling_close_by_is_compared_too():
    """The crystal at ν = 1/3 has less than −5/3 on a rung, and a uniform state at 3/10 about −1.52."""
    couplings = [
        term(f"n{leg}(0) n{leg}({far})", v) for leg in "ab" for far, v in ((1, 6), (2, 6), (3, -2.5))
    ]
    found = pairhop.gap(time_budget=15, **own(HOPPING + sum(couplings), Fraction(3, 10)))
    assert found.phase == "phase-separated" and found.coexisting_fillings[1] == pytest.approx(1 / 3)


@pytest.mark.slow
@pytest.mark.parametrize(("exchange", "phase"), [(2, "gapless"), (4, "phase-separated")])
def test_the_t_j_chain(exchange, phase):
    """It is a solvable Luttinger liquid at J = 2, and separates from about J = 3 on."""
    hopping = sum(
        term(f"{leg}†(0) {leg}(1) {blockers}", sign, conjugate=True)
        for leg, other in ("ab", "ba")
        for blockers, sign in (
            ("", -1),
            (f"n{other}(0)", 1),
            (f"n{other}(1)", 1),
            (f"n{other}(0) n{other}(1)", -1),
        )
    )
    spins = sum(term(f"J{axis}(0) J{axis}(1)") for axis in "xyz") - term("N(0) N(1)", 0.25)
    assert pairhop.gap(**own(hopping + exchange * spins + term("na(0) nb(0)", 12), "1/4")).phase == phase


@pytest.mark.slow
def test_a_close_call_on_separation_is_looked_at_again():
    """The mixture wins by 8e-4 a rung. On 72 open rungs the fermions gather in a droplet of filling 0.33."""
    found = pairhop.gap(**own(*random_ladder(27)))
    assert found.phase == "phase-separated" and found.coexisting_fillings == pytest.approx(
        [0, 0.33], abs=0.04
    )


@pytest.mark.slow
def test_one_wire_at_half_filling_is_not_gapless_beyond_its_transition():
    """Leg b is empty, and leg a is the XXZ chain at Δ = 1.2."""
    found = pairhop.gap(
        interaction=2.4, drive="none", filling="1/4", terms=term("Jz(0)", -12), bond_dims=SMALL, momenta=2
    )
    assert found.phase == "unresolved" and "umklapp has the dimension 1." in " ".join(found.evidence)


@pytest.mark.slow
def test_a_single_band_has_the_usual_luttinger_parameter():
    """The XXZ chain at Δ = 1/2 has K = 3/4."""
    found = pairhop.gap(interaction=1, drive="none", filling="1/4", terms=term("Jz(0)", -12))
    assert found.phase == "gapless" and found.band_luttinger_parameter == pytest.approx(0.75, abs=0.02)


def test_half_filled_pairs_lock_under_any_repulsion():
    locking = HOPPING + term("na(0) nb(0)", -8) + term("N(0) N(1)", 0.03)
    assert pairhop.gap(bond_dims=SMALL, momenta=2, **own(locking, "1/2")).kind == "density wave"


def test_a_poor_uniform_state_is_no_sign_of_separation():
    assert pairhop.gap(bond_dims=[4, 6], filling="1/2", level_spectroscopy=False).phase == "unresolved"


@pytest.mark.slow
def test_the_series_stops_when_it_is_safe_or_out_of_time():
    safe = pairhop.gap(precision=0.05, **hubbard(-6, "1/2"))
    assert len(safe.series) == 3 and safe.gap_error < 0.05 and not safe.notes
    hurried = pairhop.gap(time_budget="10 ms")
    assert hurried.phase_methods == ["rings"] and "bond_dims = 24 repeats it" in hurried.notes[0]
    assert pairhop.gap(bond_dim=6, precision=0.1).unused == ["solver.precision"]
    with pytest.raises(InputError, match="time_budget"):
        pairhop.gap(time_budget="5 Hz")


@pytest.mark.slow
def test_a_weak_rung_hopping_splits_the_modes_as_it_splits_the_exact_levels():
    """At an odd number the two ends' shifts add. Each end holds a pseudospin of 1/4, so they tend to 2t."""
    settings = {"interaction": -1.8, "rung_hopping": 1e-4, "bond_dims": SMALL, "momenta": 2}
    found = pairhop.gap(**settings)
    lowest = pairhop.spectrum(interaction=-1.8, rung_hopping=1e-4, rungs=8, particles=5, levels=2).levels
    assert (found.phase, found.kind, found.topological_in_effect) == ("trivial", "split edge modes", True)
    assert found.breaking.splitting == pytest.approx(lowest[1] - lowest[0], rel=0.05)
    assert found.breaking.tolerable_strength == pytest.approx(1.6e-3, rel=0.05)


@pytest.mark.slow
def test_protection_finds_one_length_in_two_ways():
    found = pairhop.protection(
        interaction=-1.8, bond_dims=[12, 24, 48], momenta=2, lengths=[6, 12, 18], bond_dim=64
    )
    exact = [pairhop.ground_state(interaction=-1.8, rungs=6, parity=p).energy for p in ("even", "odd")]
    assert found.overlaps[0].splitting == pytest.approx(exact[1] - exact[0], abs=1e-8)
    assert found.fitted_length == pytest.approx(found.localization_length, rel=0.3)
    assert found.stray_field.splitting == pytest.approx(2 * found.stray_field.strength, rel=0.05)
    assert "a†(0) b(0)" in repr(found) and found.plot().axes and "length_splitting" in found.to_xarray()


@pytest.mark.slow
def test_a_scan_refines_its_grid_where_the_phase_changes(tmp_path):
    """Free fermions at half filling become a band insulator at a rung hopping of 2."""
    found = pairhop.scan(
        vary={"rung_hopping": [1.1, 2.7, 4.3]},
        refine=2,
        out=tmp_path,
        workers=1,
        bond_dims=[6, 12, 24],
        momenta=2,
        **hubbard(0, "1/2"),
    )
    assert found.axes["rung_hopping"] == [1.1, 1.9, 2.3, 2.7, 4.3]
    assert found.columns["kind"] == [None, None, *["band insulator"] * 3]
    assert (tmp_path / "phases.png").stat().st_size and "band insulator" in repr(found)
    with pytest.raises(InputError, match="`flow` does not find"):
        pairhop.scan(question="flow", vary={"alpha": [0.5, 1]}, refine=1)
