import math

import pytest

import pairhop

TABLE = {
    "published": [0.049912, 0.053603, 0.054954, 0.048313, 0],
    "symmetric": [0, 0.00684, 0.009683, 0.00684, 0],
}


@pytest.mark.parametrize("scheme", TABLE)
def test_the_table_of_independently_integrated_values(scheme):
    found = [
        pairhop.flow(interaction=-1.2, alpha=n / 4, scheme=scheme).inverse_correlation_length
        for n in range(5)
    ]
    assert found == pytest.approx(TABLE[scheme], abs=1e-5)


def test_the_symmetric_scheme_is_even_and_blind_to_a_tilt():
    def inverse(**settings):
        return pairhop.flow(scheme="symmetric", **settings).inverse_correlation_length

    assert inverse(alpha=0.1) == pytest.approx(inverse(alpha=0.9), rel=0.02)
    assert inverse(eta=1.2) == pytest.approx(inverse(alpha=0.5 + math.cos(1.2) / 2))


def test_pure_pair_hopping_has_a_closed_form():
    """From y₋ = y_bs = 0 the flow is y_p = y₀ / cos(y₀ l)."""
    found = pairhop.flow(pair_hopping=-0.5, scheme="symmetric")
    start = 4 * 0.5 * 0.75 / (math.pi * math.sqrt(3))
    assert found.flow_length == pytest.approx(math.acos(start / 9) / start)


def test_repulsion_and_the_theorys_range():
    assert pairhop.flow(interaction=1.2, scheme="symmetric").inverse_correlation_length == 0
    assert pairhop.flow(interaction=1.2).winner == "backscattering"
    assert pairhop.flow(interaction=-1.2).in_range
    for settings in ({"interaction": -2.5}, {"interaction": -9}, {"filling": "1/2"}):
        assert "Outside the theory's range" in str(pairhop.flow(**settings))
