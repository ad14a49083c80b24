"""The default thread count, on a machine that pretends to have twelve cores."""

import os
from types import SimpleNamespace

import pytest

from pqframe.linalg import threads
from pqframe.linalg.threads import cpu_quota, default_threads

joblib, threadpoolctl = map(pytest.importorskip, ("joblib", "threadpoolctl"))


@pytest.fixture(autouse=True)
def twelve_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(12), raising=False)
    monkeypatch.setattr(threads, "_own_quota", lambda: None)
    for name in [name for name in os.environ if name.endswith("_NUM_THREADS")]:
        monkeypatch.delenv(name)
    with threadpoolctl.threadpool_limits(12):
        yield


@pytest.mark.parametrize(
    ("value", "count"),
    [("1,1", 1), ("3,2", 3), (" 2 ", 2), ("10", 10), ("99", 12), ("0", 1), ("", 8), ("many", 8)],
)
def test_omp_num_threads(monkeypatch, value, count):
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert default_threads() == count


@pytest.mark.parametrize("user_api", [None, "blas"])
def test_a_threadpoolctl_limit_holds_while_it_lasts(user_api):
    with threadpoolctl.threadpool_limits(3, user_api):
        assert default_threads() == 3
    assert default_threads() == 8


def test_a_blas_built_without_threads_is_no_limit(monkeypatch):
    """CVXPY loads one, with its solver SCS."""
    serial = SimpleNamespace(
        internal_api="openblas", threading_layer="disabled", get_num_threads=lambda: 1
    )
    found = SimpleNamespace(lib_controllers=[serial])
    monkeypatch.setattr(threadpoolctl, "ThreadpoolController", lambda: found)
    monkeypatch.setattr(threads, "_threaded_libraries", threads._threaded_libraries.__wrapped__)
    assert default_threads() == 8


def test_a_variable_for_blas_alone_is_no_limit(monkeypatch):
    for library in threadpoolctl.threadpool_info():
        monkeypatch.setenv(f"{library['internal_api'].upper()}_NUM_THREADS", "1")
    with threadpoolctl.threadpool_limits(1, "blas"):
        assert default_threads() == 8


def test_joblib_threads_share_the_cores(monkeypatch):
    # In a new thread, OpenMP would tell the machine's true number of cores.
    monkeypatch.setattr(threads, "_threaded_libraries", list)
    jobs = [joblib.delayed(default_threads)()] * 4
    assert joblib.Parallel(1, backend="threading")(jobs) == [8] * 4
    assert joblib.Parallel(4, backend="threading")(jobs) == [3] * 4


def test_a_quota_limits_the_count(monkeypatch):
    monkeypatch.setattr(threads, "_own_quota", lambda: 2)
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    assert default_threads() == 2


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("group", "root", "files", "cores"),
    [
        ("0::/", "/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", "/", {"cpu.max": "max 100000"}, None),
        ("0::/a/b", "/", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/a/b", "/", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "5000 100000"}, 1),
        ("0::/a", "/", {"other/cpu.max": "100000 100000"}, None),
        ("3:cpuset:/x\n2:cpu,cpuacct:/a", "/", version_1("a", "400000") | version_1("x", "1"), 4),
        ("2:cpu:/docker/abc", "/docker/abc", version_1(".", "200000"), 2),
        ("2:cpu:/", "/docker/abc", version_1(".", "200000"), 2),
        ("2:cpu:/", "/", version_1(".", "-1"), None),
    ],
)
def test_quotas_of_control_groups(tmp_path, group, root, files, cores):
    system = "cgroup2 cgroup2 rw" if group.startswith("0") else "cgroup cgroup rw,cpu"
    (tmp_path / "cgroup").write_text(group + "\n")
    (tmp_path / "mountinfo").write_text(f"33 32 0:30 {root} {tmp_path}/fs rw shared:4 - {system}\n")
    for name, text in files.items():
        (tmp_path / "fs" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "fs" / name).write_text(text + "\n")
    assert cpu_quota(tmp_path) == cores


def test_no_quota_without_proc(tmp_path):
    assert cpu_quota(tmp_path) is None
