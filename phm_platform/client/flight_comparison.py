"""What the published tables say of one flight, and its nearest flights in the whole fleet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from duckdb import DuckDBPyConnection

from phm_platform.errors import NotEnoughDataError, UsageError
from phm_platform.methods.sequences import Edit, LabelCosts, align, optimal_matching


@dataclass(frozen=True)
class SimilarFlight:
    """Another flight, by its nearest engine, and the steps from its labels to the query's."""

    flight_id: str
    engine_id: str
    distance: float
    labels: Sequence[str]
    edits: Sequence[Edit]


def find_scored_engines(db: DuckDBPyConnection, flight_id: str, engine: str | None) -> list[str]:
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


def find_similar_flights(
    db: DuckDBPyConnection, flight_id: str, engine_id: str, k: int
) -> tuple[list[str], list[SimilarFlight]]:
    """An engine's labels, and the `k` other flights nearest to them, references or not."""
    rows = db.execute("SELECT label, substitution, indel FROM label_costs ORDER BY code").fetchall()
    names, substitution, indels = zip(*rows, strict=True)
    costs = LabelCosts(names, np.array(substitution), indels[0])
    fleet = db.execute(
        "SELECT flight_id, engine_id, labels FROM flight_sequences ORDER BY flight_id, engine_id"
    ).fetchall()
    labels = next(row[2] for row in fleet if row[:2] == (flight_id, engine_id))
    own, others = costs.encode(labels), [costs.encode(row[2]) for row in fleet]
    [distances] = optimal_matching([own], costs.substitution, costs.indel, references=others)

    found: dict[str, SimilarFlight] = {}
    for i in np.argsort(distances, kind="stable"):
        other_id, other_engine, other_labels = fleet[i]
        if len(found) < k and other_id != flight_id and other_id not in found:
            edits = align(others[i], own, costs.substitution, costs.indel)
            distance = float(distances[i])
            found[other_id] = SimilarFlight(other_id, other_engine, distance, other_labels, edits)
    return labels, list(found.values())
