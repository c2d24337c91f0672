"""Real `phm run` processes that are killed, interrupted, starved of space or run at once."""

import random
import resource
import signal
import subprocess
import time

import dagster as dg

from phm_platform.pipeline.instance import open_instance
from phm_platform.warehouse import open_published
from phm_platform_tests.homes import contents, count_incomplete_flights
from phm_platform_tests.processes import BIN, running

STEPS_BEFORE_A_KILL = 4


def start_run(phm, *arguments, **options):
    command = [BIN / "phm", "run", *arguments, "--home", phm.folder]
    return running(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, **options)


def assert_consistent(phm):
    with open_published(phm.home) as db:
        assert count_incomplete_flights(db) == 0


def stop_during_work(process, moments, stop):
    """Let a few steps finish, so that the signal lands in work rather than in imports."""
    for _ in range(moments.randint(1, STEPS_BEFORE_A_KILL)):
        process.stderr.readline()
    time.sleep(moments.uniform(0, 0.2))
    process.send_signal(stop)
    return process.communicate()[1]


def test_runs_that_are_cut_short_end_in_the_tables_of_an_undisturbed_one(phm, tiny):
    phm("run", tiny.files[0])
    moments = random.Random(0)

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    with start_run(phm, *tiny.files, preexec_fn=fill_the_disk) as process:
        errors = process.communicate()[1]
    assert process.returncode == 1
    assert "File too large" in errors and "Traceback" not in errors
    assert_consistent(phm)

    with start_run(phm, *tiny.files) as process:
        errors = stop_during_work(process, moments, signal.SIGINT)
    assert process.returncode == 130 and "Traceback" not in errors
    assert_consistent(phm)

    for _ in range(5):
        with start_run(phm, *tiny.files) as process:
            stop_during_work(process, moments, signal.SIGKILL)
        assert process.returncode == -signal.SIGKILL
        assert_consistent(phm)

    phm("run", *tiny.files)
    assert contents(phm, versions=False) == contents(tiny, versions=False)
    with open_instance(phm.home) as instance:
        assert not instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED]))


def test_two_runs_at_once_lose_nothing_while_a_reader_sees_only_whole_flights(phm, tiny):
    seen = set()
    with start_run(phm, *tiny.files[:2]) as first, start_run(phm, *tiny.files[:0:-1]) as second:
        while first.poll() is None or second.poll() is None:
            if phm.home.database.exists():
                with open_published(phm.home) as db:
                    assert count_incomplete_flights(db) == 0
                    seen.add(db.execute("SELECT count(*) FROM flights").fetchone()[0])
            time.sleep(0.2)
        assert (first.returncode, second.returncode) == (0, 0)
    assert seen & {2, 5} and seen <= {2, 5, 6}
    ours, undisturbed = contents(phm), contents(tiny)
    for table in ("flights", "raw_samples", "samples", "segments"):
        assert ours[table] == undisturbed[table]
