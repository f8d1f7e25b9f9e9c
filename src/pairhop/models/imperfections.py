"""What a real ladder adds to the ideal one. Every function returns terms to add to H₀."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pairhop.errors import InputError
from pairhop.models.ladders import leg_hopping
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator

_NO_COUPLING = 1e-3  # scaling so weak a coupling up to U₀ would make the tails a thousand times stronger
Potential = Callable[[float, float], float]  # of the distance along the legs and across them


def unequal_legs(hopping: float, imbalance: float) -> Operator:
    """Makes the legs' hoppings τ(1 + imbalance) and τ(1 − imbalance)."""
    return leg_hopping(hopping * imbalance, -hopping * imbalance)


def rung_hopping(amplitude: float) -> Operator:
    """−amplitude Σ (a†ⱼbⱼ + h.c.)."""
    return term("a†(0) b(0)", -amplitude, conjugate=True)


def site_potential(energies: Sequence[Sequence[float]]) -> Operator:
    """Σ energies[rung][leg] · n."""
    sites = (
        (1 << (2 * rung + leg), value) for rung, pair in enumerate(energies) for leg, value in enumerate(pair)
    )
    return Operator({}, rungs=len(energies)).collect(((site, site), value) for site, value in sites)


def harmonic_trap(curvature: float, rungs: int) -> Operator:
    """curvature · (j − centre)² on both legs."""
    return site_potential([[curvature * (rung - (rungs - 1) / 2) ** 2] * 2 for rung in range(rungs)])


def disorder(strength: float, rungs: int, seed: int) -> Operator:
    """Independent site energies, uniform in ±strength."""
    return site_potential(np.random.default_rng(seed).uniform(-strength, strength, (rungs, 2)).tolist())


def dipolar(polar: float, azimuth: float) -> Potential:
    """(1 − 3 cos²θ)/r³, for dipoles at ``polar`` to the legs and turned by ``azimuth`` out of the plane."""

    def potential(along: float, across: float) -> float:
        distance = math.hypot(along, across)
        cosine = (along * math.cos(polar) + across * math.sin(polar) * math.cos(azimuth)) / distance
        return (1 - 3 * cosine**2) / distance**3

    return potential


def soft_core(radius: float) -> Potential:
    """1/(1 + (r/radius)⁶), the interaction of Rydberg-dressed atoms."""
    return lambda along, across: 1 / (1 + (math.hypot(along, across) / radius) ** 6)


def interaction_tails(potential: Potential, interaction: float, reach: int, leg_spacing: float) -> Operator:
    """All density terms within ``reach`` rungs but the legs' nearest neighbours, which are ``interaction``."""
    if abs(potential(1, 0)) < _NO_COUPLING:
        raise InputError(
            "At this orientation or radius neighbours on a leg hardly interact, so no tail can be scaled to U₀. "
            "Move dipole_angle away from the magic angle 0.955, or enlarge soft_core_radius."
        )
    unit = interaction / potential(1, 0)
    terms = [
        term(f"n{leg}(0) n{leg}({d})", unit * potential(d, 0)) for leg in "ab" for d in range(2, reach + 1)
    ]
    terms += [term(f"na(0) nb({d})", unit * potential(d, leg_spacing)) for d in range(-reach, reach + 1)]
    return sum(terms, Operator({}))
