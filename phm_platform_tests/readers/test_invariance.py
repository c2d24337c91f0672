"""What must not change a reading: a dead probe, a second clock, a look-alike, column order."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.readers import map_channels

T_S = np.arange(240.0)
START = datetime(2024, 5, 17, 23, 58)  # the flight crosses midnight
STAMPS = pd.Series(START + pd.to_timedelta(T_S, "s"))
seeds = st.integers(0, 2**32 - 1)


def flight(kind, seed):
    random = np.random.default_rng(seed)
    power = np.interp(T_S, np.sort(random.choice(T_S[10:-10], 4, replace=False)), [0, 1, 1, 0])
    power = pd.Series(power).rolling(15, min_periods=1).mean().to_numpy()
    power = power / power.max()

    def sensor(low, high):
        return (low + (high - low) * (power + random.normal(0, 0.004, len(T_S)))).round(1)

    columns = {"Date": STAMPS.dt.strftime("%Y-%m-%d"), "Time": STAMPS.dt.strftime("%H:%M:%S")}
    columns |= {"IAS (kt)": sensor(0, 120), "ALT (ft)": sensor(500, 1500), "TAS": sensor(0, 130)}
    if kind == "piston":
        columns |= {"RPM": sensor(800, 2500), "FF (gph)": sensor(2, 10)}
        for n in range(1, 5):
            columns |= {f"EGT{n} (F)": sensor(1000 + 20 * n, 1400), f"CHT{n} (F)": sensor(200, 390)}
    else:
        for n in (1, 2):
            columns |= {f"N1_{n} (%)": sensor(22, 90), f"EGT_{n} (C)": sensor(420, 800)}
            columns |= {f"FF_{n} (kg/h)": sensor(300, 3000), f"N1 Actual {n}": sensor(21, 89)}
    return pd.DataFrame(columns)


@pytest.fixture
def assert_same(recording):
    def reading(frame):
        found = recording(frame.to_csv(index=False))
        mapping = map_channels(found.channels)
        channels = {(c.name, c.position): np.array([c.t_s, c.values()]) for c in mapping.channels}
        return found.started_at, channels, " ".join(mapping.notes)

    def compare(frame, changed):
        (start, channels, _), (new_start, new_channels, notes) = reading(frame), reading(changed)
        assert start == new_start == START
        assert channels.keys() == new_channels.keys()
        for key, expected in channels.items():
            np.testing.assert_allclose(new_channels[key], expected, atol=1e-5, err_msg=str(key))
        return notes

    return compare


def with_column(frame, name, values, seed):
    frame = frame.copy()
    frame.insert(seed % (frame.shape[1] + 1), name, values)
    return frame


@given(
    seed=seeds,
    name=st.sampled_from(["EGT5 (F)", "EGT6 (F)", "CHT5 (F)"]),
    level=st.sampled_from([0, -40, 59, 150, 300, 700, 2030, 12_000]),
    noise=st.sampled_from([0, 0.5, 3]),
)
def test_a_dead_probe(assert_same, seed, name, level, noise):
    frame, dead = flight("piston", seed), np.random.default_rng(seed).normal(level, noise, len(T_S))
    assert repr(name[:4]) in assert_same(frame, with_column(frame, name, dead, seed))


@given(seed=seeds, name=st.sampled_from(["FF3", "N1_3", "EGT_4", "RPM 3", "Oil Press 3"]))
def test_an_unused_input(assert_same, seed, name):
    frame = flight("jet", seed)
    assert repr(name) in assert_same(frame, with_column(frame, name, 0.0, seed))


SECOND_CLOCKS = {
    "SysTime": T_S + 15.25,
    "System Time": (T_S + 9) * 1000,
    "Elapsed Time (min)": T_S / 60,
    "Session Time": T_S % 100,
    "timestamp": (STAMPS - pd.Timestamp(0)).dt.total_seconds(),
    "UTC Time": STAMPS.dt.strftime("%H:%M:%S"),
    "GPS Time": STAMPS.dt.strftime("%Y-%m-%dT%H:%M:%SZ").where(T_S > 150, "NO FIX"),
    "Run Time (h)": (1234.5 + T_S / 3600).round(1),
    "Exported": "2025-01-01 08:00:00",
}


@pytest.mark.parametrize("name", SECOND_CLOCKS)
@given(seed=seeds)
def test_a_second_clock(assert_same, seed, name):
    frame = flight("jet", seed).iloc[:, :6]
    assert_same(frame, with_column(frame, name, SECOND_CLOCKS[name], seed))


LOOK_ALIKES = {
    "jet": ["N1", "N1_1 Cmd", "APU EGT", "N1 Target 2", "FF Total", "Selected Altitude", "EGT"],
    "piston": ["EGT", "CHT", "EGT Max", "RPM Limit", "FF2", "Density Altitude", "GPS Alt"],
}


@given(seed=seeds, kind=st.sampled_from(list(LOOK_ALIKES)), which=st.integers(0, 6))
def test_a_look_alike(assert_same, seed, kind, which):
    frame = flight(kind, seed)
    values = frame.iloc[:, 5 + seed % 3] * 0.9
    assert_same(frame, with_column(frame, LOOK_ALIKES[kind][which], values, seed))


@given(seed=seeds, kind=st.sampled_from(list(LOOK_ALIKES)))
def test_the_order_of_columns(assert_same, seed, kind):
    frame = flight(kind, seed).assign(SysTime=T_S + 15)
    assert_same(frame, frame.sample(frac=1, axis=1, random_state=seed))
