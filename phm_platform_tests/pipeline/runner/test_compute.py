"""Work spread over real worker processes."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from phm_platform.pipeline.runner import compute
from phm_platform.settings.operations import ComputeSettings
from phm_platform_tests.pipeline.stages import update
from phm_platform_tests.processes import running, wait_until

UNGUARDED_SCRIPT = """
import os, time
from phm_platform.pipeline.runner.processes import process_pool
print(process_pool(2).submit(os.getpid).result(), flush=True)
time.sleep(600)
"""


def test_processes_give_the_tables_of_threads(phm, tiny, monkeypatch):
    monkeypatch.setattr(compute, "MANY_ITEMS", 2)
    phm.configure("[compute]\nworkers = 2")
    phm("add", "flights", *tiny.files)
    query = update(phm)
    assert any("loky.backend.popen" in " ".join(c.cmdline()) for c in psutil.Process().children())
    for table in ("flights", "raw_channels", "segments", "phases", "tube_departures"):
        assert query(f"FROM {table} ORDER BY ALL") == tiny.rows(f"FROM {table} ORDER BY ALL") != []


def test_a_worker_that_dies_is_a_fault_of_the_machine_and_is_replaced():
    with compute.open_compute(ComputeSettings(workers=2)) as threads:
        with pytest.raises(ChildProcessError, match="worker process died"):
            list(threads.suited_to(compute.MANY_ITEMS).map(os._exit, [1]))
        found = threads.suited_to(compute.MANY_ITEMS).map(abs, range(0, -100, -1))
        assert list(found) == list(range(100))


def test_workers_do_not_outlive_a_killed_run(tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with running([sys.executable, script], **pipes) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.send_signal(signal.SIGKILL)
        wait_until(lambda: has_ended(worker), "the worker's end", timeout_s=30)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_many_items_travel_to_a_cluster_in_chunks_and_return_in_order():
    distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster,
        compute.open_compute(ComputeSettings(scheduler=cluster.scheduler_address)) as remote,
    ):
        assert list(remote.suited_to(1600).map(abs, range(0, -1600, -1))) == list(range(1600))
        assert cluster.scheduler.n_tasks == 100
