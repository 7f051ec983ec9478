"""Physical cores, on made-up machines."""

import os

import pytest

from experiments.launching.cores import usable_cores

GROUP = {"proc/self/cgroup": "0::/jobs/mine\n"}


@pytest.mark.parametrize(
    ("allowed", "files", "cores"),
    [
        (range(8), {}, 4),
        ([0, 4], {}, 1),
        ([0, 1, 4], {}, 2),
        (range(8), {"sys/fs/cgroup/cpu.max": "max 100000\n"}, 4),
        (range(8), {"sys/fs/cgroup/cpu.max": "250000 100000\n"}, 2),
        (range(8), {"sys/fs/cgroup/cpu.max": "50000 100000\n"}, 1),
        (range(8), GROUP | {"sys/fs/cgroup/jobs/cpu.max": "300000 100000\n"}, 3),
        (range(8), {"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1\n"}, 4),
        (range(8), {"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "390000\n"}, 3),
    ],
)
def test_hyperthreads_count_once_and_a_quota_is_rounded_down(
    allowed, files, cores, tmp_path, monkeypatch
):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(allowed), raising=False)
    files = files | {"sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n"}
    for cpu in range(8):
        siblings = f"{cpu % 4},{cpu % 4 + 4}\n"
        files[f"sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list"] = siblings
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores
