"""The keys and flags of `kitaev`."""

from pairhop.questions.interface import DMRG_KEYS, SOLVER_FLAGS, Interface
from pairhop.study.fields import Energy, key
from pairhop.study.schema import OwnTable


class KitaevTable(OwnTable):
    section = "kitaev"
    chemical_potential: Energy = key(0.0, "μ. Default 0.")
    pairing: Energy | None = key(None, "Δ. Default: the hopping.")


INTERFACE = Interface(
    """The chain −t Σ (c†c + h.c.) − μ Σ n − Δ Σ (cc + h.c.), infinite, and also open if ``rungs`` is given.

    Its exact band, which the numerical one is compared with, is √((μ + 2t cos k)² + 4Δ² sin² k).

    Examples
    --------
    >>> pairhop.kitaev(pairing=1, chemical_potential=1).phase
    'topological'
    """,
    plotted="gap",
    ignores=("model", "drive", "imperfections", "lattice"),
    reads=("hopping", "rungs", "momenta", *DMRG_KEYS, "tolerance"),
    table=KitaevTable,
    flags=("chemical_potential", "pairing", "hopping", "rungs", *SOLVER_FLAGS),
)
