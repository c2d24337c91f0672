"""Each source's detector: fitted on its healthy files, then taught its false alarms."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from phm_platform.errors import NotEnoughDataError, PhmError
from phm_platform.methods.sparse import MethodOptions, TelemetryDetector
from phm_platform.pipeline.records.telemetry_files import HeldFile, common_channels, held_files
from phm_platform.pipeline.records.telemetry_reviews import FALSE_ALARM, verdicts_in_force
from phm_platform.pipeline.runner.stage import Result, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import SOURCE
from phm_platform.pipeline.stages.telemetry.shared_columns import detector_row
from phm_platform.settings import Settings
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.tables.telemetry import (
    TelemetryFiles,
    TelemetryModels,
    TelemetryReviews,
    TelemetrySources,
)

VERSION = 1
"""Of the detector's code: raise it when the same data would get other scores."""
BASIS = "basis"
"""The array of a stored model that holds a hash of all that the model was made from."""


@dataclass(frozen=True)
class _FalseAlarm:
    event_id: str
    file: HeldFile
    start_row: int
    end_row: int


def _detector_settings(settings: Settings) -> object:
    return settings.telemetry.model_dump(exclude={"flights"}, exclude_defaults=True)


@keyed_stage(
    SOURCE,
    uses=[TelemetrySources, TelemetryFiles, TelemetryReviews],
    writes=[TelemetryModels],
    settings=_detector_settings,
    version=VERSION,
)
def telemetry_model(work: Work, sources: list[str]) -> dict[str, Task]:
    """A source's dictionary and alarm level, from its healthy files and its false alarms."""
    with work.store.session():
        return {source: _plan_fit(work, source) for source in sources}


def _plan_fit(work: Work, source: str) -> Task:
    """A file that only wants scoring leaves the stored model as it is."""
    store, settings = work.store, work.settings.telemetry
    files = held_files(store, source)
    healthy = [file for file in files if file.is_healthy]
    # In order of time where that is known, since some methods calibrate on the latest rows.
    healthy.sort(key=lambda file: str(file.started_at))
    scored = {file.source_file: file for file in files if not file.is_healthy}
    false_alarms = [
        _FalseAlarm(row.event_id, scored[row.source_file], row.start_row, row.end_row)
        for row in verdicts_in_force(store, source).itertuples()
        if row.verdict == FALSE_ALARM
    ]
    [choices] = store.execute(
        "SELECT window_rows, discrete, continuous FROM telemetry_sources WHERE source = ?", [source]
    )
    basis = digest(
        VERSION,
        _detector_settings(work.settings),
        choices,
        [file.content_digest for file in healthy],
        [(alarm.event_id, alarm.file.content_digest) for alarm in false_alarms],
    )
    stored = store.model(telemetry_model.name, source)
    if stored and stored.arrays[BASIS] == basis:
        rows = store.read(TelemetryModels, source=source)
        return partial(Result, {TelemetryModels: rows}, stored.arrays)

    (window_rows, discrete, continuous), channels = choices, common_channels(healthy)
    detector = TelemetryDetector(
        window_rows or settings.window_rows,
        method=settings.method,
        false_alarm_rate=settings.false_alarm_rate,
        discrete=[name for name in discrete if name in channels],
        continuous=[name for name in continuous if name in channels],
        options=MethodOptions(max_learned_atoms=settings.max_learned_atoms),
    )
    return partial(_fit, detector, healthy, false_alarms, basis)


def _fit(
    detector: TelemetryDetector,
    healthy: list[HeldFile],
    false_alarms: list[_FalseAlarm],
    basis: str,
) -> Result:
    if not healthy:
        raise NotEnoughDataError("There is no healthy telemetry yet: add some with --healthy.")
    channels = common_channels(healthy)
    tables = [file.read().table[channels] for file in healthy]
    detector.fit(tables, warn=False)
    problems = []
    for alarm in false_alarms:
        try:
            table = alarm.file.read().table
            detector = detector.with_false_alarm(table, alarm.start_row, alarm.end_row)
        except PhmError as error:
            problems.append(f"The false alarm {alarm.event_id} was not learned. {error}")
    row = detector_row(detector, sum(map(len, tables)))
    row["n_false_alarms"] = len(false_alarms) - len(problems)
    row["warning"] = " ".join(filter(None, [row["warning"], *problems])) or None
    arrays = detector.to_arrays() | {BASIS: np.array(basis)}
    return Result({TelemetryModels: pd.DataFrame([row])}, arrays)
