"""The examples and the key reference. A wheel holds copies of them, and a clone the originals."""

from pathlib import Path

import pairhop


def shipped(name: str) -> Path:
    package = Path(pairhop.__file__).parent
    return (package / "shipped" if (package / "shipped").exists() else package.parents[1]) / name
