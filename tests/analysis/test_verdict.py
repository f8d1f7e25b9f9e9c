import math
from itertools import combinations

import numpy as np
import pytest
from scipy.special import gamma

from pairhop.analysis.verdict import TABLE, Findings, Signs, decide
from pairhop.bosonization.quartet import Quartet

ROWS = {row.name: row.signs for row in TABLE}


def test_no_two_rows_can_both_hold():
    assert not [(a.name, b.name) for a, b in combinations(TABLE, 2) if a.signs.fits(b.signs)]


@pytest.mark.parametrize("seed", range(20))
def test_open_questions_never_make_a_verdict_wrong(seed):
    rng = np.random.default_rng(seed)
    true = TABLE[seed % len(TABLE)]
    found = decide(
        [
            Findings(method, Signs(*(x if rng.random() < 0.6 else None for x in true.signs)), [])
            for method in ("rings", "MPS")
        ]
    )
    assert found.phase in (true.phase, "unresolved")
    assert found.phase != "trivial" or true.kind in (found.kind, *found.open_kinds)


def test_methods_that_disagree_leave_it_unresolved():
    rings = Findings("rings", ROWS["topological"], [], 0.1, 0.01)
    on_phase, on_gap, agreed = (
        decide([rings, Findings("MPS", ROWS[name], [], gap, 0.002)])
        for name, gap in (("paired", 0.1), ("topological", 0.2), ("topological", 0.11))
    )
    assert on_phase.phase == on_gap.phase == "unresolved"
    assert (
        "topological by rings, and paired by MPS" in on_phase.evidence[0]
        and "on the gap" in on_gap.evidence[0]
    )
    assert (agreed.phase, agreed.gap, agreed.gap_method) == ("topological", 0.11, "MPS")


@pytest.mark.parametrize("luttinger", [0.97, 0.85, 0.7, 0.5, 0.35, 0.2])
def test_the_gap_is_the_sine_gordon_soliton_mass(luttinger):
    """Zamolodchikov's formula, for a cosine that splits the two lowest levels by 1e-5 of 2πv/L."""
    k, split = luttinger, 1e-5
    ratio = gamma(k / (1 - k) / 2) / gamma(1 / (1 - k) / 2)
    exact = 2 / math.sqrt(math.pi) * ratio * (split * gamma(1 - k) / gamma(k) / 4) ** (1 / (2 - 2 * k))
    found, _ = Quartet.of([(k - split) / 2, 1 / (2 * k), 1 / (2 * k), (k + split) / 2]).log_gap()
    assert found == pytest.approx(math.log(exact), abs=0.03)


def test_signs_that_fit_no_phase_confirm_none():
    absurd = Findings("MPS", Signs(uniform=True, gap=False, charge_gap=True), [])
    assert decide([Findings("rings", ROWS["topological"], []), absurd]).phase == "unresolved"
