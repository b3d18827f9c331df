"""What this process may use, within the limits of its container or batch job."""

from contextlib import suppress
from pathlib import Path

_GROUPS, _OWN_GROUP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def cores() -> int:
    """Return the number of cores, allowing for affinity and cgroup quotas."""
    from dask.system import cpu_count

    return int(cpu_count())


def memory() -> int:
    """Return the bytes of memory, allowing for cgroup and resource limits."""
    from distributed.system import memory_limit

    return min([int(memory_limit()), *_nested_limits()])


def _nested_limits() -> list[int]:
    """Dask reads the top group, which is a container's. A batch job's lies further down."""
    limits = []
    for line in _OWN_GROUP.read_text().splitlines() if _OWN_GROUP.exists() else ():
        own = Path(line.split(":", 2)[-1].lstrip("/"))
        for group in (own, *own.parents):
            for path in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
                with suppress(OSError, ValueError):
                    limits.append(int((_GROUPS / path).read_text()))
    return limits
