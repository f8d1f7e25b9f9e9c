"""A Numba that we do not know costs the kernels' cache, and nothing else."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from pairhop.linalg.compiled import NEWEST_NUMBA

PROBE = """
import numba
from numba.core import bytecode, caching
{change}
counter = vars(bytecode.FunctionIdentity)["_unique_ids"]
from pairhop.linalg.compiled import compiled

@compiled
def doubled(x):
    return 2 * x

print(doubled(21), vars(bytecode.FunctionIdentity)["_unique_ids"] is counter)
"""


@pytest.mark.parametrize(
    "change",
    [
        "numba.__version__ = '1.0.0rc1'",
        pytest.param("import numba.core.ccallback; del caching.FunctionCache", marks=pytest.mark.slow),
        pytest.param("del caching.Cache._load_overload", marks=pytest.mark.slow),
    ],
)
def test_it_is_left_unpatched_and_still_computes(change, tmp_path):
    (tmp_path / "probe.py").write_text(PROBE.format(change=change))
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, tmp_path / "probe.py"], env=variables, capture_output=True, text=True
    )
    assert done.stdout.split() == ["42", "True"], done.stderr
    assert "compiles it again" in done.stderr and not list(tmp_path.rglob("*.nb?"))


def test_no_unknown_version_is_installed_with_pairhop():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))[
        "project"
    ]
    (numba,) = (line for line in project["dependencies"] if line.startswith("numba"))
    assert numba.endswith(f",<{NEWEST_NUMBA[0]}.{NEWEST_NUMBA[1] + 1}")
