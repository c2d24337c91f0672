"""Daily use beside the release: one more flight, nothing to do, and an airline's reports.

``python -m benchmarks.daily [flights] [airline] [history] [--flights N] [--runs N]``
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks._commands import (
    CHECKOUT,
    Cost,
    least,
    measure,
    megabytes,
    short_flights,
    unpack_release,
    warm_up,
)
from benchmarks._harness import print_table, reference_data
from phm_platform import connect

HEADER = ["Command", "Release, CPU (s)", "Now, CPU (s)", "Ratio"]


def compared(name: str, release: Cost, now: Cost) -> list[object]:
    return [name, release.cpu_s, now.cpu_s, now.cpu_s / release.cpu_s]


def flights(folder: Path, sizes: argparse.Namespace) -> None:
    """The two take turns, so that both meet the same machine."""
    later = short_flights(sizes.flights, folder / "flights")
    homes = {unpack_release(): folder / "release", CHECKOUT: folder / "now"}
    for code in homes:
        warm_up(folder, code)

    def both(*files: Path) -> list[Cost]:
        return [measure("run", *files, "--home", home, code=code) for code, home in homes.items()]

    rows = [
        compared(f"The first run, on {sizes.flights:,}", *both(folder / "flights")),
        compared("One more flight", *map(least, zip(*map(both, later), strict=True))),
        compared("Nothing to do", *map(least, zip(*(both() for _ in later), strict=True))),
    ]
    print_table("Flights of 20 min; the least of three tries", HEADER, rows)


def airline(folder: Path, _: argparse.Namespace) -> None:
    if not (data := reference_data()):
        return
    files = sorted((data / "snapshots" / "airline_cfm56_7b").glob("*.csv.gz"))

    def add_and_run(code: Path) -> Cost:
        warm_up(folder, code)
        home = ["--home", tempfile.mkdtemp(dir=folder)]
        added = measure("add", "snapshots", *files, *home, code=code)
        return added + measure("run", *home, code=code)

    tries = [(add_and_run(unpack_release()), add_and_run(CHECKOUT)) for _ in range(3)]
    row = compared("Add, then run", *map(least, zip(*tries, strict=True)))
    print_table("An airline's reports; the least of three tries", HEADER, [row])


def history(folder: Path, sizes: argparse.Namespace) -> None:
    """In one process, which spares the imports. Each run adds a flight, whose partitions stay."""
    fleet, rows = connect(folder / "history"), []
    for number, file in enumerate(short_flights(0, folder / "none", sizes.runs), start=1):
        fleet.run(file)
        if number in (sizes.runs * part // 10 for part in (1, 2, 5, 10)):
            n_copies = len(list(fleet.home.glob("published/*.duckdb")))
            held = [megabytes(fleet.home / name) for name in ("dagster", "published")]
            rows.append([number, *held, n_copies])
    header = ["Runs", "Dagster's history (MB)", "Published (MB)", "Copies"]
    print_table("Runs of one flight each", header, rows)


def main() -> None:
    studies = {study.__name__: study for study in (flights, airline, history)}
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="*")
    parser.add_argument("--flights", type=int, default=500)
    parser.add_argument("--runs", type=int, default=200)
    sizes = parser.parse_args()
    for name in sizes.studies or studies:
        with tempfile.TemporaryDirectory() as scratch:
            studies[name](Path(scratch), sizes)


if __name__ == "__main__":
    main()
