"""What the operating system tells about the machine and its processes. Memory is read from Linux's /proc."""

import os
import platform
import time
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")


def resident_bytes(pids: Iterable[int]) -> int:
    return sum(int(Path(f"/proc/{pid}/statm").read_text().split()[1]) for pid in pids) * PAGE_BYTES


def cpu_seconds(pids: Iterable[int]) -> float:
    """By each process's own CPU clock, whose id Linux makes from the process's."""
    return sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.machine()


def describe() -> dict[str, str]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory_gib = os.sysconf("SC_PHYS_PAGES") * PAGE_BYTES / 2**30
    return {
        "Machine": (
            f"{_processor()}, {cores} cores for servers and client together, {memory_gib:.0f} GiB, "
            f"{platform.system()} {platform.release()}; load average {os.getloadavg()[0]:.2f} at the start"
        ),
        "Python": f"{platform.python_version()}, all clients on one loop of uvloop {version('uvloop')}",
    }
