"""A description of the public surface, to hold against the one that a release had.

python tests/released.py > tests/data/surface-VERSION.json   (with that release on the path)
"""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

import typer
from pydantic import BaseModel

import pairhop
from pairhop.cli.main import COMMANDS, application

FIRST = Path(__file__).parent / "data/format-1"


def signature(function):
    parameters = list(inspect.signature(function).parameters.values())
    return {
        "positional": [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD],
        "keywords": sorted(p.name for p in parameters if p.kind is p.KEYWORD_ONLY),
        "required": sorted(
            p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD
        ),
    }


def shape(value):
    """The type of a value and of all that is in it, with the methods of our own classes."""
    if isinstance(value, BaseModel):
        return {name: shape(getattr(value, name)) for name in type(value).model_fields}
    if dataclasses.is_dataclass(value):
        names = [name for name in dir(value) if not name.startswith("_")]
        return {name: shape(getattr(value, name)) for name in names}
    if inspect.ismethod(value):
        return {"()": signature(value)}
    if isinstance(value, list):
        return [shape(item) for item in value[:1]]
    if isinstance(value, dict):
        return {"{}": shape(list(value.values()))}
    kinds = (bool, int, float, complex, str, tuple, type(None))
    return next((kind.__name__ for kind in kinds if isinstance(value, kind)), type(value).__name__)


def returned():
    """A small case of everything that a public function returns, by that function's name."""
    study, ladder = FIRST / "study.toml", {"rungs": 6, "bond_dim": 16}
    with tempfile.TemporaryDirectory() as folder:
        paper = pairhop.paper(out=folder, only="impure-pulses", quick=True, workers=1)
    return {
        "term": pairhop.term("a+(0) a(1)", conjugate=True),
        "symmetries": pairhop.symmetries(pairhop.effective().operator),
        "load_study": pairhop.load_study(study),
        "load_result": pairhop.load_result(FIRST),
        "run": pairhop.run(bond_dims=[8, 16], filling="1/2"),
        "effective": pairhop.effective(order=1),
        "spectrum": pairhop.spectrum(rungs=3, boundary="periodic", floquet=True),
        "floquet": pairhop.floquet(rungs=3),
        "evolve": pairhop.evolve(start="ab0", periods=1, samples=2),
        "edges": pairhop.edges(lengths=[3], **ladder),
        "kitaev": pairhop.kitaev(rungs=4, bond_dim=4),
        "flow": pairhop.flow(),
        "prepare": pairhop.prepare(rungs=4, duration=1, dynamics="driven", shots=2),
        "detect": pairhop.detect(shots=2, bond_dims=[4], **ladder),
        "plan": pairhop.plan(study, bond_dims=[4], rungs=3),
        "scan": pairhop.scan(question="flow", vary={"alpha": [0.5, 0.6]}, workers=1),
        "paper": paper,
    }


def functions():
    found = {name: getattr(pairhop, name) for name in pairhop.__all__}
    return {name: signature(value) if inspect.isfunction(value) else None for name, value in found.items()}


def flags():
    commands = typer.main.get_command(application(COMMANDS)).commands
    return {
        name: sorted(flag for p in command.params for flag in p.opts) for name, command in commands.items()
    }


def defaults():
    """Of every key of a study file."""
    return json.loads(json.dumps(pairhop.load_study().tables.model_dump(warnings=False)))


if __name__ == "__main__":
    shapes = {name: shape(value) for name, value in returned().items()}
    parts = {"functions": functions(), "flags": flags(), "defaults": defaults(), "returned": shapes}
    rows = (
        f'"{part} {name}": {json.dumps(entry)}'
        for part, entries in parts.items()
        for name, entry in entries.items()
    )
    print("{\n" + ",\n".join(rows) + "\n}")
