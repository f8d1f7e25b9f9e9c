import json

import numpy as np
import pytest
from twins import DATA, EXPERIMENT, command, ladder_of

import pairhop
from pairhop import InputError
from pairhop.analysis.resampling import resampled, with_errors
from pairhop.analysis.signatures import Strings

NAMES = ("string_order", "parity_order", "edge_pseudospin")
SETS = dict(np.load(DATA / "snapshots.npz"))
SHOTS = SETS["topological"][:60]
VERDICTS = {"topological": "topological", "paired": "trivial", "wires": "no order"}


def sigmas(found, truth):
    return [abs(getattr(found, n) - truth[n]) / getattr(found, f"{n}_error") for n in NAMES]


@pytest.mark.parametrize("row", EXPERIMENT["strings"][:3], ids=lambda row: row["snapshots"])
def test_the_shots_of_another_solver(row):
    found = pairhop.analyze(DATA / "snapshots.npz", dataset=row["snapshots"])
    assert found.verdict == VERDICTS[row["snapshots"]] and max(sigmas(found, row)) < 3
    assert pairhop.analyze(SETS[row["snapshots"]][:20]).verdict == "unresolved"


@pytest.mark.slow
@pytest.mark.parametrize("row", EXPERIMENT["strings"])
def test_the_signatures_of_long_ladders(row):
    found = pairhop.detect(bond_dim=128, resolution=1, bond_dims=[4], control=False, **ladder_of(row))
    assert [getattr(found, name) for name in NAMES] == pytest.approx([row[name] for name in NAMES], abs=5e-4)


