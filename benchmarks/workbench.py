"""How long the workbench takes to answer: ``python -m benchmarks.workbench [HOME ...]``.

Without homes it builds two: the airline's reports, and 5,000 short flights with one of ten hours.
These are wall times over HTTP, so the machine must be otherwise idle.
"""

import re
import sys
import tempfile
import time
from collections import defaultdict
from html import unescape
from pathlib import Path
from statistics import median

import phm_platform
from benchmarks._harness import print_table, reference_data
from phm_platform.simulate.flights import Fleet
from phm_platform.web.visits import address
from phm_platform_tests.web.serving import Workbench, serving

PAGES_OF_A_KIND = 3


def build_homes(folder: Path) -> list[Path]:
    homes = [folder / "flights"]
    Fleet(n_aircraft=10, engines_per_aircraft=1, n_flights=500, duration_s=900).write(
        folder / "short"
    )
    long = Fleet(
        n_aircraft=1,
        engines_per_aircraft=1,
        n_flights=1,
        duration_s=36_000,
        duration_spread=0,
        rate_hz=8,
    )
    [path] = long.write(folder / "long")
    fleet = phm_platform.connect(homes[0])
    fleet.add_flights(path.rename(path.with_stem("long")), aircraft="LONG")
    fleet.run(folder / "short")
    if data := reference_data():
        homes.append(folder / "airline")
        fleet = phm_platform.connect(homes[1])
        fleet.add_snapshots(sorted((data / "snapshots" / "airline_cfm56_7b").glob("*.csv.gz")))
        fleet.run()
    return homes


def fetch(workbench: Workbench, path: str) -> tuple[float, str]:
    start = time.perf_counter()
    answer = workbench.request(path)
    assert answer.status == 200, (path, answer.text)
    return time.perf_counter() - start, answer.text


def time_pages(workbench: Workbench) -> dict[str, list[float]]:
    """Follow the links from the first page, and time the first visit to a few of each kind."""
    times: dict[str, list[float]] = defaultdict(list)
    seen, waiting = set(), ["/index.html"]
    while waiting:
        path = waiting.pop(0)
        kind = re.sub(r"\?.*|(?<=[^e]/)[^/]+$", "", path.replace("/explore/", "/explore-"))
        if path in seen or len(times[kind]) >= PAGES_OF_A_KIND or kind in ("/tables/", "/assets/"):
            continue
        seen.add(path)
        seconds, text = fetch(workbench, path)
        times[kind].append(seconds)
        links = re.findall(r'href="(?!data:|#)([^"#]+)', text)
        waiting += ["/" + unescape(href).lstrip("./") for href in links]
    return {kind: each for kind, each in times.items() if each}


def time_flight(workbench: Workbench, home: Path) -> dict[str, list[float]]:
    """Open the longest flight, zoom in by halves, and search for a take-off's likes."""
    fleet = phm_platform.connect(home)
    times = {}
    for flight in fleet.sql("FROM flights ORDER BY duration_s DESC LIMIT 1").itertuples():
        name, middle = f"a flight of {flight.duration_s / 3600:.1f} h", flight.duration_s / 2
        whole = address("/explore/flight", id=flight.flight_id)
        times[f"opening {name}"] = [fetch(workbench, whole)[0]]
        spans = [f"&from={middle - middle / 2**n}&to={middle + middle / 2**n}" for n in range(12)]
        times[f"zooming {name}"] = [fetch(workbench, whole + span)[0] for span in spans]
    rises = fleet.sql("FROM transients ORDER BY delta DESC, flight_id LIMIT 3").itertuples()
    for rise in rises:
        span = ("from", rise.start_s - 5), ("to", rise.end_s + 20)
        path = address("/explore/likes", *span, id=rise.flight_id, engine=rise.engine_id)
        times.setdefault("a take-off's likes", []).append(fetch(workbench, path)[0])
    return times


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for home in [*map(Path, sys.argv[1:])] or build_homes(Path(folder)):
            with serving(home) as workbench:
                times = time_pages(workbench) | time_flight(workbench, home)
            rows = [(kind, len(t), 1000 * median(t), 1000 * max(t)) for kind, t in times.items()]
            title = f"The workbench on {home.name}: {phm_platform.connect(home).status()}"
            print_table(title, ["Page", "Visits", "Median, ms", "Slowest, ms"], rows)


if __name__ == "__main__":
    main()
