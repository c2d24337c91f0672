"""A score for every row of a source's files, and the events among those rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.methods.sparse import Detection, Event, TelemetryDetector
from phm_platform.methods.sparse.succession import continued_levels
from phm_platform.pipeline.records.telemetry_files import HeldFile, held_files, in_order_of_time
from phm_platform.pipeline.runner.stage import Result, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import SOURCE
from phm_platform.pipeline.stages.telemetry.detectors import BASIS, VERSION, telemetry_model
from phm_platform.pipeline.stages.telemetry.shared_columns import event_row, score_columns
from phm_platform.warehouse.declaration import Table
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.files import LostFileError, read_file
from phm_platform.warehouse.tables.telemetry import (
    TelemetryEvents,
    TelemetryEventSignals,
    TelemetryFindings,
    TelemetryScores,
    TelemetrySummaries,
)

_MOST_SIGNALS = 5
_SUSPECT_ALARM_SHARE = 0.9

_Rows = dict[type[Table], pd.DataFrame]


@dataclass(frozen=True)
class _Former:
    """What the last run made of a source's files."""

    summaries: pd.DataFrame
    findings: pd.DataFrame
    score_paths: list[Path]
    signal_paths: list[Path]

    def kept(self, scoring_digests: list[str]) -> _Rows:
        """The rows of the files that are as they were; none if a stored file is lost."""
        summaries = self.summaries[self.summaries["scoring_digest"].isin(scoring_digests)]
        findings = self.findings[self.findings["source_file"].isin(summaries["source_file"])]
        rows: _Rows = {TelemetrySummaries: summaries, TelemetryFindings: findings}
        for table, paths, key, owners in [
            (TelemetryScores, self.score_paths, "source_file", summaries),
            (TelemetryEventSignals, self.signal_paths, "event_id", findings),
        ]:
            if len(owners):
                try:
                    frame = pd.concat([read_file(path).to_pandas() for path in paths])
                except (LostFileError, ValueError):
                    return {TelemetrySummaries: summaries[:0]}
                rows[table] = frame[frame[key].isin(owners[key])]
        return rows


@keyed_stage(
    SOURCE,
    needs=[telemetry_model],
    writes=[TelemetryScores, TelemetrySummaries, TelemetryFindings, TelemetryEventSignals],
    version=VERSION,
)
def telemetry_scores(work: Work, sources: list[str]) -> dict[str, Task]:
    """Each row's score and alarm, and each file's anomalies. Only changed files are scored."""
    store, tasks = work.store, dict[str, Task]()
    with store.session():
        paths = [store.paths(t, key=sources) for t in (TelemetryScores, TelemetryEventSignals)]
        for source in sources:
            files = [file for file in held_files(store, source) if not file.is_healthy]
            if files and (model := store.model(telemetry_model.name, source)):
                former = _Former(
                    store.read(TelemetrySummaries, source=source),
                    store.read(TelemetryFindings, source=source),
                    *(each.get(source, []) for each in paths),
                )
                tasks[source] = partial(_score_files, model.arrays, files, former)
    return tasks


@keyed_stage(SOURCE, needs=[telemetry_scores], writes=[TelemetryEvents], version=VERSION)
def telemetry_events(work: Work, sources: list[str]) -> dict[str, Task]:
    """Anomalies and new levels with their channels. A level is told once, however many files."""
    store, tasks = work.store, dict[str, Task]()
    with store.session():
        for source in sources:
            summaries = store.read(TelemetrySummaries, source=source)
            scored = set(summaries.loc[summaries["n_scored_rows"] > 0, "source_file"])
            files = in_order_of_time([f for f in held_files(store, source) if not f.is_healthy])
            order = [file.source_file for file in files if file.source_file in scored]
            tasks[source] = partial(_tell_once, store.read(TelemetryFindings, source=source), order)
    return tasks


def _tell_once(findings: pd.DataFrame, order: list[str]) -> Result:
    events = findings[~continued_levels(findings, order)]
    return Result({TelemetryEvents: events.drop(columns=["is_from_start", "is_to_end"])})


