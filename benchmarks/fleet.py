"""The whole job at the scale of Faure's study, against pyarrow rewriting the same files.

``python -m benchmarks.fleet [--flights N]``
"""

import argparse
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks._commands import measure, megabytes, print_stages, warm_up
from benchmarks._harness import print_table
from phm_platform.simulate.flights import Fleet


def long_flights(n_flights: int, folder: Path) -> tuple[list[Path], Path]:
    """Write flights of 2 h 50 at 8 Hz of nine aircraft to `folder`, and one more beside it."""
    last = n_flights // 9 + 1
    fleet = Fleet(n_aircraft=9, engines_per_aircraft=1, n_flights=last, rate_hz=8, duration_s=10200)
    folder.mkdir()
    paths = [flight.write(folder) for flight in fleet.flights() if flight.cycle < last]
    return paths, fleet.flight(0, last).write(folder.parent)


def floor_seconds(paths: list[Path], scratch: Path) -> float:
    start = time.process_time()
    for path in paths:
        pq.write_table(pq.read_table(path), scratch)
    return time.process_time() - start


def whole_job(folder: Path, n_flights: int) -> None:
    paths, extra = long_flights(n_flights, folder / "flights")
    home = ["--home", folder / "home"]
    (alone := folder / "alone").mkdir()
    (alone / "phm.toml").write_text("[compute]\nworkers = 1\n")
    floors_s = [floor_seconds(paths, folder / "scratch.parquet")]
    full = measure("run", folder / "flights", *home)
    floors_s.append(floor_seconds(paths, folder / "scratch.parquet"))
    serial = measure("run", folder / "flights", "--home", alone)
    floor_s = statistics.mean([*floors_s, floor_seconds(paths, folder / "scratch.parquet")])
    rows = [
        [f"Whole job, {len(paths)} flights", *full.row],
        ["The same with one worker", *serial.row],
        ["Nothing to do", *measure("run", *home).row],
        ["One more flight", *measure("run", extra, *home).row],
        ["`phm --help`", *measure("--help").row],
        ["`phm sql`", *measure("sql", "FROM flights LIMIT 5", *home).row],
    ]
    shutil.rmtree(folder / "home" / "report")
    rows.append(["`phm report`, from nothing", *measure("report", *home).row])
    print_table("The whole job", ["Command", "Wall (s)", "CPU (s)", "Peak (GB)"], rows)
    print(
        f"Floor: {floor_s:.1f} s of CPU on one core, the mean of three. The job takes "
        f"{full.cpu_s / floor_s:.1f} times that; with one worker, {serial.cpu_s / floor_s:.1f}.\n"
    )
    print_stages(full)
    sizes = [megabytes(root) / len(paths) for root in (folder / "flights", folder / "home")]
    index_kb = (folder / "home" / "report" / "index.html").stat().st_size / 1024
    print(f"The report's first page takes {index_kb:.0f} KB.")
    print("A flight takes {:.2f} MB as a file and {:.2f} MB in the home.\n".format(*sizes))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--flights", type=int, default=549)
    with tempfile.TemporaryDirectory() as scratch:
        warm_up(Path(scratch))
        whole_job(Path(scratch), parser.parse_args().flights)


if __name__ == "__main__":
    main()
