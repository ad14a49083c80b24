"""How many threads the kernels use when the caller does not say. Asked on every solve."""

import functools
import math
import os
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath

# The kernels wait for memory more than they compute, so further threads must be asked for.
_MOST_BY_DEFAULT = 8


def default_threads() -> int:
    """This thread's share of the cores that the process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = _count_in("OMP_NUM_THREADS")  # joblib and Dask set it in their processes
    allowed = min(filter(None, (cores or 1, asked, _own_quota(), *_threadpoolctl_limits())))
    share = max(1, allowed // _threads_in_pool())
    return share if asked else min(share, _MOST_BY_DEFAULT)


def _count_in(variable: str) -> int | None:
    """OpenMP allows a list, with a count for each level of nesting. Ours is the outermost."""
    first = os.environ.get(variable, "").partition(",")[0].strip()
    return max(1, int(first)) if first.isdecimal() else None


def _threads_in_pool() -> int:
    """joblib's threading back end is a multiprocessing ThreadPool, which sets no limit itself."""
    kind = type(threading.current_thread())
    if kind.__module__ != "multiprocessing.dummy":
        return 1
    return sum(type(thread) is kind for thread in threading.enumerate())


def _threadpoolctl_limits() -> Iterator[int]:
    """threadpoolctl keeps no record of a limit, so read it from the libraries that it was set on.

    A count that a library's own variable explains, such as OPENBLAS_NUM_THREADS, is meant for that
    library alone.
    """
    if hasattr(sys.modules.get("threadpoolctl"), "ThreadpoolController"):
        for count_now, variable in _threaded_libraries():
            if (count := count_now()) and count > 0 and count != _count_in(variable):
                yield count


@functools.cache
def _threaded_libraries() -> list[tuple[Callable[[], int | None], str]]:
    """The search takes milliseconds. NumPy's BLAS is always loaded before it."""
    from threadpoolctl import ThreadpoolController

    return [
        (library.get_num_threads, f"{library.internal_api.upper()}_NUM_THREADS")
        for library in ThreadpoolController().lib_controllers
        # One that was built without threads always says 1, though nobody has limited it.
        if getattr(library, "threading_layer", None) not in ("disabled", "sequential")
    ]


@functools.cache
def _own_quota() -> int | None:
    return cpu_quota(Path("/proc/self"))


def cpu_quota(process: Path) -> int | None:
    """The cores' worth of time that Linux grants the process with this /proc folder, rounded up."""
    quotas = []
    for group in _cpu_groups(process):
        version_2 = _text(group / "cpu.max").split()
        numbers = version_2 or [_text(group / f"cpu.cfs_{x}_us") for x in ("quota", "period")]
        # "max" and -1 stand for no quota.
        if len(numbers) == 2 and all(number.isdecimal() and int(number) for number in numbers):
            quotas.append(math.ceil(int(numbers[0]) / int(numbers[1])))
    return min(quotas, default=None)


def _cpu_groups(process: Path) -> Iterator[Path]:
    """The folders of the process's control groups and of all above them, whose quotas bind too."""
    groups = {}
    for line in _text(process / "cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _text(process / "mountinfo").splitlines():
        place, _, system = (part.split() for part in line.partition(" - "))
        if system and system[0] in groups:
            group, root, mount = groups[system[0]], place[3], place[4].replace(r"\040", " ")
            # A container may be shown its group's path on the host, yet have only that mounted.
            inside = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            yield from (Path(mount, level) for level in (inside, *inside.parents))


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes()).strip()
    except OSError:
        return ""
