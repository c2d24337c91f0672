from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from phm_platform.errors import InputError
from phm_platform.readers import find_sources, map_channels, read_recordings
from phm_platform_tests.readers import samples
from phm_platform_tests.readers.samples import (
    CSV,
    EGT,
    FRAME,
    N1,
    TIME,
    assert_is_the_flight,
    by_name,
)


@pytest.mark.parametrize("form", samples.FORMATS)
def test_formats_are_told_by_content(recording, form):
    assert_is_the_flight(recording(samples.FORMATS[form], "flight.dat"))


def test_channels_on_one_time_base_share_it(recording):
    first, second = recording(CSV).channels
    assert first.t_s is second.t_s


def test_sparse_rows_give_each_channel_its_own_rate(recording):
    found = by_name(recording("t,a,b,mode\n0,1,,up\n0.5,2,7,\n1,3,,down\n1.5,4,8\n"))
    assert (found["b"].t_s.tolist(), found["b"].values.tolist()) == ([0.5, 1.5], [7, 8])
    assert [found["mode"].states[int(code)] for code in found["mode"].values] == ["up", "down"]


@pytest.mark.parametrize("order", ["time", "parameter"])
def test_a_long_table(recording, order):
    long = (
        FRAME.assign(PHASE="climb")
        .melt("time", var_name="parameter")
        .sort_values(order, kind="stable")
    )
    long["unit"] = long["parameter"].map({"EGT_1": "degF"})
    found = recording(long.to_csv(index=False))
    assert_is_the_flight(found)
    assert (by_name(found)["EGT_1"].unit, by_name(found)["PHASE"].states) == ("degF", ("climb",))


def test_a_row_per_time_and_engine(recording):
    rows = "".join(f"{t},007,{t + 20}\n{t},008,{t + 50}\n" for t in range(12))
    found = map_channels(recording("time,ESN,N1\n" + rows).channels)
    assert found.serials == {1: "007", 2: "008"}
    assert found.get("n1_pct", 2).values().tolist() == list(range(50, 62))


def test_a_long_table_whose_aircraft_channels_name_no_engine(recording):
    rows = "".join(f"{t},1,N1,20\n{t},2,N1,50\n{t},,ALT,900\n" for t in range(3))
    found = map_channels(recording("time,engine,parameter,parameter_value\n" + rows).channels)
    assert {(c.name, c.position): c.values().tolist() for c in found.channels} == {
        ("n1_pct", 1): [20] * 3,
        ("n1_pct", 2): [50] * 3,
        ("altitude_ft", None): [900] * 3,
    }


def test_an_engine_named_only_in_its_first_row(recording):
    found = map_channels(recording("time,engine,N1\n0,1,20\n1,,21\n0,2,50\n1,,51\n").channels)
    assert [c.values().tolist() for c in found.channels] == [[20, 21], [50, 51]]


def test_words_in_parquet_split_flights_and_name_states(save):
    frame = pd.concat(
        [FRAME.assign(tail=tail, mode="up") for tail in ("Y", "X")], ignore_index=True
    )
    frame.loc[41:, "mode"] = "down"
    first, second = read_recordings(save(samples.written(frame.to_parquet)))
    mode = by_name(first)["mode"]
    assert (first.aircraft_id, second.aircraft_id) == ("X", "Y")
    assert [mode.states[int(code)] for code in mode.values[:2]] == ["up", "down"]


def test_a_table_of_several_aircraft_is_never_one_recording(save):
    rows = "".join(f"{t},{tail},50\n" for tail in ("A", "B") for t in range(12))
    found = read_recordings(save("time,tail,N1\n" + rows))
    assert [(one.name, one.aircraft_id) for one in found] == [("flight-A", "A"), ("flight-B", "B")]


