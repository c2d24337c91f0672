"""What a column of numbers may mean as a clock."""

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.readers.dates import DAY_S, SPREADSHEET_DAYS, numbers_as_stamps
from phm_platform.readers.names import compact
from phm_platform.readers.results import Floats
from phm_platform.readers.units import common_conversion


def clock_of_numbers(numbers: Floats, unit: str, name: str) -> tuple[Floats, Floats, bool]:
    """Days (NaN if unknown) and seconds, and whether these are a real time of day.

    The numbers may count from 1970, from 1900 or from an origin that the unit states, spell
    hours, minutes and seconds, or just count.
    """
    undated = np.full(len(numbers), np.nan)
    known = numbers[np.isfinite(numbers)]
    if len(known) == 0:
        return undated, undated, False
    if compact(unit) == "hhmmss" or (not unit and _skips_to_hundreds(known)):
        seconds = numbers // 10_000 * 3600 + numbers // 100 % 100 * 60 + numbers % 100
        return undated, seconds, True
    scale, _ = common_conversion(unit, "s") or (None, None)
    typical = float(np.median(known[:: 1 + len(known) // 1000]))
    if scale and (origin_s := _origin_s(unit, name)) is not None:
        days = np.floor((origin_s + numbers * scale) / DAY_S) * DAY_S
        return days, (origin_s - days) + numbers * scale, True
    if SPREADSHEET_DAYS[0] < typical < SPREADSHEET_DAYS[1]:
        # As seconds these rows would be under a millisecond apart.
        is_dense = 0 < np.ptp(known) < 9e-4 * (len(known) - 1)
        is_absolute = scale == DAY_S or (scale is None and (is_dense or "date" in compact(name)))
    else:
        is_absolute = typical * (scale or 1) > 3e8
    if is_absolute and np.isfinite(stamps := numbers_as_stamps(numbers)).any():
        days = np.floor(stamps / DAY_S) * DAY_S
        return days, stamps - days, True
    return undated, numbers * (scale or 1), False


def _origin_s(unit: str, name: str) -> float | None:
    """Unix time of the origin in netCDF's ``seconds since 2000-01-01 00:00:00 +1:00``."""
    origin = unit.partition(" since ")[2].strip()
    if not origin[:1].isdigit():
        return None  # such as "since power-on"
    try:
        return pd.Timestamp(
            origin.removesuffix(" 0:00") if origin.count(":") > 2 else origin
        ).timestamp()
    except ValueError:
        raise InputError(f"column {name!r} counts from {origin!r}, which is not a date.") from None


def _skips_to_hundreds(numbers: Floats) -> bool:
    """Whether a clock goes from 105959 to 110000, as digits of hours, minutes and seconds do."""
    steps = np.diff(numbers)
    return bool(
        (steps > 40).any()
        and np.sum(steps > 0) > 10
        and np.median(steps) <= 10
        and np.ptp(numbers) > 200
        and (numbers % 100 < 60).all()
    )
