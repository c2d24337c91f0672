"""A flight's channels as recorded, in one Parquet file with a row for each channel.

``sql/tables/raw_samples.sql`` unfolds these rows into samples. Times cost nothing to store when
they are evenly spaced, which makes this form several times quicker than one row per sample.
The footer also says what each channel was taken for, which spares a second reading of the values.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from phm_platform.pipeline.records.recordings import describe_channels
from phm_platform.readers import Channel, ChannelMap, ReadOptions, map_channels
from phm_platform.readers.mapping import looked_at
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.files import StoredFile, open_file, write_file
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
_DESCRIBING = ["channel", "unit", "states", "start_s", "rate_hz"]
_EMPTY = np.empty(0)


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


def read_channels(path: Path, to_map: ReadOptions | None = None) -> list[Channel]:
    """Given the options `to_map` them with, channels that no mapping looks at come empty."""
    with open_file(path) as file:
        make = (file.schema_arrow.metadata or {}).get(_MAKE_KEY, b"").decode()
        rows = file.read(columns=_DESCRIBING, use_threads=False).to_pylist()
        channels = [
            Channel(row["channel"], row["unit"], _EMPTY, _EMPTY, tuple(row["states"]), make)
            for row in rows
        ]
        wanted = set(looked_at(channels, to_map) if to_map else channels)
        even_times, end = cache(_even_times), 0
        # Group by group, since Arrow would copy its buffers again and again as they grow.
        for group in range(file.num_row_groups):
            start, end = end, end + file.metadata.row_group(group).num_rows
            places = [place for place in range(start, end) if channels[place] in wanted]
            if not places:
                continue
            is_even = all(rows[place]["rate_hz"] for place in places)
            columns = ["values"] if is_even else ["values", "t_s"]
            lists = file.read_row_group(group, columns, use_threads=False)
            for place in places:
                values, row = _floats(lists["values"][place - start]), rows[place]
                if row["rate_hz"]:
                    t_s = even_times(row["start_s"], row["rate_hz"], len(values))
                else:
                    t_s = _floats(lists["t_s"][place - start])
                channels[place] = replace(channels[place], t_s=t_s, values=values)
    return channels


def _floats(cell: pa.ListScalar) -> NDArray[np.float64]:
    return cell.values.to_numpy(zero_copy_only=False)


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
