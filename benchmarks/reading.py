"""Speed of the readers and of resampling, against pyarrow alone."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks._harness import cpu_seconds, print_table
from phm_platform.methods.resampling import clean, resample
from phm_platform.readers import map_channels, read_recordings

RATE_HZ = 8
ROWS_IN_100_MB = 1_350_000
FLIGHT_ROWS = 81_600
SCALES = {"N1": 1, "N2": 1.1, "EGT": 8, "T3": 6, "FF": 30}


def make_table(n_rows: int, stamped: bool) -> pa.Table:
    """Twelve noisy channels that follow one slowly varying fan speed."""
    random = np.random.default_rng(0)
    t_s = np.arange(n_rows) / RATE_HZ
    power = 55 + 35 * np.sin(t_s / 300)
    scales = {f"{name}_{engine}": scale for name, scale in SCALES.items() for engine in (1, 2)}
    columns = {
        name: np.round(scale * (power + random.normal(0, 0.3, n_rows)), 2 if scale < 2 else 1)
        for name, scale in (scales | {"ALT": 300, "TAT": 0.3}).items()
    }
    time = pd.Timestamp("2024-03-15") + pd.to_timedelta(t_s, unit="s") if stamped else t_s
    return pa.table({"time": time, **columns})


def csv_row(folder: Path, n_rows: int, stamped: bool) -> list[object]:
    path = folder / "flight.csv"
    pyarrow.csv.write_csv(make_table(n_rows, stamped), path)
    one_thread = pyarrow.csv.ReadOptions(use_threads=False)
    ours = cpu_seconds(partial(read_recordings, path))
    peer = cpu_seconds(partial(pyarrow.csv.read_csv, path, one_thread))
    clock = "ISO stamps" if stamped else "seconds"
    return [clock, f"{n_rows:,}", path.stat().st_size / 1e6, ours, peer, ours / peer]


def flight_rows(folder: Path) -> list[list[object]]:
    path = folder / "flight.parquet"
    pq.write_table(make_table(FLIGHT_ROWS, stamped=True), path)
    [recording] = read_recordings(path)

    def clean_and_resample() -> None:
        for channel in map_channels(recording.channels).channels:
            quantity = channel.quantity
            values = clean(
                channel.t_s,
                channel.values(),
                valid_range=quantity.valid_range,
                max_rate=quantity.max_rate,
                can_freeze=quantity.can_freeze,
            )
            resample(channel.t_s, values, n_samples=FLIGHT_ROWS // RATE_HZ)

    steps: dict[str, Callable[[], object]] = {
        "Read": partial(read_recordings, path),
        "Map, clean and resample to 1 Hz": clean_and_resample,
        "pyarrow: read and write again": lambda: pq.write_table(
            pq.read_table(path, use_threads=False), folder / "copy.parquet"
        ),
    }
    return [[name, 1000 * cpu_seconds(step, repeats=10)] for name, step in steps.items()]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sizes = [(ROWS_IN_100_MB // 10, False), (ROWS_IN_100_MB, False), (ROWS_IN_100_MB, True)]
        print_table(
            "A CSV file of 12 channels, read as a recording",
            ["Time column", "Rows", "MB", "CPU s", "pyarrow alone", "Ratio"],
            [csv_row(folder, n_rows, stamped) for n_rows, stamped in sizes],
        )
        print_table(
            f"A Parquet flight of {FLIGHT_ROWS:,} rows and 12 channels",
            ["Step", "CPU ms"],
            flight_rows(folder),
        )


if __name__ == "__main__":
    main()
