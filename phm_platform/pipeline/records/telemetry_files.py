"""A telemetry file as recorded, in one Parquet file with a row for each channel.

``sql/tables/telemetry_samples.sql`` unfolds these rows into samples.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from phm_platform.methods.sparse.encoding import respell
from phm_platform.warehouse.digests import digest, digest_arrays
from phm_platform.warehouse.files import StoredFile, read_file, write_file
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.telemetry import TelemetryFiles, TelemetrySamples

_TABLE = "telemetry_samples"


@dataclass(frozen=True)
class Telemetry:
    """Channels of numbers or text, and each row's time, which is NaN where there is none."""

    channels: pd.DataFrame
    t_s: NDArray[np.float64]

    @property
    def table(self) -> pd.DataFrame:
        """The channels indexed by time, as the detector takes them."""
        times = (1e6 * self.t_s).round().astype("timedelta64[us]")
        return self.channels.set_axis(pd.TimedeltaIndex(times))

    @property
    def content_digest(self) -> str:
        hashes = {
            f"channel {name}": pd.util.hash_pandas_object(column, index=False).to_numpy()
            for name, column in self.channels.items()
        }
        return digest_arrays(hashes | {"time": self.t_s})

    def starts_with(self, other: "Telemetry") -> bool:
        """Whether this is `other`, perhaps with more rows after it or with other channels too."""
        shared = self.channels.columns.intersection(other.channels.columns)
        first_rows = self.channels[shared].iloc[: len(other.t_s)]
        return len(shared) > 0 and first_rows.equals(other.channels[shared])


@dataclass(frozen=True)
class HeldFile:
    """A file of a source, and where its samples are stored."""

    source: str
    source_file: str
    is_healthy: bool
    channels: tuple[str, ...]
    started_at: pd.Timestamp
    source_path: str
    content_digest: str
    path: Path

    def read(self) -> Telemetry:
        rows, channels = read_file(self.path, ["channel", "states", "t_s", "values"]), {}
        for name, states, stored in zip(
            rows["channel"], rows["states"], rows["values"], strict=True
        ):
            values = stored.values.to_numpy(zero_copy_only=False)
            if len(states):
                codes = np.nan_to_num(values, nan=-1).astype(np.int64)
                values = np.array([*states.as_py(), None], dtype=object)[codes]
            channels[name.as_py()] = values
        t_s = rows["t_s"][0].values.to_numpy(zero_copy_only=False)
        return Telemetry(pd.DataFrame(channels), t_s)


def held_files(store: Store, source: str) -> list[HeldFile]:
    """A source's files, by name."""
    with store.session():
        files = store.read(TelemetryFiles, source=source).to_dict("records")
        keys = [_key(source, file["source_file"], file["is_healthy"]) for file in files]
        paths = store.paths(TelemetrySamples, key=keys) if keys else {}
    for file in files:
        file["channels"] = tuple(file["channels"])
        del file["n_rows"]
    return [HeldFile(**file, path=paths[key][0]) for file, key in zip(files, keys, strict=True)]


def common_channels(files: list[HeldFile]) -> list[str]:
    """The channels that every one of the files has, in whatever case, as the first spells them."""
    names = files[0].channels if files else ()
    spelled = [respell(file.channels, names) for file in files]
    return [name for name in names if all(name in own for own in spelled)]


def in_order_of_time(files: list[HeldFile]) -> list[HeldFile]:
    """By their start, and else by name with its numbers as numbers."""

    def place(file: HeldFile) -> tuple[str, str]:
        return str(file.started_at), re.sub(r"\d+", lambda n: n[0].zfill(20), file.source_file)

    return sorted(files, key=place)


def store_samples(
    store: Store, source: str, source_file: str, is_healthy: bool, telemetry: Telemetry
) -> None:
    store.delete(TelemetrySamples, key=_key(source, source_file, is_healthy))
    identity = {"source": [source], "source_file": [source_file], "is_healthy": [is_healthy]}
    t_s, rows = _as_list(telemetry.t_s), []
    for name, column in telemetry.channels.items():
        values, states = column, []
        if not pd.api.types.is_numeric_dtype(column):
            codes, found = pd.factorize(column)
            values, states = np.where(codes < 0, np.nan, codes), list(found)
        described = {"channel": [name], "states": pa.array([states], pa.list_(pa.string()))}
        rows.append(pa.table(identity | described | {"t_s": t_s, "values": _as_list(values)}))
    file = write_file(store.home, _TABLE, pa.concat_tables(rows), row_group_size=1)
    counted = StoredFile(_TABLE, file.path, telemetry.channels.size)
    store.list_files([(_key(source, source_file, is_healthy), source_file, counted)])


def delete_file(store: Store, file: HeldFile) -> None:
    store.delete(
        TelemetryFiles, source=file.source, source_file=file.source_file, is_healthy=file.is_healthy
    )
    store.delete(TelemetrySamples, key=_key(file.source, file.source_file, file.is_healthy))


def _key(source: str, source_file: str, is_healthy: bool) -> str:
    """A healthy file and one to score may share a name, as in ``train/`` and ``test/``."""
    return digest(source, source_file, bool(is_healthy))


def _as_list(values: NDArray[np.float64]) -> pa.Array:
    return pa.ListArray.from_arrays([0, len(values)], pa.array(np.asarray(values, dtype=float)))
