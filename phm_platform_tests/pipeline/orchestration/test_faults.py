"""Real `phm run` processes that are killed, interrupted, starved of space or run at once."""

import random
import resource
import signal
import time

import dagster as dg

from phm_platform.pipeline.orchestration.instance import open_instance
from phm_platform.warehouse import open_published
from phm_platform_tests.homes import contents, count_incomplete_flights
from phm_platform_tests.interruptions import is_consistent, kill_repeatedly, start_run, stop_after


def fill_the_disk():
    """Writes past this size fail with an OSError, as they do on a full disk."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))


def test_runs_that_are_cut_short_end_in_the_tables_of_an_undisturbed_one(phm, tiny):
    phm("run", tiny.files[0])

    with start_run(phm, *tiny.files, preexec_fn=fill_the_disk) as process:
        errors = process.communicate()[1]
    assert (process.returncode, "Traceback" in errors) == (1, False), errors
    assert is_consistent(phm)

    with start_run(phm, *tiny.files) as process:
        errors = stop_after(process, ["raw_samples"], 0.05, signal.SIGINT)
    assert (process.returncode, "Traceback" in errors) == (130, False), errors
    assert is_consistent(phm)

    for status in kill_repeatedly(phm, tiny.files, random.Random(0), n_kills=5):
        assert status == -signal.SIGKILL
        assert is_consistent(phm)

    phm("run", *tiny.files)
    assert contents(phm) == contents(tiny)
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


def test_ctrl_c_inside_a_query_is_an_interruption_and_no_failure(tiny_copy, monkeypatch):
    def interrupted(store):
        raise RuntimeError("Query interrupted")  # as DuckDB does

    monkeypatch.setattr("phm_platform.pipeline.stages.alerts.adopt_released_alarms", interrupted)
    tiny_copy.configure("[alerts]\nsilent_days = 5")
    tiny_copy("run", status=130)
    assert "failed" not in tiny_copy("status").out
