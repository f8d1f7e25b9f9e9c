"""Ladders whose phase is known, changes that leave a phase alone, and what long open ladders show of one."""

from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import matmul

import numpy as np
from scipy.optimize import brentq

import pairhop
from pairhop import term
from pairhop.operators.monomials import bits

HOPPING = term("a†(0) a(1)", -1, conjugate=True) + term("b†(0) b(1)", -1, conjugate=True)


@dataclass(frozen=True)
class Known:
    """``gap`` is exact unless it is given with a range, ``within``."""

    name: str
    keywords: dict
    phase: str
    kind: str | None = None
    gap: float | None = None
    within: float = 0.0


def hubbard(interaction, filling, **more):
    return {
        "interaction": 0,
        "drive": "none",
        "interleg_interaction": interaction,
        "filling": filling,
        **more,
    }


def own(hamiltonian, filling="1/3"):
    return {"hamiltonian": hamiltonian, "filling": filling}


def products(first, second, coefficient):
    return sum(term(f"{x} {y}", coefficient * s * t) for x, s in first for y, t in second)


def projected_hopping():
    """Of the t–J model: no atom hops onto or off a rung that holds another."""
    ladder = term("na(0) nb(0)", 10)
    for x, y in ("ab", "ba"):
        for blocked, sign in (("", -1), (f"n{y}(0)", 1), (f"n{y}(1)", 1), (f"n{y}(0) n{y}(1)", -1)):
            ladder += term(f"{x}†(0) {x}(1) {blocked}", sign, conjugate=True)
    return ladder


def bond_pseudospin_order():
    """(K₊ − K₋)²/4, with the bonds K± of the two rung orbitals, favours a staggered K₊ − K₋."""
    alike = [(f"{leg}†({i}) {leg}({1 - i})", 1) for leg in "ab" for i in (0, 1)]
    across = [(f"{x}†({i}) {y}({1 - i})", 1) for x, y in ("ab", "ba") for i in (0, 1)]
    return HOPPING + products(alike, alike, 0.25) - products(across, across, 0.25)


def iemini(coupling):
    """Iemini et al., arXiv:1504.04230. It is solvable at 1, and separates beyond."""
    along = term("na(0) na(1)") + term("nb(0) nb(1)") + term("b†(0) b†(1) a(1) a(0)", conjugate=True)
    across = sum(term(f"na({i}) nb({j})") for i in (0, 1) for j in (0, 1))
    exchange = term("a†(0) a(1) b†(0) b(1)", conjugate=True) + term("a†(0) a(1) b†(1) b(0)", conjugate=True)
    return HOPPING + term("N(0)", 2) - coupling * (along + (across - exchange) / 2)


def two_liquids(hopping, filling, place):
    """The legs repel, so that a region holds free fermions on one leg alone, and the two kinds have a common tangent.

    Leg b's energy is set so that the filling lies at this place between the two that coexist, which are also returned.
    """

    def density(potential, band):
        return np.arccos(-potential / (2 * band)) / np.pi

    def pressure(potential, band):
        return potential * (n := density(potential, band)) + 2 * band * np.sin(np.pi * n) / np.pi

    def on_b(potential):
        return brentq(lambda x: pressure(x, hopping) - pressure(potential, 1), -2 * hopping, 2 * hopping)

    def ends(potential):
        return np.array([density(potential, 1), density(on_b(potential), hopping)]) / 2

    highest = brentq(lambda x: pressure(x, 1) - 2 * hopping, -2, 2) - 1e-6
    potential = brentq(lambda x: ends(x) @ [1 - place, place] - filling, -1.99, highest)
    ladder = term("a†(0) a(1)", -1, conjugate=True) + term("b†(0) b(1)", -hopping, conjugate=True)
    repulsion = term("na(0) nb(0)") + term("na(0) nb(1)") + term("nb(0) na(1)")
    return ladder + term("nb(0)", potential - on_b(potential)) + 8 * repulsion, ends(potential)


