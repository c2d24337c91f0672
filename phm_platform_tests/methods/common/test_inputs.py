import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from phm_platform.errors import InputError
from phm_platform.methods.common import inputs

DAYS = pd.date_range("2025-03-29", periods=3)


@pytest.mark.parametrize(
    "values",
    [
        [1, None, 3],
        [1, pd.NA, 3],
        [1, np.ma.masked, 3],
        np.ma.masked_equal([1, -9999, 3], -9999),
        pd.Series([1, None, 3], dtype="Int64"),
        pd.Series([1, None, 3], dtype="float64[pyarrow]"),
        pd.DataFrame({"a": [1], "b": [None], "c": [3.0]}).convert_dtypes(),
        [np.ma.masked_equal([1, 0, 3], 0)],
    ],
)
def test_every_kind_of_missing_value_is_nan(values):
    assert_array_equal(inputs.as_floats(values, "signal").ravel(), [1, np.nan, 3])


@pytest.mark.parametrize(
    "times",
    [
        DAYS,
        DAYS.as_unit("ns"),
        DAYS.tz_localize("UTC").tz_convert("Europe/Paris"),  # across a change of the clocks
        DAYS - DAYS[0],
        list(DAYS.to_pydatetime()),
        list(DAYS.date),
        [datetime.timedelta(days=n) for n in range(3)],
    ],
)
def test_times_become_seconds_or_are_refused(times):
    assert inputs.as_seconds(times, "times").tolist() == [0, 86_400, 172_800]
    with pytest.raises(InputError, match="signal must hold numbers, not dates"):
        inputs.as_floats(times, "signal")


@pytest.mark.parametrize("count", [2.5, 0, np.nan, np.inf, "3", None, np.timedelta64(3, "ns")])
def test_a_count_is_whole_and_large_enough(count):
    assert [inputs.as_count(each, "k") for each in (3, 3.0, np.uint8(3))] == [3, 3, 3]
    with pytest.raises(InputError, match="k must be a whole number of at least 1"):
        inputs.as_count(count, "k")


@pytest.mark.parametrize(
    "labels", [["a", np.nan], ["a", None], pd.Series(["a", None]), [1, np.nan]]
)
def test_a_missing_label_is_refused(labels):
    with pytest.raises(InputError, match="missing"):
        inputs.as_labels(labels, "labels")


def test_columns_go_by_name_unless_one_side_has_none():
    frame = pd.DataFrame([[1, 2, 3]], columns=["egt", "engine", "n1"])
    assert inputs.match_columns(frame, ["n1", "egt"], "rows").values.tolist() == [[3, 1]]
    assert inputs.match_columns(frame, ["0", "1", "2"], "rows") is frame
    with pytest.raises(InputError, match="missing from the rows: n2"):
        inputs.match_columns(frame, ["n1", "n2"], "rows")
    with pytest.raises(InputError, match="Several columns of the rows are called n1"):
        inputs.match_columns(frame.rename(columns={"engine": "n1"}), ["n1", "egt"], "rows")
