"""Worker processes on this machine.

Dask's own launcher changes the caller's environment, imports its script again, and leaves helpers behind.
"""

import subprocess
from types import TracebackType
from typing import Self

from pairhop.processes import end_process, start_module

_LIVES = 6  # a worker's, between two finished points. Dask gives up on a point that has killed four.


class LocalWorkers:
    def __init__(self, address: str, count: int, scratch: str) -> None:
        self.address, self.count, self.scratch, self.deaths = address, count, scratch, 0
        self.processes: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        self.keep_alive()
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        for process in self.processes:
            end_process(process)

    def keep_alive(self) -> None:
        """Replace the workers that have died, as they do when the memory runs out."""
        for process in [process for process in self.processes if process.poll() is not None]:
            end_process(process)
            self.processes.remove(process)
            self.deaths += 1
            if self.deaths > _LIVES * self.count:
                raise ChildProcessError(
                    f"The local workers keep dying, the last with status {process.returncode}. Try workers = 1."
                )
        while len(self.processes) < self.count:
            worker = start_module(
                "pairhop.cluster.worker", self.address, variables={"DASK_TEMPORARY_DIRECTORY": self.scratch}
            )
            self.processes.append(worker)
