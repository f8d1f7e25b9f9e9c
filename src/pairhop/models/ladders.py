"""The bare ladder of Defossez et al., arXiv:2412.14886, and the Kitaev chain."""

from pairhop.operators.notation import term
from pairhop.operators.operator import Operator


def leg_hopping(on_a: float, on_b: float) -> Operator:
    return term("a†(0) a(1)", -on_a, conjugate=True) + term("b†(0) b(1)", -on_b, conjugate=True)


def bare_ladder(interaction: float, *, hopping: float = 1.0) -> Operator:
    """H₀ = −τ Σ (a†ⱼaⱼ₊₁ + b†ⱼbⱼ₊₁ + h.c.) + U₀ Σ (nᵃⱼnᵃⱼ₊₁ + nᵇⱼnᵇⱼ₊₁)."""
    return leg_hopping(hopping, hopping) + term("na(0) na(1)", interaction) + term("nb(0) nb(1)", interaction)


def kitaev_chain(chemical_potential: float, pairing: float, *, hopping: float = 1.0) -> Operator:
    """−t Σ (c†ⱼcⱼ₊₁ + h.c.) − μ Σ nⱼ − Δ Σ (cⱼcⱼ₊₁ + h.c.), on one leg."""
    return (
        term("c†(0) c(1)", -hopping, conjugate=True, legs=1)
        + term("n(0)", -chemical_potential, legs=1)
        + term("c(0) c(1)", -pairing, conjugate=True, legs=1)
    )
