"""What is searched for: a phase, a range of a flight, or a curve in a file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection

from phm_platform.errors import InputError, UsageError
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.resampling import resample
from phm_platform.readers import QUANTITIES, ReadOptions, map_channels, read_recordings
from phm_platform.warehouse.quoting import identifier

REFERENCE = "reference_pct"


@dataclass(frozen=True)
class Query:
    """Samples at the home's rate, a column per channel, and where they come from."""

    channels: tuple[str, ...]
    values: Floats
    rate_hz: float
    title: str
    flight_id: str | None = None
    engine_id: str | None = None
    start: int = 0
    """Its first sample in that engine's flight."""
    level1: str | None = None
    """The level-1 class of a phase that has one."""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for channel, values in zip(self.channels, self.values.T, strict=True):
            if np.isfinite(values).sum() < 2:
                raise InputError(f"There are fewer than two samples of {channel} in {self.title}.")


def is_flight(db: DuckDBPyConnection, target: str) -> bool:
    """Whether `target` names a flight rather than a file. A flight wins over a file of its name."""
    if db.execute("FROM flights WHERE flight_id = ?", [target]).fetchall():
        return True
    if not Path(target).expanduser().is_file():
        raise UsageError(f"{target!r} is neither a flight of this home nor a file.")
    return False


def query_from_phase(
    db: DuckDBPyConnection, flight_id: str, engine: str | None, index: int, channels: Sequence[str]
) -> Query:
    """The phase with this `phase_index`. `engine` is an id or a position; by default the first."""
    engine_id, rate_hz = _find_engine(db, flight_id, engine)
    phases = db.execute(
        "SELECT start_s, end_s, label, kind || level1 FROM phases "
        "WHERE flight_id = ? AND engine_id = ? ORDER BY phase_index",
        [flight_id, engine_id],
    ).fetchall()
    if not 0 <= index < len(phases):
        raise UsageError(
            f"There is no phase {index}: engine {engine_id} has {len(phases)} in flight "
            f"{flight_id}, counted from 0."
        )
    start_s, end_s, label, level1 = phases[index]
    # A transient's move begins at the last sample before it.
    from_s = start_s if label == "S" else max(start_s - 1 / rate_hz, 0)
    query = query_from_range(db, flight_id, engine_id, from_s, end_s, channels)
    return replace(query, title=f"{query.title} (phase {index}, {label})", level1=level1)


def query_from_range(
    db: DuckDBPyConnection,
    flight_id: str,
    engine: str | None,
    from_s: float,
    to_s: float,
    channels: Sequence[str],
) -> Query:
    """The samples in ``[from_s, to_s)``. `engine` is an id or a position; by default the first."""
    engine_id, rate_hz = _find_engine(db, flight_id, engine)
    names = _checked(channels) or (REFERENCE,)
    rows = db.execute(
        f"SELECT t_s, {', '.join(map(identifier, names))} FROM samples "
        "WHERE flight_id = ? AND engine_id = ? AND t_s >= ? AND t_s < ? ORDER BY t_s",
        [flight_id, engine_id, from_s, to_s],
    ).fetchall()
    if not rows:
        raise UsageError(f"Flight {flight_id} has no samples from {from_s:g} to {to_s:g} s.")
    table = np.array(rows, dtype=np.float64)
    first_s, end_s = table[0, 0], table[-1, 0] + 1 / rate_hz
    title = f"flight {flight_id}, engine {engine_id}, {first_s:g} to {end_s:g} s"
    return Query(
        names, table[:, 1:], rate_hz, title, flight_id, engine_id, round(first_s * rate_hz)
    )


def query_from_file(
    db: DuckDBPyConnection, path: Path, channels: Sequence[str], options: ReadOptions
) -> Query:
    """A curve in any format that recordings can have; without a time, at the home's rate.

    Columns are recognised as a recording's are, and a lone unknown column is taken for the one
    channel asked for, or the reference. By default all the first engine's channels are used.
    """
    [(rate_hz,)] = db.execute("SELECT max(rate_hz) FROM flight_engines").fetchall()
    if rate_hz is None:
        raise UsageError("The home has no flights to search: add some with `phm run`.")
    wanted = _checked(channels)
    timed = options.model_copy(update={"rate_hz": options.rate_hz or rate_hz})
    recording, *others = read_recordings(path, timed)
    if others:
        raise InputError(f"{path.name} holds {len(others) + 1} recordings; a query is one curve.")
    mapped = map_channels(recording.channels, timed)
    first_engine = min(mapped.positions, default=None)
    curves = {
        each.name: (each.t_s, each.values())
        for each in mapped.channels
        if each.position in (first_engine, None) and not each.quantity.categorical
    }
    numeric = {each.name: (each.t_s, each.values) for each in recording.channels if not each.states}
    if REFERENCE in numeric:
        curves[REFERENCE] = numeric[REFERENCE]
    elif not curves and len(numeric) == 1 and len(wanted) <= 1:
        curves[(*wanted, REFERENCE)[0]] = numeric.popitem()[1]
    if missing := [name for name in wanted or curves or [REFERENCE] if name not in curves]:
        raise InputError(
            f"{path.name} has no column recognised as {missing[0]}; its columns are "
            f"{', '.join(each.name for each in recording.channels)}."
        )
    names = wanted or tuple(curves)
    n_samples = math.floor(recording.duration_s * rate_hz + 1e-6) + 1
    values = [
        resample(*curves[name], n_samples=n_samples, rate_hz=rate_hz).values for name in names
    ]
    notes = (*recording.notes, *mapped.notes)
    return Query(names, np.column_stack(values), rate_hz, path.name, notes=notes)


def _checked(channels: Sequence[str]) -> tuple[str, ...]:
    known = [REFERENCE, *(name for name, each in QUANTITIES.items() if not each.categorical)]
    if unknown := [channel for channel in channels if channel not in known]:
        raise UsageError(f"{unknown[0]!r} is not a channel. Choose from {', '.join(known)}.")
    return tuple(dict.fromkeys(channels))


def _find_engine(db: DuckDBPyConnection, flight_id: str, engine: str | None) -> tuple[str, float]:
    """The engine's id, and the rate of its samples."""
    engines = db.execute(
        "SELECT engine_id, position::VARCHAR, rate_hz FROM flight_engines "
        "WHERE flight_id = ? ORDER BY engine_id IS DISTINCT FROM ?, position",
        [flight_id, engine],
    ).fetchall()
    if not engines:
        raise UsageError(f"Flight {flight_id} has no samples: `phm status` says why.")
    for engine_id, position, rate_hz in engines:
        if engine in (None, engine_id, position):
            return engine_id, rate_hz
    listed = ", ".join(engine_id for engine_id, _, _ in engines)
    raise UsageError(f"Flight {flight_id} has no engine {engine!r}; it has {listed}.")
