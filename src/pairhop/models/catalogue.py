"""The models by name. Each but ``custom`` has the bare ladder's hopping and interaction, and may add to them."""

from pairhop.models import pair_hopping
from pairhop.models.model import Model

MODELS = {
    "ladder": Model("ladder", interaction=-1.5, drive="pulses"),  # the paper's working point
    "pair-hopping": pair_hopping.MODEL,
    "custom": Model("custom ladder"),
}
OWNERS = {key: name for name, model in MODELS.items() for key in model.couplings}
