"""A state as it goes into a checkpoint or a file."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pairhop.linalg.arrays import Array
from pairhop.version import __version__

if TYPE_CHECKING:
    from pairhop.linalg.tensor import Tensor


@dataclass(frozen=True)
class Saved:
    """A state as tensors or as one ``vector``, what is known about it as JSON values, and who computed it."""

    tensors: "list[Tensor]"
    record: dict[str, Any]
    vector: Array | None = None
    version: str | None = __version__

    @property
    def is_current(self) -> bool:
        """Another version's numbers may be wrong. Its states are only starts."""
        return self.version == __version__
