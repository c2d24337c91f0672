"""The one way in which methods take input.

Masks, None and ``pd.NA`` are missing values. Dates and durations are converted or refused, never
read as their ticks. A frame's columns are matched by name. A count must be whole. Each function
raises an `InputError` that names `what`, a plain noun such as ``"signal"``.
"""

import datetime
import numbers
import sys
from collections.abc import Iterable
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from phm_platform.errors import InputError
from phm_platform.methods.common.kernels import Bools, Floats, Ints

_TIMES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)


def as_floats(values: Any, what: str) -> Floats:
    """A contiguous, writable float array of any shape, with NaN for what is missing.

    It is `values` itself if that is one already. Dates and durations are refused.

    >>> as_floats(np.ma.masked_equal([1, -9999, 3], -9999), "signal").tolist()
    [1.0, nan, 3.0]
    """
    if type(values) is np.ndarray and values.dtype == np.float64 and values.flags.carray:
        return values
    array = as_array(values, what)
    if _holds_times(array):
        raise InputError(f"The {what} must hold numbers, not dates or durations.")
    if array.dtype.kind == "c":
        raise InputError(f"The {what} must hold real numbers, not complex ones.")
    try:
        return np.require(array, np.float64, ["C", "W", "E"])
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must hold numbers: {error}.") from None


def as_seconds(values: Any, what: str) -> Floats:
    """Like `as_floats`, but durations become seconds, and dates seconds since the earliest.

    >>> as_seconds(np.array(["2024-03-01T10:00", "2024-03-01T10:02"], "M8[m]"), "times").tolist()
    [0.0, 120.0]
    """
    array = as_array(values, what)
    if not _holds_times(array):
        return as_floats(array, what)
    import pandas as pd

    times = pd.Index(array.ravel().tolist() if array.dtype == object else array.ravel())
    if times.inferred_type == "date":
        times = pd.to_datetime(times)
    if isinstance(times, pd.DatetimeIndex):
        times = times - times.min()
    if not isinstance(times, pd.TimedeltaIndex):
        raise InputError(f"The {what} must be all numbers, all durations or all dates of one zone.")
    return as_floats(times / pd.Timedelta(seconds=1), what).reshape(array.shape)


def as_vector(values: Any, what: str, *, length: int | None = None, finite: bool = False) -> Floats:
    """`as_floats` in one dimension; `finite` refuses missing and infinite values."""
    vector = as_floats(values, what)
    if vector.ndim != 1:
        raise InputError(f"The {what} must be one-dimensional, not of shape {vector.shape}.")
    if length not in (None, len(vector)):
        raise InputError(f"The {what} must hold {length} values, not {len(vector)}.")
    return _finite(vector, what) if finite else vector


def as_table(values: Any, what: str, *, width: int | None = None, finite: bool = False) -> Floats:
    """`as_floats` in two dimensions; `finite` refuses missing and infinite values."""
    table = as_floats(values, what)
    if table.ndim != 2:
        raise InputError(
            f"The {what} must have rows and columns, a row per item, not {table.shape}."
        )
    if width not in (None, table.shape[1]):
        raise InputError(f"The {what} must have {width} columns, not {table.shape[1]}.")
    return _finite(table, what) if finite else table


def as_integers(values: Any, what: str) -> Ints:
    """Positions or codes, of any shape. Missing and fractional values are refused."""
    array = as_array(values, what)
    if array.dtype.kind not in "iub":
        array = _finite(as_floats(array, what), what)
        if (array != np.rint(array)).any():
            raise InputError(f"The {what} must hold whole numbers.")
    return np.require(array, np.int64, ["C", "W", "E"])


def as_flags(values: Any, what: str) -> Bools:
    """Booleans, or 0 and 1, of any shape. Anything else is refused, missing values too."""
    array = as_array(values, what)
    if array.dtype != bool and not np.isin(as_floats(array, what), (0, 1)).all():
        raise InputError(f"The {what} must hold only 0 and 1, or False and True, and no gaps.")
    return array if array.dtype == bool else as_floats(array, what) == 1


def as_labels(values: Any, what: str) -> NDArray[Any]:
    """Names or codes, of the type that they have. Missing ones are refused."""
    array = as_array(values, what)
    if array.dtype.kind in "US" and not isinstance(values, np.ndarray):
        as_labels(np.array(values, dtype=object), what)  # among text, NumPy writes NaN as "nan"
    if (array != array).any():
        raise InputError(f"There are missing values in the {what}.")
    return array


def as_count(value: Any, name: str, least: int | None = 1) -> int:
    """The argument called `name` as an int of at least `least`: 30.0 will do, 30.5 will not."""
    if type(value) is int and (least is None or value >= least):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    is_number = isinstance(value, numbers.Real) and not isinstance(value, np.timedelta64)
    if not (is_number and float(value).is_integer() and (least is None or value >= least)):
        bound = "" if least is None else f" of at least {least}"
        raise InputError(f"{name} must be a whole number{bound}, not {value!r}.")
    return int(value)


def require_choice(name: str, value: Any, choices: Any) -> None:
    """Refuse a `value` that is not among `choices`, a ``Literal`` or a collection."""
    allowed = get_args(choices) or tuple(choices)
    if value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(str, allowed))}, not {value!r}.")


def column_names(values: Any) -> list[str] | None:
    """The names of a frame's columns, as text; None for anything but a frame."""
    pd = sys.modules.get("pandas")
    return list(map(str, values.columns)) if pd and isinstance(values, pd.DataFrame) else None


def match_columns(values: Any, names: Iterable[str] | None, what: str) -> Any:
    """The columns `names` of a frame, in that order. A missing one is refused.

    Columns go by position if either side has no names, or only pandas' default 0, 1, 2...
    """
    given = column_names(values)
    if given is None or names is None or given == (wanted := list(names)):
        return values
    missing = [name for name in wanted if name not in given]
    if missing and any(each == list(map(str, range(len(each)))) for each in (given, wanted)):
        return values
    if missing:
        raise InputError(f"Columns are missing from the {what}: {', '.join(missing)}.")
    if twice := [name for name in wanted if given.count(name) > 1]:
        raise InputError(f"Several columns of the {what} are called {twice[0]}.")
    return values.iloc[:, [given.index(name) for name in wanted]]


def as_array(values: Any, what: str) -> NDArray[Any]:
    """A plain array of its own type, with NaN (or NaT) for every kind of missing value."""
    if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
        values = [as_array(each, what) for each in values]
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be a regular array: {error}") from None
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        kind = array.dtype.kind
        array = array.astype(float if kind in "iub" else object if kind in "US" else array.dtype)
        array[np.ma.getmaskarray(values)] = "NaT" if kind in "mM" else np.nan
    if array.dtype == object:
        import pandas as pd

        array = np.where(pd.isna(array), np.nan, array)
    return array


def _holds_times(array: NDArray[Any]) -> bool:
    if array.dtype == object:
        return any(issubclass(kind, _TIMES) for kind in set(map(type, array.flat)))
    return array.dtype.kind in "mM"


def _finite(array: Floats, what: str) -> Floats:
    if not np.isfinite(array).all():
        raise InputError(f"There are missing or infinite values in the {what}.")
    return array
