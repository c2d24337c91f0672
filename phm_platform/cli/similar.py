"""``phm similar``."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phm_platform.cli.common import HomeOption, print_table, say, warn
from phm_platform.errors import UsageError
from phm_platform.warehouse import Home, open_published

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from phm_platform.client.similar import Hit, Query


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
    from phm_platform.client import similar as search
    from phm_platform.settings import load_settings

    channels = [name.strip() for names in channel or [] for name in names.split(",")]
    is_range = from_s is not None or to_s is not None
    if is_range and phase is not None:
        raise UsageError("Give --phase, or --from and --to, but not both.")
    located = Home.locate(home)
    with open_published(located) as db:
        if _is_curve_file(db, target):
            if is_range or phase is not None or engine is not None:
                raise UsageError("--engine, --phase, --from and --to go with a flight, not a file.")
            options = load_settings(located.settings_file).input
            query = search.query_from_file(db, Path(target), channels, options)
        elif phase is not None:
            query = search.query_from_phase(db, target, engine, phase, channels)
        elif is_range:
            span_s = from_s or 0.0, math.inf if to_s is None else to_s
            query = search.query_from_range(db, target, engine, *span_s, channels)
        elif channels or by_shape or same_flight or by_class:
            raise UsageError("These options search for a stretch: add --phase, or --from and --to.")
        else:
            from phm_platform.cli.explain_flight import print_similar_flights

            print_similar_flights(db, target, engine, k)
            return
        for note in query.notes:
            warn(note)
        if by_class:
            label, hits = search.search_class(
                db, query, k=k, by_shape=by_shape, same_flight=same_flight
            )
            [(name,)] = db.execute(
                "SELECT name FROM phase_classes WHERE label = ?", [label]
            ).fetchall()
            scope = f"near class {label} ({name})"
        else:
            hits = search.search_fleet(db, query, k=k, by_shape=by_shape, same_flight=same_flight)
            scope = "in the whole fleet"
    say(f"Like {query.title}")
    say(f"By the {'shape' if by_shape else 'values'} of {', '.join(query.channels)}, {scope}:")
    _print_hits(query, hits, same_flight)


def _is_curve_file(db: "DuckDBPyConnection", target: str) -> bool:
    """A flight's id wins over a file of the same name."""
    if db.execute("FROM flights WHERE flight_id = ?", [target]).fetchall():
        return False
    if not Path(target).is_file():
        raise UsageError(f"{target!r} is neither a flight of this home nor a file.")
    return True


def _print_hits(query: "Query", hits: list["Hit"], same_flight: bool) -> None:
    if not hits:
        hint = (
            " --same-flight looks in this one too." if query.flight_id and not same_flight else ""
        )
        say(f"No flight has a stretch that long without a gap.{hint}")
        return
    shared = query.channels if len(query.channels) > 1 else ()
    header = ["flight_id", "engine_id", "start_s", "end_s", "label", "distance"]
    rows = [
        [
            *(hit.flight_id, hit.engine_id, hit.start_s, hit.end_s, hit.label),
            float(f"{hit.distance:.3g}"),
            *(f"{share:.0%}" for share in hit.shares[: len(shared)]),
        ]
        for hit in hits
    ]
    print_table([*header, *(f"{channel} share" for channel in shared)], rows)
