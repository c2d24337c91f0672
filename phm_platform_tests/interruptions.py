"""Real `phm run` processes that are cut short at seeded moments."""

import signal
import subprocess
import time

from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.warehouse import open_published
from phm_platform_tests.homes import count_incomplete_flights
from phm_platform_tests.processes import BIN, running


def start_run(phm, *arguments, **options):
    command = [BIN / "phm", "run", *arguments, "--home", phm.folder]
    return running(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, **options)


def is_consistent(phm):
    with open_published(phm.home) as db:
        return count_incomplete_flights(db) == 0


def stop_after(process, stages, delay_s, stop):
    """Signal the process just after it reports one of these stages; return what it then says."""
    for line in process.stderr:
        if line.split(" ")[0] in stages:
            break
    time.sleep(delay_s)
    process.send_signal(stop)
    return process.communicate()[1]


def kill_repeatedly(phm, files, moments, n_kills):
    """Kill `n_kills` runs, each further on than the last, and yield each one's exit status."""
    order = [stage.name for stage in all_stages()]
    share = order.index("published_database") / n_kills
    for kill in range(n_kills):
        first = int((kill + moments.random()) * share)
        with start_run(phm, *files) as process:
            stop_after(process, order[first:], moments.uniform(0, 0.15), signal.SIGKILL)
        yield process.returncode
