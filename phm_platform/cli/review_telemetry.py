"""``phm review telemetry``."""

from typing import Annotated, Literal

import typer

from phm_platform.cli.common import HomeOption, open_client, print_frame, say


def review_telemetry(
    context: typer.Context,
    event_ids: Annotated[
        list[str] | None, typer.Argument(metavar="[EVENT]...", help="Without any, list the events.")
    ] = None,
    verdict: Annotated[
        Literal["false-alarm", "anomaly", "new-normal"] | None,
        typer.Option(
            help="A false alarm is learned; a confirmed anomaly must stay detected; "
            "new-normal accepts a new level."
        ),
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take the verdict back.")] = False,
    author: Annotated[str | None, typer.Option(help="Who gives the verdict.")] = None,
    note: Annotated[str | None, typer.Option(help="A remark to keep with it.")] = None,
    home: HomeOption = None,
) -> None:
    """List telemetry events, give one a verdict, or undo that."""
    events = open_client(home or context.obj).review_telemetry(
        event_ids or [], verdict=verdict, undo=undo, author=author, note=note
    )
    if event_ids:
        say("Recorded. `phm run` puts it to use.")
    elif len(events):
        header = ["Event", "Source", "File", "From row", "To row", "Peak", "Channels", "Verdict"]
        print_frame([*header, "Nature"], events)
        say("\nAnswer with `phm review telemetry EVENT --verdict false-alarm|anomaly|new-normal`.")
    else:
        say("There is no telemetry event.")
