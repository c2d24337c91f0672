"""A flight's channels as recorded, in one Parquet file with a row for each channel.

``sql/tables/raw_samples.sql`` unfolds these rows into samples. Times cost nothing to store when
they are evenly spaced, which makes this form several times quicker than one row per sample.
The footer also says what each channel was taken for, which spares a second reading of the values.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from phm_platform.pipeline.records.recordings import describe_channels
from phm_platform.readers import Channel, ChannelMap, ReadOptions, map_channels
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.files import StoredFile, open_file, read_file, write_file
from phm_platform.warehouse.home import Home

RAW_TABLE = "raw_samples"
DESCRIPTION_VERSION = 5
"""To be raised whenever the readers come to map channels differently."""
_MAKE_KEY = b"make"
_Times = NDArray[np.float64]
_TIME_TOLERANCE_S = 1e-6
_SAMPLES_IN_A_GROUP = 50_000
"""A query skips the row groups that lack its channel, but each costs what so many samples do."""
_FLOAT_LIST = pa.list_(pa.field("element", pa.float64(), nullable=False))
_SCHEMA = pa.schema(
    [
        ("flight_id", pa.string()),
        ("channel", pa.string()),
        ("unit", pa.string()),
        ("states", pa.list_(pa.string())),
        ("start_s", pa.float64()),
        ("rate_hz", pa.float64()),
        pa.field("t_s", _FLOAT_LIST, nullable=False),
        pa.field("values", _FLOAT_LIST, nullable=False),
    ]
)
RAW_COLUMNS = _SCHEMA.names


def write_channels(
    home: Home,
    flight_id: str,
    channels: Sequence[Channel],
    options: ReadOptions,
    mapping: ChannelMap | None = None,
) -> StoredFile:
    """Pass the channels' `mapping` under these `options` if it is at hand."""
    mapping = mapping or map_channels(channels, options)
    time_bases = {id(channel.t_s): channel.t_s for channel in channels}
    rates = {key: _even_rate(t_s) for key, t_s in time_bases.items()}
    rates_hz = [rates[id(channel.t_s)] for channel in channels]
    listed = [c.t_s[: 0 if rate else None] for c, rate in zip(channels, rates_hz, strict=True)]
    columns = [
        [flight_id] * len(channels),
        [channel.name for channel in channels],
        [channel.unit for channel in channels],
        [list(channel.states) for channel in channels],
        [channel.t_s[0] if len(channel.t_s) else None for channel in channels],
        rates_hz,
        _lists(listed),
        _lists([channel.values for channel in channels]),
    ]
    footer = {_description_key(options): json.dumps(describe_channels(channels, mapping))}
    footer[_MAKE_KEY] = channels[0].make if channels else ""
    rows = pa.table(columns, schema=_SCHEMA.with_metadata(footer))
    n_samples = sum(len(channel.values) for channel in channels)
    n_together = _SAMPLES_IN_A_GROUP * len(channels) // (n_samples + 1) + 1
    file = write_file(home, RAW_TABLE, rows, row_group_size=n_together)
    return StoredFile(RAW_TABLE, file.path, n_samples)


def read_channels(path: Path) -> list[Channel]:
    rows = read_file(path)
    described = rows.select(["channel", "unit", "states", "start_s", "rate_hz"]).to_pylist()
    time_bases: dict[tuple[float, float, int], _Times] = {}
    channels, make = [], (rows.schema.metadata or {}).get(_MAKE_KEY, b"").decode()
    for row, listed, stored in zip(described, rows["t_s"], rows["values"], strict=True):
        values = stored.values.to_numpy(zero_copy_only=False)
        if row["rate_hz"] is None:
            t_s = listed.values.to_numpy(zero_copy_only=False)
        else:
            base = row["start_s"], row["rate_hz"], len(values)
            if base not in time_bases:
                time_bases[base] = _even_times(*base)
            t_s = time_bases[base]
        states = tuple(row["states"])
        channels.append(Channel(row["channel"], row["unit"], t_s, values, states, make))
    return channels


def read_description(path: Path, options: ReadOptions) -> list[dict[str, Any]]:
    """`describe_channels` of a stored flight."""
    with open_file(path) as file:
        footer = file.schema_arrow.metadata or {}
    if stored := footer.get(_description_key(options)):
        return json.loads(stored)
    channels = read_channels(path)
    return describe_channels(channels, map_channels(channels, options))


def _description_key(options: ReadOptions) -> bytes:
    return f"channels {digest(DESCRIPTION_VERSION, options)}".encode()


def _even_times(start_s: float, rate_hz: float, n_samples: int) -> _Times:
    return start_s + np.arange(n_samples) / rate_hz


def _even_rate(t_s: _Times) -> float | None:
    if len(t_s) < 2 or t_s[-1] <= t_s[0]:
        return None
    period_s = (t_s[-1] - t_s[0]) / (len(t_s) - 1)
    rate_hz = 1 / float(f"{period_s:.12g}") if period_s > 1 else float(f"{1 / period_s:.12g}")
    error_s = np.abs(_even_times(t_s[0], rate_hz, len(t_s)) - t_s).max()
    return rate_hz if error_s <= _TIME_TOLERANCE_S else None


def _lists(arrays: Sequence[NDArray[np.float64]]) -> pa.ChunkedArray:
    chunks = [pa.ListArray.from_arrays([0, len(a)], pa.array(a), _FLOAT_LIST) for a in arrays]
    return pa.chunked_array(chunks, _FLOAT_LIST)
