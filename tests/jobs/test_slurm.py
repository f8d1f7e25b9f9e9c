"""Through a real SLURM of one node on loopback. It needs root, and Debian's slurmctld, slurmd, slurm-client and munge.

python dev python -m pip install --editable ".[cluster]"
python dev pytest -m slurm -n0
"""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import cluster_work
import dask.config
import psutil
import pytest
from twins import command

import pairhop
from pairhop import InputError
from pairhop.cluster.calls import Cluster
from pairhop.cluster.slurm import Slurm, job_class
from pairhop.progress import silent

CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
KillWait=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
"""
ONE_JOB = Slurm(jobs=1, cores=1, memory=2 * 10**9, walltime=600, partition=None, account=None, interface="lo")
FLOWS = {"question": "flow", "vary": {"alpha": "0.5:1:6"}}
LEVELS = {"question": "spectrum", "rungs": 10, "particles": 7, "levels": 1, "vary": {"alpha": "0.5:0.9:60"}}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def asked(*words):
    return subprocess.run(words, capture_output=True, text=True, check=False).stdout.split()


def wait_until(condition, seconds=60):
    limit = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < limit
        time.sleep(0.2)


@pytest.fixture(scope="module")
def daemons(tmp_path_factory):
    with ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        folder.chmod(0o755)
        host, ports = socket.gethostname().split(".")[0], [free_port(), free_port()]
        text = CONFIGURATION.format(host=host, ports=ports, user=getpass.getuser(), folder=folder)
        (folder / "slurm.conf").write_text(text)
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))

        def start(*words):
            process = stack.enter_context(subprocess.Popen(words, stderr=subprocess.DEVNULL))
            stack.callback(process.terminate)

        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        start("munged", "--foreground", *(f"--{flag}={folder}/munge.{end}" for flag, end in files.items()))
        wait_until((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_until(lambda: asked("sinfo", "--noheader", "--format=%t") == ["idle"])
        yield


@pytest.fixture
def slurm(daemons, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    job_class()  # its defaults must be there before a test sets its own
    yield {"interface": "lo"}
    wait_until(lambda: not running())
    assert not [path for path in Path(os.environ["XDG_CACHE_HOME"]).rglob("*") if "key" in path.name]


def running():
    return asked("squeue", "--noheader", "--format=%i")


@pytest.mark.slurm
def test_one_flag_or_a_table_sends_a_scan_through_slurm(slurm, tmp_path):
    flags = "scan --question flow --vary alpha=0.5:1:6 --slurm 2 --set interface=lo --out flagged"
    done = command(*flags.split())
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    table = (
        '[cluster]\nslurm = 1\njob_cores = 2\njob_memory = "3 GB"\nwalltime = "00:05:00"\ninterface = "lo"\n'
    )
    (tmp_path / "study.toml").write_text(table)
    listening = set()

    def look(message):
        if "points done" in message:
            listening.update(c.laddr.ip for c in psutil.Process().net_connections() if c.status == "LISTEN")

    found, serial = pairhop.scan("study.toml", progress=look, **FLOWS), pairhop.scan(workers=1, **FLOWS)
    assert found.columns == serial.columns and listening == {"127.0.0.1"}
    assert len(list(tmp_path.glob("slurm-logs/*.err"))) >= 2


@pytest.mark.slurm
def test_a_noisy_ensemble_is_the_same_there(slurm):
    given = {"rungs": 4, "particles": 2, "duration": 10, "dephasing": 0.02, "runs": 40, "control": False}
    there, here = pairhop.prepare(slurm=2, **slurm, **given), pairhop.prepare(workers=1, **given)
    assert there.ramps[0].runs == 40 and list(Path("slurm-logs").iterdir())
    assert there.ground_state_weight == pytest.approx(here.ground_state_weight, abs=1e-10)


@pytest.mark.slurm
def test_a_job_past_its_time_limit_is_replaced(slurm):
    first = []

    def outlast_the_job(message):
        if message.startswith("points, 2 of"):
            first.extend(running())
            # The other points then end with their job, before they have been fetched.
            wait_until(lambda: first[0] not in running(), 150)

    found = pairhop.scan(slurm=1, walltime="1 min", progress=outlast_the_job, **slurm, **FLOWS)
    assert asked("squeue", "--noheader", "--states=all", "--format=%T", f"--jobs={first[0]}") == ["TIMEOUT"]
    assert found.columns == pairhop.scan(workers=1, **FLOWS).columns


@pytest.mark.slurm
def test_cancelled_jobs_end_the_scan_and_lose_no_point(slurm):
    def cancel(message):
        if message.startswith("points, 3 of"):
            asked("scancel", *running())

    cut = pairhop.scan(slurm=2, out="out", progress=cancel, **slurm, **LEVELS)
    kept = cut.columns["status"].count("ok")
    assert 3 <= kept < 60 and not cut.converged and "cancelled" in repr(cut)
    assert pairhop.scan(out="out", workers=1, **LEVELS).computed == 60 - kept


@pytest.mark.slurm
def test_a_requeued_job_is_awaited(slurm):
    def requeue():
        wait_until(Path("begun").exists)
        (job,) = running()
        asked("scontrol", "requeuehold", job)
        time.sleep(30)  # dask-jobqueue would cancel it after 15 s
        Path("release").touch()
        asked("scontrol", "release", job)
        asked("scontrol", "update", f"JobId={job}", "StartTime=now")

    with ThreadPoolExecutor(1) as pool, Cluster(None, None, ONE_JOB) as cluster:
        pool.submit(requeue)
        found = dict(cluster.outcomes(cluster_work.wait_for, [("begun", "release")], silent))
    assert found == {0: {"released": True}} and len(list(Path("slurm-logs").glob("*.err"))) == 1


@pytest.mark.slurm
def test_a_point_that_kills_its_worker_fails_alone(slurm):
    with Cluster(None, None, ONE_JOB) as cluster:
        found = dict(cluster.outcomes(cluster_work.square, [(n, ".") for n in (2, -1, 3, 4)], silent))
    assert [found[index].get("square") for index in range(4)] == [4, None, 9, 16]


@pytest.mark.slurm
def test_the_users_ports_are_the_only_ones(slurm):
    ours, workers, nannies = ports = [free_port() for _ in range(3)]
    settings = {
        "jobqueue.slurm.scheduler-options": {"port": ours},
        "jobqueue.slurm.worker-extra-args": ["--worker-port", workers, "--nanny-port", nannies],
    }
    with dask.config.set(settings), Cluster(None, None, ONE_JOB) as cluster:
        ((_, worker),) = cluster.outcomes(cluster_work.process, [()], silent)
        family = [psutil.Process(), psutil.Process(worker["pid"]), psutil.Process(worker["pid"]).parent()]
        listening = [c.laddr.port for one in family for c in one.net_connections() if c.status == "LISTEN"]
    assert listening == ports


@pytest.mark.slurm
def test_sigterm_cancels_running_and_waiting_jobs(slurm):
    flags = (
        "scan --question spectrum --rungs 9 --vary alpha=0.5:0.9:200 --slurm 6 --set interface=lo --out out"
    )
    with subprocess.Popen([sys.executable, "-m", "pairhop", *flags.split()]) as scan:
        try:
            wait_until(lambda: len(running()) == 6)
            jobs = ",".join(running())
        finally:
            scan.terminate()
    assert scan.returncode == -signal.SIGTERM
    assert not asked("squeue", "--noheader", "--states=PENDING,RUNNING", f"--jobs={jobs}")


@pytest.mark.slurm
def test_what_slurm_refuses_is_said(slurm):
    with pytest.raises(InputError, match="nvalid partition"):
        pairhop.scan(slurm=1, partition="nowhere", **slurm, **FLOWS)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"partition": "main\nrm -rf x"}, "is no name"),
        ({"walltime": 90}, "needs its unit"),
        ({"job_memory": 16}, "is no size"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "of its own"),
    ],
)
def test_bad_input(given, message):
    with pytest.raises(InputError, match=message):
        pairhop.scan(slurm=1, **given, **FLOWS)


def test_a_machine_without_slurm_is_told_so(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    with pytest.raises(InputError, match="slurm needs"):
        pairhop.scan(slurm=1, **FLOWS)
