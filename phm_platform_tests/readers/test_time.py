from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from phm_platform.errors import InputError
from phm_platform.readers import ReadOptions, parse_dates
from phm_platform_tests.readers.samples import EGT, N1, TIME, assert_is_the_flight, by_name

START = datetime(2024, 3, 15, 23, 59, 40)  # the flight crosses midnight
UNIX = (START - datetime(1970, 1, 1)).total_seconds()


def flight(header, times):
    rows = (f"{time};{n1};{egt}\n" for time, n1, egt in zip(times, N1, EGT, strict=True))
    return f"{header};N1_1;EGT_1\n" + "".join(rows)


def stamps(spelling, start=START):
    return [(start + timedelta(seconds=t)).strftime(spelling) for t in TIME]


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time", stamps("%Y-%m-%dT%H:%M:%S")),
        ("time", stamps("%Y-%m-%d %H:%M:%S,000Z")),
        ("time", stamps("%Y-%m-%dT%H:%M:%S+02:00", START + timedelta(hours=2))),
        ("time", stamps("%d/%m/%Y %H:%M:%S")),
        ("time", stamps("%m/%d/%y %I:%M:%S %p")),
        ("time", stamps("%d.%m.%Y %H:%M:%S")),
        ("time", stamps("%a, %d %b %Y %H:%M:%S GMT")),
        ("time", stamps("%Y%m%dT%H%M%S")),
        ("recorded", stamps("%B %d, %Y %H:%M:%S")),
        ("Date (yyyy-mm-dd);Time", stamps("%d/%m/%Y;%H:%M:%S")),
        ("Date;Time", stamps("%d-%b-%y;%H:%M:%S")),
        ("Date;Time;UTCOfst", stamps("%Y-%m-%d;%H:%M:%S;-05:00", START - timedelta(hours=5))),
        ("Date;Time", stamps("2024-03-15;%H:%M:%S")),
        ("Date;Hour;Minute;Second", stamps("%Y-%m-%d;%H;%M;%S")),
        ("timestamp", UNIX + TIME),
        ("timestamp", 1000 * (UNIX + TIME)),
        ("time", (UNIX + TIME) / 86400 + 25569),
    ],
)
def test_absolute_times(recording, header, times):
    found = recording(flight(header, times))
    assert_is_the_flight(found)
    assert found.started_at == START


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("t", TIME + 33930),
        ("time_ms", TIME * 1000),
        ("Time (min)", TIME / 60),
        ("Zeit [s]", TIME),
        ("time", stamps("%H:%M:%S")),
        ("time", stamps("%M:%S.0")),
        ("Time (hhmmss)", stamps("%H%M%S")),
        ("time", (TIME + 86380) % 86400),
    ],
)
def test_relative_times(recording, header, times):
    found = recording(flight(header, times))
    assert_is_the_flight(found)
    assert found.started_at is None


def test_day_and_month_are_never_guessed(recording):
    content = flight("time", stamps("%d/%m/%Y %H:%M:%S", datetime(2024, 2, 1, 10)))
    with pytest.raises(InputError, match=r"'01/02/2024'.*input.date_order"):
        recording(content)
    assert recording(content, date_order="dmy").started_at == datetime(2024, 2, 1, 10)
    assert recording(content, date_order="mdy").started_at == datetime(2024, 1, 2, 10)


def test_midnight_shows_which_number_is_the_day(recording):
    start = datetime(2024, 2, 1, 23, 59, 50)
    assert recording(flight("time", stamps("%d/%m/%Y %H:%M:%S", start))).started_at == start


def test_bare_milliseconds_are_not_taken_for_seconds(recording):
    with pytest.raises(InputError, match=r"input\.time_unit"):
        recording(flight("time", TIME * 1000))
    assert_is_the_flight(recording(flight("time", TIME * 1000), time_unit="ms"))


def test_a_file_without_time_needs_a_column_or_a_rate(recording):
    content = flight("frame", TIME)
    with pytest.raises(InputError, match=r"input.time_column.*input.rate_hz"):
        recording(content)
    assert_is_the_flight(recording(content, rate_hz=1))
    assert_is_the_flight(recording(content, time_column="Frame"))


@pytest.mark.parametrize("fault", [{7: 6}, {7: 4}, {7: 6, 8: 6}, {7: -20}, {7: 30}, {7: 30, 8: 31}])
def test_a_stamp_that_repeats_or_steps_back_is_restored(recording, fault):
    assert_is_the_flight(recording(flight("time", [fault.get(t, t) for t in TIME])))


@pytest.mark.parametrize("seed", [None, 0])
def test_reversed_or_shuffled_rows_are_sorted(recording, seed):
    header, *rows = flight("time", TIME).splitlines(keepends=True)
    rows = rows[::-1] if seed is None else np.random.default_rng(seed).permutation(rows)
    assert_is_the_flight(recording(header + "".join(rows)))


def test_a_clock_that_is_set_back_keeps_the_order_of_rows(recording):
    found = recording(flight("time", np.where(TIME < 20, TIME, TIME - 5.5)))
    n1 = by_name(found)["N1_1"]
    np.testing.assert_array_equal(n1.values, N1)
    np.testing.assert_array_equal(n1.t_s, TIME)
    assert "steps back" in found.notes[0]


