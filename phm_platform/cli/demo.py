"""``phm demo``."""

from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, open_client, print_frame, say
from phm_platform.cli.run import finish_run
from phm_platform.warehouse.home import Home


def demo(
    flights: Annotated[
        int, typer.Option(min=1, max=5000, help="Flights of each aircraft. Alarms need about 100.")
    ] = 120,
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives another fleet.")] = 0,
    home: HomeOption = None,
) -> None:
    """Simulate a fleet with planted faults, run everything, and compare found with planted."""
    fleet = open_client(home)
    result = fleet.demo(flights=flights, seed=seed)
    finish_run(fleet.home, result.run)
    say()
    verdicts = result.findings["is_found"].map({True: "ok", False: "MISSED"})
    print_frame(
        ["subject", "planted", "found", "verdict"], result.findings.assign(is_found=verdicts)
    )
    say(f"\n{result}")
    for sentence in result.remarks:
        say(sentence)
    index = Home(fleet.home).report / "index.html"
    say(f"\nNext: open {index}, or work the alerts and explore in `phm serve`.")
    say("Give your own data another --home.")
