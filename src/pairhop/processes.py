"""Our own modules as processes of one thread, which see the packages that this one sees."""

import os
import subprocess
import sys

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def start_module(
    name: str, *arguments: str, quiet: bool = False, variables: dict[str, str] | None = None
) -> subprocess.Popen[bytes]:
    """Its standard input closes when this process ends, in whatever way."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL if quiet else None,
        env=os.environ
        | _ONE_THREAD
        | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        | (variables or {}),
        start_new_session=True,  # Ctrl-C is for the parent, which then ends it
    )


def end_process(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.communicate()
