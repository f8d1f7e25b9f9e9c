"""Wires that the user joins: each is a leg of the bare ladder."""

from pairhop.models.model import Model
from pairhop.operators.network import Network
from pairhop.operators.notation import term
from pairhop.operators.operator import Operator, empty_on, total


def hopping_along(network: Network, wire: str) -> Operator:
    """−Σ (c†ⱼcⱼ₊₁ + h.c.)."""
    return _on_bonds(network, wire, -1.0, f"{wire}†(0) {wire}(1)", conjugate=True)


def neighbours_along(network: Network, wire: str) -> Operator:
    """Σ nⱼnⱼ₊₁."""
    return _on_bonds(network, wire, 1.0, f"n_{wire}(0) n_{wire}(1)", conjugate=False)


def number_on(network: Network, wire: str) -> Operator:
    return term(f"n_{wire}(0)", every=1, network=network)


def _on_bonds(network: Network, wire: str, coefficient: float, text: str, *, conjugate: bool) -> Operator:
    if len(network.modes[wire]) == 1:
        return empty_on(network)
    return term(text, coefficient, conjugate=conjugate, every=1, network=network)


def bare_wires(network: Network, hopping: float, interaction: float) -> Operator:
    return total(
        [
            hopping * hopping_along(network, w) + interaction * neighbours_along(network, w)
            for w in network.modes
        ]
    )


MODEL = Model("network of wires")
