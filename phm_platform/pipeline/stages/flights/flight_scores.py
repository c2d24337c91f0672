"""The stage that scores each flight against the stored reference flights."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from operator import attrgetter

from phm_platform.methods.sequences import FlightScorer, Track, Unusualness
from phm_platform.methods.sequences.wording import describe_events
from phm_platform.pipeline.runner.stage import Result, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import FLIGHT
from phm_platform.pipeline.stages.flights.flight_distances import (
    flight_distances,
    load_scorer,
    read_tracks,
)
from phm_platform.pipeline.stages.flights.flight_summaries import flight_summaries
from phm_platform.pipeline.stages.flights.sequences import flight_sequences
from phm_platform.warehouse.declaration import Table
from phm_platform.warehouse.tables.flights.sequences import (
    FlightEdits,
    FlightScores,
    NearestFlights,
    RareMoves,
)
from phm_platform.warehouse.tables.flights.summaries import FLYING_EVENTS

_TABLES = (FlightScores, RareMoves, NearestFlights, FlightEdits)
_CAVEATS = {"ground": "A ground run. ", "partial": "The recording begins or ends in the air. "}
_CONTEXT = """
    SELECT flight_id, kind, map(list(engine_id), list(starts_s))
    FROM flight_sequences JOIN flights USING (flight_id)
    WHERE flight_id IN (SELECT unnest(?)) GROUP BY flight_id, kind
"""
_EVENTS = """
    SELECT flight_id, engine_id, list(name ORDER BY start_s, name) FROM flight_events
    WHERE flight_id IN (SELECT unnest(?)) AND name IN (SELECT unnest(?)) GROUP BY ALL
"""
_NOTED = (*FLYING_EVENTS, "touch-and-go", "shutdown in flight")


@keyed_stage(
    FLIGHT,
    needs=[flight_sequences, flight_distances],
    uses=[flight_summaries],
    writes=_TABLES,
    version=2,
    partitioned=False,
)
def flight_scores(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """How unusual each flight is and why, its nearest flights, and its edits from a normal one."""
    with work.store.session():
        scorer = load_scorer(work.store)
        tracks = read_tracks(work.store, flight_ids)
        context = {row[0]: row[1:] for row in work.store.execute(_CONTEXT, [flight_ids])}
        events: dict[str, dict[str, list[str]]] = defaultdict(dict)
        for flight_id, engine_id, names in work.store.execute(_EVENTS, [flight_ids, _NOTED]):
            events[flight_id][engine_id] = names
    score = partial(_score, scorer, "ground" in work.settings.flights.fit_on)
    return {
        key: partial(score, list(own), events[key], *context[key])
        for key, own in groupby(tracks, attrgetter("flight_id"))
    }


def _score(
    scorer: FlightScorer,
    flags_ground_runs: bool,
    tracks: list[Track],
    events: dict[str, list[str]],
    kind: str,
    starts_s: dict[str, list[float]],
) -> Result:
    rows: dict[type[Table], list[dict[str, object]]] = {table: [] for table in _TABLES}
    for track in tracks:
        found = scorer.score(track)
        opening = _CAVEATS.get(kind, "") + describe_events(events.get(track.engine_id, []))
        for table, own in (
            (FlightScores, [_score_row(found, opening, flags_ground_runs or kind != "ground")]),
            (RareMoves, map(vars, found.rare_moves)),
            (NearestFlights, _neighbour_rows(found)),
            (FlightEdits, _edit_rows(found, track, starts_s[track.engine_id])),
        ):
            rows[table] += [{"engine_id": track.engine_id, **row} for row in own]
    return Result(rows)


def _score_row(found: Unusualness, opening: str, may_be_flagged: bool) -> dict[str, object]:
    normal = found.nearest_normal
    return {
        "score": found.score,
        "reason": opening + found.reason,
        "move_score": found.move_score,
        "sequence_score": found.sequence_score,
        "percentile": found.percentile,
        "is_unusual": found.is_unusual and may_be_flagged,
        "normal_flight_id": normal and normal.flight_id,
        "normal_engine_id": normal and normal.engine_id,
        "normal_distance": normal and normal.distance,
    }


def _neighbour_rows(found: Unusualness) -> Iterator[dict[str, object]]:
    for rank, other in enumerate(found.neighbours, start=1):
        yield {
            "rank": rank,
            "other_flight_id": other.flight_id,
            "other_engine_id": other.engine_id,
            "distance": other.distance,
        }


def _edit_rows(
    found: Unusualness, track: Track, starts_s: list[float]
) -> Iterator[dict[str, object]]:
    for step, edit in enumerate(found.edits):
        yield {
            "step": step,
            "operation": edit.operation,
            "label": None if edit.target is None else track.labels[edit.target],
            "normal_label": None if edit.source is None else found.normal_labels[edit.source],
            "position": edit.target,
            "start_s": None if edit.target is None else starts_s[edit.target],
            "cost": edit.cost,
        }
