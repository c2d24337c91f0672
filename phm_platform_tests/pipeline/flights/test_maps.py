from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from phm_platform.readers import QUANTITIES
from phm_platform.settings.maps import Channel
from phm_platform.simulate.flights import Fleet
from phm_platform_tests.conftest import DEMO_FLIGHTS
from phm_platform_tests.homes import TINY_FLEET
from phm_platform_tests.pipeline.stages import update

LABELS = "SELECT flight_id, phase_index, label, maps_version FROM phases ORDER BY ALL"


def add_speeds(phm, path, n1_pct, **others):
    pd.DataFrame({"time": np.arange(len(n1_pct)), "N1_1": n1_pct, **others}).to_csv(
        path, index=False
    )
    phm("add", "flights", path)


def test_any_numeric_channel_can_be_the_follower():
    assert set(get_args(Channel)) == {k for k, each in QUANTITIES.items() if not each.categorical}


def test_a_new_flight_is_labelled_by_the_stored_maps(tiny_copy, tmp_path):
    before = tiny_copy.rows(LABELS)
    new = replace(TINY_FLEET, n_flights=4).flight(0, 4)
    tiny_copy("add", "flights", new.write(tmp_path))
    after = update(tiny_copy)(LABELS)
    assert [row for row in after if row[0] != new.flight_id] == before
    assert {row[3] for row in after} == {before[0][3]}
    assert any("." in row[2] for row in after if row[0] == new.flight_id)


def test_settings_choose_the_follower_the_maps_and_the_sample(tiny_copy):
    tiny_copy.configure(
        '[maps]\nfollower = "fuel_flow_kg_h"\nmax_engine_flights = 4\n'
        '[maps.level1]\nspace = "padded"\nshape = [1, 6]\nn_classes = 2\n'
        '[maps.level2]\nneighbourhood = "step"\n'
    )
    query = update(tiny_copy)
    assert query("SELECT count(*) FROM phase_map_flights") == [(4,)]
    assert query("SELECT count(DISTINCT flight_id) FROM phases WHERE level2 > 0") == [(6,)]
    assert query("SELECT DISTINCT channel FROM phase_maps WHERE level = 2") == [("fuel_flow_kg_h",)]
    level1 = "SELECT DISTINCT n_rows, n_columns, n_classes FROM phase_maps WHERE level = 1"
    assert query(level1) == [(1, 6, 2)]


def test_maps_grow_from_no_transient_to_one_to_a_whole_flight(phm, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.1, 400)
    add_speeds(phm, tmp_path / "idle.csv", 25 + noise)
    assert update(phm)("SELECT DISTINCT label FROM phases") == [("S",)]

    rise = np.interp(np.arange(400), [200, 212], [25, 80]) + noise[::-1]
    add_speeds(phm, tmp_path / "run-up.csv", rise, ALT=np.zeros(400))
    phm.configure('[flights]\nfit_on = ["flight", "bench", "ground"]')
    query = update(phm)
    [(label, name)] = query("SELECT label, name FROM phases JOIN phase_classes USING (label)")
    assert label == "A1"
    assert name.startswith("rise 25 to ")

    phm.configure("")
    update(phm)
    whole = TINY_FLEET.flight(0, 1)
    phm("add", "flights", whole.write(tmp_path))
    query = update(phm)
    assert set(query("FROM phase_map_flights")) == {(whole.flight_id,), ("idle",)}
    assert query("SELECT count(*) FROM phases WHERE flight_id = 'run-up' AND level1 > 0") == [(1,)]


def test_the_published_tables_agree_with_each_other(tiny):
    counted = tiny.rows(
        "SELECT label, count(*) FROM phases WHERE kind <> 'S' GROUP BY ALL ORDER BY ALL"
    )
    assert counted == tiny.rows(
        "SELECT label, n_phases FROM phase_classes WHERE level2 > 0 ORDER BY ALL"
    )
    assert counted == tiny.rows(
        "SELECT label, sum(n_phases) FROM phase_map_units WHERE length(map) > 1 "
        "GROUP BY ALL ORDER BY ALL"
    )
    assert tiny.rows("SELECT DISTINCT channel FROM phase_maps WHERE level = 2") == [("t3_degc",)]
    assert tiny.rows("SELECT max(p_value) < 1e-6 FROM phase_class_anova WHERE channel = 'n2_pct'")[
        0
    ][0]


