"""Telemetry, the scores and events found in it, and what operators said of the events."""

from typing import Any

import pandas as pd

from phm_platform.warehouse.declaration import PrivateTable, SampleTable, Table, column
from phm_platform.warehouse.tables.common import (
    end_column,
    engine_id_column,
    flight_id_column,
    source_file_column,
    start_column,
)

_KINDS = ["discrete", "continuous"]
_NATURES = ["passing", "new-level"]


def _source() -> Any:
    return column("The telemetry source: one system, with one detector.")


def _channel() -> Any:
    return column("The channel's name in the file.")


def _is_healthy() -> Any:
    return column("Whether the file is training data. Such a file is not scored.")


def _row_index() -> Any:
    return column("The place among the file's rows of data, from 0.", ge=0)


def _time(description: str = "Time from the file's first row") -> Any:
    return column(f"{description}; null if the file tells no time.", unit="s", nullable=True)


def _event_id() -> Any:
    return column("The event. It keeps its id as long as its first row and channel stay.")


def _start_row() -> Any:
    return column("The event's first row_index.", ge=0)


def _end_row() -> Any:
    return column("The row_index after its last.", gt=0)


def _score() -> Any:
    return column("Higher is more unusual. Null if in no complete window.", nullable=True, ge=0)


def _p_value() -> Any:
    return column("The share of healthy rows that score as high.", nullable=True, gt=0, le=1)


def _alarm() -> Any:
    return column("Whether p_value is within the false-alarm rate in force; false if unscored.")


def _peak_score() -> Any:
    return column("The highest score in the event.", ge=0)


def _kind() -> Any:
    return column("That of the worst channel.", isin=_KINDS)


def _nature() -> Any:
    return column(
        "passing: an anomaly. new-level: its channels moved and stayed.",
        isin=_NATURES,
        nullable=True,
    )


def _channels_at_fault() -> Any:
    return column("The channels at fault, the worst first.")


def _channel_scores() -> Any:
    return column("The highest score of each of those channels.")


class TelemetrySources(Table):
    """One row per source, with the choices that were made when its files were added."""

    source: str = _source()
    window_rows: pd.Int64Dtype = column("Its --window, if given.", nullable=True, ge=1)
    discrete: list[str] = column("The channels named by --discrete.")
    continuous: list[str] = column("The channels named by --continuous.")
    event_budget: str = column("Its --budget of false events, if given.", nullable=True)

    class Config:
        name = "telemetry_sources"
        unique = ("source",)


class TelemetryFiles(Table):
    """One row per telemetry file that was added."""

    source: str = _source()
    source_file: str = source_file_column()
    is_healthy: bool = _is_healthy()
    n_rows: int = column("Its rows of data.", gt=0)
    started_at: pd.Timestamp = column("The time of t_s = 0, if the file tells.", nullable=True)
    channels: list[str] = column("Its channels, without the time and the ignored columns.")
    source_path: str = column("Where the file was.")
    content_digest: str = column("Hash of its times and values.")

    class Config:
        name = "telemetry_files"
        unique = ("source", "source_file", "is_healthy")


class TelemetrySamples(SampleTable):
    """One row per channel and row of each telemetry file, as recorded."""

    source: str = _source()
    source_file: str = source_file_column()
    is_healthy: bool = _is_healthy()
    channel: str = _channel()
    row_index: int = _row_index()
    t_s: float = _time()
    value: float = column("Null where missing; for text, a code.", nullable=True)
    text: str = column("The value of a text channel.", nullable=True)

    class Config:
        name = "telemetry_samples"


class _Detector(Table):
    method: str = column("The method or baseline.")
    window_rows: int = column("The rows that are judged together; of two, the fewer.", ge=1)
    discrete: list[str] = column("The channels that are treated as states.")
    continuous: list[str] = column("The other channels.")
    n_healthy_rows: int = column("The rows that it learned from.", gt=0)
    false_alarm_rate: float = column("The rate in force, as a share of healthy rows.", gt=0, le=1)
    threshold: float = column("A score above this raises an alarm.", ge=0)
    warning: str = column("What was left out, and what cannot be honoured.", nullable=True)
    commands: list[str] = column("The channels whose pulses are context.", nullable=True)
    event_budget: str = column("The false events allowed, if that was set.", nullable=True)
    n_trial_events: pd.Int64Dtype = column(
        "The events raised by healthy rows, each left out of the fit.", nullable=True, ge=0
    )
    n_trial_rows: pd.Int64Dtype = column("The number of those rows.", nullable=True, gt=0)
    trial_s: float = column("Their duration, if they tell the time.", unit="s", nullable=True)


class _OfSource(Table):
    source: str = _source()


class TelemetryModels(_Detector, _OfSource):
    """One row per source that has a fitted detector."""

    n_false_alarms: int = column("The reviewed events that it has learned as healthy.", ge=0)

    class Config:
        name = "telemetry_models"
        unique = ("source",)


class TelemetrySetAside(Table):
    """One row per anomaly that was found in a healthy file, and not learned."""

    source: str = _source()
    source_file: str = source_file_column()
    start_row: int = _start_row()
    end_row: int = _end_row()
    channels: list[str] = _channels_at_fault()

    class Config:
        name = "telemetry_set_aside"
        unique = ("source", "source_file", "start_row")


