import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.monitoring import (
    Case,
    FleetMap,
    Monitor,
    MonitorOptions,
    fit_monitor,
    match_signatures,
)
from phm_platform.methods.monitoring.budgets import count_episodes, lowest_threshold
from phm_platform.methods.monitoring.detector import Detector, exact
from phm_platform.methods.monitoring.training import LARGE_STEP
from phm_platform.methods.normalisation import Normaliser
from phm_platform.simulate.snapshots import SnapshotFleet
from phm_platform_tests.methods.normalisation.test_normalisation import histories_of

FLEET = SnapshotFleet(n_engines=50, n_flights=300, n_variables=4, n_faulty=25, seed=11)
VARIABLES = ("egt_degc", "fuel_flow_kgh", "n2_pct", "sensor_4")


@pytest.fixture(scope="module")
def normaliser():
    return Normaliser(dict.fromkeys(VARIABLES, ("oat_degc",))).fit(histories_of(FLEET))


@pytest.fixture(scope="module")
def fleet(normaliser):
    return [normaliser.transform(history) for history in histories_of(FLEET)]


@pytest.fixture(scope="module")
def monitor(normaliser, fleet):
    return fit_monitor(fleet, normaliser.baselines_, use=["sensor_4"], follows_use=["n2_pct"])


@pytest.fixture
def engine():
    """A healthy engine of another fleet, for a test to damage."""
    return histories_of(SnapshotFleet(1, 200, 4, seed=2))[0]


def test_the_threshold_spends_its_allowance_without_exceeding_it():
    scores = np.random.default_rng(0).normal(size=20000)
    assert 16 <= count_episodes(scores, lowest_threshold(scores, 20)) <= 20


@given(st.integers(0, 1000), st.integers(0, 5), st.integers(1, 9))
def test_evidence_follows_its_definition(seed, n_flights, n_bits):
    rng = np.random.default_rng(seed)
    weights, bases = exact(rng.uniform(0, 3, (n_bits, 2))), exact(rng.uniform(-9, 0, 2))
    detector = Detector((LARGE_STEP,) * n_bits, 10, np.ones((n_bits, 3)), weights, bases)
    bits = rng.random((n_flights, 3, 2, n_bits)) < 0.3
    expected = (bits @ weights + bases).max(axis=(2, 3))
    np.testing.assert_array_equal(detector.evidence(bits), expected)


def test_steps_are_caught_within_the_budget_though_the_fit_saw_them_unlabelled(monitor, fleet):
    onsets = [*FLEET.onsets.values(), *[FLEET.n_flights + 1] * 25]
    n_false, n_healthy, delays = 0, 0, []
    for history, onset in zip(fleet, onsets, strict=True):
        flights, episodes = monitor.assess(history)
        n_healthy += flights["score"].loc[: onset - 1].count()
        n_false += sum(episode.first_cycle < onset for episode in episodes)
        delays += [e.first_cycle - onset for e in episodes if e.first_cycle >= onset][:1]
    assert 1000 * n_false / n_healthy <= 2
    assert len(delays) >= 0.9 * 25 and np.median(delays) <= 13


def test_a_step_is_dated_sized_matched_and_stays_in_alarm(monitor, normaliser, engine):
    engine.loc[120:, ["egt_degc", "fuel_flow_kgh", "n2_pct"]] += [15, 75, -0.5]
    flights, [episode] = monitor.assess(normaliser.transform(engine))
    diagnosis = episode.diagnosis
    assert (diagnosis.kind, diagnosis.onset_cycle, episode.last_cycle) == ("step", 120, 200)
    expected = {"egt_degc": 15, "fuel_flow_kgh": 75, "n2_pct": -0.5}
    assert diagnosis.changes == pytest.approx(expected, rel=0.2)
    assert "core deterioration" in diagnosis.signatures
    assert flights["mahalanobis"].loc[120:].min() > flights["mahalanobis"].loc[:119].max()


@pytest.mark.parametrize(("fault", "size"), [("drift", 6), ("scatter", 3)])
def test_the_kind_of_change_is_told(monitor, normaliser, fault, size):
    planted = SnapshotFleet(1, 200, 4, n_faulty=1, fault=fault, fault_size=size, seed=2)
    [history] = histories_of(planted)
    history.loc[[60, 85], "egt_degc"] = 9999
    [episode] = monitor.assess(normaliser.transform(history)).episodes
    assert episode.diagnosis.kind == fault
    assert episode.diagnosis.onset_cycle == pytest.approx(planted.onsets["E001"], abs=10)


def test_neither_a_change_of_use_nor_one_wild_value_is_an_alarm(monitor, normaliser, engine):
    engine.loc[120:, "sensor_4"] += 6
    engine.loc[80, "egt_degc"] = 9999
    flights, episodes = monitor.assess(normaliser.transform(engine))
    assert not episodes and not flights["alarm"].any()
    assert flights["diagnosis"][200].startswith("change of use")
    assert flights["diagnosis"][[9, 10]].tolist() == ["insufficient history", "healthy"]


