"""The cache of machine code, on a copy of the package whose kernels can be edited."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pairhop
from pairhop.linalg import small_products

HELPER = "import numba\n\n\n@numba.njit\ndef factor():\n    return {}\n"
KERNELS = """
from pairhop.helper import factor
from pairhop.linalg.compiled import compiled


@compiled
def scaled(x):
    return factor() * x
"""
CALL = "from pairhop.probe import scaled; print(scaled({}), sum(scaled.stats.cache_hits.values()))"


class Copy:
    def __init__(self, folder):
        self.package, self.cache = folder / "pairhop", folder / "cache"
        shutil.copytree(Path(pairhop.__file__).parent, self.package, ignore=shutil.ignore_patterns("__py*"))
        (self.package / "probe.py").write_text(KERNELS)
        (self.package / "helper.py").write_text(HELPER.format(2))

    def start(self, code, **options):
        variables = {"NUMBA_CACHE_DIR": str(self.cache), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.Popen(
            [sys.executable, "-c", code],
            cwd=self.package.parent, env=os.environ | variables, stdout=subprocess.PIPE, text=True, **options,
        )  # fmt: skip

    def call(self, argument=3, **options):
        """The kernel's value, and whether it came from the cache."""
        return self.start(CALL.format(argument), **options).communicate()[0].split()

    @property
    def entries(self):
        return [path for path in self.cache.rglob("*") if path.is_file()]


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


def test_a_change_in_a_called_function_is_compiled_and_replaces_the_old_code(copy):
    assert (copy.call(), copy.call()) == (["6", "0"], ["6", "1"])
    (copy.package / "helper.py").write_text(HELPER.format(5))
    assert copy.call() == ["15", "0"] and len(copy.entries) == 1


def test_damaged_and_swapped_entries_are_compiled_again(copy):
    both = [copy.start(CALL.format(argument)) for argument in (3, 1.25)]
    assert [process.communicate()[0].split()[0] for process in both] == ["6", "2.5"]
    first, second = (path.read_bytes() for path in copy.entries)
    middle = len(first) // 2
    for damage in (
        (second, first),
        (first[:middle], b""),
        (first[:middle] + b"\xff" * 64 + first[middle + 64 :],) * 2,
    ):
        for path, content in zip(copy.entries, damage, strict=True):
            path.write_bytes(content)
        assert copy.call() == ["6", "0"]
    assert copy.call() == ["6", "1"]


def test_a_cache_that_cannot_be_written_stops_nothing(copy):
    resource = pytest.importorskip("resource")
    assert copy.call(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))) == ["6", "0"]
    assert not copy.entries


def test_no_two_processes_give_different_code_one_symbol(copy):
    code = "from pairhop.probe import *; scaled(3); print(factor.overloads[()].fndesc.mangled_name)"
    symbols = set()
    for _ in range(2):
        shutil.rmtree(copy.cache, ignore_errors=True)
        symbols.add(copy.start(code).communicate()[0])
    assert len(symbols) == 2 and all("factor" in symbol for symbol in symbols)
    strips = [getattr(small_products, f"_strip_{width}").py_func.__qualname__ for width in (1, 2, 4, 8)]
    assert len(set(strips)) == 4
