"""Events on labelled telemetry: the default detector beside baselines, set by set.

Any overlap finds an anomaly, and an event that overlaps none is false, as telemanom counts.
"""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

from phm_platform.methods.common.runs import join_runs, runs
from phm_platform.methods.sparse import TelemetryDetector

HEADER = [
    *("Detector", "AUC-PR", "Found", "False", "Missed", "Precision", "Recall", "F1"),
    *("Healthy rows in events", "Events per anomaly", "First channel right", "CPU seconds"),
]
ALARM_GAP_ROWS = 50


@dataclass(frozen=True)
class Outcome:
    """Of one series. An event is ``(start, end, first channel)``."""

    case: object
    scores: np.ndarray
    events: list
    seconds: float


def judge(cases, **settings):
    """Per series, the detector's own events, and the plain runs of its alarms."""
    learned, own, plain = None, [], []
    for case in cases:
        if case.healthy is not learned:
            learned = case.healthy
            detector = TelemetryDetector(**settings).fit(learned, warn=False)
        start = time.process_time()
        detection = detector.detect(case.data, warn=False)
        seconds = time.process_time() - start
        found = detector.find_events(case.data, detection)
        events = [(e.start_row, e.end_row, e.channels[0].name) for e in found]
        own.append(Outcome(case, detection.scores, events, time.process_time() - start))
        spans = join_runs(runs(detection.alarms), ALARM_GAP_ROWS)
        plain.append(Outcome(case, detection.scores, [(*span, None) for span in spans], seconds))
    return own, plain


def mean_average_precision(outcomes):
    labelled = [each for each in outcomes if each.case.is_anomalous.any()]
    return np.mean(
        [average_precision_score(o.case.is_anomalous, np.nan_to_num(o.scores)) for o in labelled]
    )


def count(outcome):
    case, events = outcome.case, outcome.events
    is_told = np.zeros(len(case.is_anomalous), dtype=bool)
    for start, end, _ in events:
        is_told[start:end] = True
    n_found = sum(is_told[start:end].any() for start, end in case.spans)
    n_false = sum(not case.is_anomalous[start:end].any() for start, end, _ in events)
    named = []
    for first, last, channels in case.at_fault:
        # Of the events that overlap an anomaly, the one that matches its rows best.
        fits = {
            (min(end, last + 1) - max(start, first))
            / (max(end, last + 1) - min(start, first)): name
            for start, end, name in events
            if name is not None and start <= last and first < end
        }
        if fits:
            named.append(fits[max(fits)] in channels)
    return {
        "found": n_found,
        "false": n_false,
        "missed": len(case.spans) - n_found,
        "true": len(events) - n_false,
        "share": is_told[~case.is_anomalous].mean(),
        "named": len(named),
        "right": sum(named),
    }


def figures(label, outcomes):
    """A row under `HEADER`. Counts are pooled; shares of rows are means over the series."""
    counts = pd.DataFrame(map(count, outcomes))
    total = counts.sum()
    return [
        label,
        f"{mean_average_precision(outcomes):.3f}",
        *rates(*(int(total[name]) for name in ("found", "false", "missed"))),
        f"{counts['share'].mean():.1%}",
        f"{total['true'] / total['found']:.1f}" if total["found"] else "",
        f"{total['right'] / total['named']:.0%}" if total["named"] else "",
        sum(each.seconds for each in outcomes),
    ]


def rates(found, false, missed):
    shares = found / max(found + false, 1), found / (found + missed)
    f1 = 2 * found / (2 * found + false + missed)
    return [found, false, missed, *(f"{share:.2f}" for share in (*shares, f1))]