def test_rows_faster_than_their_stamps_are_spread(recording):
    np.testing.assert_allclose(by_name(recording(flight("time", TIME // 4)))["N1_1"].t_s, TIME / 4)


@pytest.mark.parametrize("row", [0, 20, 39])
@pytest.mark.parametrize("error_s", [-3e7, 3e7])
def test_one_wild_stamp_costs_one_row(recording, row, error_s):
    found = recording(flight("time", UNIX + TIME + error_s * (row == TIME)))
    np.testing.assert_array_equal(by_name(found)["N1_1"].values, np.delete(N1, row))
    assert found.duration_s <= 39


def test_a_clock_that_restarts_or_leaps_a_year_is_refused(recording):
    with pytest.raises(InputError, match=r"steps back by 190 s at data row 21"):
        recording(flight("time", 10 * (TIME % 20)))
    with pytest.raises(InputError, match=r"input\.max_duration_h"):
        recording(flight("time", TIME + 3e7 * (TIME > 20)))


def test_a_clock_of_twelve_hours_is_not_sorted(recording):
    with pytest.raises(InputError, match="steps back by 43,199 s"):
        recording(flight("time", stamps("%I:%M:%S", datetime(2024, 1, 1, 12, 59, 40))))


def test_rows_before_the_clock_is_set_are_left_out(recording):
    times = stamps("%Y-%m-%d %H:%M:%S", datetime(2000, 1, 1))[:8] + [
        str(START + timedelta(seconds=t)) for t in range(200)
    ]
    found = recording("time,N1\n" + "".join(f"{time},50\n" for time in times))
    assert (found.started_at, found.duration_s) == (START, 199)
    assert "Left out 8" in found.notes[0]


def test_minutes_and_seconds_are_not_taken_for_hours_and_minutes(recording):
    times = [f"05:{t:02.0f}" for t in TIME]
    with pytest.raises(InputError, match=r"input\.time_unit"):
        recording(flight("time", times))
    assert_is_the_flight(recording(flight("time", times), time_unit="s"))
    assert_is_the_flight(recording(flight("time (mm:ss)", times)))
    assert recording(flight("time (hh:mm)", times)).duration_s == 39 * 60


def test_an_unusual_step_without_a_unit_is_noted_or_refused(recording):
    assert "read as seconds" in recording(flight("time", TIME / 60)).notes[0]
    assert recording(flight("time", TIME / 8)).notes == ()
    with pytest.raises(InputError, match=r"step of 20 s.*input\.time_unit"):
        recording("time,N1\n" + "".join(f"{20 * row},50\n" for row in range(5000)))


@pytest.mark.parametrize(
    ("title", "times", "start"),
    [
        ("15/03/2024 23:59:38", stamps("%H:%M:%S"), START),
        ("Flight date:;2024-03-15", stamps("%H:%M:%S"), START),
        ("Start time: 2024-03-15 23:59:40", TIME, START),
        ("Date: 2024-05-20 09:12:00", stamps("%H:%M:%S"), None),
        ("Exported: 2024-05-20", TIME, None),
        ("Flight date: 01/02/2024", TIME, None),
    ],
)
def test_the_date_may_stand_above_the_header(recording, title, times, start):
    assert recording(f"{title}\n" + flight("time", times)).started_at == start


@pytest.mark.parametrize(
    "header",
    ["time,N1,time,EGT", "Time (s),N1,Time (s),EGT", "Time,N1,Time.1,EGT", "t_N1,N1,t_EGT,EGT"],
)
def test_each_channel_may_have_its_own_time_column(recording, header):
    found = by_name(recording(f"{header}\n10,20,11,600\n10.5,21,13,610\n11,22,,\n"))
    assert {name: c.t_s.tolist() for name, c in found.items()} == {"N1": [0, 0.5, 1], "EGT": [1, 3]}


def test_temperatures_are_not_time_columns(recording):
    assert len(recording("t,N1,T2,N2,T3,FF\n0,1,15,3,400,5\n1,1,14,3,400,5\n").channels) == 5


def test_a_counter_of_seconds_is_not_a_clock(recording):
    with pytest.raises(InputError, match="steps back"):
        recording("sec,N1\n" + "".join(f"{t % 60},{t}\n" for t in range(300)))


@pytest.mark.parametrize(
    "cells",
    [["2024-03-15"], ["15/03/2024"], ["3/15/24"], ["15 March 2024"], [20240315.0], [45366.0]],
)
def test_parse_dates(cells):
    found = parse_dates(pd.Series([*cells, None], name="date"))
    assert found[0] == pd.Timestamp("2024-03-15")
    assert pd.isna(found[1])


def test_parse_dates_names_the_cell_that_is_no_date():
    with pytest.raises(InputError, match="'soon' in column 'date'"):
        parse_dates(pd.Series(["2024-03-15", "soon"], name="date"))
    with pytest.raises(InputError, match="'15/03/2024'"):
        parse_dates(pd.Series(["15/03/2024"], name="date"), ReadOptions(date_order="mdy"))


def test_digits_of_a_clock_are_not_seconds(recording):
    times = [(START + timedelta(seconds=t - 3600)).strftime("%H%M%S") for t in range(200)]
    found = recording("time,N1\n" + "".join(f"{time},50\n" for time in times))
    assert found.channels[0].t_s.tolist() == list(range(200))
