"""Matching a query against every sample of the fleet, or around the transients of its class."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import itemgetter

import numpy as np
from duckdb import DuckDBPyConnection

from phm_platform.client.similar.queries import REFERENCE, Query
from phm_platform.errors import UsageError
from phm_platform.methods.changepoints import segment
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.curves import Transient, find_matches
from phm_platform.methods.phases import curve_features, extract_phases
from phm_platform.warehouse.quoting import identifier

Spans = Mapping[tuple[str, str], Sequence[tuple[int, int]]]
"""Half-open ranges of samples, by flight and engine."""

_LEAST_CANDIDATES, _CANDIDATES_PER_HIT = 200, 20
_FLIGHTS_FOR_SCALES = 20
_ROWS_PER_BATCH = 2**17


@dataclass(frozen=True, order=True)
class Hit:
    """A stretch like the query. `distance` is a root mean square over samples and channels."""

    distance: float
    flight_id: str
    engine_id: str
    start_s: float
    end_s: float
    shares: tuple[float, ...] = field(compare=False)
    """Each channel's share of the squared distance."""
    label: str | None = field(default=None, compare=False)
    """Of the phase that moves most within it."""


def search_fleet(
    db: DuckDBPyConnection, query: Query, *, k: int, by_shape: bool, same_flight: bool
) -> list[Hit]:
    """The `k` closest stretches among all samples, read as a stream."""
    return _search(db, query, None, k, by_shape, same_flight)


def search_class(
    db: DuckDBPyConnection, query: Query, *, k: int, by_shape: bool, same_flight: bool
) -> tuple[str, list[Hit]]:
    """The query's level-1 class, and the `k` closest stretches around the likeliest transients.

    Those are the members of the units with the nearest prototypes: 200, or 20 for each hit. They
    may lie in the next class, or a query at a border would lose half its neighbours.
    """
    features = curve_features([_main_move(db, query)], rate_hz=query.rate_hz)[0]
    label = query.level1 or _nearest_class(db, features)
    members = db.execute(
        """
        WITH scaled AS (
            SELECT unit, sum(((feature - wanted) * gain) ** 2) AS remoteness FROM (
                SELECT unit, unnest(features) AS feature, unnest($1::DOUBLE[]) AS wanted,
                    unnest(feature_gains) AS gain
                FROM phase_map_units JOIN phase_maps USING (map) WHERE map = $2
            ) GROUP BY unit
        )
        SELECT flight_id, engine_id, start_s, end_s FROM phases JOIN scaled ON unit = level1_unit
        WHERE kind = $2 AND flight_id IS DISTINCT FROM $3
        ORDER BY round(remoteness, 9), abs(delta - $4), flight_id, engine_id, start_s LIMIT $5
        """,
        [
            features.tolist(),
            label[0],
            None if same_flight else query.flight_id,
            float(features[1] - features[0]),
            max(_LEAST_CANDIDATES, _CANDIDATES_PER_HIT * k),
        ],
    ).fetchall()
    spans, margin = defaultdict(list), len(query.values)
    for flight_id, engine_id, start_s, end_s in members:
        start, end = round(start_s * query.rate_hz), round(end_s * query.rate_hz)
        spans[flight_id, engine_id].append((max(start - margin, 0), end + margin))
    return label, _search(db, query, spans, k, by_shape, same_flight)


def _main_move(db: DuckDBPyConnection, query: Query) -> Floats:
    """The reference signal over the query's largest transient, or all of it if it has none."""
    recorded = db.execute("SELECT DISTINCT reference FROM flight_engines").fetchall()
    names = {REFERENCE, *(name for (name,) in recorded if name.endswith("_pct"))}
    columns = [at for at, channel in enumerate(query.channels) if channel in names]
    if not columns:
        raise UsageError(f"A search by class needs {REFERENCE}: add it, or use --exhaustive.")
    values = query.values[:, columns[0]]
    known = np.flatnonzero(np.isfinite(values))
    curve = np.interp(np.arange(known[0], known[-1] + 1), known, values[known])
    if query.level1:
        return curve
    segments = segment(curve)
    found = extract_phases(curve, segments.starts, segments.ends, rate_hz=query.rate_hz)
    at = np.abs(found.deltas).argmax()
    if found.kinds[at] == "S":
        return curve
    return Transient(found.kinds[at], found.starts[at], found.ends[at], curve).curve


