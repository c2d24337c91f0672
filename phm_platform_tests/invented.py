"""Invented recordings and reports, as small tables that a test can cut, relabel and send again."""

import zlib
from pathlib import Path

import numpy as np
import pandas as pd

EPOCH = pd.Timestamp("2025-03-01")
# Time, fan speed and altitude at the corners of a short flight.
_PROFILE = np.array(
    [
        *[(0, 0, 0), (20, 22, 0), (70, 22, 0), (80, 93, 0), (100, 93, 0), (190, 93, 9000)],
        *[(200, 81, 9000), (480, 81, 9000), (495, 40, 9000), (600, 40, 0), (610, 22, 0)],
        *[(660, 22, 0), (675, 0, 0), (690, 0, 0)],
    ]
)


def flight(tail, day, *, hour=8, warmer_degc=0, serials=(), n_engines=2):
    """About twelve minutes at 1 Hz. The same tail, day and hour give the same flight."""
    rng = np.random.default_rng([zlib.crc32(tail.encode()), day, hour])
    corners_s = _PROFILE[:, 0] + rng.integers(60) * (_PROFILE[:, 0] > 400)
    t_s = np.arange(corners_s[-1])
    fan = np.interp(t_s, corners_s, _PROFILE[:, 1] * rng.normal(1, 0.015))
    altitude = np.interp(t_s, corners_s, _PROFILE[:, 2])
    air = rng.normal(12, 6) - altitude / 500
    columns = {"ALT": altitude, "TAT": air}
    for position in range(1, n_engines + 1):
        noise = rng.normal(size=(3, len(t_s)))
        columns[f"N1_{position}"] = np.abs(fan + 0.1 * noise[0])
        columns[f"N2_{position}"] = np.minimum(3 * fan, 55 + 0.45 * fan) + 0.05 * noise[1] ** 2
        columns[f"EGT_{position}"] = 320 + 4 * fan + 2 * air + rng.normal(0, 3) + noise[2]
    columns["EGT_1"] += warmer_degc
    return (
        pd.DataFrame(columns)
        .round(1)
        .assign(timestamp=EPOCH + pd.to_timedelta(86400 * day + 3600 * hour + t_s, "s"), tail=tail)
        .assign(**{f"ESN_{n}": serial for n, serial in enumerate(serials, start=1)})
    )


def undated(frame):
    """A flight as a tool that records neither the date nor the aircraft would export it."""
    return frame.drop(columns=["timestamp", "tail"]).assign(time=np.arange(len(frame)))


def reports(n_engines=5, n_days=110, onset=75):
    """One report a day for each engine. E1 runs 20 °C warmer from the day `onset`."""
    rng = np.random.default_rng(0)
    engine, day = np.divmod(np.arange(n_engines * n_days), n_days)
    air, fan, *noise = rng.normal(size=(4, len(day)))
    fault = 20 * ((engine == 0) & (day >= onset))
    columns = {
        "tat_degc": 12 + 7 * air,
        "n1_pct": 86 + 2 * fan,
        "egt_degc": 690 + 14 * air + 8 * fan + 3 * noise[0] + fault,
        "n2_pct": 93 + 0.9 * fan + 0.15 * noise[1],
    }
    return (
        pd.DataFrame(columns)
        .round(2)
        .assign(engine=[f"E{number + 1}" for number in engine])
        .assign(date=EPOCH + pd.to_timedelta(24 * day + 9, "h"))
    )


def save(frame, path):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    else:
        frame.to_csv(path, index=False)
    return path
