"""The cores and the memory that this process may use.

psutil knows the hardware and the affinity on every system. The control groups of containers and batch
systems are read here, since Dask and joblib look at one group only, and a limit may sit on any above it.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def _control_groups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of this process's group and of those above it, in both versions of cgroups."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    top = root / "sys/fs/cgroup"
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers:
            mounts = [top, top / "unified"]
        elif controller in controllers.split(","):
            mounts = [top / controllers, top / controller]
        else:
            continue
        inside = Path(group.lstrip("/"))
        yield from (mount / part for mount in mounts for part in (inside, *inside.parents))


def _limits(controller: str, files: list[tuple[str, ...]], root: Path) -> Iterator[list[int]]:
    """The numbers in each set of files that sets a limit. No limit is written as "max" or −1."""
    for folder in _control_groups(controller, root):
        for names in files:
            with suppress(OSError, ValueError):
                numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
                if min(numbers) > 0:
                    yield numbers


@cache
def core_count(root: Path = Path("/")) -> int:
    import psutil

    counts = [os.cpu_count() or 1]
    with suppress(AttributeError, psutil.Error):  # macOS has no affinity
        counts.append(len(psutil.Process().cpu_affinity()))
    quotas = _limits("cpu", [("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")], root)
    return min(counts + [math.ceil(quota / period) for quota, period in quotas])


@cache
def _granted_bytes(root: Path) -> int:
    import psutil

    limits = _limits("memory", [("memory.max",), ("memory.high",), ("memory.limit_in_bytes",)], root)
    return min([int(psutil.virtual_memory().total), *(numbers[0] for numbers in limits)])


def memory_bytes(root: Path = Path("/")) -> int:
    import psutil

    sizes = [_granted_bytes(root)]
    with suppress(AttributeError, psutil.Error):  # ulimit -v, which some batch systems set
        address_space = psutil.Process().rlimit(psutil.RLIMIT_AS)[0]
        if address_space > 0:
            sizes.append(address_space)
    return min(sizes)
