"""Each source's detector: fitted on its healthy files, then taught its operators' verdicts."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from phm_platform.errors import NotEnoughDataError, PhmError
from phm_platform.methods.sparse import MethodOptions, TelemetryDetector
from phm_platform.methods.sparse.encoding import respell
from phm_platform.pipeline.records.telemetry_files import (
    HeldFile,
    common_channels,
    held_files,
    in_order_of_time,
)
from phm_platform.pipeline.records.telemetry_reviews import (
    FALSE_ALARM,
    NEW_NORMAL,
    verdicts_in_force,
)
from phm_platform.pipeline.runner.stage import Result, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import SOURCE
from phm_platform.pipeline.stages.telemetry.shared_columns import detector_row
from phm_platform.settings import Settings
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.tables.telemetry import (
    TelemetryFiles,
    TelemetryModels,
    TelemetryReviews,
    TelemetrySetAside,
    TelemetrySources,
)

VERSION = 2
"""Of the detector's code: raise it when the same data would get other scores."""
BASIS = "basis"
"""The array of a stored model that holds a hash of all that the model was made from."""


@dataclass(frozen=True)
class _Lesson:
    event_id: str
    verdict: str
    file: HeldFile
    start_row: int
    end_row: int
    channels: list[str] | None


def _detector_settings(settings: Settings) -> object:
    return settings.telemetry.model_dump(exclude={"flights"}, exclude_defaults=True)


@keyed_stage(
    SOURCE,
    uses=[TelemetrySources, TelemetryFiles, TelemetryReviews],
    writes=[TelemetryModels, TelemetrySetAside],
    settings=_detector_settings,
    version=VERSION,
)
def telemetry_model(work: Work, sources: list[str]) -> dict[str, Task]:
    """A source's dictionary and alarm level, from its healthy files and its verdicts."""
    with work.store.session():
        return {source: _plan_fit(work, source) for source in sources}


def _plan_fit(work: Work, source: str) -> Task:
    """A file that only wants scoring leaves the stored model as it is."""
    store, settings = work.store, work.settings.telemetry
    files = held_files(store, source)
    # In order of time where that is known, since some methods calibrate on the latest rows.
    healthy = in_order_of_time([file for file in files if file.is_healthy])
    scored = {file.source_file: file for file in files if not file.is_healthy}
    lessons = [
        _Lesson(
            *(row.event_id, row.verdict, scored[row.source_file], row.start_row, row.end_row),
            list(row.channels) if np.ndim(row.channels) else None,
        )
        for row in verdicts_in_force(store, source).itertuples()
        if row.verdict in (FALSE_ALARM, NEW_NORMAL)
    ]
    [choices] = store.execute(
        "SELECT window_rows, discrete, continuous, event_budget FROM telemetry_sources "
        "WHERE source = ?",
        [source],
    )
    basis = digest(
        VERSION,
        _detector_settings(work.settings),
        choices,
        [(file.source_file, file.content_digest) for file in healthy],
        [(each.event_id, each.verdict, each.end_row, each.file.content_digest) for each in lessons],
    )
    stored = store.model(telemetry_model.name, source)
    if stored and stored.arrays[BASIS] == basis:
        rows = {table: store.read(table, source=source) for table in telemetry_model.writes}
        return partial(Result, rows, stored.arrays)

    window_rows, discrete, continuous, event_budget = choices
    channels = common_channels(healthy)
    detector = TelemetryDetector(
        window_rows or settings.window_rows,
        method=settings.method,
        false_alarm_rate=settings.false_alarm_rate,
        discrete=[name for name in respell(discrete, channels) if name in channels],
        continuous=[name for name in respell(continuous, channels) if name in channels],
        options=MethodOptions(max_learned_atoms=settings.max_learned_atoms),
        event_budget=event_budget or settings.event_budget,
        set_aside=settings.set_aside,
    )
    return partial(_fit, detector, healthy, lessons, basis)


def _fit(
    detector: TelemetryDetector, healthy: list[HeldFile], lessons: list[_Lesson], basis: str
) -> Result:
    if not healthy:
        raise NotEnoughDataError("There is no healthy telemetry yet: add some with --healthy.")
    tables, names = [file.read().table for file in healthy], [f.source_file for f in healthy]
    detector.fit(tables, warn=False, names=names)
    problems, n_false_alarms = [], 0
    for each in lessons:
        is_level = each.verdict == NEW_NORMAL
        learn = detector.with_new_level if is_level else detector.with_false_alarm
        try:
            table = each.file.read().table
            detector = learn(table, each.start_row, each.end_row, channels=each.channels)
            n_false_alarms += not is_level
        except PhmError as error:
            what = "new level" if is_level else "false alarm"
            problems.append(f"The {what} {each.event_id} was not learned. {error}")
    row = detector_row(detector, sum(map(len, tables))) | {"n_false_alarms": n_false_alarms}
    row["warning"] = " ".join(filter(None, [row["warning"], *problems])) or None
    set_aside = pd.DataFrame(
        [(names[o.recording], o.start_row, o.end_row, [*o.channels]) for o in detector.set_aside_],
        columns=["source_file", "start_row", "end_row", "channels"],
    )
    rows = {TelemetryModels: pd.DataFrame([row]), TelemetrySetAside: set_aside}
    return Result(rows, detector.to_arrays() | {BASIS: np.array(basis)})
