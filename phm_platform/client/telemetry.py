"""Adding telemetry, and judging its events."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from phm_platform.client.base import Calls, Paths, existing_paths, listed_names
from phm_platform.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

    from phm_platform.pipeline.intake.receipt import Receipt


class TelemetryCalls(Calls):
    def add_telemetry(
        self,
        files: Paths,
        *,
        source: str,
        healthy: bool = False,
        ignore: str | Iterable[str] = (),
        discrete: str | Iterable[str] = (),
        continuous: str | Iterable[str] = (),
        window: int | None = None,
        budget: str | None = None,
    ) -> "Receipt":
        """Add files of one `source`: `healthy` ones to learn from, then new ones to score.

        `ignore`, `discrete` and `continuous` name columns; `window` counts rows judged together;
        `budget` is the false events to allow, such as "2 per week".
        """
        from phm_platform.pipeline.intake.telemetry.files import TelemetryOptions, add_telemetry

        if window is not None and not (window == int(window) and 1 <= window <= 100_000):
            raise UsageError(f"The window is {window}: give a whole number from 1 to 100,000.")
        options = TelemetryOptions(
            source,
            healthy,
            listed_names(ignore),
            listed_names(discrete),
            listed_names(continuous),
            window,
            budget,
        )
        paths = existing_paths(files, folders=False)
        return add_telemetry(self._home, paths, options, self._progress)

    def review_telemetry(
        self,
        event_ids: str | Iterable[str] = (),
        *,
        verdict: str | None = None,
        undo: bool = False,
        author: str | None = None,
        note: str | None = None,
    ) -> "pd.DataFrame":
        """Give the events named a `verdict`, or `undo` theirs; return all events, highest first.

        A "false-alarm" is learned by the next run, an "anomaly" must stay detected, and
        "new-normal" accepts a new level.
        """
        from phm_platform.pipeline.records.telemetry_reviews import (
            UNDONE,
            VERDICTS,
            list_events,
            record_verdict,
        )

        store, named = self._existing_store(), listed_names(event_ids)
        if bool(verdict) + undo != bool(named):
            raise UsageError("Name events together with either --verdict or --undo.")
        if verdict and verdict not in VERDICTS:
            raise UsageError(f"{verdict!r} is no verdict: choose from {', '.join(VERDICTS)}.")
        if named:
            with self._writing(), store.transaction():
                for event_id in named:
                    record_verdict(store, event_id, verdict or UNDONE, author, note)
        return list_events(store)
