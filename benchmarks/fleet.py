"""The whole job at the scale of Faure's thesis, against pyarrow rewriting the same files."""

import shutil
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks._commands import Cost, measure
from benchmarks._harness import print_table
from phm_platform.simulate.flights import Fleet


def floor_seconds(paths: list[Path], scratch: Path) -> float:
    start = time.process_time()
    for path in paths:
        pq.write_table(pq.read_table(path), scratch)
    return time.process_time() - start


def megabytes(root: Path) -> float:
    return sum(path.stat().st_size for path in [root, *root.rglob("*")] if path.is_file()) / 2**20


def print_stages(cost: Cost) -> None:
    """From the lines that `phm run` prints: "name  count in 1.2 s, 2.3 s of CPU"."""
    times: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for line in cost.log.splitlines():
        if line.endswith("s of CPU"):
            *name, _, _, wall_s, _, cpu_s, _, _, _ = line.split()
            times[" ".join(name)][0] += float(wall_s)
            times[" ".join(name)][1] += float(cpu_s)
    wall_s, cpu_s = (sum(column) for column in zip(*times.values(), strict=True))
    times["Dagster, checks, planning and imports"] = [cost.wall_s - wall_s, cost.cpu_s - cpu_s]
    rows = [
        [name, wall_s, cpu_s, cpu_s / wall_s, f"{cpu_s / cost.cpu_s:.0%}"]
        for name, (wall_s, cpu_s) in times.items()
        if cpu_s >= 0.01 * cost.cpu_s
    ]
    print_table("Stages over 1 %", ["Stage", "Wall (s)", "CPU (s)", "Cores busy", "Share"], rows)


def whole_job(folder: Path) -> None:
    fleet = Fleet(n_aircraft=9, engines_per_aircraft=1, n_flights=62, rate_hz=8, duration_s=10200)
    (folder / "flights").mkdir()
    paths = [flight.write(folder / "flights") for flight in fleet.flights() if flight.cycle < 62]
    extra = fleet.flight(0, 62).write(folder)
    home = ["--home", folder / "home"]
    floor_s = floor_seconds(paths, folder / "scratch.parquet")
    full = measure("run", folder / "flights", *home)
    rows = [
        [f"Whole job, {len(paths)} flights", *full.row],
        ["Nothing to do", *measure("run", *home).row],
        ["One more flight", *measure("run", extra, *home).row],
        ["`phm --help`", *measure("--help").row],
        ["`phm sql`", *measure("sql", "FROM flights LIMIT 5", *home).row],
    ]
    shutil.rmtree(folder / "home" / "report")
    rows.append(["`phm report`, from nothing", *measure("report", *home).row])
    print_table("The whole job", ["Command", "Wall (s)", "CPU (s)", "Peak (GB)"], rows)
    print(f"Floor: {floor_s:.1f} s of CPU. The job takes {full.cpu_s / floor_s:.1f} times that.\n")
    print_stages(full)
    sizes = [megabytes(root) / len(paths) for root in (folder / "flights", folder / "home")]
    index_kb = (folder / "home" / "report" / "index.html").stat().st_size / 1024
    print(f"The report's first page takes {index_kb:.0f} KB.")
    print("A flight takes {:.2f} MB as a file and {:.2f} MB in the home.\n".format(*sizes))


def growth(folder: Path) -> None:
    costs = {}
    fleet = Fleet(n_aircraft=10, engines_per_aircraft=1, n_flights=501, duration_s=1200)
    for n_flights in (500, 5000):
        flights = folder / f"flights-{n_flights}"
        replace(fleet, n_flights=n_flights // 10).write(flights)
        costs[n_flights] = measure("run", flights, "--home", folder / f"home-{n_flights}")
    home, extra = ["--home", folder / "home-5000"], fleet.flight(0, 501)
    upkeep = [
        ["5,000, nothing to do", *measure("run", *home).row],
        ["5,000, one more flight", *measure("run", extra.write(folder), *home).row],
    ]
    ratios = [large / small for small, large in zip(costs[500].row, costs[5000].row, strict=True)]
    rows = [*([f"{n:,} flights", *cost.row] for n, cost in costs.items()), ["Ratio", *ratios]]
    print_table("Flights of 20 min", ["Fleet", "Wall (s)", "CPU (s)", "Peak (GB)"], rows + upkeep)
    print_stages(costs[5000])
    for name, path in [("Dagster's history", "dagster"), ("A published copy", "phm.duckdb")]:
        print(f"{name} takes {megabytes(folder / 'home-5000' / path):,.0f} MB at 5,000 flights.")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        measure("demo", "--flights", 70, "--home", Path(scratch, "warm"))  # compiles the kernels
        for study in (whole_job, growth):
            if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
                study(Path(scratch))


if __name__ == "__main__":
    main()
