"""The services of docker-compose.yml, with its own commands, as local processes on loopback."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import dagster as dg
import pytest
import yaml

from phm_platform.pipeline.orchestration.instance import open_instance
from phm_platform.pipeline.runner.execution import forget
from phm_platform.pipeline.stages.flights.flight_scores import flight_scores
from phm_platform.warehouse.store import Store
from phm_platform_tests.homes import TINY_FLEET, contents
from phm_platform_tests.interruptions import start_run
from phm_platform_tests.processes import BIN, free_port, is_listening, running, wait_until

CHECKOUT = Path(__file__).parents[3]
COMPOSE_FILE = CHECKOUT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE_FILE.read_text())["services"]
PASSWORD = "only for this test: é@/"

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")


def local(words, ports):
    """A service's command, with loopback for each host and a free port for each fixed one."""
    command = [
        re.sub(r"0\.0\.0\.0|(?<=//)scheduler|(?<=\")scheduler", "127.0.0.1", w) for w in words
    ]
    command = [re.sub(r"3000|8786|8790", lambda port: str(ports[port[0]]), w) for w in command]
    if "--host" in command:
        command[command.index("--host") + 1] = "127.0.0.1"
    return [str(BIN / command[0]), *command[1:]]


@pytest.fixture(scope="module")
def cluster():
    """A scheduler and two workers. Gives the scheduler's port and a client of it."""
    port = free_port()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        scheduler = local(SERVICES["scheduler"]["command"], {"8786": port})
        stack.enter_context(running([*scheduler, "--dashboard-address", "127.0.0.1:0"], **quiet))
        for _ in range(2):
            worker = local(SERVICES["worker"]["command"], {"8786": port, "8790": free_port()})
            on_loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
            stack.enter_context(running([*worker, *on_loopback], **quiet))
        with distributed.Client(f"tcp://127.0.0.1:{port}", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            yield port, client


@pytest.fixture
def postgres():
    """A PostgreSQL of the test's own. Gives the variables that lead to it."""
    programs = next(Path("/usr/lib/postgresql").glob("*/bin"), None)
    if programs is None:
        pytest.skip("needs Debian's postgresql package")
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD, encoding="utf-8")
        if user:
            shutil.chown(folder, user)
        options = {"user": user, "cwd": folder, "stdout": subprocess.DEVNULL}
        setup = ["-U", "dagster", "--pwfile", "password", "-A", "md5", "-E", "UTF8", "-N"]
        subprocess.run([programs / "initdb", "data", *setup], check=True, **options)
        server = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", folder]
        with running([*server, "-F"], stderr=subprocess.DEVNULL, **options) as process:
            is_ready = [programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(port)]
            wait_until(lambda: subprocess.call(is_ready) == 0, "PostgreSQL")
            yield {
                "PHM_POSTGRES_HOST": "127.0.0.1",
                "PHM_POSTGRES_PORT": str(port),
                "PHM_POSTGRES_DB": "postgres",
                "PHM_POSTGRES_USER": "dagster",
                "PHM_POSTGRES_PASSWORD": PASSWORD,
            }
            process.send_signal(signal.SIGQUIT)
            process.wait()


def test_only_the_ui_is_published_on_loopback_and_every_service_has_a_health_check():
    assert {name: s["ports"] for name, s in SERVICES.items() if "ports" in s} == {
        "webserver": ["127.0.0.1:3000:3000"],
        "workbench": ["127.0.0.1:3001:3001"],
    }
    assert [name for name, service in SERVICES.items() if "healthcheck" not in service] == ["init"]
    assert "\nUSER phm\n" in (CHECKOUT / "Dockerfile").read_text()


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="needs docker-compose")
def test_the_compose_file_is_valid_and_has_no_default_password():
    def check(**variables):
        environment = {"PATH": os.environ["PATH"], "PHM_HOME": "/srv/fleet", **variables}
        command = ["docker-compose", "--file", COMPOSE_FILE, "config", "--quiet"]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    assert check(PHM_POSTGRES_PASSWORD="x").returncode == 0
    assert "Choose a password" in check().stderr


