"""The columns that sources and flights share: of a detector, of its scores and of its events."""

from typing import Any

from phm_platform.methods.sparse import Detection, Event, TelemetryDetector


def detector_row(detector: TelemetryDetector, n_healthy_rows: int) -> dict[str, Any]:
    discrete = detector.discrete_channels_
    return {
        "method": detector.method,
        "window_rows": detector.windows_[0],
        "discrete": discrete,
        "continuous": [name for name in detector.channels_ if name not in discrete],
        "n_healthy_rows": n_healthy_rows,
        "false_alarm_rate": detector.false_alarm_rate_,
        "threshold": detector.threshold_,
        "warning": detector.warning_,
        "commands": detector.commands_,
        "event_budget": detector.event_budget,
        "n_trial_events": detector.n_trial_events_,
        "n_trial_rows": detector.n_trial_rows_,
        "trial_s": detector.trial_s_,
    }


def score_columns(detection: Detection) -> dict[str, Any]:
    return {"score": detection.scores, "p_value": detection.p_values, "alarm": detection.alarms}


def event_row(event: Event) -> dict[str, Any]:
    return {
        "peak_score": event.peak_score,
        "p_value": event.p_value,
        "kind": event.kind,
        "nature": event.nature,
        "channels": [channel.name for channel in event.channels],
        "channel_scores": [channel.score for channel in event.channels],
    }
