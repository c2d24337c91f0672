"""What the published tables say of one flight, and its nearest flights in the whole fleet."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from phm_platform.client.similar.results import FlightExplanation, Similar
from phm_platform.errors import NotEnoughDataError, UsageError
from phm_platform.methods.sequences import LabelCosts, align, describe_edits, optimal_matching

_OWN = "WHERE flight_id = $1 AND engine_id = $2"


def explain_flight(db: DuckDBPyConnection, flight_id: str, engine: str | None) -> FlightExplanation:
    """The verdict on one engine, by default the flight's most unusual."""
    engine_id, *others = _scored_engines(db, flight_id, engine)
    key = [flight_id, engine_id]
    [verdict] = db.execute(
        "SELECT flight_id, engine_id, reason, score, move_score, sequence_score, percentile, "
        "flight_class, is_fickle "
        f"FROM flight_scores LEFT JOIN flight_map USING (flight_id, engine_id) {_OWN}",
        key,
    ).fetchall()
    moves = f"SELECT start_s, end_s, rarity, description FROM rare_moves {_OWN} ORDER BY 3 DESC"
    nearest = (
        "SELECT other_flight_id AS flight_id, other_engine_id AS engine_id, distance "
        f"FROM nearest_flights {_OWN} ORDER BY rank"
    )
    steps = f"SELECT start_s, label, normal_label, cost FROM flight_edits {_OWN} ORDER BY step"
    scores = (
        "SELECT engine_id, score, reason FROM flight_scores "
        "WHERE flight_id = $1 AND engine_id IN $2::VARCHAR[] ORDER BY list_position($2, engine_id)"
    )
    events = f"SELECT name, start_s, end_s FROM flight_events {_OWN} ORDER BY start_s, name"
    exceedances = (
        "SELECT rule, start_s, duration_s, worst, limit_value, channel "
        f"FROM exceedances {_OWN} ORDER BY start_s, rule"
    )
    frames = {
        "events": db.execute(events, key).df(),
        "exceedances": db.execute(exceedances, key).df(),
        "rare_moves": db.execute(moves, key).df(),
        "nearest_flights": db.execute(nearest, key).df(),
        "edits": _edits(db, db.execute(steps, key).fetchall()),
        "other_engines": db.execute(scores, [flight_id, others]).df(),
    }
    return FlightExplanation(*verdict, **frames)


def find_flights(db: DuckDBPyConnection, flight_id: str, engine: str | None, top: int) -> Similar:
    """The `top` other flights nearest to one engine's, references or not."""
    key = flight_id, _scored_engines(db, flight_id, engine)[0]
    rows = db.execute("SELECT label, substitution, indel FROM label_costs ORDER BY code").fetchall()
    names, substitution, indels = zip(*rows, strict=True)
    costs = LabelCosts(names, np.array(substitution), indels[0])
    [(labels, starts_s)] = db.execute(
        f"SELECT labels, starts_s FROM flight_sequences {_OWN}", key
    ).fetchall()
    fleet = db.execute(
        "SELECT flight_id, engine_id, labels FROM flight_sequences WHERE flight_id <> ? "
        "ORDER BY flight_id, engine_id",
        [flight_id],
    ).df()
    own, others = costs.encode(labels), [costs.encode(each) for each in fleet.labels]
    [distances] = optimal_matching([own], costs.substitution, costs.indel, references=others)
    ranked = fleet.assign(distance=distances).sort_values("distance", kind="stable")
    hits = ranked.drop_duplicates("flight_id").head(top)
    theirs = [list(each) for each in hits.pop("labels")]
    edits = [align(others[at], own, costs.substitution, costs.indel) for at in hits.index]
    differences = [describe_edits(*pair, labels) for pair in zip(edits, theirs, strict=True)]
    steps = [
        (
            None if edit.target is None else starts_s[edit.target],
            None if edit.target is None else labels[edit.target],
            None if edit.source is None else theirs[0][edit.source],
            edit.cost,
        )
        for edit in next(iter(edits), [])
    ]
    return Similar(
        f"flight {flight_id}, engine {key[1]}",
        "its sequence of phases, in the whole fleet",
        hits.assign(differences=differences).reset_index(drop=True),
        _edits(db, steps),
    )


def _edits(
    db: DuckDBPyConnection, steps: Iterable[tuple[float | None, str | None, str | None, float]]
) -> pd.DataFrame:
    """The steps that change something. A class is named by its move, unless both share that."""
    classes = db.execute(
        "SELECT own.label, own.name, move.name FROM phase_classes own "
        "JOIN phase_classes move USING (kind, level1) WHERE move.level2 IS NULL"
    ).fetchall()
    names = {label: name for label, name, _ in classes}
    moves = {"S": "steady"} | {label: move for label, _, move in classes}
    rows = []
    for start_s, own, other, cost in steps:
        if own != other:
            change = "missing" if own is None else "extra" if other is None else "changed"
            named = names if moves.get(own) == moves.get(other) else moves
            rows.append((start_s, change, own, named.get(own), other, named.get(other), cost))
    columns = ["start_s", "change", "label", "name", "other_label", "other_name", "cost"]
    return pd.DataFrame(rows, columns=columns).astype({"start_s": float, "cost": float})


def _scored_engines(db: DuckDBPyConnection, flight_id: str, engine: str | None) -> list[str]:
    """The flight's engines, most unusual first; or the one with this id or position."""
    if not db.execute("FROM flights WHERE flight_id = ?", [flight_id]).fetchall():
        raise UsageError(f"There is no flight {flight_id}: the table flights lists them.")
    engines = db.execute(
        "SELECT engine_id, position::VARCHAR "
        "FROM flight_scores JOIN flight_engines USING (flight_id, engine_id) "
        "WHERE flight_id = ? ORDER BY engine_id IS DISTINCT FROM ?, score DESC, position",
        [flight_id, engine],
    ).fetchall()
    if not engines:
        raise NotEnoughDataError(f"Flight {flight_id} has no score: `phm status` says why.")
    if chosen := [row[0] for row in engines if engine is None or engine in row]:
        return chosen if engine is None else chosen[:1]
    listed = ", ".join(sorted(engine_id for engine_id, _ in engines))
    raise UsageError(f"Flight {flight_id} has no scored engine {engine!r}; it has {listed}.")