@pytest.mark.parametrize(
    ("name", "content", "aircraft"),
    [
        ("flight.csv", CSV, None),
        ("N1_test.csv", CSV, None),
        ("flight.csv", "time,tail,N1\n0,007,1\n1,007,2\n", "007"),
        ("flight.csv", "time,tail,N1\n0,UNKNOWN,1\n1,UNKNOWN,2\n", None),
        ("flight.csv", "Aircraft Tail Number:,N652GD\n" + CSV, "N652GD"),
        ("flight.csv", '#airframe_info, system_id="25B2"\n' + CSV, "25B2"),
        ("flight.csv", '#airframe_info, system_id="000000000"\n' + CSV, None),
        ("a_N550ND_3.csv", CSV, "N550ND"),
        ("652200111141225.csv", CSV, "652"),
    ],
)
def test_the_aircraft(recording, name, content, aircraft):
    assert recording(content, name).aircraft_id == aircraft


def test_the_aircraft_by_pattern(recording):
    assert recording(CSV, "F-GKXA_12.csv", aircraft_pattern="^(.*)_").aircraft_id == "F-GKXA"


def test_hdf5_masks_rates_offsets_and_states(recording):
    def fill(root):
        root.attrs["start_timestamp"] = 86_400
        samples.add_parameter(
            root, "N1", [80, 0, 81], [0, 1, 0], frequency=2, supf_offset=0.25, units=b"%"
        )
        samples.add_parameter(root, "Gear", [1, 0], values_mapping='{"0": "Air", "1": "Ground"}')

    found = recording(samples.hdf5(fill))
    n1 = by_name(found)["N1"]
    assert (n1.unit, n1.t_s.tolist()) == ("%", [0.25, 0.75, 1.25])
    np.testing.assert_array_equal(n1.values, [80, np.nan, 81])
    assert by_name(found)["Gear"].states == ("Air", "Ground")
    assert found.started_at == datetime(1970, 1, 2)


def test_groups_tell_engines_apart_and_may_have_their_own_times(recording):
    variables = {
        "engine1": {"time": [0, 1], "N1": [20, 21]},
        "engine2": {"N1": {"time": [0.5, 1.5, 2.5], "data": [50, 51, 52]}},
        "apu": {"time": [0, 1], "EGT": [400, 401]},
    }
    found = map_channels(recording(samples.matlab(variables)).channels)
    assert {(c.name, c.position): c.t_s.tolist() for c in found.channels} == {
        ("n1_pct", 1): [0, 1],
        ("n1_pct", 2): [0.5, 1.5, 2.5],
    }


def test_packed_netcdf_variables(recording):
    def fill(root):
        root.update({"time": [0, 1, 2], "N1": np.array([100, -1, 104], np.int16)})
        root["time"].attrs["units"] = "minutes since 2024-03-15"
        root["N1"].attrs.update({"scale_factor": 0.5, "add_offset": 10, "_FillValue": -1})

    [fan] = recording(samples.hdf5(fill)).channels
    assert (fan.t_s.tolist(), fan.values.tolist()) == ([0, 120], [60, 62])


def test_unsigned_matlab_data_becomes_float(recording):
    struct = {"data": np.array([200, 100], np.uint8), "Rate": 4, "Units": ""}
    [channel] = recording(samples.matlab({"FF_1": struct})).channels
    assert (np.diff(channel.values).tolist(), channel.t_s.tolist()) == ([-100], [0, 0.25])


def column(values, header=""):
    return header + "".join(f"{value}\n" for value in values)


CHANNEL_FILES = {
    "time.txt": column(TIME + 9),
    "N1_1.txt": column(N1).replace(".", ","),
    "EGT_1.txt": column(EGT, "Exhaust temperature\ndeg F\n"),
}


