"""What an engineer expects of alarms: speed, direction, systems, sisters and no blind spells."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.methods.monitoring import Monitor, find_recoveries, fit_monitor
from phm_platform.methods.monitoring.causes import AIR_DATA
from phm_platform.methods.monitoring.channels import confirmed
from phm_platform.methods.normalisation import Maintenance, Normaliser

EGT = ["takeoff_egt_degc", "cruise_egt_degc"]
GAS_PATH = [*EGT, "fuel_flow_kg_h", "n2_pct"]
SENSORS = {
    "takeoff_egt_degc": (800, 4), "cruise_egt_degc": (650, 4), "fuel_flow_kg_h": (2600, 13),
    "n2_pct": (92, 0.16), "vib1_ips": (0.4, 0.08), "oil_pressure_kpa": (330, 1),
}  # fmt: skip


def aircraft(seed, n_flights=260):
    """Two healthy engines that share two thirds of their noise."""
    levels, noise = np.array(list(SENSORS.values())).T
    shared, *own = np.random.default_rng(seed).normal(size=(3, n_flights, len(SENSORS)))
    cycles = pd.RangeIndex(1, n_flights + 1, name="cycle")
    return [
        pd.DataFrame(levels + noise * (2**0.5 * shared + each) / 3**0.5, cycles, list(SENSORS))
        for each in own
    ]


class Service(NamedTuple):
    normaliser: Normaliser
    monitor: Monitor

    def assess(self, engine, *work, sister=None):
        sister = None if sister is None else self.normaliser.transform(sister)
        history = self.normaliser.transform(engine, work)
        return self.monitor.assess(history, sister=sister, maintenance=work)

    def recoveries(self, engine, *work):
        history = self.normaliser.transform(engine, work)
        return find_recoveries(history, self.normaliser.baselines_, work).set_index("variable")


@pytest.fixture(scope="module")
def service():
    engines = [engine for seed in range(100, 110) for engine in aircraft(seed)]
    normaliser = Normaliser(dict.fromkeys(SENSORS, ())).fit(engines)
    fleet = [normaliser.transform(engine) for engine in engines]
    sisters = [fleet[number ^ 1] for number in range(len(fleet))]
    return Service(normaliser, fit_monitor(fleet, normaliser.baselines_, sisters=sisters))


@pytest.fixture
def engine():
    return aircraft(1)[0]


@given(st.lists(st.sampled_from([0, 3.2, 4, 9, -9, np.nan]), max_size=14))
def test_a_wild_value_counts_only_when_confirmed(values):
    known, expected, is_held = [value for value in values if value == value], [], False
    for now, value in enumerate(known):
        previous = known[now - 1] if now else 0
        follows_on = np.sign(value) * previous >= 3
        factor = 2 if is_held and follows_on else 1
        is_held = (
            abs(value) > 4.5 and not follows_on and max(map(abs, [0, *known[:now][-6:]])) < 4.5
        )
        expected.append(np.nan if is_held else factor * np.clip(value, -3.5, 3.5))
    found = confirmed(np.array(values, dtype=float))
    np.testing.assert_array_equal(found[~np.isnan(np.array(values, dtype=float))], expected)


@pytest.mark.parametrize("onset", [11, 100])
@pytest.mark.parametrize(
    ("variables", "size", "system", "cause"),
    [
        (EGT, 35, "gas_path", "EGT sensor"),
        (["n2_pct"], -1.5, "gas_path", "N2 sensor"),
        (["vib1_ips"], 1, "vibration", "vibration sensor"),
        (["oil_pressure_kpa"], -100, "oil", "oil pressure sensor"),
    ],
)
def test_a_large_step_alarms_at_its_second_flight(
    service, engine, onset, variables, size, system, cause
):
    engine.loc[onset:, variables] += size
    [episode] = service.assess(engine).episodes
    assert (episode.first_cycle, episode.last_cycle, episode.system) == (onset + 1, 260, system)
    assert episode.diagnosis.signatures[0] == cause and cause in episode.diagnosis.next_check


def test_one_wild_report_never_alarms(service, engine):
    engine.loc[20::24] *= np.resize([1.3, 0.7], (11, 1))
    assert not service.assess(engine).episodes


def test_a_change_too_small_to_matter_opens_nothing(service, engine):
    engine.loc[100:, "oil_pressure_kpa"] -= 6  # six times its noise, and 2 % of its reading
    assert not service.assess(engine).episodes


@pytest.mark.parametrize("work", [[], [Maintenance(100)]])
def test_an_improvement_is_a_recovery_and_the_new_baseline(service, engine, work):
    engine.loc[100:, GAS_PATH] += [-20, -20, -50, 0.8]
    assert not service.assess(engine, *work).episodes
    found = service.recoveries(engine, *work)
    assert set(found.index) == set(GAS_PATH) and set(found["cycle"]) == {100}
    assert found["change"][EGT].tolist() == pytest.approx([-20, -20], abs=3.5)
    assert found["event"].isna().all() != bool(work)
    engine.loc[115:, EGT] += 12  # still below where it was before the wash
    [episode] = service.assess(engine, *work).episodes
    assert 115 <= episode.first_cycle <= 122


def test_the_intervals_of_useless_washes_hold_zero_nine_times_in_ten(service):
    washes = [Maintenance(cycle) for cycle in (*range(40, 250, 40), 261)]
    found = pd.concat(service.recoveries(aircraft(seed)[0], *washes) for seed in range(12))
    assert found["change"].isna().tolist() == (found["cycle"] == 261).tolist()
    holds = found["change_low"] * found["change_high"] < 0
    assert 0.84 < holds[found["cycle"] < 261].mean() < 0.97


@pytest.mark.parametrize(
    ("benefit", "last_cycles"), [(0, [260]), (8, [260]), (20, range(130, 142))]
)
def test_a_wash_closes_an_alarm_only_if_the_shift_is_gone(service, engine, benefit, last_cycles):
    engine.loc[100:, EGT] += 20
    engine.loc[130:, EGT] -= benefit
    flights, [episode] = service.assess(engine, Maintenance(130))
    assert episode.last_cycle in last_cycles and flights["score"].loc[10:].notna().all()
    assert (flights["probability"][150] > 0.5) == (benefit < 20)


def test_a_repair_restarts_only_what_it_touched(service, engine):
    engine.loc[100:, [*EGT, "vib1_ips"]] += [20, 20, 1]
    flights, episodes = service.assess(engine, Maintenance(130, "repair", ("vibration",)))
    assert {e.system: e.last_cycle for e in episodes} == {"gas_path": 260, "vibration": 129}
    assert "Also" in flights["diagnosis"][120] and flights["score"].loc[10:].notna().all()


@pytest.mark.parametrize(("variables", "size"), [(EGT, 20), (["n2_pct"], -1)])
def test_one_alarm_never_hides_a_later_change(service, engine, variables, size):
    engine.loc[100:, EGT] += 20
    engine.loc[125:, variables] += size
    _, later = service.assess(engine).episodes
    assert later.first_cycle <= 128 and later.diagnosis.onset_cycle == 125
    assert next(iter(later.diagnosis.changes)) in variables


def test_a_sensor_that_comes_back_closes_its_alarm_and_opens_no_other(service, engine):
    engine.loc[100:160, "n2_pct"] += 1.2
    [episode] = service.assess(engine).episodes
    assert 160 <= episode.last_cycle <= 172


def test_the_sister_cancels_shared_noise_and_tells_air_data_from_the_engine(service):
    assert (service.monitor.channels.sister_gains[:2] < 0.93).all()
    engine, sister = aircraft(1)
    engine.loc[100:, GAS_PATH] += [20, 20, 60, 0.8]
    [alone] = service.assess(engine, sister=sister).episodes
    drifting = sister.copy()
    drifting.loc[100:, EGT] += np.arange(161)[:, None]
    [apart] = service.assess(engine, sister=drifting).episodes
    assert AIR_DATA not in apart.diagnosis.signatures
    sister.loc[100:, GAS_PATH] += [20, 20, 60, 0.8]
    [both] = service.assess(engine, sister=sister).episodes
    assert (alone.diagnosis.signatures[0], both.diagnosis.signatures[0]) == (
        "bleed leakage",
        AIR_DATA,
    )


@pytest.mark.parametrize("size", [-25, -8, 8, 25])
def test_what_happens_to_the_sister_alone_opens_no_alarm(service, size):
    engine, sister = aircraft(1)
    sister.loc[100:, GAS_PATH] += size * np.array([1, 1, 3, 0.04])
    assert not service.assess(engine, sister=sister).episodes


def test_later_flights_change_nothing_through_sisters_and_maintenance(service):
    engine, sister = aircraft(2)
    engine.loc[60:90, EGT] += 14
    engine.loc[140:, ["n2_pct", "vib1_ips"]] += 0.7
    sister.loc[75:, EGT] -= 15
    work = Maintenance(91), Maintenance(170, "repair", ("vibration",))
    whole = service.assess(engine, *work, sister=sister).flights
    for length in (62, 76, 92, 99, 141, 172, 185):
        part = service.assess(engine[:length], *work, sister=sister[:length]).flights
        pd.testing.assert_frame_equal(part, whole[:length], check_exact=True)
