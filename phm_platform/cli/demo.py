"""``phm demo``."""

from typing import TYPE_CHECKING, Annotated

import typer

from phm_platform.cli.common import HomeOption, print_table, say, warn
from phm_platform.cli.run import run
from phm_platform.errors import UsageError
from phm_platform.warehouse.home import Home

if TYPE_CHECKING:
    from phm_platform.warehouse.store import Store

# Facts in the store: the options that the home's demo began with, and that its files are all in.
_OPTIONS_FACT = "demo_options"
_ADDED_FACT = "demo_added"


def demo(
    flights: Annotated[
        int, typer.Option(min=1, max=5000, help="Flights of each aircraft. Alarms need about 100.")
    ] = 120,
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives another fleet.")] = 0,
    home: HomeOption = None,
) -> None:
    """Simulate a fleet with planted faults, run everything, and compare found with planted."""
    from phm_platform.cli import demo_cracks, demo_flights, demo_telemetry
    from phm_platform.pipeline.homes import open_home
    from phm_platform.simulate.flights import Fleet

    place, fleet = Home.locate(home), Fleet(n_flights=flights, seed=seed)
    with open_home(place) as (store, _):
        _claim(store, f"--flights {flights} --seed {seed}")
        if not store.fact(_ADDED_FACT):
            folder = place.root / "simulated"
            warn(
                f"Simulating {len(fleet.engine_ids)} engines, telemetry and crack tests in {folder}"
            )
            demo_flights.add(place, folder / "flights", fleet)
            demo_telemetry.add(place, folder)
            demo_cracks.add(place, folder)
            store.set_fact(_ADDED_FACT, "yes")
        run(home=place.root)

    rows = demo_flights.compare(place, fleet)
    rows += demo_telemetry.compare(place)
    rows += demo_cracks.compare(place)
    say()
    print_table(
        ["subject", "planted", "found", "verdict"],
        [(*cells, "ok" if is_found else "MISSED") for *cells, is_found in rows],
    )
    say(f"\n{sum(is_found for *_, is_found in rows)} of {len(rows)} as planted.")
    for sentence in [*demo_flights.remarks(place, fleet), demo_telemetry.remark(place)]:
        say(sentence)
    say(f"\nNext: open {place.report / 'index.html'}, or try `phm explain engine ID` or `phm ui`.")
    say("Give your own data another --home.")


def _claim(store: "Store", options: str) -> None:
    """Mark an empty home as this demo's. Simulated data must never join other data."""
    from phm_platform.pipeline.graph import all_stages
    from phm_platform.warehouse.declaration import SampleTable, layout_of
    from phm_platform.warehouse.tables.flights import Flights

    root = store.home.root
    with store.session():
        if (former := store.fact(_OPTIONS_FACT)) == options:
            return
        if former:
            raise UsageError(f"{root} holds the demo with {former}; give this one another --home.")
        supplied = {table for stage in all_stages() for table in stage.supplied} | {Flights}
        names = [layout_of(table).name for table in supplied if not issubclass(table, SampleTable)]
        has_rows = any(store.execute(f"SELECT 1 FROM {name} LIMIT 1") for name in names)
        if has_rows or any(path.is_file() for path in store.home.inbox.rglob("*")):
            raise UsageError(f"{root} holds your own data; give the demo another --home.")
        store.set_fact(_OPTIONS_FACT, options)
