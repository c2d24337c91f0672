import gzip

import h5py
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.errors import InputError
from phm_platform.readers import map_channels, read_recordings
from phm_platform_tests.readers import samples
from phm_platform_tests.readers.samples import CSV, FORMATS


def assert_result_or_rejection(recording, content):
    try:
        found = recording(content)
    except InputError as error:
        assert str(error).startswith(("flight.csv: ", "a/flight.csv: "))
        return
    for channel in found.channels:
        assert channel.t_s.shape == channel.values.shape
        assert (np.diff(channel.t_s) > 0).all()
    for mapped in map_channels(found.channels).channels:
        assert mapped.values().shape == mapped.t_s.shape


@pytest.mark.parametrize("form", FORMATS)
@given(share=st.floats(0, 1))
def test_a_truncated_file_is_read_or_rejected(recording, form, share):
    assert_result_or_rejection(recording, FORMATS[form][: int(share * len(FORMATS[form]))])


@pytest.mark.parametrize("form", FORMATS)
@given(seed=st.integers(0, 2**32 - 1), n_bytes=st.integers(1, 8))
def test_a_damaged_file_is_read_or_rejected(recording, form, seed, n_bytes):
    random = np.random.default_rng(seed)
    content = np.frombuffer(FORMATS[form], np.uint8).copy()
    content[random.integers(len(content), size=n_bytes)] = random.integers(256, size=n_bytes)
    assert_result_or_rejection(recording, content.tobytes())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "holds no data"),
        (b"time,N1\n", "no rows"),
        (bytes(range(256)) * 4, "not in a known format"),
        (FORMATS["gzip"][:-20], "cut short"),
        (b"1,2\n3,4\n", "no row of column names"),
    ],
)
def test_a_rejection_names_its_cause(recording, content, cause):
    with pytest.raises(InputError, match=cause):
        recording(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: no such file"):
        read_recordings(tmp_path / "gone.csv")


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("limit", ["max_file_mb", "max_unpacked_mb", "max_duration_h"])
def test_limits_hold_for_every_format(recording, form, limit):
    with pytest.raises(InputError, match=f"input.{limit}"):
        recording(FORMATS[form], **{limit: 1e-4})


def test_too_many_columns(recording):
    with pytest.raises(InputError, match=r"3 columns.*input.max_columns"):
        recording(CSV, max_columns=2)


def far_cell():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "time", 1
    return samples.written(book.save)


@pytest.mark.parametrize(
    "bomb",
    [
        lambda: gzip.compress(bytes(2**20)) * 300,
        lambda: samples.hdf5(lambda root: root.create_dataset("N1", (10**12,), "f8", chunks=(99,))),
        far_cell,
    ],
)
def test_a_small_file_cannot_fill_the_memory(recording, bomb):
    with pytest.raises(InputError, match="unpacks to more than"):
        recording(bomb())


def test_hdf5_never_opens_another_file(recording, save):
    other = str(save(FORMATS["hdf5"], "other.h5"))

    def link(root):
        root["series"] = h5py.ExternalLink(other, "series")

    def store_outside(root):
        root.create_dataset("N1", (4,), "f8", external=[(other, 0, 32)])

    for fill in (link, store_outside):
        with pytest.raises(InputError, match="external"):
            recording(samples.hdf5(fill))