def test_a_folder_of_channel_files_is_one_source(save, tmp_path):
    for name, content in CHANNEL_FILES.items():
        save(content, f"day/run.1/{name}")
    for name in ("day/a.csv", "day/README.md", "day/.hidden", "day/~$a.xlsx"):
        save(CSV, name)
    assert find_sources([tmp_path, tmp_path / "day"]) == [
        tmp_path / "day/a.csv",
        tmp_path / "day/run.1",
    ]
    [found] = read_recordings(tmp_path / "day/run.1")
    assert_is_the_flight(found)
    assert (found.name, by_name(found)["EGT_1"].unit) == ("run.1", "deg F")


def test_channel_files_with_their_own_times(save, tmp_path):
    save(FRAME[["time", "N1_1"]].to_csv(index=False), "run/N1_1.csv")
    save("10.5,600\n20.5,610\n", "run/EGT_1.csv")
    found = by_name(read_recordings(tmp_path / "run")[0])
    assert (found["N1_1"].t_s.tolist(), found["EGT_1"].t_s.tolist()) == (list(TIME), [10.5, 20.5])


def test_channel_files_of_different_lengths_are_refused(save, tmp_path):
    save(column(TIME), "run/time.txt")
    save(column(N1[::2]), "run/N1.txt")
    with pytest.raises(InputError, match="'N1' has 20 values and 'time' 40"):
        read_recordings(tmp_path / "run")


def test_an_archive_of_several_recordings(save, tmp_path):
    members = {f"run/{name}": content for name, content in CHANNEL_FILES.items()}
    members |= {"../../outside.csv": CSV, "empty.csv": ""}
    found = read_recordings(save(samples.zipped(members), "a/b/all.zip"))
    assert [one.name for one in found] == ["outside", "run"]
    assert "empty.csv: holds no data" in found[0].notes[-1]
    assert [path.name for path in tmp_path.rglob("*.*")] == ["all.zip"]


@pytest.mark.parametrize(
    ("source", "aircraft", "start", "channel", "mean"),
    [
        (
            "dashlink_mat/666200402020631.mat",
            "666",
            "2004-02-02 06:30",
            "fuel_flow_kg_h",
            (300, 700),
        ),
        (
            "dashlink_parquet/652200111141225.parquet",
            "652",
            "2001-11-14 12:24",
            "fuel_flow_kg_h",
            (300, 700),
        ),
        ("fds_hdf5/Specimen_Flight.hdf5", None, "2012-12-30 19:09", "egt_degc", (400, 700)),
        ("citation_ii/Reference_Data", None, "2018-03-12 08:34", "fuel_flow_kg_h", (150, 300)),
        ("citation_ii/Our-data", None, "None", "fuel_flow_kg_h", (150, 300)),
        ("ntsb/486142.csv", "N652GD", "None", "n1_pct", (60, 95)),
        (
            "g1000_sr22t/log_220417_125002_LFQA.csv",
            "25B289D04",
            "2022-04-17 12:48",
            "cht_degc",
            (100, 200),
        ),
    ],
)
def test_public_recordings(reference_data, source, aircraft, start, channel, mean):
    [found] = read_recordings(reference_data / "flights" / source)
    assert (found.aircraft_id, str(found.started_at)[:16]) == (aircraft, start)
    assert mean[0] < np.nanmean(map_channels(found.channels).get(channel, 1).values()) < mean[1]


@pytest.mark.parametrize("label", ["2", "right"])
def test_an_engine_column_may_state_a_position(recording, label):
    found = map_channels(recording(f"time,engine,N1\n0,{label},20\n1,{label},21\n").channels)
    assert (found.positions, found.serials) == ([2], {})


def test_matlab_channels_equal_those_that_scipy_loads(reference_data):
    path = reference_data / "flights/dashlink_mat/666200402020631.mat"
    expected = loadmat(path, simplify_cells=True)
    [found] = read_recordings(path)
    assert len(found.channels) == 186
    for channel in found.channels:
        np.testing.assert_array_equal(channel.values, expected[channel.name]["data"])
        assert channel.t_s[1] == 1 / expected[channel.name]["Rate"]
    assert by_name(found)["FF_1"].unit == "LBS/HR"
