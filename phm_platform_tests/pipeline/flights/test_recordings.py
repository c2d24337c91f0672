import numpy as np
import pandas as pd
import pytest

from phm_platform.errors import InputError
from phm_platform.methods import changepoints
from phm_platform.methods.phases import extract_phases, score_moves
from phm_platform.pipeline.records.profile import Profile, settle_profile
from phm_platform.pipeline.records.raw_files import read_channels, read_description, write_channels
from phm_platform.pipeline.records.recordings import cut_into_flights, resample_flight
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.outcomes import carry_out
from phm_platform.pipeline.runner.stage import Result
from phm_platform.readers import Channel, ReadOptions, map_channels, read_recordings
from phm_platform.settings import Settings
from phm_platform.warehouse.declaration import to_arrow
from phm_platform.warehouse.files import read_file
from phm_platform.warehouse.tables.flights.recordings import RawChannels, Samples

TURBINE = Profile("n1_pct", 100.0, 1.0)
T_S = np.arange(0, 2000, 0.5)


def channel(name, times, levels, unit=""):
    return Channel(name, unit, T_S, np.interp(T_S, times, levels))


def resampled(channels, profile=TURBINE):
    for flight in cut_into_flights(channels, map_channels(channels)):
        yield flight, resample_flight(flight.channels, "A", flight.duration_s, profile, Settings())


@pytest.mark.parametrize("floor", [0, 0.15])
def test_mach_alone_splits_flights_and_no_sample_is_lost(floor):
    times = [100, 130, 800, 830, 950, 1050, 1100, 1130, 1800, 1830]
    fan = channel("N1", times, [20, 90, 80, 20, 0, 0, 20, 90, 80, 20])
    mach = channel("MACH", times, np.maximum([0, 0.6, 0.6, 0, 0, 0, 0, 0.6, 0.6, 0], floor))
    flights = cut_into_flights([fan, mach], map_channels([fan, mach]))
    assert [flight.kind for flight in flights] == ["flight", "flight"]
    assert 950 < flights[1].offset_s < 1050
    assert np.concatenate([f.channels[0].values for f in flights]).tolist() == fan.values.tolist()


def test_a_full_scale_word_is_seen_before_units_are_converted():
    flow = channel("FF", [0], [2700], "pph")
    flow.values[1000:1400] = 16368
    [(flight, found)] = resampled([channel("N1", [0], [85]), flow])
    assert flight.kind == "bench"
    assert found.samples["fuel_flow_kg_h"].max() == pytest.approx(1224.7, abs=0.1)
    quality = pd.DataFrame(found.quality).set_index("channel").loc["FF"]
    assert (quality.invalid_share, quality.missing_share) == pytest.approx((0.1, 0.1))


def test_the_core_reveals_a_frozen_fan():
    fan = channel("N1", [0, 500, 1500, 2000], [20, 80, 80, 20])
    core = channel("N2", [0, 500, 900, 1100, 1500, 2000], [60, 95, 95, 65, 95, 60])
    [(_, found)] = resampled([fan, core])
    assert found.samples["n1_pct"].isna().mean() == pytest.approx(0.5, abs=0.01)


def test_a_pistons_reference_is_a_share_of_its_full_scale():
    piston = [channel("E1 RPM", [0], [1350])]
    [(_, found)] = resampled(piston, Profile("rpm", 2700.0, 1.0))
    assert found.samples["reference_pct"].to_numpy() == pytest.approx(50)
    with pytest.raises(InputError, match="no n1_pct"):
        list(resampled(piston))


@pytest.mark.parametrize("step", [0.125, 0.01])
@pytest.mark.parametrize("t_s", [6.0 * np.arange(500), np.arange(500) ** 1.1])
def test_channels_are_stored_exactly(phm, step, t_s):
    values = step * np.random.default_rng(0).integers(900, size=500)
    values[7] = np.nan
    file = write_channels(phm.home, "f", [Channel("N1", "%", t_s, values)], ReadOptions())
    [found] = read_channels(phm.folder / file.path)
    np.testing.assert_array_equal(found.values, values)
    np.testing.assert_allclose(found.t_s, t_s, rtol=1e-15)


