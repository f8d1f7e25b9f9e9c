"""What people pass means what they mean."""

import math
import tomllib

import numpy as np
import pint
import pytest
from twins import command

import pairhop
from pairhop import InputError, load_study

UNITS = pint.UnitRegistry()
WESTERN = [
    'title = "Größe ± µ, été"\n',
    '[model]\nhopping = "h×100 Hz"\n[drive]\npulse_width = "20 µs"\n',
    '[[model.terms]]\noperators = "a†(0) b†(1) a(1) b(0)"\ncoefficient = 0.5\nconjugate = true\n',
]
GREEK = [
    *WESTERN,
    '[drive]\n"α"=0.5\n"η"="π/2"\n',
    '[model]\nhopping="ħ×2π×100 Hz"\n',
    'title = "U₀ = −1.5 τ, 実験"\n',
]


def test_the_fields_symbols_dicts_and_numpy():
    expected = load_study(hopping=2, interaction=-3, rungs=6, particles=4, bond_dim=20).tables
    assert load_study(t=2, U=-3, L=6, N=4, chi=20).tables == expected
    assert (
        load_study({"J": np.float32(2), "model": {"U": -3, "L": np.int64(6)}, "χ": 20}, N=np.array(4)).tables
        == expected
    )
    for symbol in ("T", "n"):
        with pytest.raises(InputError, match="ambiguous"):
            load_study(**{symbol: 1})
    assert "4 fermions on 3 rungs" in command("spectrum", "--L", 3, "--N", 4, "--U", -1, "--J", 1).stdout


@pytest.mark.parametrize(
    "energy",
    ["2π×100 Hz", "2*pi*100 Hz", "2pi x 0.1 kHz", "h×100 Hz", "h*100Hz", "100 Hz × h", "ħ×2π×100 Hz", "(2π) 100(1) Hz",
     "ħ×628.3185307179587 rad/s", 100 * UNITS.Hz, 200 * math.pi * UNITS("rad/s"),
     100 * UNITS.Hz * UNITS.planck_constant],
    ids=str,
)  # fmt: skip
def test_one_energy_in_many_spellings(energy):
    assert load_study(hopping=energy).units.hertz == pytest.approx(100)
    assert load_study(hopping="50 Hz", interaction=energy).tables.model.interaction == pytest.approx(2)


@pytest.mark.parametrize(
    "energy", ["ħ×100 Hz", "h×100 rad/s", "2π×2π×100 Hz", "4π×100 Hz", 100 / UNITS.s], ids=str
)
def test_a_doubtful_factor_of_two_pi_is_refused(energy):
    with pytest.raises(InputError, match="hopping"):
        load_study(hopping=energy)


def test_quantities_arrays_and_frequencies():
    lab = {"hopping": "100 Hz", "interaction": "-h×150 Hz"}
    given = load_study(
        duration=np.array([1, 2]) * UNITS.ms, eta=90 * UNITS.deg, pulse_error=1 * UNITS.percent, **lab
    )
    assert given.tables == load_study(duration="1 ms, 2 ms", eta="pi/2", pulse_error=0.01, **lab).tables
    assert given.tables.model.interaction == pytest.approx(-1.5)
    for frequency in ("2 kHz", "2π×2 kHz", 2 * UNITS.kHz):
        assert pairhop.effective(frequency=frequency, **lab).period == pytest.approx(0.5)
    found = pairhop.effective({"drive": {"period": 1}}, frequency=20)
    assert found.period == pytest.approx(math.pi / 10) and "taken as ω" in found.notes[-1]
    scanned = pairhop.scan(
        question="flow", vary={"U": np.array([-100, -120]) * UNITS.Hz}, hopping="100 Hz", workers=1
    )
    assert scanned.to_xarray().U.values.tolist() == [-100, -120] and scanned.converged


def test_angles():
    for angle in ("90 deg", "90°", "90 degrees", "pi/2 rad"):
        assert load_study(eta=angle).tables.drive.eta == pytest.approx(math.pi / 2)
    assert '"90 deg"' in load_study(eta="90").notes[0] and not load_study(eta="5pi/2").notes
    with pytest.raises(InputError, match='"180 deg"'):
        load_study(eta=180)


@pytest.mark.parametrize("hopping", [1e-5, 40.0])
@pytest.mark.slow
def test_the_unit_of_energy_changes_no_answer(hopping):
    def answers(unit):
        ladder = {"hopping": unit, "period": 0.3 / unit, "order": 2, "rungs": 6, "trap": 0.01 * unit}
        return [
            pairhop.edges(**ladder).energy / unit,
            pairhop.prepare(duration=2 / unit, particles=2, control=False, **ladder).excess_energy / unit,
            pairhop.evolve(start="ab0a00", periods=2, method="mps", **ladder).fidelity[-1],
            pairhop.kitaev(hopping=unit, chemical_potential=unit / 2, bond_dim=4).gap / unit,
        ]

    assert answers(hopping) == pytest.approx(answers(1.0), abs=1e-6)


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        *((encoding, text) for encoding in ("utf-8", "utf-8-sig", "utf-16") for text in GREEK),
        *(("cp1252", text) for text in WESTERN),
    ],
)
def test_the_symbols_in_a_study_file_survive_its_encoding(encoding, text, tmp_path):
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    found = load_study(tmp_path / "study.toml")
    assert found.tables == load_study(tomllib.loads(text)).tables
    assert any("Windows-1252" in note for note in found.notes) == (encoding == "cp1252")
