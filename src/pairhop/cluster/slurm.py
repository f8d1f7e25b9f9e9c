"""SLURM jobs as workers, through dask-jobqueue. One that runs out of time is replaced, and a cancelled one is not."""

import logging
import math
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pairhop.errors import InputError

LOGS = "slurm-logs"
_LOOK = 10.0  # seconds between questions to SLURM's controller, which a whole cluster shares
_LIVES = 3  # a job's, between two finished points
_ENDED = {
    "BOOT_FAIL",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
}


class JobsEnded(Exception):
    """No job is left, and none will be submitted."""


@dataclass(frozen=True)
class Slurm:
    """So many ``jobs`` at a time. ``memory`` is a job's, in bytes, and ``walltime`` is in seconds."""

    jobs: int
    cores: int
    memory: int
    walltime: float
    partition: str | None
    account: str | None
    interface: str | None


def require_slurm() -> None:
    from importlib.util import find_spec

    if not (find_spec("dask_jobqueue") and find_spec("cryptography")):
        raise InputError('slurm needs the extra "cluster". In the clone, run: pip install ".[cluster]".')
    if missing := [name for name in ("sbatch", "squeue", "scancel") if not shutil.which(name)]:
        raise InputError(
            f"slurm needs {missing[0]}, which is not on the PATH. Run this on the cluster, or drop slurm."
        )


def _reason(error: Exception) -> str:
    """What sbatch said, without dask-jobqueue's frame around it."""
    return str(error).split("stderr:")[-1].strip()


def _key_folder() -> Path:
    """In the home folder, which the nodes share. dask-jobqueue puts it into the job's script unquoted."""
    from platformdirs import user_cache_path

    folder = user_cache_path("pairhop", appauthor=False)
    if shlex.quote(str(folder)) != str(folder):
        raise InputError(
            f"The jobs' keys cannot lie in {folder}. Set XDG_CACHE_HOME to a shared path without spaces."
        )
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _require_accepted(script: str) -> None:
    trial = subprocess.run(
        ["sbatch", "--test-only"], input=script, capture_output=True, text=True, check=False
    )
    if trial.returncode:
        raise RuntimeError(trial.stderr)


def _states(ids: list[str]) -> dict[str, str] | None:
    """None if the controller does not answer. It forgets a job some minutes after its end."""
    query = ["squeue", "--noheader", "--states=all", "--format=%i %T", f"--jobs={','.join(ids)}"]
    try:
        done = subprocess.run(query, capture_output=True, text=True, timeout=60, check=False)
    except subprocess.TimeoutExpired:
        return None
    if done.returncode and "Invalid job id" not in done.stderr:
        return None
    return {words[0]: words[1] for words in map(str.split, done.stdout.splitlines()) if len(words) == 2}


class SlurmJobs:
    """``deaths`` counts the jobs that have ended since the last finished point."""

    def __init__(self, wanted: Slurm) -> None:
        self.wanted, self.deaths = wanted, 0
        self._allowed, self._ids, self._looked = wanted.jobs, dict[str, str](), time.monotonic()
        self._stack = ExitStack()

    def _started(self) -> Any:
        from dask_jobqueue import SLURMCluster

        wanted, minutes = self.wanted, math.ceil(self.wanted.walltime / 60)
        return SLURMCluster(
            job_name="pairhop",
            cores=wanted.cores,
            processes=wanted.cores,
            memory=f"{wanted.memory} B",
            walltime=str(minutes),
            queue=wanted.partition,
            account=wanted.account,
            interface=wanted.interface,
            python=shlex.quote(sys.executable),
            log_directory=LOGS,
            # Dask runs what it is sent, and other users reach this node. So only holders of a fresh key may connect.
            security=True,
            shared_temp_directory=str(_key_folder()),
            scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
            silence_logs=logging.CRITICAL,
        )

    def __enter__(self) -> Self:
        with self._stack:
            try:
                self.cluster = self._started()
                self._stack.callback(self._close)
                _require_accepted(self.cluster.job_script())
                self._submit()
            except (RuntimeError, ValueError) as error:
                raise InputError(f"The SLURM jobs could not be started: {_reason(error)}") from None
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *reason: Any) -> None:
        self._stack.__exit__(*reason)

    def _close(self) -> None:
        with suppress(AssertionError):  # Dask's, about a job that sbatch has refused
            self.cluster.close()

    def _submit(self) -> None:
        async def submitted() -> None:
            self.cluster.scale(jobs=self._allowed)
            await self.cluster

        self.cluster.sync(submitted)
        self._ids |= {name: job.job_id for name, job in self.cluster.workers.items()}

    def keep_alive(self) -> None:
        if self._ids and time.monotonic() > self._looked + _LOOK:
            self._replace_ended()
            self._looked = time.monotonic()
        if not self._ids:
            raise JobsEnded(
                f"The SLURM jobs kept ending before a point was done. Raise walltime or job_memory, or see {LOGS}"
                if self._allowed
                else "The SLURM jobs were cancelled"
            )

    def _replace_ended(self) -> None:
        if (states := _states(list(self._ids.values()))) is None:
            return
        ended = {
            name: state
            for name, job in self._ids.items()
            if (state := states.get(job, "FAILED")) in {*_ENDED, "CANCELLED"}
        }
        if not ended:
            return
        self._ids = {name: job for name, job in self._ids.items() if name not in ended}
        self._allowed -= list(ended.values()).count("CANCELLED")
        self.deaths += sum(state != "CANCELLED" for state in ended.values())
        self.cluster.sync(self.cluster.scale_down, list(ended))
        if self.deaths < _LIVES * self._allowed:
            try:
                self._submit()
            except RuntimeError as error:
                raise JobsEnded(f"SLURM took no further job: {_reason(error)}") from None
