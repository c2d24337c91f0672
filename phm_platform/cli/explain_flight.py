"""``phm explain flight``, and ``phm similar`` on a whole flight."""

import math
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from phm_platform.cli.common import HomeOption, open_client, print_frame, say

if TYPE_CHECKING:
    import pandas as pd

FlightArgument = Annotated[str, typer.Argument(metavar="ID", help="The flight.")]
EngineOption = Annotated[
    str | None, typer.Option(help="An engine's id or position. By default, the most unusual.")
]


def explain_flight(
    flight_id: FlightArgument, engine: EngineOption = None, home: HomeOption = None
) -> None:
    """Say how unusual a flight is, and how it differs from the nearest normal one."""
    found = open_client(home).explain_flight(flight_id, engine=engine)
    say(str(found))
    passed = found.exceedances.assign(start_s=_clock(found.exceedances.start_s)).round(1)
    _print_section("Limits passed", ["Rule", "At", "For (s)", "Worst", "Limit", "Channel"], passed)
    times = {name: _clock(found.events[name]) for name in ("start_s", "end_s")}
    _print_section("Events", ["Event", "From", "To"], found.events.assign(**times))
    moves = found.rare_moves[["rarity", "description"]].round(1)
    _print_section("Rarest moves", ["Rarity", "Move"], moves)
    nearest = found.nearest_flights.round(2)
    _print_section("Nearest reference flights", ["Flight", "Engine", "Distance"], nearest)
    print_edits("the nearest normal flight", found.edits)
    _print_section("Its other engines", ["Engine", "Score", "Reason"], found.other_engines.round(2))


def print_edits(other: str, edits: "pd.DataFrame") -> None:
    """Print the phases in which a flight differs from the `other`."""

    def named(labels: "pd.Series", names: "pd.Series") -> "pd.Series":
        return (labels.astype("string") + ": " + names.astype("string")).fillna(labels)

    shown = edits.assign(
        start_s=_clock(edits.start_s),
        label=named(edits.label, edits.name),
        other_label=named(edits.other_label, edits.other_name),
    )
    columns = shown[["start_s", "change", "label", "other_label", "cost"]].round(2)
    _print_section(f"Edits from {other}", ["At", "Phase", "Here", "There", "Cost"], columns)


def _clock(times_s: "pd.Series") -> list[str]:
    return ["" if math.isnan(s) else str(timedelta(seconds=round(s))) for s in times_s]


def _print_section(title: str, header: list[str], rows: "pd.DataFrame") -> None:
    if len(rows):
        say()
        print_frame(header, rows, title)
