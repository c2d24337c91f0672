"""Reading the fleet's samples and maps for a search, and tabulating what it finds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from phm_platform.client.similar.queries import REFERENCE, Query
from phm_platform.client.similar.results import Similar
from phm_platform.errors import UsageError
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.curves import fleet_search
from phm_platform.methods.curves.fleet_search import Hit, Key, Move
from phm_platform.warehouse.quoting import identifier

Spans = dict[Key, list[tuple[int, int]]]
"""Half-open ranges of samples, by flight and engine."""

_FLIGHTS_FOR_SCALES = 20
_ROWS_PER_BATCH = 2**17


def find_stretches(
    db: DuckDBPyConnection,
    query: Query,
    top: int,
    *,
    by_shape: bool,
    by_class: bool,
    same_flight: bool,
) -> Similar:
    """The `top` closest stretches among all samples, or around the transients most like it."""
    left_out = None if same_flight else query.flight_id
    spans, scope = None, "in the whole fleet"
    if by_class:
        move = _main_move(db, query)
        kind, label, name = _class_of(db, query, move)
        spans = _likeliest_spans(db, move._replace(kind=kind), left_out, top, query.rate_hz)
        scope = f"near class {label} ({name})"
    is_mixed = len(query.channels) > 1 and not by_shape
    scales = np.array([_scale_of(db, name) if is_mixed else 1.0 for name in query.channels])
    signals = _searched_signals(db, query, spans, left_out)
    hits = fleet_search.best_hits(query.values, signals, top, scales=scales, normalize=by_shape)
    basis = f"the {'shape' if by_shape else 'values'} of {', '.join(query.channels)}, {scope}"
    return Similar(query.title, basis, _tabulate(db, query, hits), notes=query.notes)


def _main_move(db: DuckDBPyConnection, query: Query) -> Move:
    recorded = db.execute("SELECT DISTINCT reference FROM flight_engines").fetchall()
    names = {REFERENCE, *(name for (name,) in recorded if name.endswith("_pct"))}
    columns = [at for at, channel in enumerate(query.channels) if channel in names]
    if not columns:
        raise UsageError(f"A search by class needs {REFERENCE}: add it, or search everywhere.")
    reference = query.values[:, columns[0]]
    return fleet_search.main_move(reference, query.rate_hz, is_one_move=bool(query.level1))


def _class_of(db: DuckDBPyConnection, query: Query, move: Move) -> tuple[str, str, str]:
    """The kind, label and name of the query's own level-1 class, or else of the nearest."""
    classes = db.execute(
        "SELECT kind, label, name, level1_mean, feature_centres, feature_gains "
        "FROM phase_classes JOIN phase_maps ON map = kind "
        "WHERE level2 IS NULL AND coalesce(label = ?, kind = ?) ORDER BY label",
        [query.level1, move.kind],
    ).fetchall()
    if not classes:
        raise UsageError(f"The maps have no class of kind {move.kind}: search everywhere.")
    means, centres, gains = (np.array([row[at] for row in classes]) for at in (3, 4, 5))
    return classes[fleet_search.nearest_class(move, means, centres, gains)][:3]


def _likeliest_spans(
    db: DuckDBPyConnection, move: Move, left_out: str | None, top: int, rate_hz: float
) -> Spans:
    """The members of the units whose prototypes are nearest to the move."""
    rows = db.execute(
        "SELECT unit, features, feature_gains "
        "FROM phase_map_units JOIN phase_maps USING (map) WHERE map = ?",
        [move.kind],
    ).fetchall()
    units, prototypes, gains = map(np.array, zip(*rows, strict=True))
    remoteness = fleet_search.remoteness(move, prototypes, gains)
    members = db.execute(
        """
        SELECT flight_id, engine_id, start_s, end_s
        FROM phases JOIN (SELECT unnest($1) AS level1_unit, unnest($2) AS far) USING (level1_unit)
        WHERE kind = $3 AND flight_id IS DISTINCT FROM $4
        ORDER BY far, abs(delta - $5), flight_id, engine_id, start_s LIMIT $6
        """,
        [
            *(units.tolist(), remoteness.tolist()),
            *(move.kind, left_out, move.delta, fleet_search.n_candidates(top)),
        ],
    ).fetchall()
    spans: Spans = defaultdict(list)
    for flight_id, engine_id, start_s, end_s in members:
        spans[flight_id, engine_id].append((round(start_s * rate_hz), round(end_s * rate_hz)))
    return spans


