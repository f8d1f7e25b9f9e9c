"""Every public function and method is documented, and the examples in its docstring are right."""

import doctest
import inspect

import numpy as np
import pytest

import pairhop


def documented():
    for name in pairhop.__all__:
        value = getattr(pairhop, name)
        if inspect.isfunction(value) or inspect.isclass(value):
            yield name, value
        if value in (pairhop.State, pairhop.ThermalState, pairhop.Trajectories, pairhop.Estimate):
            members = inspect.getmembers(value, inspect.isfunction)
            yield from ((f"{name}.{key}", member) for key, member in members if not key.startswith("_"))


PUBLIC = dict(documented())


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")])
def test_an_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"pairhop": pairhop, "np": np}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, None, None)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed


def test_every_function_has_its_parameters_and_an_example():
    lacking = []
    for name, function in PUBLIC.items():
        if inspect.isfunction(function):
            text, parameters = (
                inspect.getdoc(function) or "",
                set(inspect.signature(function).parameters) - {"self"},
            )
            described = text.partition("Parameters\n----------\n")[2]
            lacking += [f"{name}: {key}" for key in parameters if key not in described]
            lacking += [f"{name}: an example"] * ("Examples\n--------\n>>>" not in text)
    assert not lacking
