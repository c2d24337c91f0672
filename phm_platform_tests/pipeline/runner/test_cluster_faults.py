"""A real Dask cluster that loses its workers or its scheduler."""

import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

from phm_platform.pipeline.runner import cluster
from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.outcomes import MACHINE_FAULTS
from phm_platform.settings.operations import ComputeSettings
from phm_platform_tests.processes import free_port, is_listening, running, wait_until

pytest.importorskip("distributed", reason="needs the extra `cluster`")

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.mark.parametrize(
    ("allowed_deaths", "loss", "said"),
    [(3, "worker", "has no worker"), (0, "worker", "keep dying"), (3, "scheduler", "was lost")],
)
def test_a_loss_is_a_fault_of_the_machine_not_an_endless_wait(
    monkeypatch, allowed_deaths, loss, said
):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", str(allowed_deaths))
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(*words):
            command = [sys.executable, "-m", "dask", *words, *LOCAL]
            return stack.enter_context(running(command, stderr=subprocess.DEVNULL))

        def tasks():
            if loss == "scheduler":
                scheduler.kill()
            yield 1

        scheduler = start("scheduler", "--port", port)
        start("worker", address, "--no-nanny", "--nthreads", 1)
        wait_until(lambda: is_listening(port), "the scheduler")
        with open_compute(ComputeSettings(scheduler=address)) as compute:
            monkeypatch.setattr(cluster, "WORKER_TIMEOUT_S", 1)
            with pytest.raises(MACHINE_FAULTS, match=said):
                list(compute.map(os._exit if loss == "worker" else abs, tasks()))
