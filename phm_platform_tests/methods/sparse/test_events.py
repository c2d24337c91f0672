"""Events as an operator meets them: where they lie, how many there are, and what is left out."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phm_platform.errors import InputError
from phm_platform.methods.sparse import (
    CalibrationWarning,
    Detection,
    MissingChannelWarning,
    SetAside,
    TelemetryDetector,
)
from phm_platform.methods.sparse.smoothing import moving_median
from phm_platform.methods.sparse.trace import row_scores
from phm_platform_tests.methods.sparse.pump import pump

ROWS = 5
"""By how many rows an event may miss either end of its anomaly."""


def altered(table, *changes):
    table = table.copy()
    for channel, start, end, size in changes:
        table.loc[start : end - 1, channel] += size
    return table


def assert_events(detector, table, *expected):
    """Each is its first channel, its first row and its end: that of the level, for a new one."""
    events = detector.find_events(table, detector.detect(table, warn=False))
    assert [event.channels[0].name for event in events] == [name for name, *_ in expected]
    for event, (_, *rows) in zip(events, expected, strict=True):
        found = [event.start_row, event.level_end_row or event.end_row]
        assert found == pytest.approx(rows, abs=ROWS)
    return events


@pytest.fixture(scope="module")
def detector():
    return TelemetryDetector().fit(pump(2000), warn=False)


NEW = pump(2400, seed=1)
LEVEL = altered(NEW, ("flow", 400, 2400, 3))


def test_healthy_rows_raise_no_event(detector):
    assert detector.windows_ == [50, 100]
    assert_events(detector, NEW)


@pytest.mark.parametrize(
    "changes",
    [
        [("flow", 300, 301, 4)],
        [("flow", 300, 340, 2), ("flow", 520, 560, 2)],
        [("flow", 200, 600, 3), ("pressure", 350, 390, 2)],
    ],
    ids=["spike", "twice", "one within another"],
)
def test_each_anomaly_is_one_event_on_its_own_rows(detector, changes):
    events = assert_events(detector, altered(NEW[:800], *changes), *(c[:3] for c in changes))
    assert {event.nature for event in events} == {"passing"}


def test_a_new_level_is_told_once_and_watched_about(detector):
    table = altered(LEVEL, ("flow", 1200, 1240, 2), ("pressure", 1900, 1940, 2))
    level, *_ = assert_events(
        detector, table, ("flow", 400, 2400), ("flow", 1200, 1240), ("pressure", 1900, 1940)
    )
    assert (level.nature, level.end_row - level.start_row) == ("new-level", 100)
    assert level.shift == pytest.approx(3, abs=0.2)


def test_a_second_step_is_a_second_level(detector):
    table = altered(LEVEL, ("flow", 1500, 2400, 3))
    assert_events(detector, table, ("flow", 400, 1500), ("flow", 1500, 2400))


def test_an_accepted_level_is_normal_beside_the_former_and_hides_no_fault(detector):
    accepted = TelemetryDetector.from_arrays(detector.with_new_level(LEVEL, 400, 500).to_arrays())
    assert_events(accepted, LEVEL[:1000])
    assert accepted.detect(LEVEL[:1000]).alarms.mean() < 0.05
    later = altered(pump(900, seed=2), ("flow", 0, 900, 3), ("flow", 300, 600, 3))
    assert_events(accepted, later, ("flow", 300, 600))
    assert_events(accepted, altered(NEW[:600], ("flow", 200, 240, 3)), ("flow", 200, 240))


def test_a_false_alarm_in_one_channel_leaves_a_fault_of_another_in_its_rows(detector):
    table = altered(NEW[:600], ("flow", 150, 400, 3), ("pressure", 250, 290, 2))
    taught = detector.with_false_alarm(table, 150, 400, channels=["flow"])
    assert_events(taught, table, ("pressure", 250, 290))


def test_a_burst_too_brief_for_the_window_is_seen_in_the_channels_together():
    rng = np.random.default_rng(0)
    healthy, table = (pd.DataFrame(rng.standard_t(4, (n, 12))) for n in (1500, 400))
    table.loc[200:202, 3:] += 9
    fitted = TelemetryDetector().fit(healthy, warn=False)
    [event] = fitted.find_events(table)
    assert [event.start_row, event.end_row] == pytest.approx([200, 203], abs=2)
    assert {channel.name for channel in event.channels} >= set(map(str, range(3, 12)))
    assert fitted.with_false_alarm(table, event.start_row, event.end_row).find_events(table) == []


@pytest.mark.parametrize("method", ["fused", "nearest-neighbour", "mppcad"])
@pytest.mark.parametrize("is_dropped", [False, True])
def test_a_missing_channel_is_reported_and_blinds_no_other(method, is_dropped):
    fitted = TelemetryDetector(10, method=method, stride=5).fit(pump(1000), warn=False)
    table = altered(NEW[:300], ("flow", 150, 190, 4), ("pressure", 100, 300, np.nan))
    table = table.drop(columns="pressure") if is_dropped else table
    with pytest.warns(MissingChannelWarning, match="pressure"):
        detection = fitted.detect(table)
    assert detection.missing == {"pressure": 300 if is_dropped else 200}
    assert np.isfinite(detection.scores).all()
    assert_events(fitted, table, ("flow", 150, 190))


def test_a_channel_that_is_mostly_blank_in_healthy_data_is_left_out():
    healthy = altered(pump(1200), ("pressure", 100, 1200, np.nan))
    with pytest.warns(CalibrationWarning, match="Not watched.*pressure"):
        assert TelemetryDetector(10, stride=5).fit(healthy).channels_ == ["valve", "flow"]


def test_like_anomalies_in_healthy_data_are_named_and_do_not_hide_their_like():
    odd = altered(pump(1500, seed=3), ("flow", 500, 530, 15), ("flow", 1100, 1130, 15))
    table = altered(NEW[:400], ("flow", 200, 230, 15))
    with pytest.warns(CalibrationWarning, match="rows 500-529 of b.csv"):
        fitted = TelemetryDetector(20).fit([pump(600), odd], names=["a.csv", "b.csv"])
    assert fitted.set_aside_ == [SetAside(1, row, row + 30, ("flow",)) for row in (500, 1100)]
    assert_events(fitted, table, ("flow", 200, 230))
    trusting = TelemetryDetector(20, set_aside=False).fit([pump(600), odd])
    assert trusting.score_rows(table).max() < fitted.score_rows(table).max() / 10


def test_commands_are_context_unless_they_are_named_as_states():
    def commanded(n_rows, seed, share):
        is_sent = np.random.default_rng(seed).random(n_rows) < share
        return pump(n_rows, seed).assign(reset=is_sent, unused=0)

    table = altered(commanded(400, 1, 0.1), ("flow", 200, 240, 3), ("unused", 190, 191, 1))
    fitted = TelemetryDetector(20).fit(commanded(1000, 0, 0.01), warn=False)
    assert fitted.commands_ == ["reset", "unused"]
    [event] = assert_events(fitted, table, ("flow", 200, 240))
    assert event.commands == ("reset", "unused")
    stuck = altered(commanded(400, 1, 0.1), ("unused", 100, 160, 1))
    assert_events(fitted, stuck, ("unused", 100, 160))
    told = TelemetryDetector(20, discrete=["reset"]).fit(commanded(1000, 0, 0.01), warn=False)
    assert told.commands_ == []


def test_a_flag_that_keeps_a_beat_is_watched():
    healthy, table = (pump(n, n).assign(tick=np.arange(n) % 7 == 0) for n in (1500, 400))
    table.loc[200:279, "tick"] = False
    events = TelemetryDetector(20).fit(healthy, warn=False).find_events(table)
    assert [event.channels[0].name for event in events] == ["tick"]


def test_a_budget_is_kept_on_new_rows_and_a_wider_one_is_used():
    rng = np.random.default_rng(0)
    healthy, new = (pd.DataFrame(rng.standard_t(3, n)) for n in (6000, 18_000))
    healthy.index = pd.date_range("2025-01-01", periods=len(healthy), freq="min")
    counts = []
    for budget, n_allowed in [("1 per 2 days", 6.25), ("4/day", 50)]:
        fitted = TelemetryDetector(10, stride=5, event_budget=budget, set_aside=False).fit(healthy)
        counts.append(len(fitted.find_events(new)))
        assert counts[-1] <= 1.5 * n_allowed
        assert (fitted.n_trial_rows_, fitted.trial_s_) == (6000, 360_000)
    assert counts[1] >= max(3 * counts[0], 15)
    assert 5 <= fitted.n_trial_events_ <= 50 / 3


@pytest.mark.parametrize(
    ("budget", "message"), [("1 per year", "tell no time"), ("1/50000 rows", "cannot be checked")]
)
def test_a_budget_that_cannot_be_shown_to_hold_says_so(budget, message):
    with pytest.warns(CalibrationWarning, match=message):
        TelemetryDetector(5, stride=5, event_budget=budget).fit(pump(600))


@pytest.mark.parametrize("budget", ["3", "0 per day", "1 per 0 rows", "1 per flight", "-1/day"])
def test_a_budget_that_makes_no_sense_is_refused(budget):
    with pytest.raises(InputError, match="no budget"):
        TelemetryDetector(event_budget=budget).fit(pump(600))


def test_a_detection_rebuilt_from_its_arrays_gives_the_events_that_hold_its_alarms(detector):
    table = altered(NEW[:600], ("flow", 100, 140, 3), ("flow", 400, 440, 3))
    found = detector.detect(table)
    late = found.alarms & (np.arange(600) > 300)
    for alarms, starts in [(found.alarms, [100, 400]), (late, [400])]:
        events = detector.find_events(table, Detection(found.scores, found.p_values, alarms))
        assert [event.start_row for event in events] == pytest.approx(starts, abs=ROWS)


def test_a_detector_stored_by_the_first_release_scores_as_it_did_and_keeps_its_lesson():
    arrays = dict(np.load(Path(__file__).with_name("first_format.npz")))
    loaded = TelemetryDetector.from_arrays(arrays)
    ratios = loaded.score_rows(pump(120, seed=2)) / arrays["healthy_scores"]
    assert np.median(abs(ratios - 1)) < 1e-6
    taught = altered(pump(120, seed=1), ("flow", 60, 70, 3 * (-1) ** np.arange(10)))
    assert_events(loaded, taught)
    assert_events(loaded, altered(pump(120, seed=1), ("flow", 60, 80, 9)), ("flow", 60, 80))


@pytest.fixture(scope="module")
def quick():
    return TelemetryDetector(10, stride=5).fit(pump(400), warn=False)


CHANGES = st.tuples(
    st.sampled_from(["flow", "pressure"]),
    st.integers(0, 299),
    st.integers(1, 300),
    st.sampled_from([0.5, -3, 1e12, np.nan]),
)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(CHANGES, max_size=4), st.integers(1, 300))
def test_events_lie_on_scored_rows_in_order_whatever_the_data(quick, changes, n_rows):
    table = altered(NEW[:300], *((c, at, at + n, size) for c, at, n, size in changes))[:n_rows]
    detection = quick.detect(table, warn=False)
    events = quick.find_events(table, detection)
    starts = [event.start_row for event in events]
    assert starts == sorted(set(starts))
    for event in events:
        assert 0 <= event.start_row <= event.peak_row < event.end_row <= n_rows
        assert event.peak_score == detection.scores[event.start_row : event.end_row].max()
        assert all(len(each.signal) == len(event.context_rows) for each in event.channels)


def test_row_scores_and_moving_medians_equal_their_definitions():
    rng = np.random.default_rng(0)
    scores, starts = rng.exponential(size=(4, 1)), np.array([0, 2, 3, 12])
    holding = [
        [s for s, at in zip(scores[:, 0], starts, strict=True) if at <= row < at + 5]
        for row in range(17)
    ]
    expected = [len(own) / sum(1 / (1 + s) for s in own) - 1 if own else np.nan for own in holding]
    assert row_scores(scores, starts, 5, 17)[:, 0] == pytest.approx(expected, nan_ok=True)
    values = np.r_[rng.normal(size=20), np.nan, 7.0]
    medians = moving_median(values[:, None], 4)[:, 0]
    assert medians[2:18].tolist() == [np.median(values[row - 2 : row + 3]) for row in range(2, 18)]
    assert medians[20:] == pytest.approx([np.nan, 7], nan_ok=True)
