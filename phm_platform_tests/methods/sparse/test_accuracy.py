"""The default detector on the simulated satellite and on public data."""

import pytest
from sklearn.metrics import roc_auc_score

from benchmarks._telemetry_data import half, skab, smap_msl
from benchmarks._telemetry_events import judge, mean_average_precision
from phm_platform.methods.sparse import TelemetryDetector
from phm_platform.simulate.telemetry import (
    simulate_anomalies,
    simulate_healthy,
    simulate_manoeuvres,
)


def test_the_default_beats_the_nearest_neighbour_on_the_seven_anomalies():
    healthy, new = simulate_healthy(15_000), simulate_anomalies(15_000)
    n_altered = new.altered.reshape(-1, 50).sum(axis=1)
    is_kept = (n_altered < 2) | (n_altered >= 5)
    aucs = []
    for method in ("fused", "nearest-neighbour"):
        scores = TelemetryDetector(method=method, stride=50).fit(healthy).score_rows(new.table)
        aucs.append(roc_auc_score(n_altered[is_kept] > 0, scores[::50][is_kept]))
    assert aucs[0] >= max(0.95, aucs[1] + 0.08)


def test_each_of_the_seven_anomalies_is_one_event_although_two_come_and_go():
    new = simulate_anomalies(15_000, random_state=1)
    events = (
        TelemetryDetector().fit(simulate_healthy(10_000, random_state=1)).find_events(new.table)
    )
    assert [(event.channels[0].name,) for event in events] == [p.channels for p in new.planted]


def test_two_learned_manoeuvres_excuse_the_next_five_but_not_one_without_its_flag():
    new = simulate_manoeuvres()
    taught = untaught = TelemetryDetector().fit(simulate_healthy(15_000).assign(flag=0))
    for planted in new.planted[:2]:
        taught = taught.with_false_alarm(new.table, planted.start_row, planted.end_row)
    for detector, expected in [(untaught, [True] * 6), (taught, [False] * 5 + [True])]:
        alarms = detector.detect(new.table).alarms
        assert [alarms[p.start_row : p.end_row].any() for p in new.planted[2:]] == expected

    third = new.planted[2]
    during = new.table[third.start_row - 50 : third.end_row + 50].reset_index(drop=True)
    during.loc[100:130, "c4"] += 0.5
    assert "c4" in [event.channels[0].name for event in taught.find_events(during)]


@pytest.mark.parametrize("read", [smap_msl, skab])
def test_public_data_is_ranked_better_than_by_the_baselines(reference_data, read):
    cases = half(read(reference_data / "telemetry"), "report")[::2]
    ours, *baselines = (
        mean_average_precision(judge(cases, method=method)[0])
        for method in ("fused", "nearest-neighbour", "limits")
    )
    assert ours > max(baselines)
