"""One local worker: ``python -m pairhop.cluster.worker ADDRESS KEY``.

If its parent is killed, it removes the key's folder and ends.
"""

import asyncio
import gc
import logging
import shutil
import sys
from pathlib import Path

from pairhop.cluster.scheduler import LOOPBACK, security
from pairhop.processes import end_with_parent

# Each of these takes the interpreter lock from the computation many times a second.
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "1s",
}


async def _serve(address: str, key: Path) -> None:
    import dask.config

    from pairhop.cluster.servers import Worker

    logging.disable(logging.ERROR)
    with dask.config.set(_QUIET, temporary_directory=str(key.parent)):
        options = {"host": LOOPBACK, "protocol": "tls", "security": security(key)}
        async with Worker(address, nthreads=1, memory_limit=0, **options) as worker:
            await worker.finished()


def _main(address: str, key: Path) -> None:
    watcher = end_with_parent(lambda: shutil.rmtree(key.parent, ignore_errors=True))
    gc.set_threshold(500_000)  # as the command does for itself
    try:
        asyncio.run(_serve(address, key))
    finally:
        watcher.join(1)  # the scheduler may have gone with the parent, which the watcher has yet to see


if __name__ == "__main__":
    _main(sys.argv[1], Path(sys.argv[2]))
