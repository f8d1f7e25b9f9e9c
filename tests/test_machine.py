import psutil
import pytest

import pairhop
from pairhop import InputError
from pairhop.machine import core_count, memory_bytes
from pairhop.resources import limited_to

V1 = "4:memory:/slurm/job/step\n2:cpu,cpuacct:/slurm/job/step\n1:name=systemd:/"
V2 = "0::/slurm/job/step"


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        (V2, {"slurm/job/step/memory.max": "max", "slurm/memory.max": "123456789", "slurm/job/cpu.max": "5000 10000"}),
        (V2, {"memory.max": "123456789", "cpu.max": "100000 100000"}),
        (
            V1,
            {
                "memory/slurm/job/step/memory.limit_in_bytes": "9223372036854771712",
                "memory/slurm/job/memory.limit_in_bytes": "123456789",
                "cpu,cpuacct/slurm/job/step/cpu.cfs_quota_us": "-1",
                "cpu,cpuacct/slurm/job/step/cpu.cfs_period_us": "100000",
                "cpu,cpuacct/slurm/cpu.cfs_quota_us": "100000",
                "cpu,cpuacct/slurm/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)  # fmt: skip
def test_a_limit_on_any_group_above_the_process_counts(groups, files, tmp_path, monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: list(range(16)), raising=False)
    for name, text in {"../../../proc/self/cgroup": groups, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    assert (memory_bytes(tmp_path), core_count(tmp_path)) == (123456789, 1)
    elsewhere = tmp_path / "a system without cgroups"
    assert memory_bytes(elsewhere) > 10**9 and core_count(elsewhere) == 16


def test_a_worker_is_held_to_its_share_of_the_memory():
    with limited_to(threads=1, memory=10**7), pytest.raises(InputError, match="worker's share"):
        pairhop.spectrum(rungs=12)