def test_an_unreachable_scheduler_is_tried_again_and_then_gets_a_sentence(phm):
    address = f"tcp://127.0.0.1:{free_port()}"
    phm.configure("[automation]\nretries = 1")
    errors = phm("run", "--scheduler", address, status=1).err
    assert f"Cannot reach the Dask scheduler at {address}" in errors
    with open_instance(phm.home) as instance:
        [run] = instance.get_runs()
        assert instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_UP_FOR_RETRY)


def test_workers_give_the_tables_of_the_embedded_default_even_if_one_is_killed(phm, tiny, cluster):
    port, client = cluster
    workers = client.run(os.getpid)
    with (
        distributed.get_task_stream(client) as done,
        start_run(phm, *tiny.files, "--scheduler", f"tcp://127.0.0.1:{port}") as process,
    ):
        busy = wait_until(
            lambda: [worker for worker, tasks in client.processing().items() if tasks],
            "a task on a worker",
            interval_s=0.02,
        )
        os.kill(workers[busy[0]], signal.SIGKILL)
        errors = process.communicate()[1]
    assert process.returncode == 0, errors
    assert len(done.data) >= 4 * len(tiny.files)
    assert contents(phm) == contents(tiny)


def test_the_daemon_takes_the_inbox_and_its_schedule_fills_a_gap(
    tiny, tiny_copy, cluster, postgres, monkeypatch, tmp_path
):
    phm, gap = tiny_copy, tiny.files[0].stem
    shutil.rmtree(phm.home.dagster)
    phm.home.database.unlink()
    forget(Store(phm.home), flight_scores, [gap])
    new = TINY_FLEET.flight(0, 4).write(tmp_path)
    ports = {"3000": free_port(), "8786": cluster[0]}
    variables = postgres | {
        "PHM_HOME": str(phm.folder),
        "DAGSTER_HOME": str(phm.home.dagster),
        "PHM_DAGSTER_URL": f"http://127.0.0.1:{ports['3000']}",
        "PHM_WORKBENCH_URL": f"http://127.0.0.1:{free_port()}/",
        "PHM_SCHEDULER": f"tcp://127.0.0.1:{cluster[0]}",
    }
    assert set(variables) == set(SERVICES["daemon"]["environment"])
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    phm.configure(
        '[automation]\npoll_interval_s = 5\ninbox_settle_s = 1\nbackfill_cron = "* * * * *"'
    )
    phm(*SERVICES["init"]["command"][1:])

    def published():
        return phm.home.database.exists() and phm.rows("SELECT count(*) FROM flight_scores")[0][0]

    def runs(**tags):
        wanted = {f"dagster/{name}": value for name, value in tags.items()}
        return instance.get_runs(dg.RunsFilter(tags=wanted))

    with ExitStack() as stack, open_instance(phm.home) as instance:
        for service in ("daemon", "webserver"):
            stack.enter_context(running(local(SERVICES[service]["command"], ports), cwd=CHECKOUT))
        wait_until(lambda: runs(schedule_name="nightly_backfill"), "the schedule", interval_s=1)
        [state] = [s for s in instance.all_instigator_state() if s.name == "nightly_backfill"]
        instance.stop_schedule(state.instigator_origin_id, state.selector_id, None)
        wait_until(lambda: published() == 6, "the gap's flight", interval_s=1)
        assert not runs(sensor_name="follow_up")

        shutil.copy(new, phm.home.inbox)
        shutil.copy(
            TINY_FLEET.flight(1, 4).write(tmp_path), phm.home.inbox / "unfinished.parquet.part"
        )
        wait_until(lambda: published() == 7, "the inbox's flight", interval_s=1)
        [run] = runs(sensor_name="inbox")
        assert run.is_success
        assert run.tags["dagster/asset_partition_range_start"] == new.stem

        wait_until(lambda: is_listening(ports["3000"]), "the web server")
        for service in ("webserver", "scheduler", "daemon"):
            subprocess.run(local(SERVICES[service]["healthcheck"]["test"][1:], ports), check=True)
    assert not list(phm.home.dagster.rglob("*.db"))
