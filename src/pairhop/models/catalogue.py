"""The models by name, and the keys that select them."""

from pairhop.models import networks, pair_hopping, su_n
from pairhop.models.model import Model

MODELS = {
    "ladder": Model("ladder", interaction=-1.5, drive="pulses"),  # the paper's working point
    "pair-hopping": pair_hopping.MODEL,
    "su-n": su_n.MODEL,
    "network": networks.MODEL,
    "custom": Model("custom ladder"),
}
OWNERS = {key: name for name, model in MODELS.items() for key in model.couplings}
ARRAY_OWNERS = {key: name for name, model in MODELS.items() for key in model.arrays}