def _searched_signals(
    db: DuckDBPyConnection, query: Query, spans: Spans | None, left_out: str | None
) -> Iterator[tuple[Key, Floats]]:
    """The signals, with gaps over the query itself and far from the `spans`, if there are any."""
    length = len(query.values)
    flight_ids = None if spans is None else sorted({flight_id for flight_id, _ in spans})
    for key, signal in _engine_signals(db, query.channels, flight_ids):
        if key == (query.flight_id, query.engine_id):
            signal[query.start : query.start + length] = np.nan
        if key[0] != left_out:
            yield key, signal if spans is None else fleet_search.around(signal, spans[key], length)


def _scale_of(db: DuckDBPyConnection, channel: str) -> float:
    flights = db.execute(
        "SELECT DISTINCT flight_id FROM channel_quality "
        "WHERE $1 IN (canonical, $2) AND missing_share < 1 ORDER BY ALL LIMIT $3",
        [channel, REFERENCE, _FLIGHTS_FOR_SCALES],
    ).fetchall()
    signals = _engine_signals(db, [channel], [flight_id for (flight_id,) in flights])
    return fleet_search.channel_scale(signal for _, signal in signals)


def _engine_signals(
    db: DuckDBPyConnection, channels: Sequence[str], flight_ids: list[str] | None
) -> Iterator[tuple[Key, Floats]]:
    """Each engine-flight's samples by channels. The view holds them together and in order."""
    sql = f"SELECT flight_id, engine_id, t_s, {', '.join(map(identifier, channels))} FROM samples"
    if flight_ids is not None:
        sql += f" WHERE flight_id IN ({', '.join('?' * len(flight_ids)) or 'NULL'})"

    def pieces() -> Iterator[tuple[Key, Floats]]:
        for batch in db.sql(sql, params=flight_ids).to_arrow_reader(_ROWS_PER_BATCH):
            table = np.column_stack(
                [each.to_numpy(zero_copy_only=False) for each in batch.columns[2:]]
            )
            starts = np.union1d([0], np.flatnonzero(table[:, 0] == 0))[: len(table)]
            for start, piece in zip(starts, np.split(table[:, 1:], starts[1:]), strict=False):
                yield (batch[0][start].as_py(), batch[1][start].as_py()), piece

    for key, group in groupby(pieces(), key=itemgetter(0)):
        yield key, np.concatenate([piece for _, piece in group])


def _tabulate(db: DuckDBPyConnection, query: Query, hits: list[Hit]) -> pd.DataFrame:
    shared = query.channels if len(query.channels) > 1 else ()
    rows = []
    for hit in hits:
        span_s = hit.start / query.rate_hz, (hit.start + len(query.values)) / query.rate_hz
        label = _label_under(db, hit.key, *span_s)
        rows.append((*hit.key, *span_s, label, hit.distance, *hit.shares[: len(shared)]))
    columns = ["flight_id", "engine_id", "start_s", "end_s", "label", "distance"]
    return pd.DataFrame(rows, columns=[*columns, *(f"{channel}_share" for channel in shared)])


def _label_under(db: DuckDBPyConnection, key: Key, start_s: float, end_s: float) -> str | None:
    """The label of the phase that moves most within a stretch."""
    found = db.execute(
        "SELECT label FROM phases "
        "WHERE flight_id = $1 AND engine_id = $2 AND start_s < $4 AND end_s > $3 "
        "ORDER BY abs(delta) * (least(end_s, $4) - greatest(start_s, $3)) / (end_s - start_s) "
        "DESC, start_s LIMIT 1",
        [*key, start_s, end_s],
    ).fetchall()
    return found[0][0] if found else None
