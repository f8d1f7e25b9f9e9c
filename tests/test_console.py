import pytest

from pairhop.console import to_places, with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.08214, 0.0025001, "0.082 ± 0.003"),
        (0.00213, 0.00042, "0.0021 ± 0.0004"),
        (0.5, 3e-6, "0.500000 ± 0.000003"),
        (0.5, 0.0, "0.500 ± 0.000"),
        (1e-15, 1e-14, "0.000 ± 0.000"),
    ],
)
def test_a_small_error_does_not_read_as_zero(value, error, text):
    assert to_places(value, error, 3) == text


def test_an_error_that_rounds_up_to_a_power_of_ten_keeps_two_digits():
    assert with_error(0.081931, 0.000996) == "0.0819 ± 0.0010"
