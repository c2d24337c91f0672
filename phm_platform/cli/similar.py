"""``phm similar``."""

from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, open_client, print_frame, say, warn
from phm_platform.cli.explain_flight import print_edits


def similar(
    target: Annotated[str, typer.Argument(help="A flight's id, or a file that holds a curve.")],
    engine: Annotated[
        str | None, typer.Option(help="The flight's engine, by id or position. Default: the first.")
    ] = None,
    phase: Annotated[int | None, typer.Option(help="Search for the phase of this index.")] = None,
    from_s: Annotated[
        float | None, typer.Option("--from", help="Search for the range from this second...")
    ] = None,
    to_s: Annotated[float | None, typer.Option("--to", help="...to this one.")] = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(help="Columns of samples to compare; repeat it, or use commas."),
    ] = None,
    by_shape: Annotated[
        bool, typer.Option("--shape", help="Compare shapes, whatever their level and amplitude.")
    ] = False,
    by_class: Annotated[
        bool,
        typer.Option(
            "--by-class/--exhaustive",
            help="Look only near the query's class, which is fast, or everywhere, which is exact.",
        ),
    ] = False,
    same_flight: Annotated[
        bool, typer.Option("--same-flight", help="Look in the query's own flight too.")
    ] = False,
    k: Annotated[int, typer.Option("--top", "-k", min=1, max=10_000, help="How many.")] = 10,
    home: HomeOption = None,
) -> None:
    """Find the stretches most like a phase, a range or a curve; or the flights most like one."""
    found = open_client(home).similar(
        target,
        engine=engine,
        phase=phase,
        from_s=from_s,
        to_s=to_s,
        channels=[name.strip() for names in channel or [] for name in names.split(",")],
        by_shape=by_shape,
        by_class=by_class,
        same_flight=same_flight,
        top=k,
    )
    for note in found.notes:
        warn(note)
    say(str(found))
    hits = found.hits.assign(distance=[float(f"{each:.3g}") for each in found.hits.distance])
    if "differences" in hits:
        if hits.empty:
            say("There is no other flight to compare it with.")
            return
        header = ["Flight", "Engine", "Distance", "Edits: what this flight has, against that one"]
        print_frame(header, hits)
        print_edits(hits.flight_id[0], found.edits)
    elif hits.empty:
        is_of_flight = phase is not None or from_s is not None or to_s is not None
        hint = " --same-flight looks in this one too." * (is_of_flight and not same_flight)
        say(f"No flight has a stretch that long without a gap.{hint}")
    else:
        shares = hits.filter(regex="_share$").map("{:.0%}".format)
        print_frame(list(hits), hits.assign(**shares))
