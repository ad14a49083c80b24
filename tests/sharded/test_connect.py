"""Starting and reaching clusters: what is left behind, and Ctrl-C."""

import _thread
import os
import socket
import threading
import time

import dask
import distributed
import psutil
import pytest

import pqframe
from pqframe.dask import connect


def environment():
    """Less the mark by which Dask's processes know their parent."""
    return {name: value for name, value in os.environ.items() if name != "__DASK_PARENT_PID"}


def test_the_callers_environment_is_left_as_it_was(monkeypatch):
    for name in ("OMP_NUM_THREADS", "MALLOC_TRIM_THRESHOLD_", "PYTHONHASHSEED"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "3")
    before = environment()
    with connect(workers=1) as client:
        assert environment() == before
        assert list(client.run(os.getenv, "OMP_NUM_THREADS").values()) == ["1"]
    assert environment() == before


@pytest.fixture
def mute_server():
    """It accepts connections, and says nothing."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        yield server, f"tcp://127.0.0.1:{server.getsockname()[1]}"


def test_a_server_that_is_no_scheduler(mute_server):
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}),
        pytest.raises(pqframe.InputError, match="No answer"),
        connect(scheduler=mute_server[1]),
    ):
        pass


def test_ctrl_c_while_reaching_a_scheduler(mute_server):
    server, address = mute_server
    accepted, default = [], dask.config.get("scheduler", None)

    def press():
        accepted.append(server.accept()[0])
        _thread.interrupt_main()  # as on Windows, this wakes no wait

    threading.Thread(target=press).start()
    with pytest.raises(KeyboardInterrupt), connect(scheduler=address):
        pass
    assert dask.config.get("scheduler", None) == default
    with pytest.raises(ValueError):
        distributed.get_client()
    accepted[0].close()


def test_ctrl_c_ends_workers_that_never_finish_starting(tmp_path, capfd):
    pid_file = tmp_path / "pid"
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys, time\n"
        "if '--multiprocessing-fork' in sys.orig_argv:\n"
        f"    with open({str(pid_file)!r}, 'w') as file: file.write(str(os.getpid()))\n"
        "    time.sleep(120)\n"
    )

    def press():
        while not (pid_file.exists() and pid_file.read_text()):
            time.sleep(0.02)
        _thread.interrupt_main()

    threading.Thread(target=press, daemon=True).start()
    before = environment()
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setenv("PYTHONPATH", str(tmp_path))
        with connect(workers=1):
            pass
    assert not psutil.pid_exists(int(pid_file.read_text()))
    assert environment() == before
    assert "Traceback" not in capfd.readouterr().err