def test_a_departure_can_be_checked_against_the_samples_and_the_tube(demo):
    rows = demo.frame(
        "SELECT d.value, d.excess, s.reference_pct, t.low, t.high FROM tube_departures AS d "
        "JOIN phases AS p USING (flight_id, engine_id, phase_index) "
        "JOIN samples AS s ON (s.flight_id, s.engine_id, t_s) = (d.flight_id, d.engine_id, peak_s) "
        "JOIN phase_tubes AS t ON (t.label, t.channel, t.comparison, offset_s) = "
        "(kind || level1, d.channel, d.comparison, peak_s - window_start_s) "
        "WHERE d.channel = 'reference_pct' AND d.comparison = 'class'"
    )
    assert len(rows) > 50
    np.testing.assert_allclose(rows.value, rows.reference_pct)
    np.testing.assert_allclose(rows.excess, rows.value - rows.value.clip(rows.low, rows.high))


def test_planted_transients_rank_in_the_top_two_percent(demo):
    planted = Fleet(n_flights=DEMO_FLIGHTS).truth.odd_transients
    assert planted
    for odd in planted:
        [(share, reason)] = demo.rows(
            "SELECT rank / "
            "(SELECT count(DISTINCT (flight_id, engine_id, phase_index)) FROM tube_departures), "
            "reason FROM atypical_phases "
            "WHERE flight_id = ? AND engine_id = ? AND end_s > ? AND start_s < ? "
            "ORDER BY rank LIMIT 1",
            *(odd.flight_id, odd.engine_id, odd.start_s, odd.end_s),
        )
        assert share <= 0.02
        assert ("below" if odd.kind == "hesitation" else "above") in reason


@pytest.mark.parametrize(("channel", "extra_s"), [("t3_degc", 3), ("egt_degc", 3), ("n2_pct", 0)])
def test_a_planted_lag_shows_in_the_temperatures_alone(demo, channel, extra_s):
    [fault] = [each for each in Fleet(n_flights=DEMO_FLIGHTS).truth.faults if each.kind == "lag"]
    query = "FROM flight_delays WHERE engine_id = ? AND channel = ? ORDER BY flight_id"
    delays = demo.frame(query, fault.engine_id, channel).delay_s
    before, after = delays[: fault.onset_cycle - 1], delays[fault.onset_cycle - 1 :]
    assert np.abs(after - before.median() - extra_s).max() < 1


def test_real_take_offs_have_classes_of_their_own(phm, reference_data):
    phm("add", "flights", *sorted(reference_data.glob("flights/dashlink_*")))
    classes = update(phm)(
        """
        WITH take_offs AS (
            SELECT flight_id, engine_id, arg_max(phase_index, delta) AS phase_index, true AS is_one
            FROM phases AS rise WHERE EXISTS (
                FROM phases AS later WHERE later.flight_modes LIKE '%take-off%'
                AND (later.flight_id, later.engine_id) = (rise.flight_id, rise.engine_id)
                AND later.start_s BETWEEN rise.start_s AND rise.end_s + 30
            ) GROUP BY ALL
        )
        SELECT count(is_one), count(*), any_value(name)
        FROM phases LEFT JOIN take_offs USING (flight_id, engine_id, phase_index)
        JOIN phase_classes ON phase_classes.label = phases.kind || phases.level1
        GROUP BY phase_classes.label
        """
    )
    theirs = [(n, name) for n, size, name in classes if n > size / 2]
    assert sum(n for n, _, _ in classes) == 20
    assert sum(n for n, _ in theirs) >= 18
    assert all(name.endswith("mostly take-off") for _, name in theirs)
