"""Occupation patterns as text: a letter a rung (``aa0b``), or each leg's digits (``1100/0001``)."""

import re

from pairhop.errors import InputError
from pairhop.operators.network import Network
from pairhop.operators.notation import term
from pairhop.operators.operator import MAX_EVERY
from pairhop.study.hamiltonian import given_rungs, network_of
from pairhop.study.schema import Tables

_LETTERS = "0ab2"


def pattern_text(pattern: list[int]) -> str:
    return "".join(_LETTERS[state] for state in pattern)


def read_pattern(text: str) -> list[int]:
    """The rung states n_a + 2 n_b."""
    legs = re.split(r"[/|,;]", re.sub(r"\s", "", str(text).lower()).replace(".", "0"))
    if len(legs) == 1 and re.fullmatch("[0ab2]+", legs[0]):
        return [_LETTERS.index(letter) for letter in legs[0]]
    if len(legs) == 2 and all(re.fullmatch("[01]+", leg) for leg in legs):
        if len(legs[0]) != len(legs[1]):
            raise InputError(
                f"start = {text!r} has legs of lengths {len(legs[0])} and {len(legs[1])}. Make them equal."
            )
        return [int(a) + 2 * int(b) for a, b in zip(*legs, strict=True)]
    raise InputError(
        f'start = {text!r} is not a pattern. Write a letter a rung (0 empty, a, b, 2 both), such as "aa0b", '
        'or the digits of leg a and of leg b, such as "1100/0001".'
    )


def _on_network(text: str, network: Network) -> list[int]:
    (created, taken), *others = term(re.sub(r"†?\(", "†(", str(text)), network=network).terms or [(0, 1)]
    if taken or others:
        raise InputError(
            f"start = {text!r} must name each filled site once, such as {network.wires[0].name}(0)."
        )
    return [created >> 2 * rung & 3 for rung in range(network.rungs)]


def pattern_on_ladder(tables: Tables, text: str) -> list[int]:
    """The pattern, which must agree with the ladder's size wherever the study gives that."""
    network = network_of(tables)
    pattern = _on_network(text, network) if network else read_pattern(text)
    if len(pattern) > MAX_EVERY:
        raise InputError(f"The pattern has {len(pattern):,} rungs, and the limit is {MAX_EVERY:,}.")
    require_size(tables, f"start = {text!r}", len(pattern), sum(state.bit_count() for state in pattern))
    return pattern


def require_size(tables: Tables, name: str, rungs: int, particles: int) -> None:
    if rungs != (given_rungs(tables) or max(rungs, 2)):
        raise InputError(
            f"{name} has {rungs} rungs, but the ladder has {given_rungs(tables) or 'at least 2'}."
        )
    if tables.model.particles not in (None, particles):
        raise InputError(f"{name} holds {particles} fermions, but particles = {tables.model.particles}.")
