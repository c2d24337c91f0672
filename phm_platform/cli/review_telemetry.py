"""``phm review telemetry``."""

from typing import Annotated, Literal

import typer

from phm_platform.cli.common import HomeOption, print_table, say
from phm_platform.errors import UsageError
from phm_platform.warehouse.home import Home


def review_telemetry(
    context: typer.Context,
    event_ids: Annotated[
        list[str] | None, typer.Argument(metavar="[EVENT]...", help="Without any, list the events.")
    ] = None,
    verdict: Annotated[
        Literal["false-alarm", "anomaly"] | None,
        typer.Option(help="A false alarm is learned; a confirmed anomaly must stay detected."),
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take the verdict back.")] = False,
    author: Annotated[str | None, typer.Option(help="Who gives the verdict.")] = None,
    note: Annotated[str | None, typer.Option(help="A remark to keep with it.")] = None,
    home: HomeOption = None,
) -> None:
    """List telemetry events, mark one as a false alarm or an anomaly, or undo that."""
    from phm_platform.pipeline.homes import open_home
    from phm_platform.pipeline.reviews import existing_store
    from phm_platform.pipeline.telemetry_reviews import UNDONE, list_events, record_verdict

    place = Home.locate(home or context.obj)
    store = existing_store(place)
    if bool(verdict) + undo != bool(event_ids):
        raise UsageError("Name events together with either --verdict or --undo.")
    if event_ids:
        with open_home(place), store.transaction():
            for event_id in dict.fromkeys(event_ids):
                record_verdict(store, event_id, verdict or UNDONE, author, note)
        say("Recorded. `phm run` puts it to use.")
    elif events := list_events(store):
        header = ["Event", "Source", "File", "From row", "To row", "Peak", "Channels", "Verdict"]
        print_table(header, events)
        say("\nAnswer with `phm review telemetry EVENT --verdict false-alarm|anomaly`.")
    else:
        say("There is no telemetry event.")
