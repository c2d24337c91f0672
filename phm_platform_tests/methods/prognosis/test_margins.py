import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.methods.prognosis.margins import HotDay, follow_margin, is_low

NONE = np.array([], dtype=int)


def test_a_few_take_offs_are_scaled_by_the_air_alone():
    take_offs = np.array([[531.0, -4.3, 88.0], [565.5, 11.4, 91.0]])
    law = HotDay.fit(take_offs, np.zeros(2), 30)
    expected = [804.15 * 303.15 / 268.85 - 273.15, 838.65 * 303.15 / 284.55 - 273.15]
    assert law.of_readings(take_offs) == pytest.approx(expected)


@given(st.integers(0, 100), st.integers(1, 119))
def test_the_trend_is_the_plain_line_and_median_of_the_past(seed, n):
    rng = np.random.default_rng(seed)
    cycles = np.cumsum(rng.integers(1, 4, 120))
    margins = 50 - 0.02 * cycles + 0.5 * (-1) ** np.arange(120) + rng.uniform(-0.1, 0.1, 120)
    whole = np.array(follow_margin(cycles, cycles / 2, margins, NONE, NONE))
    early = follow_margin(cycles[:n], cycles[:n] / 2, margins[:n], NONE, NONE)
    assert np.array_equal(early, whole[:, :n], equal_nan=True)
    assert early.level[-1] == np.median(margins[:n][-15:])
    loss = -np.polyfit(cycles[:n], margins[:n], 1)[0] if n >= 30 else np.nan
    assert early.loss_per_cycle[-1] == pytest.approx(loss, nan_ok=True)
    assert early.days_left[-1] == pytest.approx(early.cycles_left[-1] / 2, nan_ok=True)


def test_a_wash_restarts_the_level_and_a_repair_the_rate_too():
    cycles = np.arange(1, 101)
    margins = 30 - 0.1 * cycles + 12 * (cycles > 90)
    washed, repaired = (
        follow_margin(cycles, cycles, margins, *events) for events in [([91], NONE), (NONE, [91])]
    )
    assert washed.level[90] == repaired.level[90] == margins[90]
    assert np.isfinite(washed.loss_per_cycle[-1]) and np.isnan(repaired.loss_per_cycle[-1])


def test_the_interval_holds_the_crossing_though_the_level_wanders():
    rng, cycles, held = np.random.default_rng(0), np.arange(600), []
    for _ in range(100):
        wander = np.convolve(rng.normal(0, 0.25, 659), np.ones(60), "valid")
        margins = 60 - 0.03 * cycles + wander + rng.normal(0, 4, 600)
        trend = follow_margin(cycles, cycles, margins, NONE, NONE)
        held.append(trend.low[-1] <= 1400 <= trend.high[-1])
    assert 0.85 <= np.mean(held) <= 0.99


def test_a_low_margin_stays_low_until_it_has_clearly_recovered():
    assert is_low(np.array([11, 9, 11, 12.9, 13, 11]), 10).tolist() == [0, 1, 1, 1, 0, 0]
