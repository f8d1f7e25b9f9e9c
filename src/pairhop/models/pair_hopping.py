"""The pair-hopping ladder of Kraus et al., Phys. Rev. Lett. 111, 173004, with the sign of arXiv:2412.14886."""

from pairhop.models.model import Coupling, Model
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator


def pair_hopping_terms(pair_hopping: float) -> Operator:
    """W Σ (a†ⱼa†ⱼ₊₁bⱼbⱼ₊₁ + h.c.)."""
    return term("a†(0) a†(1) b(0) b(1)", pair_hopping, conjugate=True)


MODEL = Model(
    "pair-hopping ladder",
    pair_hopping_terms,
    {"pair_hopping": Coupling("W", "Selects the pair-hopping ladder.")},
)