TURNED_POINT = HOPPING - 0.75 * term("N(0) N(1)") - 1.5 * (term("Jx(0) Jx(1)") + term("Jy(0) Jy(1)"))
PAIRS = {"pair_hopping": 1.8, "filling": "1/3"}
# The exact gaps are from the Bethe ansatz. A field shifts the Mott gap by less than its own size.
KNOWN = [
    Known("attractive Hubbard", hubbard(-4, "1/3"), "trivial", "paired", 0.6908),
    Known("weakly attractive Hubbard", hubbard(-2, "1/4"), "trivial", "paired", 0.1424),
    Known("Mott insulator", hubbard(4, "1/2"), "trivial", "Mott insulator", 0.6434),
    Known("repulsive Hubbard metal", hubbard(4, "1/3"), "gapless", gap=0),
    Known(
        "Mott insulator in a field",
        hubbard(4, "1/2", rung_hopping=0.05),
        "trivial",
        "Mott insulator",
        0.6434,
        0.05,
    ),
    Known("free, with rung hopping", hubbard(0, "1/2", rung_hopping=0.1), "gapless", gap=0),
    Known(
        "density waves on two wires",
        {"interaction": 4, "drive": "none", "filling": "1/2"},
        "trivial",
        "density wave",
        0.7796,
    ),
    Known(
        "pseudospin order on the bonds", own(bond_pseudospin_order(), "1/2"), "trivial", "pseudospin order"
    ),
    Known("pair hopping, W = 1.8", PAIRS, "topological", None, 0.455, 0.003),
    Known("with nearly equal legs", PAIRS | {"leg_imbalance": 1e-6}, "topological", None, 0.455, 0.003),
    Known("with unequal legs", PAIRS | {"leg_imbalance": 0.05}, "topological", None, 0.45, 0.04),
    Known("the paper's point, turned", own(TURNED_POINT), "topological", None, 0.082, 0.001),
    Known("Iemini et al., λ = 0.9", own(iemini(0.9)), "topological"),
]


def is_right(known, found):
    inside = known.gap is None or abs(found.gap - known.gap) <= found.gap_error + known.within
    return (found.phase, found.kind) == (known.phase, known.kind) and inside


def with_holes(hamiltonian):
    """c ↔ c† on every site."""

    def image(creators, annihilators):
        factors = [term("N(0)", 0, rungs=hamiltonian.span) + 1]
        for mode in bits(creators | annihilators):
            leg, rung = "ab"[mode % 2], mode // 2
            made, taken = (creators >> mode) & 1, (annihilators >> mode) & 1
            name = f"n{leg}" if made and taken else leg if made else f"{leg}†"
            factor = term(f"{name}({rung})", rungs=hamiltonian.span)
            factors.append(1 - factor if made and taken else factor)
        return reduce(matmul, factors).terms.items()

    return hamiltonian.collect(
        (m, c * x) for monomial, c in hamiltonian.terms.items() for m, x in image(*monomial)
    )


def transformed(name, hamiltonian, filling, rng):
    """The new Hamiltonian and filling, and the factor on the gap."""
    unit = 10 ** rng.uniform(-2, 2)
    return {
        "rotation": lambda: (hamiltonian.rotated(rng.normal(size=3), rng.uniform(0.3, 3)), filling, 1),
        "b → ib": lambda: (hamiltonian.rotated("z", np.pi / 2), filling, 1),
        "particle–hole": lambda: (with_holes(hamiltonian), 1 - filling, 1),
        "unit": lambda: (unit * hamiltonian, filling, unit),
        "chemical potential": lambda: (hamiltonian + term("N(0)", rng.uniform(-5, 5)), filling, 1),
    }[name]()


TRANSFORMATIONS = ["rotation", "b → ib", "particle–hole", "unit", "chemical potential"]


def random_ladder(seed):
    """Every coupling between neighbours that keeps leg parity, of the order of the hopping. Half have unequal legs."""
    rng = np.random.default_rng([12, seed])
    hamiltonian = (
        HOPPING + term("na(0) nb(0)", rng.uniform(-3, 2)) + term("N(0) N(1)", rng.uniform(-0.6, 0.8))
    )
    hamiltonian += sum(term(f"J{axis}(0) J{axis}(1)", rng.uniform(-4, 4)) for axis in "xyz")
    hamiltonian += term("a†(0) a(1) b†(1) b(0)", rng.uniform(-0.4, 0.4), conjugate=True)
    if seed % 2:
        hamiltonian += term("b†(0) b(1)", rng.uniform(-0.15, 0.15), conjugate=True) + term(
            "Jz(0)", rng.uniform(-0.2, 0.2)
        )
    return hamiltonian, Fraction(str(rng.choice(["1/4", "1/3", "1/2", "2/3"])))


