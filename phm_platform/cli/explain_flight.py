"""``phm explain flight``, and ``phm similar`` on a whole flight."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from phm_platform.cli.common import HomeOption, print_table, say
from phm_platform.warehouse.published import open_published

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

FlightArgument = Annotated[str, typer.Argument(metavar="ID", help="The flight.")]
EngineOption = Annotated[
    str | None, typer.Option(help="An engine's id or position. By default, the most unusual.")
]
_OWN = "WHERE flight_id = $1 AND engine_id = $2"


def explain_flight(
    flight_id: FlightArgument, engine: EngineOption = None, home: HomeOption = None
) -> None:
    """Say how unusual a flight is, and how it differs from the nearest normal one."""
    from phm_platform.client.flight_comparison import find_scored_engines

    with open_published(home) as db:
        first, *others = find_scored_engines(db, flight_id, engine)
        key = [flight_id, first]
        _print_verdict(db, key)
        moves = f"SELECT round(rarity, 1), description FROM rare_moves {_OWN} ORDER BY rarity DESC"
        _print_section("Rarest moves", ["Rarity", "Move"], db.execute(moves, key).fetchall())
        nearest = db.execute(
            "SELECT other_flight_id, other_engine_id, round(distance, 2) "
            f"FROM nearest_flights {_OWN} ORDER BY rank",
            key,
        ).fetchall()
        _print_section("Nearest reference flights", ["Flight", "Engine", "Distance"], nearest)
        edits = db.execute(
            f"SELECT start_s, label, normal_label, cost FROM flight_edits {_OWN} ORDER BY step", key
        ).fetchall()
        _print_edits("the nearest normal flight", edits, _class_names(db))
        scores = f"SELECT engine_id, round(score, 2), reason FROM flight_scores {_OWN}"
        rows = [row for e in others for row in db.execute(scores, [flight_id, e]).fetchall()]
        _print_section("Its other engines", ["Engine", "Score", "Reason"], rows)


def print_similar_flights(
    db: "DuckDBPyConnection", flight_id: str, engine: str | None, k: int
) -> None:
    """Print the `k` flights nearest to this one, and the edits from the nearest of all."""
    from phm_platform.client.flight_comparison import find_scored_engines, find_similar_flights
    from phm_platform.methods.sequences import describe_edits

    engine_id = find_scored_engines(db, flight_id, engine)[0]
    labels, found = find_similar_flights(db, flight_id, engine_id, k)
    if not found:
        say(f"There is no other flight to compare {flight_id} with.")
        return
    print_table(
        ["Flight", "Engine", "Distance", "Edits: what this flight has, against that one"],
        [
            (
                o.flight_id,
                o.engine_id,
                round(o.distance, 2),
                describe_edits(o.edits, o.labels, labels),
            )
            for o in found
        ],
        f"Flights nearest to {flight_id} (engine {engine_id}) by optimal matching",
    )
    query = f"SELECT starts_s FROM flight_sequences {_OWN}"
    [(starts_s,)] = db.execute(query, [flight_id, engine_id]).fetchall()
    edits = [
        (
            None if edit.target is None else starts_s[edit.target],
            None if edit.target is None else labels[edit.target],
            None if edit.source is None else found[0].labels[edit.source],
            edit.cost,
        )
        for edit in found[0].edits
    ]
    _print_edits(found[0].flight_id, edits, _class_names(db))


def _print_verdict(db: "DuckDBPyConnection", key: list[str]) -> None:
    [(score, moves, sequence, percentile, reason, flight_class, is_fickle)] = db.execute(
        "SELECT score, move_score, sequence_score, percentile, reason, flight_class, is_fickle "
        f"FROM flight_scores LEFT JOIN flight_map USING (flight_id, engine_id) {_OWN}",
        key,
    ).fetchall()
    say(f"Flight {key[0]}, engine {key[1]}\n{reason}\n")
    say(
        f"Score {score:.2f} ({moves:.2f} for its moves, {sequence:.2f} for its sequence), above "
        f"{int(percentile)} % of the reference flights."
    )
    if flight_class is not None:
        fickle = ", but fickle: its neighbours change from one map to the next" * is_fickle
        say(f"In class {flight_class} of the flight map{fickle}.")


def _print_edits(
    other: str,
    edits: Iterable[tuple[float | None, str | None, str | None, float]],
    names: Mapping[str, str],
) -> None:
    rows = [
        (
            "" if start_s is None else timedelta(seconds=round(start_s)),
            "missing" if own is None else "extra" if theirs is None else "changed",
            _name_against(own, theirs, names),
            _name_against(theirs, own, names),
            round(cost, 2),
        )
        for start_s, own, theirs, cost in edits
        if own != theirs
    ]
    _print_section(f"Edits from {other}", ["At", "Phase", "Here", "There", "Cost"], rows)


def _name_against(label: str | None, other: str | None, names: Mapping[str, str]) -> str | None:
    """The part of a class's name that tells it from the other: the move, or else the follower."""
    if label is None or label not in names:
        return label
    move, _, follower = names[label].partition("; ")
    is_same_move = other is not None and label.partition(".")[0] == other.partition(".")[0]
    return f"{label}: {follower if follower and is_same_move else move.partition(', ')[0]}"


def _class_names(db: "DuckDBPyConnection") -> dict[str, str]:
    return dict([("S", "steady"), *db.execute("SELECT label, name FROM phase_classes").fetchall()])


def _print_section(title: str, header: list[str], rows: list[tuple]) -> None:
    if rows:
        say()
        print_table(header, rows, title)
