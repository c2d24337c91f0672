import numpy as np
import pytest

from phm_platform.errors import InputError
from phm_platform.methods.changepoints import segment
from phm_platform.methods.phases import extract_phases
from phm_platform.methods.snapshots import guess_role, take_snapshots
from phm_platform.simulate.flights import Fleet


def snapshots_of(reference, channels, altitude=None, rate_hz=1.0):
    segments = segment(reference)
    phases = extract_phases(reference, segments.starts, segments.ends, rate_hz=rate_hz)
    return take_snapshots(
        reference,
        channels,
        phases.starts,
        phases.ends,
        phases.kinds,
        rate_hz=rate_hz,
        altitude_ft=altitude,
    )


def held(*levels_and_seconds):
    """A reference that moves to each level in 8 s."""
    steps = np.repeat(*zip(*levels_and_seconds, strict=True))
    return np.convolve(steps, np.ones(8) / 8, mode="valid")


@pytest.mark.parametrize("has_altitude", [True, False])
@pytest.mark.parametrize(("duration_s", "rate_hz"), [(1200, 2), (4000, 0.5)])
def test_snapshots_lie_in_the_true_take_off_and_cruise(has_altitude, duration_s, rate_hz):
    odd_share = 0.35 if has_altitude else 0
    fleet = Fleet(n_flights=4, duration_s=duration_s, rate_hz=rate_hz, odd_flight_share=odd_share)
    for flight in fleet.flights():
        channels = flight.channels
        altitude = channels["ALT"] if has_altitude else None
        taken = snapshots_of(channels["N1_1"], {"altitude": channels["ALT"]}, altitude, rate_hz)
        for regime, mode in [("takeoff", "take-off"), ("cruise", "cruise")]:
            during = (taken[regime].start_s <= flight.t_s) & (flight.t_s < taken[regime].end_s)
            assert np.mean(flight.flight_phase[during] == mode) > 0.7
        assert taken["takeoff"].values["altitude"] < 2500


def test_a_pistons_run_up_is_not_its_take_off():
    rpm_pct = held((35, 200), (80, 70), (35, 100), (97, 400), (88, 900), (55, 300), (35, 200))
    egt = 300 + 5 * rpm_pct
    egt[400] = 1023
    taken = snapshots_of(rpm_pct, {"egt": egt, "cht": np.full_like(egt, np.nan)})
    assert taken["takeoff"].values == {"egt": pytest.approx(785)}
    assert taken["cruise"].values == {"egt": pytest.approx(740)}


def test_what_was_not_flown_gives_no_snapshot():
    idling = held((0, 100), (22, 900), (0, 100))
    assert snapshots_of(idling, {}) == snapshots_of(np.full(500, np.nan), {}) == {}
    assert snapshots_of(np.full(5, 90.0), {}) == {}
    run_up = held((22, 200), (95, 200), (22, 200))
    assert "takeoff" not in snapshots_of(run_up, {}, np.zeros_like(run_up))
    cruising = np.full(900, 80.0)
    assert list(snapshots_of(cruising, {}, np.full(900, 35_000))) == ["cruise"]


def test_channels_must_match_the_reference():
    with pytest.raises(InputError, match="one length"):
        take_snapshots(np.ones(9), {"egt": np.ones(8)}, [0], [9], ["S"])


@pytest.mark.parametrize(
    ("role", "names"),
    [
        (
            "engine",
            "EGT|T50|sensor_4|s21|n2_rpm|N1 vib|EGT margin (°C)|oil_temp|fuel_flow_kgh|Ps30",
        ),
        ("context", "oat_degc|setting1|op_setting_3|Altitude [ft]|Mach|N1 (%)|temp_c|AmbientTemp"),
        ("ignored", "RUL|true_rul|Unnamed: 0|flight_no|CSN|label|aircraft_id|cycles_to_failure"),
    ],
)
def test_roles_are_guessed_from_names(role, names):
    assert {name: guess_role(name) for name in names.split("|")} == dict.fromkeys(
        names.split("|"), role
    )
