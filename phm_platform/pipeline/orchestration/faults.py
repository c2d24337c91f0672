"""What a fault means for the run that meets it: a retry, or a failure that names its cause."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import dagster as dg

from phm_platform.errors import PhmError, is_interruption
from phm_platform.pipeline.runner.outcomes import MACHINE_FAULTS
from phm_platform.pipeline.runner.progress import Progress

_RETRY_DELAY_S = 2
_LOOK_INTERVAL_S = 5


class Watch(Progress):
    """Passes progress on, knows the stage under way, and stops when the UI terminates the run."""

    def __init__(self, context: dg.OpExecutionContext, progress: Progress) -> None:
        self._context, self._progress = context, progress
        self._next_look_s = time.monotonic() + _LOOK_INTERVAL_S
        self._stage: str | None = None

    @contextmanager
    def step(self, name: str, total: int) -> Iterator[Callable[[], None]]:
        def advance_unless_terminated() -> None:
            advance()
            if time.monotonic() > self._next_look_s:
                self._next_look_s = time.monotonic() + _LOOK_INTERVAL_S
                run = self._context.instance.get_run_by_id(self._context.run_id)
                if run and run.status is not dg.DagsterRunStatus.STARTED:
                    raise dg.DagsterExecutionInterruptedError

        self._stage = name
        with self._progress.step(name, total) as advance:
            yield advance_unless_terminated
        self._stage = None

    @contextmanager
    def faults(self, retries: int) -> Iterator[None]:
        """A fault of the machine may pass, and a retry carries on from the last finished batch."""
        try:
            yield
        except MACHINE_FAULTS as error:
            if self._context.retry_number < retries:
                raise dg.RetryRequested(retries, seconds_to_wait=_RETRY_DELAY_S) from error
            raise self._failure(error) from error
        except PhmError as error:
            raise self._failure(error) from error
        except RuntimeError as error:
            if is_interruption(error):
                raise dg.DagsterExecutionInterruptedError from None
            raise

    def _failure(self, error: BaseException) -> dg.Failure:
        cause = str(error) or type(error).__name__
        text = f"The stage {self._stage} failed: {cause}" if self._stage else cause
        return dg.Failure(text, allow_retries=False)


def explain_failure(events: list[dg.DagsterEvent]) -> str | None:
    """Why a run's step failed, in the words of its innermost error."""
    for event in events:
        if event.is_step_failure and (error := event.step_failure_data.error):
            while error.cause and error.cls_name != "Failure":
                error = error.cause
            message = error.message.strip()
            return message.partition(": ")[2] if error.cls_name == "Failure" else message
    return None
