"""Workers end with their study, a cluster's faults are named, and so is a lack of memory."""

import os
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest
from distributed import LocalCluster

import bayes_ssr as ssr
from bayes_ssr.cli import main
from bayes_ssr.studies import workers
from bayes_ssr.studies.cells import Cell
from tests.helpers import ROOT

GRID = {
    "family": "exponential",
    "parameters": {"scale": 1},
    "sizes": [5, 8],
    "methods": "mle:exact",
    "replicates": 20,
    "seed": 1,
}
RAO = str(ROOT / "models" / "multicomponent_burr12.toml")


def _alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_terminated_study_leaves_no_workers(ending, tmp_path):
    command = [sys.executable, "-m", "bayes_ssr", "study", RAO, "--workers", "2"]
    with (tmp_path / "err").open("w") as err:
        process = subprocess.Popen([*command, "--out", tmp_path / "out"], stderr=err, cwd=ROOT)
    while not any(tmp_path.glob("out/cells/*.json")) and process.poll() is None:
        time.sleep(0.05)
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(ending)
    process.wait()
    deadline = time.monotonic() + 60
    while (left := [child for child in children if _alive(child)]) and time.monotonic() < deadline:
        time.sleep(0.05)
    for child in left:
        child.kill()
    assert len(children) >= 2
    assert not left
    if ending == signal.SIGTERM:
        assert process.returncode == 143
        assert "Traceback" not in (tmp_path / "err").read_text()


def test_a_worker_that_dies_is_reported():
    with workers.pool(2, None) as run, pytest.raises(ssr.SSRError, match="A worker died"):
        list(run([lambda: os.kill(os.getpid(), signal.SIGKILL)] * 2))


def _cluster(count, processes=False):
    return LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )


def test_a_cluster_of_one_worker_does_the_work_and_its_version_is_checked(monkeypatch):
    here = ssr.study(**GRID)
    with _cluster(1, processes=True) as cluster:
        monkeypatch.setattr(Cell, "run", lambda *_: pytest.fail("a block ran on the client"))
        there = ssr.study(**GRID, scheduler=cluster.scheduler_address)
        pd.testing.assert_frame_equal(there, here, check_exact=True)

        version = ssr.__version__
        monkeypatch.setattr(ssr, "__version__", "9.9")
        with pytest.raises(ssr.InputError, match=f"worker.*version {version}.*has.*version 9.9"):
            ssr.study(**GRID, scheduler=cluster.scheduler_address)


def test_a_cluster_with_no_worker_says_how_to_start_one(monkeypatch):
    monkeypatch.setattr(workers, "_WAIT_FOR_A_WORKER", 0.2)
    with _cluster(0) as cluster, pytest.raises(ssr.InputError, match="no worker.*dask worker tcp"):
        ssr.study(**GRID, scheduler=cluster.scheduler_address)


def _raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_a_lack_of_memory_in_python_says_what_to_reduce(monkeypatch):
    monkeypatch.setattr(Cell, "run", _raising(MemoryError()))
    with pytest.raises(ssr.SSRError, match="not enough memory.*smaller sizes") as caught:
        ssr.study(**GRID)
    assert isinstance(caught.value, MemoryError)


def test_a_lack_of_memory_on_the_command_line_has_no_traceback(monkeypatch, capsys):
    wrapped = RuntimeError("compiled code failed")
    wrapped.__cause__ = MemoryError()
    for error in (MemoryError(), wrapped, ImportError("x.so: failed to map segment from object")):
        monkeypatch.setattr("bayes_ssr.cli.commands.run", _raising(error))
        with pytest.raises(SystemExit) as stop:
            main([])
        assert stop.value.code == 2
        assert capsys.readouterr().err.startswith("Error: There is not enough memory")
    monkeypatch.setattr("bayes_ssr.cli.commands.run", _raising(RuntimeError("a fault")))
    with pytest.raises(RuntimeError, match="a fault"):
        main([])
