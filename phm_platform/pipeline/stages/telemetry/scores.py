"""A score for every row of a source's files, and the events that its alarms form."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.methods.sparse import Detection, Event, TelemetryDetector
from phm_platform.pipeline.records.telemetry_files import HeldFile, held_files
from phm_platform.pipeline.runner.stage import Result, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import SOURCE
from phm_platform.pipeline.stages.telemetry.detectors import BASIS, telemetry_model
from phm_platform.pipeline.stages.telemetry.shared_columns import event_row, score_columns
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.files import read_file
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.telemetry import (
    TelemetryEvents,
    TelemetryEventSignals,
    TelemetryScores,
    TelemetrySummaries,
)

_MOST_SIGNALS = 5
_SUSPECT_ALARM_SHARE = 0.9


@dataclass(frozen=True)
class _Inputs:
    """A source's model, its files to score, and where its current scores are."""

    model: dict[str, Any]
    files: list[HeldFile]
    score_paths: list[Path]

    def stored_scores(self) -> dict[str, pd.DataFrame]:
        frames = (read_file(path).to_pandas() for path in self.score_paths)
        return {name: rows for frame in frames for name, rows in frame.groupby("source_file")}


@keyed_stage(SOURCE, needs=[telemetry_model], writes=[TelemetryScores, TelemetrySummaries])
def telemetry_scores(work: Work, sources: list[str]) -> dict[str, Task]:
    """A score, a p-value and an alarm for each row. Only new or changed files are scored."""
    return {
        source: partial(_score_files, inputs, work.store.read(TelemetrySummaries, source=source))
        for source, inputs in _read_inputs(work.store, sources).items()
    }


@keyed_stage(SOURCE, needs=[telemetry_scores], writes=[TelemetryEvents, TelemetryEventSignals])
def telemetry_events(work: Work, sources: list[str]) -> dict[str, Task]:
    """Runs of alarms, each with its channels at fault and their reconstruction."""
    found = _read_inputs(work.store, sources)
    return {source: partial(_find_events, inputs) for source, inputs in found.items()}


def _read_inputs(store: Store, sources: list[str]) -> dict[str, _Inputs]:
    """Of those sources that have files to score."""
    inputs = {}
    with store.session():
        paths = store.paths(TelemetryScores, key=sources)
        for source in sources:
            files = [file for file in held_files(store, source) if not file.is_healthy]
            if files and (model := store.model(telemetry_model.name, source)):
                inputs[source] = _Inputs(model.arrays, files, paths.get(source, []))
    return inputs


def _score_files(inputs: _Inputs, summaries: pd.DataFrame) -> Result:
    detector, former_scores = TelemetryDetector.from_arrays(inputs.model), inputs.stored_scores()
    former = {row["scoring_digest"]: row for row in summaries.to_dict("records")}
    scores, rows = [], []
    for file in inputs.files:
        scoring_digest = digest(inputs.model[BASIS].item(), file.source_file, file.content_digest)
        if scoring_digest in former:
            frame, row = former_scores[file.source_file], former[scoring_digest]
        else:
            frame, row = _score(detector, file)
        scores.append(frame.assign(source=file.source, source_file=file.source_file))
        rows.append(row | {"source_file": file.source_file, "scoring_digest": scoring_digest})
    return Result({TelemetryScores: pd.concat(scores), TelemetrySummaries: pd.DataFrame(rows)})


def _score(detector: TelemetryDetector, file: HeldFile) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A file that does not suit the detector is left unscored, and holds up no other."""
    telemetry = file.read()
    try:
        detection = detector.detect(telemetry.table)
        cause = f"It has no {detector.window} successive rows without a long gap."
    except InputError as error:
        unscored = np.full(len(telemetry.t_s), np.nan)
        detection, cause = Detection(unscored, unscored, unscored > 0), str(error)
    n_scored, n_alarms = np.count_nonzero(~np.isnan(detection.scores)), detection.alarms.sum()
    warning = None
    if not n_scored:
        warning = f"No row was scored. {cause}"
    elif n_alarms > _SUSPECT_ALARM_SHARE * n_scored:
        warning = (
            f"{100 * n_alarms / n_scored:.0f} % of its scored rows are in alarm. "
            "If they are sound, the healthy telemetry does not cover this way of operating."
        )
    rows = {"row_index": np.arange(len(telemetry.t_s)), "t_s": telemetry.t_s}
    summary = {"n_scored_rows": n_scored, "n_alarm_rows": n_alarms, "warning": warning}
    return pd.DataFrame(rows | score_columns(detection)), summary


def _find_events(inputs: _Inputs) -> Result:
    detector, scores = TelemetryDetector.from_arrays(inputs.model), inputs.stored_scores()
    rows = []
    signals: list[pd.DataFrame] = []
    for file in inputs.files:
        own = scores[file.source_file]
        if not own["alarm"].any():
            continue
        telemetry = file.read()
        detection = Detection(*(own[name].to_numpy() for name in ("score", "p_value", "alarm")))
        steps_s = np.diff(np.unique(telemetry.t_s[~np.isnan(telemetry.t_s)]))
        step_s = np.median(steps_s) if steps_s.size else np.nan
        for event in detector.find_events(telemetry.table, detection):
            event_id = digest(file.source, file.source_file, event.start_row, event.end_row)[:10]
            ends_s = telemetry.t_s[[event.start_row, event.end_row - 1]]
            place = {
                "event_id": event_id,
                "source_file": file.source_file,
                "start_row": event.start_row,
                "end_row": event.end_row,
                "peak_row": event.peak_row,
                "start_s": ends_s.min(),
                "end_s": ends_s.max() + step_s,
                "started_at": file.started_at + pd.to_timedelta(ends_s.min(), unit="s"),
            }
            rows.append(place | event_row(event))
            times = {"row_index": event.context_rows, "t_s": telemetry.t_s[event.context_rows]}
            signals += _signals(event, times | {"event_id": event_id})
    if not rows:
        return Result()
    return Result({TelemetryEvents: pd.DataFrame(rows), TelemetryEventSignals: pd.concat(signals)})


def _signals(event: Event, shared: Mapping[str, Any]) -> Iterator[pd.DataFrame]:
    for channel in event.channels[:_MOST_SIGNALS]:
        name = "state" if channel.kind == "discrete" else "value"
        curves = {name: channel.signal, f"expected_{name}": channel.reconstruction}
        yield pd.DataFrame({**shared, "channel": channel.name, **curves})