@dataclass(frozen=True)
class OpenSigns:
    """Of an open ladder, for the parity that flips its best pseudospin end.

    The strings are between rungs L/4 and 3L/4, with ends of norm 1, and ``local`` is the same ends' correlator
    without the string, which falls with the power ``local_power`` from a quarter of that distance.
    ``doublet`` is the distance of the two lowest entanglement levels, and ``unevenness`` the
    range of the density over twelve rungs, away from the ends.
    """

    rungs: int
    splitting: float
    odd_string: float
    even_string: float
    local: float
    local_power: float
    doublet: float
    unevenness: float

    @property
    def look_topological(self):
        return self.odd_string > max(3 * self.even_string, 3 * self.local, 0.1) and self.doublet < 0.2


def open_signs(hamiltonian, filling, rungs, bond_dim):
    def solved(operator, parity):
        return pairhop.ground_state(
            hamiltonian=operator, rungs=rungs, filling=filling, parity=parity, bond_dim=bond_dim, threads=1
        )

    def largest(state, end, string, half=rungs // 4):
        """Over a few pairs of rungs, since an order may oscillate."""
        return np.abs(
            state.correlator(
                end,
                end,
                rungs // 2 - half + np.arange(4)[:, None],
                rungs // 2 + half + np.arange(4),
                string=string,
            )
        ).max()

    even = solved(hamiltonian, "even")
    strings = {axis: 4 * largest(even, f"J{axis}", "parity") for axis in "xyz"}
    if max(strings, key=strings.get) == "z" and pairhop.symmetries(hamiltonian).leg_exchange:
        hamiltonian = hamiltonian.rotated("y", np.pi / 2)
        even = solved(hamiltonian, "even")
        strings = {axis: 4 * largest(even, f"J{axis}", "parity") for axis in "xyz"}
    odd, end = solved(hamiltonian, "odd"), max("xy", key=strings.get)
    lowest = min(even, odd, key=lambda state: state.energy)
    levels, density = (
        lowest.entanglement_spectrum(),
        np.convolve(lowest.density().mean(axis=0), np.ones(12) / 12, "valid"),
    )
    return OpenSigns(
        rungs,
        abs(even.energy - odd.energy),
        4 * largest(lowest, f"J{end}", "parity"),
        max(largest(lowest, "1", "parity"), 4 * largest(lowest, "Jz", "parity")),
        4 * largest(lowest, f"J{end}", None),
        np.log(largest(lowest, f"J{end}", None, rungs // 16) / (largest(lowest, f"J{end}", None) + 1e-30))
        / np.log(4),
        levels[1] - levels[0],
        np.ptp(density[4:-4]),
    )


def shows_its_gap(found):
    """Whether an open ladder of a few hundred rungs is long enough for that."""
    return found.phase == "gapless" or found.gap is None or found.gap > 0.02


def slowest_end(hamiltonian, filling, bond_dim):
    """The pseudospin of the infinite MPS's string that falls slowest, and so is on its way to order. 0 if plain."""
    decay = (
        pairhop.gap(hamiltonian=hamiltonian, filling=filling, bond_dim=bond_dim, threads=1)
        .series[0]
        .string_decay
    )
    return np.array([[0, 0, 0], *decay.axes])[np.argmin(decay.dimensions)]


def lowest_end(found):
    """The same, by the lowest level of the longest ring."""
    return np.array([[0, 0, 0], *found.ring_axes])[np.argmin(found.rings[-1].levels)]


def contradiction(found, signs):
    """What the open ladder shows that the verdict rules out; None if nothing."""
    separated = signs.unevenness > 0.1
    if found.phase == "unresolved" or separated != (found.phase == "phase-separated"):
        return None if found.phase == "unresolved" else "the density's evenness"
    if found.phase == "topological":
        checks = {
            "no degeneracy": signs.splitting > found.gap / 3,
            "no odd string": signs.odd_string < max(2 * signs.even_string, 2 * signs.local, 0.02),
            "no entanglement doublet": signs.doublet > 0.5
            and signs.rungs > 6 * (found.localization_length or 0),
        }
    else:
        # A liquid whose local order falls more slowly than this is locked by umklapp.
        ordering = (
            found.kind == "pseudospin order"
            and signs.local_power < (2 * Fraction(found.filling)).denominator ** -2
        )
        checks = {
            "it looks topological": signs.look_topological and not separated and not ordering,
            "no even string": found.kind in ("paired", "Mott insulator") and signs.even_string < 0.05,
            "a string order": found.phase == "gapless" and max(signs.odd_string, signs.even_string) > 0.3,
        }
    return next((name for name, failed in checks.items() if failed), None)
