"""Count the physical cores that this process may use. Two timed runs must never share one."""

import math
import os
from contextlib import suppress
from pathlib import Path

import psutil


def usable_cores(root: Path = Path("/")) -> int:
    """Hyperthreads count once, and a container's quota is rounded down."""
    return max(math.floor(min(_physical_cores(root), _quota(root))), 1)


def _physical_cores(root: Path) -> int:
    machine = psutil.cpu_count(logical=False) or 1
    if not hasattr(os, "sched_getaffinity"):
        return machine
    allowed = os.sched_getaffinity(0)
    siblings = "sys/devices/system/cpu/cpu{}/topology/thread_siblings_list"
    try:
        return len({(root / siblings.format(cpu)).read_text() for cpu in allowed})
    except OSError:
        return min(machine, len(allowed))


def _quota(root: Path) -> float:
    """Return the least quota, in cores, of this process's control groups and their parents."""
    groups = {Path()}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[2].lstrip("/"))
            groups |= {group, *group.parents}
    quotas = [math.inf]
    for group in groups:
        version_2 = [group / "cpu.max"]
        version_1 = ["cpu" / group / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        for files in version_2, version_1:
            # No quota is written "max" or -1.
            with suppress(OSError, ValueError):
                text = " ".join((root / "sys/fs/cgroup" / file).read_text() for file in files)
                quota, period = map(int, text.split())
                quotas += [quota / period] if quota > 0 else []
    return min(quotas)