def _nearest_class(db: DuckDBPyConnection, features: Floats) -> str:
    """The class of the query's kind with the nearest mean (Faure 2018, section 5.3.2)."""
    kind = "A" if features[1] >= features[0] else "D"
    classes = db.execute(
        "SELECT label, level1_mean, feature_centres, feature_gains "
        "FROM phase_classes JOIN phase_maps ON map = kind WHERE kind = ? AND level2 IS NULL",
        [kind],
    ).fetchall()
    if not classes:
        raise UsageError(f"The maps have no class of kind {kind}: use --exhaustive.")
    return min(
        (float(np.linalg.norm((features - centres) * gains - mean)), label)
        for label, mean, centres, gains in classes
    )[1]


def _search(
    db: DuckDBPyConnection,
    query: Query,
    spans: Spans | None,
    k: int,
    by_shape: bool,
    same_flight: bool,
) -> list[Hit]:
    is_mixed = len(query.channels) > 1 and not by_shape
    scales = _channel_scales(db, query.channels) if is_mixed else 1.0
    length, n_values = len(query.values), np.isfinite(query.values).sum()
    flight_ids = None if spans is None else sorted({flight_id for flight_id, _ in spans})
    hits: list[Hit] = []
    for key, signal in _engine_signals(db, query.channels, flight_ids):
        if key[0] == query.flight_id and not same_flight:
            continue
        if key == (query.flight_id, query.engine_id):
            signal[query.start : query.start + length] = np.nan
        if spans is not None:
            signal = _only(signal, spans.get(key, ()))
        found = find_matches(query.values / scales, signal / scales, k=k, normalize=by_shape)
        for start, distance, shares in zip(
            found.starts, found.distances, found.shares, strict=True
        ):
            start_s, end_s = (float(at / query.rate_hz) for at in (start, start + length))
            hits.append(Hit(float(distance / n_values**0.5), *key, start_s, end_s, tuple(shares)))
        hits = sorted(hits)[:k]
    return [replace(hit, label=_label_under(db, hit)) for hit in hits]


def _only(signal: Floats, spans: Sequence[tuple[int, int]]) -> Floats:
    """`signal` up to the end of its last span, with gaps outside the spans."""
    kept = np.full_like(signal[: max((end for _, end in spans), default=0)], np.nan)
    for start, end in spans:
        kept[start:end] = signal[start:end]
    return kept


def _channel_scales(db: DuckDBPyConnection, channels: Sequence[str]) -> Floats:
    """Standard deviations, so that no channel weighs by its unit."""
    scales = []
    for channel in channels:
        flights = db.execute(
            "SELECT DISTINCT flight_id FROM channel_quality "
            "WHERE $1 IN (canonical, $2) AND missing_share < 1 ORDER BY ALL LIMIT $3",
            [channel, REFERENCE, _FLIGHTS_FOR_SCALES],
        ).fetchall()
        signals = _engine_signals(db, [channel], [flight_id for (flight_id,) in flights])
        values = np.concatenate([np.empty(0), *(each[np.isfinite(each)] for _, each in signals)])
        scales.append(values.std() if values.size and np.ptp(values) else 1.0)
    return np.array(scales)


def _engine_signals(
    db: DuckDBPyConnection, channels: Sequence[str], flight_ids: list[str] | None
) -> Iterator[tuple[tuple[str, str], Floats]]:
    """Each engine-flight's samples by channels. The view holds them together and in order."""
    sql = f"SELECT flight_id, engine_id, t_s, {', '.join(map(identifier, channels))} FROM samples"
    if flight_ids is not None:
        sql += f" WHERE flight_id IN ({', '.join('?' * len(flight_ids)) or 'NULL'})"

    def pieces() -> Iterator[tuple[tuple[str, str], Floats]]:
        for batch in db.sql(sql, params=flight_ids).to_arrow_reader(_ROWS_PER_BATCH):
            table = np.column_stack(
                [each.to_numpy(zero_copy_only=False) for each in batch.columns[2:]]
            )
            starts = np.union1d([0], np.flatnonzero(table[:, 0] == 0))[: len(table)]
            for start, piece in zip(starts, np.split(table[:, 1:], starts[1:]), strict=False):
                yield (batch[0][start].as_py(), batch[1][start].as_py()), piece

    for key, group in groupby(pieces(), key=itemgetter(0)):
        yield key, np.concatenate([piece for _, piece in group])


def _label_under(db: DuckDBPyConnection, hit: Hit) -> str | None:
    found = db.execute(
        "SELECT label FROM phases "
        "WHERE flight_id = $1 AND engine_id = $2 AND start_s < $4 AND end_s > $3 "
        "ORDER BY abs(delta) * (least(end_s, $4) - greatest(start_s, $3)) / (end_s - start_s) "
        "DESC, start_s LIMIT 1",
        [hit.flight_id, hit.engine_id, hit.start_s, hit.end_s],
    ).fetchall()
    return found[0][0] if found else None