def _score_files(model: dict[str, Any], files: list[HeldFile], former: _Former) -> Result:
    detector = TelemetryDetector.from_arrays(model)
    digests = [digest(model[BASIS].item(), file.source_file, file.content_digest) for file in files]
    parts = [former.kept(digests)]
    done = set(parts[0][TelemetrySummaries]["scoring_digest"])
    for file, scoring_digest in zip(files, digests, strict=True):
        if scoring_digest not in done:
            parts.append(_score(detector, file, scoring_digest))
    rows = {}
    for table in telemetry_scores.writes:
        if frames := [part[table] for part in parts if len(part.get(table, ()))]:
            rows[table] = _stack(frames).assign(source=files[0].source)
    return Result(rows)


def _stack(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """In an order that does not depend on which files were kept. Blank columns lend no type."""
    frame = pd.concat([each.dropna(axis=1, how="all") for each in frames], ignore_index=True)
    key = "source_file" if "source_file" in frame else "event_id"
    return frame.sort_values(key, kind="stable")


def _score(detector: TelemetryDetector, file: HeldFile, scoring_digest: str) -> _Rows:
    """A file that does not suit the detector is left unscored, and holds up no other."""
    telemetry, window = file.read(), detector.windows_[0]
    table, t_s = telemetry.table, telemetry.t_s
    try:
        detection = detector.detect(table, warn=False)
        events = detector.find_events(table, detection)
        cause = f"It has no {window} successive rows without a long gap."
    except InputError as error:
        unscored = np.full(len(t_s), np.nan)
        detection, events, cause = Detection(unscored, unscored, unscored > 0), [], str(error)
    scored, n_alarms = np.flatnonzero(~np.isnan(detection.scores)), detection.alarms.sum()
    warnings = [detection.warning]
    if not scored.size:
        warnings.append(f"No row was scored. {cause}")
    elif n_alarms > _SUSPECT_ALARM_SHARE * len(scored):
        warnings.append(
            f"{100 * n_alarms / len(scored):.0f} % of its scored rows are in alarm. "
            "If they are sound, the healthy telemetry does not cover this way of operating."
        )
        if not events:
            strict = f", at a budget of {detector.event_budget}" if detector.event_budget else ""
            warnings.append(f"No channel stands out enough to make an event{strict}.")
    steps_s = np.diff(np.unique(t_s[~np.isnan(t_s)]))
    step_s = np.median(steps_s) if steps_s.size else np.nan
    findings, signals = [], list[pd.DataFrame]()
    for event in events:
        event_id = digest(file.source, file.source_file, event.start_row, event.channels[0].name)[
            :10
        ]
        ends_s = t_s[[event.start_row, event.end_row - 1]]
        place = {
            "event_id": event_id,
            "start_row": event.start_row,
            "end_row": event.end_row,
            "peak_row": event.peak_row,
            "start_s": ends_s.min(),
            "end_s": ends_s.max() + step_s,
            "started_at": file.started_at + pd.to_timedelta(ends_s.min(), unit="s"),
            "level_end_row": event.level_end_row,
            "shift": event.shift,
            "commands": list(event.commands),
            "is_from_start": event.start_row < scored[0] + 2 * window,
            "is_to_end": (event.level_end_row or event.end_row) > scored[-1] - window,
        }
        findings.append(place | event_row(event))
        times = {"row_index": event.context_rows, "t_s": t_s[event.context_rows]}
        signals += _signals(event, times | {"event_id": event_id})
    summary = {
        "n_scored_rows": len(scored),
        "n_alarm_rows": n_alarms,
        "warning": " ".join(filter(None, warnings)) or None,
        "scoring_digest": scoring_digest,
    }
    scores = {"row_index": np.arange(len(t_s)), "t_s": t_s} | score_columns(detection)
    rows: _Rows = {
        TelemetryScores: pd.DataFrame(scores),
        TelemetrySummaries: pd.DataFrame([summary]),
        TelemetryFindings: pd.DataFrame(findings),
    }
    rows = {kind: frame.assign(source_file=file.source_file) for kind, frame in rows.items()}
    return rows | ({TelemetryEventSignals: _stack(signals)} if signals else {})


def _signals(event: Event, shared: Mapping[str, Any]) -> Iterator[pd.DataFrame]:
    for channel in event.channels[:_MOST_SIGNALS]:
        name = "state" if channel.kind == "discrete" else "value"
        curves = {name: channel.signal, f"expected_{name}": channel.reconstruction}
        yield pd.DataFrame({**shared, "channel": channel.name, **curves})
