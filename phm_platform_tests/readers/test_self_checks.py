"""A reading is checked against the file's other clocks and channels, and against physics."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from phm_platform.errors import InputError
from phm_platform.readers import ReadOptions, map_channels, read_recordings

ROWS = np.arange(200)
POWER = np.interp(ROWS, [20, 60, 140, 180], [0, 1, 1, 0])
START = datetime(2024, 5, 17, 9, 30)


def text(**columns):
    return pd.DataFrame(columns).rename(columns=lambda n: n.replace("_", " ")).to_csv(index=False)


def stamps(start=START, spelling="%Y-%m-%d %H:%M:%S", step_s=1):
    return [(start + timedelta(seconds=step_s * int(row))).strftime(spelling) for row in ROWS]


@pytest.fixture
def mapped(recording):
    def read(settings=None, **columns):
        channels = recording(text(time=ROWS, **columns)).channels
        return map_channels(channels, ReadOptions(**settings or {}))

    return read


def test_a_clock_in_utc_gives_the_zone_of_a_local_one(recording):
    late = datetime(2024, 5, 17, 22, 30)
    utc = stamps(late + timedelta(hours=5), "%H:%M:%S")
    content = text(Date="2024-05-17", Time=stamps(late, "%H:%M:%S"), UTC_Time=utc, N1=POWER)
    assert recording(content).started_at == datetime(2024, 5, 18, 3, 30)


@pytest.mark.parametrize(
    ("title", "other", "note"),
    [
        ("", {"System_Time": stamps(START + timedelta(days=3))}, "72.00 h apart"),
        ("", {"System_Time": 7.0 * ROWS}, "does not keep pace"),
        ("Start time: 2024-03-01 08:00:00\n", {}, "The title gives the start as 2024-03-01"),
    ],
)
def test_evidence_that_conflicts_is_told(recording, title, other, note):
    found = recording(title + text(GPS_Time=stamps(), N1=POWER, **other))
    assert (found.started_at, found.duration_s) == (START, 199)
    assert note in found.notes[0]
    assert "input.time_column" in found.notes[0]


def test_a_real_clock_tells_the_unit_of_a_finer_one(recording):
    found = recording(text(Time=stamps(step_s=0.02), Timestamp=1_200_000 + 20 * ROWS, N1=POWER))
    assert (found.started_at, found.duration_s) == (START, pytest.approx(3.98))


def test_a_minute_that_is_written_late_turns_over_late(recording):
    late = np.where(ROWS % 4 == 2, (ROWS + 30) // 60, np.nan)
    found = recording(text(GMT_Hour=9, GMT_Min=late, GMT_Sec=(ROWS + 30) % 60, N1=POWER))
    assert found.channels[-1].t_s.tolist() == ROWS.tolist()


def test_power_ups_of_a_recorder_whose_date_is_unset(save):
    header = '"Byte # in record";0\n"Label";"boot";"zulu hour";"zulu min";"zulu sec";"zulu day";'
    header += '"zulu mo";"zulu year";"rpm"\n'
    rows = [
        f"7;{int(s == 0)};{hour};0;{s};0;0;0;900;9\n" for hour in (15, 9) for s in range(0, 60, 5)
    ]
    found = read_recordings(save(header + "".join(rows)))
    assert [(one.started_at, one.duration_s) for one in found] == [(None, 55)] * 2
    assert "starts at 09:00:00" in found[1].notes[0]


def test_a_power_up_of_seconds_does_not_join_the_next(save):
    counts = [*ROWS, *ROWS[:4], *(ROWS + 20)]
    starts = [START + timedelta(days=day) for day in (0, 1, 2)]
    times = [*stamps(starts[0]), *stamps(starts[1])[:4], *stamps(starts[2])]
    found = read_recordings(save(text(Session_Time=counts, GPS_Time=times, RPM=900)))
    assert [one.started_at for one in found] == starts
    assert [one.power_up for one in found] == [1, 2, 3]


def test_flights_months_apart_on_one_clock_are_separate(save):
    times = stamps() + stamps(START + timedelta(days=90))
    found = read_recordings(save(text(time=times, N1=np.tile(POWER, 2))))
    assert [one.started_at for one in found] == [START, START + timedelta(days=90)]


def test_a_bare_step_of_ten_is_seconds_only_if_milliseconds_are_impossible(recording):
    assert recording(text(time=10 * ROWS, ALT=500 + 5000 * POWER)).duration_s == 1990
    with pytest.raises(InputError, match=r"input\.time_unit"):
        recording(text(time=10 * ROWS, ALT=500 + 20 * POWER))


def test_a_climb_that_is_too_fast_doubts_the_step(recording):
    [note] = recording(text(time=ROWS, ALT=35_000 * POWER)).notes
    assert "'ALT' then changes faster" in note


@pytest.mark.parametrize(("metres", "fahrenheit"), [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_the_air_cools_with_height_in_feet_and_celsius(mapped, metres, fahrenheit):
    feet = 20_000 * POWER
    air = 18 - 0.00198 * feet
    found = mapped(ALT=feet * (0.3048 if metres else 1), OAT=air * 1.8 + 32 if fahrenheit else air)
    np.testing.assert_allclose(found.get("altitude_ft").values(), feet)
    np.testing.assert_allclose(found.get("sat_degc").values(), air)
    assert "input.units" in found.notes[0]


def test_a_probe_in_the_sun_changes_no_unit(mapped):
    found = mapped(ALT=6000 * POWER, OAT=np.where(POWER == 0, 48, 25 - 12 * POWER))
    assert (found.get("altitude_ft").unit, found.get("sat_degc").unit) == ("ft", "degC")


def test_a_monitor_set_to_celsius(mapped):
    found = mapped(RPM=800 + 1700 * POWER, EGT1=550 + 200 * POWER, CHT1=90 + 90 * POWER)
    assert found.get("cht_degc", 1).values().max() == pytest.approx(180)


def cylinders(**odd):
    return {"RPM": 800 + 1700 * POWER, **{f"EGT{n}": 1100 + 300 * POWER for n in (1, 2, 3)}, **odd}


def test_a_cylinder_that_does_not_fire_is_no_dead_probe(mapped):
    found = mapped(**cylinders(EGT4=250 + 150 * POWER, MAP=25))
    assert list(found.get("egt_degc", 1).probes()) == [1, 2, 3, 4]


def test_a_floating_input_is_dead_unless_the_settings_name_it(mapped):
    columns = cylinders(EGT4=np.random.default_rng(0).uniform(300, 1900, len(ROWS)), MAP=25)
    assert mapped(**columns).get("egt_degc", 1).numbers == (1, 2, 3)
    named = {"channels": {"EGT4": "egt_degc:1:4"}}
    assert mapped(named, **columns).get("egt_degc", 1).numbers == (1, 2, 3, 4)


def test_a_probe_that_fails_in_flight_leaves_the_mean(mapped):
    found = mapped(**cylinders(EGT4=np.where(ROWS < 150, 1100 + 300 * POWER, 9999), MAP=25))
    np.testing.assert_allclose(found.get("egt_degc", 1).recorded(), 1100 + 300 * POWER)


def test_a_channel_that_reads_nothing_gives_way(mapped):
    assert mapped(CAS=0, IAS=100 * POWER).get("airspeed_kt").source == "IAS"


def test_a_ground_switch_reads_ground_at_rest(mapped):
    speed = np.where(ROWS < 130, ROWS, 0)  # the air data is lost soon after lift-off
    switch = mapped(IAS=speed, WOW=(ROWS < 120) * 1).get("on_ground").values()
    assert switch[[0, -1]].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("N1_valid", 1, 0),
        ("N1_invalid", 0, 1),
        ("N1_status", "OK", "NCD"),
        ("Data_valid", "true", "false"),
    ],
)
def test_a_validity_flag_is_applied(mapped, name, good, bad):
    found = mapped(N1=20 + 70 * POWER, **{name: np.where(ROWS // 10 == 5, bad, good)})
    assert np.flatnonzero(np.isnan(found.get("n1_pct", 1).values())).tolist() == [*range(50, 60)]
    assert "marks 5.0%" in found.notes[0]


def test_a_flag_with_unknown_codes_is_told_and_not_applied(mapped):
    found = mapped(N1=20 + 70 * POWER, N1_flag=ROWS % 2)
    assert np.isfinite(found.get("n1_pct", 1).values()).all()
    assert "not applied" in found.notes[0]