@pytest.mark.parametrize("cell", ["a0b0", "ab0", "a0bb20a0ab0b"])
def test_a_crystal_is_trivial_wherever_it_sits(cell):
    row, flipped = (text * (24 // len(cell)) for text in (cell, cell.translate(str.maketrans("ab", "ba"))))
    for shots in ([row] * 60, [row, flipped] * 30, [row[k:] + row[:k] for k in range(24)] * 5):
        assert pairhop.analyze(shots).verdict == "trivial"


@pytest.mark.parametrize(("particles", "interaction"), [(6, -1), (12, -1.8)])
@pytest.mark.slow
def test_short_gapless_wires_are_given_no_phase(particles, interaction):
    wires = {"rungs": 12, "particles": particles, "interaction": interaction, "drive": "none", "bond_dim": 32}
    made = pairhop.prepare(start="ground", method="mps", duration=0.1, shots=20_000, **wires)
    assert pairhop.analyze(made).verdict in ("no order", "unresolved")


def test_no_product_state_is_topological():
    rng = np.random.default_rng(0)
    for rungs in (12, 16) * 10:
        shots = ["".join(rng.choice(list("0ab2"), rungs))] * 40
        assert pairhop.analyze(shots, rungs=rungs).verdict != "topological"


def orbitals(rungs, particles, hoppings=(1,), energies=(0,)):
    hops = np.diag(np.resize(hoppings, rungs - 1), 1)
    return np.linalg.eigh(np.diag(np.resize(energies, rungs)) - hops - hops.T)[1][:, :particles]


def free_shots(legs, count, rng):
    """Of two Slater determinants: draw an atom's site, and project that site out."""
    shots, each = np.zeros((count, 2, len(legs[0])), np.int8), np.arange(count)
    for leg, filled in enumerate(legs):
        left = np.tile(filled, (count, 1, 1))
        for _ in filled.T:
            weights = (left**2).sum(axis=2).cumsum(axis=1)
            site = (weights < rng.random((count, 1)) * weights[:, -1:]).sum(axis=1)
            shots[each, leg, site] = 1
            row = left[each, site] / np.linalg.norm(left[each, site], axis=1, keepdims=True)
            left -= (left @ row[:, :, None]) * row[:, None, :]
    return shots


def dimerized(rungs, size, energy=0.0, missing=0):
    """In opposite senses. One leg has two edge states, whose atom may be missing."""
    return [
        orbitals(rungs, rungs // 2, (1 + size, 1 - size), (energy, -energy)),
        orbitals(rungs, rungs // 2 - missing, (1 - size, 1 + size), (-energy, energy)),
    ]


INSULATORS = {
    "weakly dimerized": dimerized(24, 0.15),
    "dimerized": dimerized(24, 0.3),
    "short and strongly dimerized": dimerized(12, 0.6),
    "with empty edge states": dimerized(16, 0.3, missing=1),
    "dimerized and staggered": dimerized(16, 0.4, 0.4),
    "staggered": dimerized(16, 0, 0.8),
    "trimerized": [orbitals(18, 6, (1, 1, 0.2)), orbitals(18, 6, (1, 0.2, 1))],
}


@pytest.mark.parametrize("name", INSULATORS)
def test_a_band_insulator_is_never_topological(name):
    rng = np.random.default_rng(0)
    shots = free_shots(INSULATORS[name], 2000, rng)
    either = np.concatenate([shots[:1000], shots[1000:, ::-1]])  # no mean shows an order of either sign
    seen = either * (rng.random(shots.shape) < 0.98)
    assert pairhop.analyze(shots).verdict == ("unresolved" if name == "weakly dimerized" else "trivial")
    assert pairhop.analyze(either[900:1100]).verdict != "topological"
    assert pairhop.analyze(seen, select=False, efficiency=0.98).verdict != "topological"


def test_gapless_charge_is_not_enough_beside_a_dimerization():
    """A bound pair roams through the insulator. It flips no string, and makes the density fluctuate."""
    rng = np.random.default_rng(0)
    shots = free_shots(dimerized(24, 0.6), 2000, rng)
    for shot in shots:
        for old, new in ((0, 1), (1, 0)):
            if len(rungs := np.flatnonzero((shot == old).all(axis=0))):
                shot[:, rng.choice(rungs)] = new
    found = pairhop.analyze(shots)
    assert found.verdict == "unresolved" and found.evidence[0].endswith("that there is no dimerization.")


def test_warm_dimers_across_the_legs_are_not_topological():
    """Each a_j and b_{j+1} share an atom. In some shots one has moved, which levels πS/q off below 1."""
    rng, shots = np.random.default_rng(0), np.zeros((3000, 2, 24), np.int8)
    dimers = rng.integers(2, size=(3000, 23, 1)) == [0, 1]
    for shot in dimers[:1200]:
        shot[rng.choice(23, 2, replace=False)] = [[0, 0], [1, 1]]
    shots[:, 0, :-1], shots[:, 1, 1:], shots[::2, 1, 0], shots[1::2, 0, -1] = *dimers.transpose(2, 0, 1), 1, 1
    found = pairhop.analyze(rng.permutation(shots))
    assert found.verdict == "unresolved" and "no dimerization" in found.evidence[0]
    shots[::2] = shots[::2, ::-1]  # on either diagonal, so that no mean shows them
    found = pairhop.analyze(rng.permutation(shots))
    assert found.verdict == "unresolved" and "πS(q)/q is as large" in found.evidence[0]


def test_alternating_atoms_at_random_places_are_not_topological():
    rng = np.random.default_rng(0)
    atoms = rng.permuted(np.tile([0] * 6 + [1] * 12 + [2] * 6, (2000, 1)), axis=1)
    leg = (np.cumsum(atoms == 1, axis=1) + rng.integers(2, size=(2000, 1))) % 2
    found = pairhop.analyze(np.stack([(atoms == 2) | ((atoms == 1) & (leg == k)) for k in (0, 1)], axis=1))
    assert found.verdict == "unresolved" and "S(q) falls toward small q" in found.evidence[0]


@pytest.mark.parametrize("efficiency", [1, 0.9])
def test_the_density_of_free_fermions_follows_wicks_theorem(efficiency):
    rng, legs = np.random.default_rng(0), [orbitals(16, 8), orbitals(16, 8, (1.3, 0.7))]
    shots = free_shots(legs, 8000, rng) * (rng.random((8000, 2, 16)) < efficiency)
    density = resampled(shots, Strings.on(16), efficiency, rng).density
    green = np.array([filled @ filled.T for filled in legs])
    covariance = sum(np.diag(np.diag(one)) - one**2 for one in green)
    waves = {m: np.cos(np.pi * m * (np.arange(16) + 0.5) / 16) for m in (2, 4)}
    for samples, exact in (
        (density.luttinger, [2 / m * wave @ covariance @ wave for m, wave in waves.items()]),
        (density.level[:, None], np.trace(covariance) * 16 / 15 / 2),
        (density.bonds, -(np.diagonal(green, 1, 1, 2)[:, 2:-2] ** 2)),
    ):
        values, errors = with_errors(samples)
        assert (abs(values - exact) < 4 * errors).all() and errors.max() < 0.03


@pytest.mark.parametrize(
    ("rungs", "particles", "interaction", "topological"),
    [(12, 12, -1.75, True), pytest.param(18, 12, -1.7, True, marks=pytest.mark.slow), (12, 8, -2.05, False)],
)
def test_short_ladders_are_topological_until_they_separate(rungs, particles, interaction, topological):
    ground = pairhop.ground_state(rungs=rungs, particles=particles, interaction=interaction, bond_dim=32)
    found = pairhop.analyze(ground.rotated("y", np.pi / 2).snapshots(20_000, seed=0))
    assert (found.verdict == "topological") == topological


@pytest.mark.parametrize("dark", [0, 0.02])
@pytest.mark.parametrize("margins", [(8, 8), (0, 5), (1, 0), (30, 2)])
def test_a_loose_crop_is_refused_until_rungs_says_what_it_is(margins, dark):
    loose = np.pad(SETS["topological"][:200], ((0, 0), (0, 0), margins))
    loose |= np.random.default_rng(0).random(loose.shape) < dark
    with pytest.raises(
        InputError, match=f"rungs {margins[0]} to {margins[0] + 23} .* crop is loose, give rungs = 24"
    ):
        pairhop.analyze(loose)
    found, tight = pairhop.analyze(loose, rungs=24), pairhop.analyze(loose[:, :, margins[0] :][:, :, :24])
    assert (found.verdict, found.orders, found.kept) == (tight.verdict, tight.orders, tight.kept)
    assert pairhop.analyze(loose, rungs=loose.shape[2]).rungs == 24 + sum(margins)


@pytest.mark.parametrize("beside", ["a bright pixel", "stray atoms", "dark counts", "another ladder"])
def test_what_lies_beside_the_ladder_changes_nothing_in_silence(beside):
    rng, shots = np.random.default_rng(0), SETS["topological"][:400]
    loose = np.pad(shots, ((0, 0), (0, 0), (6, 28 if beside == "another ladder" else 6)))
    if beside == "a bright pixel":
        loose[:, 0, 0] = 1
    elif beside == "another ladder":
        loose[:, :, -24:] = SETS["paired"][:400] * (rng.random(shots.shape) < 0.9)
    else:
        rungs, chance = ([0, -1], 0.3) if beside == "stray atoms" else (np.r_[:6, 30:36], 0.1)
        loose[:, :, rungs] = rng.random((400, 2, len(rungs))) < chance
    with pytest.raises(InputError, match=r"rungs 6 to 29 .* give rungs = 24"):
        pairhop.analyze(loose)
    found = pairhop.analyze(loose, rungs=24)
    assert found.orders == pairhop.analyze(shots).orders and "rungs 6 to 29" in found.notes[0]


@pytest.mark.parametrize("select", [True, False])
@pytest.mark.parametrize("failed", [20, 9000])
def test_failed_loads_take_no_part(failed, select):
    shots = SETS["topological"][:400]
    found = pairhop.analyze(np.pad(shots, ((0, failed), (0, 0), (0, 0))), select=select)
    assert found.orders == pairhop.analyze(shots).orders and found.atom_numbers[0] == failed


def test_a_correction_that_gives_an_impossible_string_is_refused():
    with pytest.raises(InputError, match="none can exceed 1"):
        pairhop.analyze(SETS["topological"], efficiency=0.5, select=False)


@pytest.mark.parametrize("missed", [0, 0.02])
def test_false_counts_do_not_set_the_atom_number(missed):
    rng, shots = np.random.default_rng(0), SETS["topological"]
    found = pairhop.analyze(shots * (rng.random(shots.shape) >= missed) | (rng.random(shots.shape) < 0.005))
    assert found.particles == 24 and any("more than 24" in note for note in found.notes)


def test_the_estimators_against_a_plain_loop():
    spin, sign = (SHOTS[:, 0] - 1.0 * SHOTS[:, 1]) / 2, (-1.0) ** SHOTS.sum(axis=1)
    found = pairhop.analyze(SHOTS)
    strings = [spin[:, i] * sign[:, i + 1 : i + 5].prod(axis=1) * spin[:, i + 5] for i in range(3, 16)]
    assert found.orders[0].values[4] == pytest.approx(np.mean(strings))
    parities = sign[:, 6:19].prod(axis=1)
    assert found.parity_order == pytest.approx(parities.mean())
    assert found.parity_order_error == pytest.approx(parities.std() / np.sqrt(60), rel=0.1)


def test_missed_atoms_are_selected_out_or_corrected_for():
    row, shots = EXPERIMENT["strings"][1], np.repeat(SETS["paired"], 5, axis=0)
    seen = shots * (np.random.default_rng(0).random(shots.shape) < 0.97)
    selected, corrected = pairhop.analyze(seen), pairhop.analyze(seen, select=False, efficiency=0.97)
    assert selected.particles == 24 and selected.kept == pytest.approx(10_000 * 0.97**24, rel=0.05)
    assert max(sigmas(selected, row) + sigmas(corrected, row)) < 3
    assert pairhop.analyze(seen, select=False).parity_order < 0.6 * row["parity_order"]


@pytest.mark.parametrize(("suffix", "method"), [("npy", "exact"), ("h5", "mps"), ("csv", "exact")])
def test_simulated_shots_give_back_what_is_said_to_be_seen(suffix, method, tmp_path):
    flaws = {"readout_error": 0.3, "efficiency": 0.95, "method": method}
    found = pairhop.prepare(start="ground", rungs=6, particles=4, duration=0.2, shots=20_000, **flaws)
    found.save_shots(tmp_path / f"shots.{suffix}")
    found.save_control(tmp_path / f"control.{suffix}")
    shots, control = (pairhop.analyze(tmp_path / f"{name}.{suffix}") for name in ("shots", "control"))
    assert max(sigmas(shots, {one.name: one.seen for one in found.signatures})) < 3.5
    assert max(sigmas(control, {one.name: one.control for one in found.signatures})) < 3.5
    assert found.string_order == pytest.approx(-0.03864, abs=1e-4)
    (best,) = (one for one in found.signatures if one.name == found.best_signature)
    error = np.hypot(*(getattr(one, f"{best.name}_error") for one in (shots, control)))
    assert abs(best.seen - best.control) / error * np.sqrt(best.shots / 40_000) == pytest.approx(5, rel=0.1)


def test_the_commands_hand_shots_over(tmp_path):
    ladder = ("--rungs", 4, "--particles", 2, "--duration", 5)
    made = command("prepare", *ladder, "--shots", 50, "--save-shots", "shots.h5", cwd=tmp_path)
    done = command("analyze", "shots.h5", "--json", "--figure", "orders.png", cwd=tmp_path)
    assert made.returncode == done.returncode == 0 and (tmp_path / "orders.png").stat().st_size
    assert json.loads(done.stdout)["kept"] == 50
