"""JSON, netCDF, TDMS and MDF, and what is said of that which is not read."""

import json
import sys
from datetime import UTC, datetime

import h5py
import numpy as np
import pandas as pd
import pytest

from phm_platform.errors import InputError
from phm_platform_tests.readers import samples
from phm_platform_tests.readers.samples import EGT, FRAME, N1, TIME, assert_is_the_flight, by_name

START = datetime(2024, 5, 17, 9, 30)
SINCE_2000 = TIME + (START - datetime(2000, 1, 1)).total_seconds()


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_json(orient="records", indent=2),
        FRAME.to_json(orient="split").encode("utf-16"),
        FRAME.to_json(orient="columns"),
        json.dumps(FRAME.to_dict("list"), indent=1),
        FRAME.to_json(orient="records", lines=True) + '{"time": 40, "N1',
        '{"exported by": "cell 2"}\n' + samples.CSV,
    ],
    ids=range(6),
)
def test_the_shapes_of_json(recording, content):
    assert_is_the_flight(recording(content))


def test_json_with_nested_records_beside_its_aircraft_and_units(recording):
    rows = [{"time": t, "engine2": {"egt": 900 + t}, "tags": [1]} for t in range(3)]
    found = recording(json.dumps({"tail": "G-TEST", "units": {"engine2 egt": "F"}, "rows": rows}))
    assert (found.aircraft_id, by_name(found)["engine2 egt"].unit) == ("G-TEST", "F")
    assert "'tags'" in found.notes[0]


def test_json_whose_records_share_no_key_cannot_fill_the_memory(recording):
    with pytest.raises(InputError, match="unpacks to more than"):
        recording(json.dumps([{f"k{row % 9000}": 1} for row in range(9000)]))


def netcdf4(root):
    root.update({"time": SINCE_2000, "N1_1": N1, "EGT_1": EGT})
    for name, unit in [("time", "seconds since 2000-01-01"), ("EGT_1", "K")]:
        root[name].attrs["units"] = np.array([unit], h5py.string_dtype())


@pytest.mark.parametrize(
    "content",
    [
        samples.hdf5(netcdf4),
        samples.classic_netcdf(
            {
                "obs": (TIME / 60, "minutes since 2024-05-17 11:30:00 +02:00"),
                "N1_1": (N1, "%"),
                "EGT_1": (EGT, "K"),
            }
        ),
    ],
    ids=["4", "classic"],
)
def test_netcdf_keeps_its_origin_and_units(recording, content):
    found = recording(content)
    assert_is_the_flight(found)
    assert (found.started_at, by_name(found)["EGT_1"].unit) == (START, "K")


def test_tdms_waveforms_have_their_own_starts_and_steps(recording):
    def waveform(late_s, step_s, unit):
        start = np.datetime64(START, "us") + np.timedelta64(late_s, "s")
        return {"wf_start_time": start, "wf_increment": step_s, "unit_string": unit}

    channels = [
        ("Engine 2", "N1", N1, waveform(0, 0.5, "%")),
        ("x", "EGT", EGT, waveform(3, 2.0, "K")),
    ]
    found = recording(samples.tdms(channels))
    n1, egt = by_name(found)["Engine 2 N1"], by_name(found)["EGT"]
    assert (found.started_at, n1.t_s[1], egt.t_s[1], egt.unit) == (START, 0.5, 5, "K")


def test_a_tdms_file_that_is_cut_short_says_so(recording):
    assert "cut short" in recording(samples.FORMATS["tdms"][:-80]).notes[0]


def test_tdms_vectors_beside_time_stamps(recording):
    stamps = pd.date_range(START, periods=len(TIME), freq="s", unit="us").to_numpy()
    found = recording(
        samples.tdms([("a", "Stamp", stamps), ("a", "N1_1", N1), ("a", "EGT_1", EGT)])
    )
    assert_is_the_flight(found)
    assert found.started_at == START


@pytest.mark.parametrize(("version", "compression"), [("4.10", 2), ("3.30", 0)])
def test_mdf_groups_have_their_own_times(recording, version, compression):
    fast = {"name": "N1", "samples": N1, "timestamps": 100 + TIME / 4, "unit": "%"}
    fast |= {"invalidation_bits": TIME == 7} if compression else {}
    slow = {"name": "EGT", "samples": EGT, "timestamps": 102 + TIME}
    start = START.replace(tzinfo=UTC)
    found = recording(
        samples.mdf([fast], [slow], start=start, version=version, compression=compression)
    )
    n1, egt = by_name(found)["N1"], by_name(found)["EGT"]
    assert (n1.unit, n1.t_s[1], egt.t_s[1]) == ("%", 0.25, 3)
    assert found.started_at == datetime(2024, 5, 17, 9, 31, 40)
    assert np.flatnonzero(np.isnan(n1.values)).tolist() == [7] * bool(compression)


@pytest.mark.parametrize("form", ["json", "netcdf", "tdms", "mdf"])
def test_the_limit_on_channels(recording, form):
    with pytest.raises(InputError, match=r"input\.max_columns"):
        recording(samples.FORMATS[form], max_columns=1)


@pytest.mark.parametrize(("form", "library"), [("tdms", "nptdms"), ("mdf", "asammdf")])
def test_a_bench_format_without_the_extra(recording, monkeypatch, form, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r"phm-platform\[benches\]"):
        recording(samples.FORMATS[form])


def test_matlab_matrices_and_cell_arrays_are_named(recording):
    others = {"all": np.ones((40, 3)), "labels": np.array(["N1", "EGT"], dtype=object)}
    [note] = recording(samples.matlab(FRAME.to_dict("list") | others)).notes
    assert "'all' (a 40 by 3 matrix), 'labels' (a cell array)" in note
    with pytest.raises(InputError, match=r"no vector.*'all'"):
        recording(samples.matlab(others))


def frames(words_per_second):
    words = np.random.default_rng(0).integers(4096, size=(8, words_per_second))
    words[:, 0] = [0x247, 0x5B8, 0xA47, 0xDB8] * 2
    return words.ravel()[5:]


def packed(words):
    return np.packbits(words[:, None] >> np.arange(12) & 1, bitorder="little").tobytes()


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (frames(256).astype("<u2").tobytes(), "ARINC 717"),
        (frames(64).astype(">u2").tobytes(), "ARINC 717"),
        (packed(frames(128)), "ARINC 717"),
        (b"$U,N000JP *2E\r\n$A,305,230,500*7F\r\n" + bytes(range(200)), "JPI.*EzTrends"),
        (b"ULog\x01\x12\x35\x01" + bytes(40), "ULog.*ulog2csv"),
    ],
    ids=range(5),
)
def test_a_known_format_that_is_not_decoded_is_named(recording, content, what):
    with pytest.raises(InputError, match=what):
        recording(content)


def test_a_quoted_line_break_at_the_edge_of_a_block_makes_no_row(table):
    row = '1,"' + "x" * 4000 + '\n2,b"\n'
    for shift in (0, 4):  # in one of these, the last line break before the edge is a quoted one
        first = '1,"' + "x" * ((4 * 2**20 - shift) % len(row) + len(row) - 5) + '"\n'
        found = table("time,remark\n" + "1,a\n" * 500 + first[:3] + first[2003:] + row * 1100)
        assert (len(found.frame), found.frame["time"].max()) == (1601, 1)


def test_a_second_header_in_another_order_is_refused(table):
    with pytest.raises(InputError, match="line 42 is a second header"):
        table(samples.CSV + FRAME.iloc[:, [0, 2, 1]].to_csv(index=False))
