"""Product states of even density, from which the ground-state searches start."""


def even_pattern(rungs: int, on_a: int, on_b: int) -> list[int]:
    """Rung states that spread each leg's fermions evenly, the two legs out of step."""
    pattern = [0] * rungs
    for bit, count, quarter in ((1, on_a, 1), (2, on_b, 3)):
        for index in range(count):
            pattern[(4 * index + quarter) * rungs // (4 * count)] |= bit
    return pattern
