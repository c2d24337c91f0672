"""The process that carries out the workbench's queue. Its argument is the home."""

import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from filelock import FileLock

from phm_platform.client import Client
from phm_platform.display import counted
from phm_platform.errors import PhmError
from phm_platform.pipeline.intake.receipt import Receipt
from phm_platform.pipeline.runner.processes import tune_process
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.warehouse.home import Home
from phm_platform.web.actions import Action, Queue

_SUBJECTS = {
    "flights": "Analysing flights",
    "engines": "Judging the engines",
    "telemetry": "Scoring telemetry",
    "cracks": "Fitting crack tests",
}
_EVENTS = "SELECT source_file, start_row, end_row FROM telemetry_events WHERE source = ?"


class _QueueProgress(Progress):
    def __init__(self, queue: Queue) -> None:
        self._queue = queue

    @contextmanager
    def step(self, name: str, total: int) -> Iterator[Callable[[], None]]:
        from phm_platform.pipeline.stages.graph import all_stages

        groups = {stage.name: stage.group for stage in all_stages()}
        title = _SUBJECTS.get(groups[name], "Publishing") if name in groups else name.capitalize()
        n_done, told_at = 0, time.monotonic()

        def advance() -> None:
            nonlocal n_done, told_at
            n_done += 1
            if time.monotonic() > told_at + 0.5:
                told_at = time.monotonic()
                self.note(f"{title}: {n_done:,} of {total:,}.")

        if total:
            self.note(f"{title}.")
        yield advance

    def note(self, text: str) -> None:
        self._queue.set_progress(text)


class _BatchClient(Client):
    def _publish(self) -> None:
        """One run follows all the actions that were waiting."""


def work_off(queue: Queue) -> None:
    fleet = _BatchClient._reporting(queue.home.root, _QueueProgress(queue))
    with FileLock(queue.folder / "worker.lock"):
        while actions := queue.unfinished():
            try:
                with fleet._writing():
                    _work(fleet, queue, actions := queue.unfinished())
            except Exception as error:
                for action in actions:
                    if action.state in ("queued", "applied"):
                        queue.refuse(action, [_words(error)])
        queue.set_progress("")
        queue.forget_old()


def _work(fleet: Client, queue: Queue, actions: list[Action]) -> None:
    sources = {action.subject for action in actions if action.call == "review_telemetry"}
    before = {source: fleet.sql(_EVENTS, [source]).to_numpy().tolist() for source in sources}
    for action in actions:
        if action.state == "queued":
            _apply(fleet, queue, action)
    run = fleet.run()
    for action in actions:
        if action.state == "applied":
            if action.call == "review_telemetry":
                after = fleet.sql(_EVENTS, [action.subject]).to_numpy().tolist()
                action.outcome.append(_feedback(before[action.subject], after))
            action.outcome += [str(run), *run.warnings] if run.n_failed else []
            action.state = "done"
            queue.save(action)


def _apply(fleet: Client, queue: Queue, action: Action) -> None:
    try:
        result = getattr(fleet, action.call)(**action.arguments)
    except Exception as error:
        return queue.refuse(action, [_words(error)])
    if isinstance(result, Receipt):
        if result.rejected:
            return queue.refuse(action, list(result.rejected.values()))
        action.outcome = [str(result), *result.notes]
    action.state = "applied"
    return queue.save(action)


def _words(error: Exception) -> str:
    if not isinstance(error, PhmError | OSError):
        traceback.print_exception(error)
    return str(error) or type(error).__name__


def _feedback(before: list[list], after: list[list]) -> str:
    """What became of a source's events, each given as its file, first row and end."""

    def n_apart(events: list[list], others: list[list]) -> int:
        return sum(
            not any(file == name and start < to and at < end for name, at, to in others)
            for file, start, end in events
        )

    n_rows = [sum(end - start for _, start, end in events) for events in (before, after)]
    return (
        f"{counted(n_apart(before, after), 'event')} went and {n_apart(after, before):,} came. "
        f"Rows in events: {n_rows[0]:,} before, {n_rows[1]:,} after."
    )


if __name__ == "__main__":
    tune_process()
    work_off(Queue(Home.locate(sys.argv[1])))