@pytest.mark.parametrize("n_samples", [500, 60_000])
def test_channels_that_are_passed_over_change_no_mapping(phm, n_samples):
    t_s = np.arange(float(n_samples))
    recorded = {"cabin": t_s, "N1": 80 + t_s % 3, "N1 valid": 1.0 * (t_s > 9), "EGT": 600 + t_s % 5}
    channels = [Channel(name, "", t_s, values) for name, values in recorded.items()]
    path = phm.folder / write_channels(phm.home, "f", channels, ReadOptions()).path
    read = read_channels(path, ReadOptions())
    assert [len(channel.values) for channel in read] == [0, *[n_samples] * 3]
    fan, exhaust = map_channels(read).channels
    np.testing.assert_array_equal(fan.values(), np.where(t_s > 9, recorded["N1"], np.nan))
    np.testing.assert_array_equal(exhaust.values(), recorded["EGT"])


def test_a_stored_description_serves_only_the_settings_that_it_was_made_with(phm):
    channels = [channel("N1", [0], [85]), channel("mystery", [0], [600])]
    path = phm.folder / write_channels(phm.home, "f", channels, ReadOptions()).path
    mapped = ReadOptions(channels={"mystery": "egt_degc"})
    assert [row["canonical"] for row in read_description(path, ReadOptions())] == ["n1_pct", None]
    assert [row["canonical"] for row in read_description(path, mapped)] == ["n1_pct", "egt_degc"]


@pytest.mark.parametrize(("on_ground", "status"), [(1.0, "done"), (2.0, "failed")])
def test_samples_are_validated_before_they_are_written(phm, on_ground, status):
    [(_, found)] = resampled([channel("N1", [0], [85])])
    samples = found.samples.assign(on_ground=on_ground, egt_degc=np.nan)
    outcome = carry_out(phm.home, "flight_id", ("f", lambda: Result({Samples: samples})))
    stored = [read_file(phm.folder / file.path) for file in outcome.files]
    assert outcome.status == status
    assert stored == (
        [to_arrow(Samples, samples.assign(flight_id="f"))] if status == "done" else []
    )


@pytest.mark.parametrize(
    ("names", "reference"),
    [(["rpm", "n2_pct"], "n2_pct"), (["n2_pct", "n1_pct"], "n1_pct"), (["rpm"], "rpm")],
)
def test_the_reference_is_the_fan_then_the_core_then_the_shaft(phm, names, reference):
    rows = {"flight_id": "f", "channel": names, "canonical": names, "n_samples": 9}
    with open_home(phm.home) as (store, settings), store.session():
        store.insert(RawChannels, pd.DataFrame(rows).assign(native_rate_hz=1.0))
        assert settle_profile(store, settings.flights).reference == reference


def engines_of(path):
    [recording] = read_recordings(path)
    for flight, found in resampled(recording.channels):
        for _, samples in found.samples.groupby("engine_id"):
            fan = samples["n1_pct"].to_numpy()
            segments = changepoints.segment(fan)
            yield flight, samples, extract_phases(fan, segments.starts, segments.ends, rate_hz=1)


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("split_segments_1", ["flight"] * 5),
        ("split_segments_multiple_types", ["partial", *["flight"] * 14, "partial"]),
    ],
)
def test_airline_recordings_of_many_flights(reference_data, name, kinds):
    engines = list(engines_of(reference_data / f"flights/fds_hdf5/{name}.hdf5"))
    assert [flight.kind for flight, _, _ in engines[::2]] == kinds
    assert not any(((s["n1_pct"] < 15) & (s["airspeed_kt"] > 100)).any() for _, s, _ in engines)
    whole = [score_moves(s["n1_pct"].to_numpy(), phases).is_whole for _, s, phases in engines]
    assert np.concatenate(whole).mean() >= 0.95


def test_invalid_words_make_no_transient(reference_data):
    for _, samples, phases in engines_of(reference_data / "flights/ntsb/TableResolution.csv"):
        assert samples["n1_pct"].max() < 86
        assert [kind for kind in phases.kinds if kind != "S"] == ["D"]  # the final run-down