class TelemetryScores(SampleTable):
    """One row per row of each file that was not added as healthy."""

    source: str = _source()
    source_file: str = source_file_column()
    row_index: int = _row_index()
    t_s: float = _time()
    score: float = _score()
    p_value: float = _p_value()
    alarm: bool = _alarm()

    class Config:
        name = "telemetry_scores"


class TelemetrySummaries(Table):
    """One row per file that was not added as healthy: how much of it was scored."""

    source: str = _source()
    source_file: str = source_file_column()
    n_scored_rows: int = column("The rows that have a score.", ge=0)
    n_alarm_rows: int = column("The rows in alarm.", ge=0)
    warning: str = column("Missing channels, why no row has a score, and the like.", nullable=True)
    scoring_digest: str = column("Hash of the file and the detector: equal ones give equal scores.")

    class Config:
        name = "telemetry_summaries"
        unique = ("source", "source_file")


class _Event(Table):
    event_id: str = _event_id()
    source: str = _source()
    source_file: str = source_file_column()
    start_row: int = _start_row()
    end_row: int = _end_row()
    peak_row: int = column("The row_index of the highest score.", ge=0)
    start_s: float = _time("The t_s of its first row")
    end_s: float = _time("The t_s of its last row, plus the file's usual step")
    started_at: pd.Timestamp = column("Its start, if the file tells the date.", nullable=True)
    peak_score: float = _peak_score()
    p_value: float = _p_value()
    kind: str = _kind()
    channels: list[str] = _channels_at_fault()
    channel_scores: list[float] = _channel_scores()
    nature: str = _nature()
    level_end_row: pd.Int64Dtype = column(
        "For a new level, the row_index after its last in this file.", nullable=True, gt=0
    )
    shift: float = column("Recorded less expected in the first channel's unit.", nullable=True)
    commands: list[str] = column("Those sent in it, or just before.", nullable=True)


class TelemetryFindings(_Event, PrivateTable):
    """One row per event of a file taken alone, before new levels are followed from file to file."""

    is_from_start: bool = column("Whether it is there when the file's scores begin.")
    is_to_end: bool = column("Whether it is still there when they end.")

    class Config:
        name = "telemetry_findings"
        unique = ("source", "source_file", "start_row", "event_id")


class TelemetryEvents(_Event):
    """One row per anomaly or new level. Events in different channels may overlap."""

    class Config:
        name = "telemetry_events"
        unique = ("source", "source_file", "start_row", "event_id")


class TelemetryEventSignals(SampleTable):
    """One row per event, channel at fault (the worst five) and row within a window of the event."""

    event_id: str = _event_id()
    source: str = _source()
    channel: str = _channel()
    row_index: int = _row_index()
    t_s: float = _time()
    value: float = column("What a continuous channel recorded.", nullable=True)
    expected_value: float = column(
        "Its reconstruction from healthy data, if the method makes one.", nullable=True
    )
    state: str = column("What a discrete channel recorded.", nullable=True)
    expected_state: str = column("Its reconstruction.", nullable=True)

    class Config:
        name = "telemetry_event_signals"


class TelemetryReviews(Table):
    """One row per verdict on a telemetry event. The latest on an event is the one in force."""

    review: int = column("Order of recording, from 1.", ge=1)
    event_id: str = _event_id()
    source: str = _source()
    source_file: str = source_file_column()
    start_row: int = _start_row()
    end_row: int = _end_row()
    verdict: str = column(
        "false-alarm: learned as healthy. anomaly: confirmed. new-normal: the new level is "
        "accepted. undone: no verdict any more.",
        isin=["false-alarm", "anomaly", "new-normal", "undone"],
    )
    author: str = column("Who gave it.", nullable=True)
    recorded_at: pd.Timestamp = column("When, in UTC.")
    note: str = column("The author's remark.", nullable=True)
    channels: list[str] = column("The event's channels; null stands for any.", nullable=True)

    class Config:
        name = "telemetry_reviews"
        unique = ("review",)


class FlightTelemetryModels(_Detector):
    """One row, if the telemetry detector is switched on for flights."""

    healthy_flights: list[str] = column("The flights that it learned from. They are not scored.")

    class Config:
        name = "flight_telemetry_models"
        unique = ("method",)


class FlightTelemetryScores(SampleTable):
    """One row per engine and instant at which the telemetry detector judged a flight."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    t_s: float = column("Time from the flight's start.", unit="s", ge=0)
    score: float = _score()
    p_value: float = _p_value()
    alarm: bool = _alarm()

    class Config:
        name = "flight_telemetry_scores"


class FlightTelemetryEvents(Table):
    """One row per anomaly or new level that the telemetry detector finds in an engine's flight."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    start_s: float = start_column()
    end_s: float = end_column()
    peak_s: float = column("The time of the highest score.", unit="s", ge=0)
    peak_score: float = _peak_score()
    p_value: float = _p_value()
    kind: str = _kind()
    channels: list[str] = _channels_at_fault()
    channel_scores: list[float] = _channel_scores()
    nature: str = _nature()

    class Config:
        name = "flight_telemetry_events"
        unique = ("flight_id", "engine_id", "start_s")
