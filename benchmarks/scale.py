"""Large fleets, measured: many flights, many engines, and the share that stays on one machine.

``python -m benchmarks.scale [flights] [engines] [cluster] [--flights N] [--engines N] [--long N]``
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import psutil

from benchmarks._commands import (
    Cost,
    least,
    measure,
    megabytes,
    print_stages,
    short_flights,
    warm_up,
)
from benchmarks._harness import print_table
from benchmarks.fleet import long_flights
from phm_platform.simulate.snapshots import SnapshotFleet
from phm_platform_tests.processes import free_port, running

SMALL = 500
N_REPORTS = 500


def compare(title: str, sizes: list[int], run: Callable[[int], tuple[Cost, Cost]]) -> None:
    """`run` gives the cost of the first run, and of one more flight after it."""
    costs = {size: run(size) for size in sizes}
    rows = [
        [size, *first.row, first.cpu_s / size, more.cpu_s] for size, (first, more) in costs.items()
    ]
    ratios = [large / small for small, large in zip(rows[0], rows[-1], strict=True)]
    header = [title, "Wall (s)", "CPU (s)", "Peak (GB)", "CPU each (s)", "One more flight (s)"]
    print_table(title, header, [*rows, [f"Ratio {ratios[0]:g}", *ratios[1:]]])
    for cost in costs[sizes[-1]]:
        print_stages(cost)


def flights(folder: Path, sizes: argparse.Namespace) -> None:
    def run(n_flights: int) -> tuple[Cost, Cost]:
        home = folder / f"home-{n_flights}"
        later = short_flights(n_flights, folder / str(n_flights))
        first = measure("run", folder / str(n_flights), "--home", home)
        more = least(measure("run", file, "--home", home) for file in later)
        held = [megabytes(home / name) for name in ("", "dagster", "phm.duckdb")]
        text = "{:,} flights: the home takes {:,.0f} MB, Dagster {:,.0f}, a published copy {:,.0f}."
        print(text.format(n_flights, *held), end="\n\n")
        return first, more

    compare("Flights of 20 min", [min(SMALL, sizes.flights // 4), sizes.flights], run)


def engines(folder: Path, sizes: argparse.Namespace) -> None:
    """One more flight is one more report of one engine."""

    def run(n_engines: int) -> tuple[Cost, Cost]:
        home = ["--home", folder / f"home-{n_engines}"]
        table = SnapshotFleet(n_engines, N_REPORTS + 3, n_faulty=n_engines // 50).table()

        def add(name: str, rows: object) -> Cost:
            table[rows].to_parquet(file := folder / f"{name}.parquet", index=False)
            return measure("add", "snapshots", file, *home) + measure("run", *home)

        first = add("fleet", table["cycle"] <= N_REPORTS)
        is_last = table["engine_id"] == table["engine_id"].iloc[-1]
        cycles = range(N_REPORTS + 1, N_REPORTS + 4)
        return first, least(add(str(n), is_last & (table["cycle"] == n)) for n in cycles)

    compare(f"Engines of {N_REPORTS} reports", [min(SMALL, sizes.engines // 4), sizes.engines], run)


def cluster(folder: Path, sizes: argparse.Namespace) -> None:
    """The run's own process and Dask's scheduler stay on one machine; a worker does the rest."""
    port, rows = free_port(), []
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", port], ["worker", address, "--nthreads", 1, "--no-nanny"]]
    with ExitStack() as stack:
        started = (running([*dask, *c, *local], stderr=subprocess.DEVNULL) for c in commands)
        services = [psutil.Process(stack.enter_context(each).pid) for each in started]
        for n_flights in (sizes.long // 3, sizes.long):
            n_written = len(long_flights(n_flights, files := folder / str(n_flights))[0])
            before = [sum(service.cpu_times()[:2]) for service in services]
            home = folder / f"home-{n_flights}"
            run = measure("run", files, "--scheduler", address, "--home", home)
            scheduler_s, worker_s = (
                sum(service.cpu_times()[:2]) - start
                for service, start in zip(services, before, strict=True)
            )
            here_s = run.cpu_s + scheduler_s
            rows.append([n_written, here_s, worker_s, f"{here_s / (here_s + worker_s):.0%}"])
    header = ["Flights of 2 h 50", "On one machine, CPU (s)", "On workers (s)", "Share that stays"]
    print_table("On Dask", header, rows)
    n_more, here_s, worker_s = (b - a for a, b in zip(rows[0][:3], rows[1][:3], strict=True))
    print(
        f"A further flight costs {here_s / n_more:.3f} s there and {worker_s / n_more:.3f} s on "
        f"workers. If that holds, 100,000 take {here_s / n_more * 1e5 / 3600:.1f} h at least, and "
        f"keep {worker_s / here_s:.1f} workers busy.\n"
    )


def main() -> None:
    studies = {study.__name__: study for study in (flights, engines, cluster)}
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="*")
    parser.add_argument("--flights", type=int, default=20_000)
    parser.add_argument("--engines", type=int, default=2000)
    parser.add_argument("--long", type=int, default=549)
    sizes = parser.parse_args()
    for name in sizes.studies or studies:
        with tempfile.TemporaryDirectory() as scratch:
            warm_up(Path(scratch))
            studies[name](Path(scratch), sizes)


if __name__ == "__main__":
    main()