@pytest.mark.parametrize(
    ("variable", "shift", "use_shift", "is_alarm"),
    [
        ("n2_pct", 0.3, 0, True),
        ("n2_pct", 0.3, 6, False),
        ("n2_pct", 0.8, 6, True),
        ("egt_degc", 9, 6, True),
    ],
)
def test_a_change_of_use_excuses_only_small_moves_of_what_follows_it(
    monitor, normaliser, engine, variable, shift, use_shift, is_alarm
):
    engine.loc[120:, [variable, "sensor_4"]] += [shift, use_shift]
    history = normaliser.transform(engine)
    flights = monitor.assess(history).flights
    assert flights["alarm"].any() == is_alarm
    assert sum(term.log_odds for term in monitor.explain(history, 140)) == flights["score"][140]


def test_appending_flights_never_changes_an_earlier_output(monitor, normaliser, engine):
    engine.loc[90:, "egt_degc"] += 0.3 * np.arange(111)
    engine.loc[::7, "n2_pct"] = np.nan
    engine.loc[100:, ["n2_pct", "sensor_4"]] += [0.3, 6]
    engine.loc[[41, 112], "fuel_flow_kgh"] = 9999
    whole = Monitor.from_arrays(monitor.to_arrays()).assess(normaliser.transform(engine)).flights
    assert whole["alarm"].any()
    for length in (1, 9, 41, 113, 130, 199):
        part = monitor.assess(normaliser.transform(engine[:length])).flights
        pd.testing.assert_frame_equal(part, whole[:length], check_exact=True)


def test_contributions_add_up_to_every_score(monitor, normaliser, engine):
    engine.loc[120:, ["egt_degc", "n2_pct"]] += [15, -0.8]
    history = normaliser.transform(engine)
    for cycle, score in monitor.assess(history).flights["score"].loc[40::8].items():
        assert sum(term.log_odds for term in monitor.explain(history, cycle)) == score
    fired = [term for term in monitor.explain(history, 135) if term.indicator]
    assert {(t.variable, t.direction) for t in fired} == {("egt_degc", "rise"), ("n2_pct", "fall")}
    assert any("below normal" in t.words and t.cycles[0] <= 120 <= t.cycles[1] for t in fired)


def test_a_sensor_that_is_no_longer_recorded_lets_its_alarm_close(monitor, normaliser, engine):
    engine.loc[70:, "egt_degc"] += 20
    engine.loc[90:, "egt_degc"] = np.nan
    [episode] = monitor.assess(normaliser.transform(engine)).episodes
    assert episode.last_cycle < 170


def test_a_nearly_constant_sensor_shows_no_trend(monitor):
    rng = np.random.default_rng(0)
    histories = [pd.DataFrame({"n2_pct": 1.0 * (rng.random(200) < 0.02)}) for _ in range(8)]
    normaliser = Normaliser({"n2_pct": []}).fit(histories)
    is_trend = [bit.test == "slope_up" for bit in monitor.detector.indicators]
    bits = np.concatenate([monitor.bits(normaliser.transform(history)) for history in histories])
    assert any(is_trend) and bits[:, VARIABLES.index("n2_pct")][..., is_trend].mean() < 0.02


def test_confirmed_cases_teach_a_signature_and_rejected_ones_silence_their_like(
    monitor, normaliser, fleet
):
    def refit(label):
        cases = [Case(i, onset + 30, label) for i, onset in enumerate(FLEET.onsets.values())]
        return fit_monitor(fleet, normaliser.baselines_, use=["sensor_4"], cases=cases[:15])

    def n_caught(model):
        others = zip(fleet[15:25], list(FLEET.onsets.values())[15:], strict=True)
        return sum(model.assess(history).flights["alarm"][onset + 40] for history, onset in others)

    confirmed, rejected = refit("probe fouling"), refit("healthy")
    assert confirmed.assess(fleet[20]).episodes[-1].diagnosis.signatures[0] == "probe fouling"
    assert n_caught(rejected) < n_caught(monitor) <= n_caught(confirmed)


@pytest.mark.parametrize(
    ("changes", "first_match"),
    [
        ({"takeoff_egt_degc": 5, "cruise_fuel_flow_kg_h": 3, "N2": 2.5}, "bleed leakage"),
        ({"DEGT": 1, "GWFM": 7, "GPCN25": -1}, "fuel flow indication"),
        ({"egt_margin": 6}, "improvement (unrecorded wash or repair)"),
        ({"ps3": 8, "wfe": 9, "xn25": 4, "t3": 4, "t495": 3, "t25": -4}, "low-pressure turbine"),
        ({"egt": 2.2, "ff": 0, "n2": 0, "vibration": 9}, None),
        ({"egt_delay_s": 30, "takeoff_egt_degc": 0, "ff": 0, "n2": 0}, None),
    ],
)
def test_signatures(changes, first_match):
    matches = match_signatures(changes)
    assert matches[0].startswith(first_match) if first_match else not matches


def test_a_faulty_engine_leaves_the_healthy_part_of_the_map(normaliser, fleet, engine):
    fleet_map = FleetMap.from_arrays(FleetMap().fit([h.departures for h in fleet]).to_arrays())
    engine.loc[120:, "egt_degc"] += 9
    places = fleet_map.predict(normaliser.transform(engine).departures)
    typical = fleet_map.units()["egt_degc"].loc[list(map(tuple, places))].to_numpy()
    assert typical[130:].mean() > typical[:119].mean() + 1.2


def test_impossible_requests_are_refused(normaliser, fleet):
    with pytest.raises(NotEnoughDataError):
        fit_monitor(fleet, normaliser.baselines_, use=VARIABLES)
    with pytest.raises(InputError, match="lookback of 42"):
        MonitorOptions(lookback=30)
