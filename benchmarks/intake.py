"""What one more flight costs the store, in a home of 500 flights and in one of 20,000.

The held flights are rows and links to one file: no stage runs, so their samples are never read.
"""

import itertools
import tempfile
from pathlib import Path

from benchmarks._harness import cpu_seconds, print_table
from phm_platform.pipeline.intake.upkeep import find_losses
from phm_platform.warehouse import open_published
from phm_platform.warehouse.cleanup import clean_up
from phm_platform.warehouse.publishing import publish
from phm_platform.warehouse.tables.flights.recordings import RawSamples
from phm_platform_tests.desk import Desk
from phm_platform_tests.invented import flight, save

SIZES = (500, 20_000)
_COPIES = {
    "flights": "'A' || n % 100 AS aircraft_id, started_at - to_hours(n + 24) AS started_at",
    "flight_sources": "'f' || n AS base_id, md5(n::TEXT) AS content_digest, "
    "[mark || n FOR mark IN channel_digests] AS channel_digests",
    "flight_positions": "position AS position",
}


def fill(desk: Desk, n_flights: int) -> None:
    desk.send({"first.csv": flight("A0", 0)})
    [original] = desk.store.paths(RawSamples)["first"]
    for number in range(1, n_flights):
        original.with_name(original.name.replace("first", f"f{number}")).hardlink_to(original)
    numbers = f"range(1, {n_flights}) AS numbers(n)"
    for table, columns in _COPIES.items():
        desk.store.execute(
            f"INSERT INTO {table} SELECT t.* REPLACE ('f' || n AS flight_id, {columns}) "
            f"FROM {table} AS t, {numbers}"
        )
    desk.store.execute(
        "INSERT INTO bookkeeping.files SELECT t.* REPLACE ('f' || n AS key, "
        f"replace(path, 'first', 'f' || n) AS path) FROM bookkeeping.files AS t, {numbers}"
    )


def measure(desk: Desk) -> dict[str, float]:
    new = iter([save(flight("A0", day), desk.folder / f"new{day}.csv") for day in (1, 2, 3)])
    seconds = {
        "Adding a flight": cpu_seconds(lambda: desk.add(next(new))),
        "Looking for lost files": cpu_seconds(lambda: find_losses(desk.store)),
        "Clean-up": cpu_seconds(lambda: clean_up(desk.store, 0)),
    }
    publish(desk.store)
    ids = (f"f{number}" for number in itertools.count(7))
    with open_published(desk.store.home) as db:
        query = "SELECT max(value) FROM raw_samples WHERE flight_id = ?"
        seconds["A query on one flight's raw_samples"] = cpu_seconds(
            lambda: db.execute(query, [next(ids)]).fetchall()
        )
    return seconds


def main() -> None:
    measured = []
    for n_flights in SIZES:
        with tempfile.TemporaryDirectory() as scratch:
            fill(desk := Desk(Path(scratch)), n_flights)
            measured.append(measure(desk))
    few, many = measured
    print_table(
        "The store's share of one more flight, in ms of CPU",
        ["Step", *(f"{size:,} flights" for size in SIZES), "Ratio"],
        [[step, 1000 * few[step], 1000 * many[step], many[step] / few[step]] for step in few],
    )


if __name__ == "__main__":
    main()
