"""The sensors' ticks, and runs that meet a fault of the machine, on a real instance."""

import shutil
from contextlib import contextmanager

import dagster as dg
import pytest

from phm_platform.pipeline.orchestration import automation, faults
from phm_platform.pipeline.orchestration.instance import open_instance
from phm_platform.pipeline.orchestration.launch import TAKES_INBOX, update_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.stages import publication
from phm_platform.warehouse.store import Store
from phm_platform_tests.homes import TINY_FLEET
from phm_platform_tests.pipeline.alerts.test_delivery import receiver as receiver
from phm_platform_tests.pipeline.orchestration.views import QUIET, definitions, launch, tick


@pytest.fixture
def full_disk(monkeypatch):
    """Publishing fails. Gives the list of its tries."""

    def publish(*_, **__):
        tries.append(1)
        raise OSError(28, "No space left on device")

    tries = []
    monkeypatch.setattr(faults, "_RETRY_DELAY_S", 0)
    monkeypatch.setattr(publication, "publish", publish)
    return tries


def test_a_failure_is_retried_then_told_with_its_cause_even_once_the_history_is_emptied(
    phm, receiver, full_disk
):
    phm.configure(f'[automation]\nwebhook_url = "{receiver.url}"\nretries = 1')
    assert "published_database failed: [Errno 28] No space" in phm("run", status=1).err
    assert len(full_disk) == 2
    cursor = tick(phm, "failure_hook", "0").cursor
    assert len(receiver.messages) == 1, "the command has told of its own failure"

    shutil.rmtree(phm.home.dagster / "history")
    assert not launch(phm, "update_report").success
    for _ in range(2):
        cursor = tick(phm, "failure_hook", cursor).cursor
    assert ["No space left" in message["text"] for message in receiver.messages] == [True] * 2


def test_a_large_delivery_is_read_by_a_run_and_not_in_the_tick(phm, monkeypatch):
    monkeypatch.setattr(automation, "_MOST_BYTES_IN_TICK", 1000)
    phm.configure("[automation]\ninbox_settle_s = 0\n[report]\nafter_run = false")
    phm("init")
    TINY_FLEET.flight(0, 1).write(phm.home.inbox)
    [request] = tick(phm, "inbox").run_requests
    assert (request.job_name, TAKES_INBOX in request.tags) == ("catch_up", True)
    assert not Store(phm.home).execute("FROM flights")
    with open_instance(phm.home) as instance:
        job = definitions(phm).resolve_job_def("catch_up")
        job.execute_in_process(QUIET, instance, tags=request.tags)
    assert phm.rows("SELECT count(*) FROM flights") == [(1,)]


def test_a_commands_run_stops_when_the_ui_terminates_it(phm, monkeypatch):
    class Terminating(Progress):
        @contextmanager
        def step(self, name, total):
            [run] = instance.get_runs()
            instance.run_launcher.terminate(run.run_id)
            yield lambda: None

    monkeypatch.setattr(faults, "_LOOK_INTERVAL_S", 0)
    phm("init")
    with open_instance(phm.home) as instance:
        with pytest.raises(KeyboardInterrupt):
            update_home(phm.home, Terminating())
        assert [run.status for run in instance.get_runs()] == [dg.DagsterRunStatus.CANCELED]
