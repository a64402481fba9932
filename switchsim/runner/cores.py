"""How many cores this process may use."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path


def usable_cores(root: Path = Path("/")) -> int:
    """The cores in the affinity mask, or fewer under a cgroup's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min([cores or 1, *_quotas(root)])))


@cache  # reading them takes as long as a tiny run
def _quotas(root: Path) -> list[float]:
    """The cores allowed by each cgroup that holds this process, and by those above it."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    quotas = []
    for line in memberships:
        _, controllers, path = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 1 names its controllers and splits the quota over two files.
        if controllers:
            mount = root / "sys/fs/cgroup/cpu"
            files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            mount = root / "sys/fs/cgroup"
            files = ["cpu.max"]
        group = Path(path.lstrip("/"))
        for folder in group, *group.parents:
            with suppress(OSError, ValueError):  # no such file, or a quota of "max"
                text = " ".join((mount / folder / name).read_text() for name in files)
                quota, period = map(float, text.split())
                if quota > 0:
                    quotas.append(quota / period)
    return quotas
