"""Numbering an engine's cycles, and placing added rows and events on them."""

import numpy as np
import pandas as pd

from phm_platform.errors import InputError

_COLUMNS = ["cycle", "flight_id", "flown_at", "aircraft", "position"]
_CLOCK_SLACK = pd.Timedelta(minutes=10)


def number_cycles(flights: pd.DataFrame, rows: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """An engine's cycles, as rows of `EngineCycles`, and the cycle of each added row.

    Flights count from 1 in order of time. Added rows keep the cycles that they give, which then
    name the flights of the same numbers. If dates can order everything and the rows' own cycles
    cannot, the rows join the flights that they date, and the others are cycles of their own.

    Parameters
    ----------
    flights
        flight_id, flown_at, duration_s, aircraft and position, in order of time.
    rows
        cycle, flown_at, occurrence, aircraft and position of each flight that reports describe.
    """
    has_cycles = rows["cycle"].notna().all()
    if flights.empty and (has_cycles or rows["flown_at"].notna().all()):
        return _of_rows_alone(rows, has_cycles)
    has_dates = rows["flown_at"].notna().all() and flights["flown_at"].notna().all()
    if has_cycles and (rows.empty or not has_dates):
        return _by_number(flights, rows)
    if rows["flown_at"].notna().all():
        return _by_date(flights, rows)
    raise InputError(
        "Some of its added snapshots give only a cycle and others only a date, so they cannot be "
        "put in order."
    )


def place_events(events: pd.DataFrame, cycles: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    """The first cycle flown after each event.

    An event that was pinned to a flight stays with it, whatever its number has become.
    `rows` holds the `cycle` that each added row gave and the one that it was `placed` on: an
    event's own cycle is counted as theirs are.
    """
    placed = events["cycle"].astype("Int64")
    numbered = rows.dropna(subset="cycle").sort_values("cycle")
    if len(numbered):
        nearest = np.searchsorted(numbered["cycle"], placed.fillna(0)).clip(max=len(numbered) - 1)
        shifts = (numbered["placed"] - numbered["cycle"]).to_numpy(dtype=int)
        placed = (placed + shifts[nearest]).clip(lower=0)
    pins = events.reindex(columns=["next_flight_id", "next_flown_at"])
    dated = cycles.dropna(subset="flown_at")
    if len(dated):
        dates = events["occurred_at"].fillna(pins["next_flown_at"].astype("datetime64[us]"))
        following = np.append(dated["cycle"], dated["cycle"].iloc[-1] + 1)
        by_date = following[np.searchsorted(dated["flown_at"].cummax(), dates)]
        # Where the platform counts the cycles, a date says more than the file's count.
        placed = placed.mask((placed.isna() | numbered.empty) & dates.notna(), by_date)
    recorded = cycles.dropna(subset="flight_id").set_index("flight_id")["cycle"]
    return pins["next_flight_id"].map(recorded.to_dict()).astype("Int64").fillna(placed)


def _of_rows_alone(rows: pd.DataFrame, has_cycles: bool) -> tuple[pd.DataFrame, np.ndarray]:
    order = np.lexsort([rows["occurrence"], rows["flown_at"]])
    placed = rows["cycle"].to_numpy(dtype=np.int64) if has_cycles else np.argsort(order) + 1
    cycles = rows.assign(cycle=placed, flight_id=pd.Series(None, rows.index, "str"))
    return cycles.reindex(columns=_COLUMNS).iloc[np.argsort(placed)], placed


def _by_number(flights: pd.DataFrame, rows: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    placed = rows["cycle"].to_numpy(dtype=np.int64)
    recorded = flights.assign(cycle=np.arange(1, len(flights) + 1))
    return _one_row_per_cycle(recorded, rows.assign(cycle=placed)), placed


def _by_date(flights: pd.DataFrame, rows: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    flight_of_row = _match_flights(flights, rows)
    is_alone = flight_of_row < 0
    timeline = pd.concat([flights, rows[is_alone]], ignore_index=True)
    order = timeline.sort_values(["flown_at", "cycle", "occurrence"], kind="stable").index
    timeline["cycle"] = np.argsort(order) + 1
    flight_of_row[is_alone] = len(flights) + np.arange(is_alone.sum())
    return _one_row_per_cycle(timeline), timeline["cycle"].to_numpy()[flight_of_row]


def _match_flights(flights: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """The position of the flight that each row describes, or -1.

    A time of day names the flight under way. The rows of a bare date name that day's flights in
    turn.
    """
    matches = np.full(len(rows), -1)
    starts = flights["flown_at"].dropna()
    if starts.empty:
        return matches
    ends = starts + pd.to_timedelta(flights["duration_s"], unit="s")
    flights_of_day = starts.groupby(starts.dt.normalize()).indices
    in_order = rows.reset_index(drop=True).sort_values(["flown_at", "cycle", "occurrence"])
    turns = in_order.groupby("flown_at").cumcount()
    for row, time, turn in zip(in_order.index, in_order["flown_at"], turns, strict=True):
        if time == time.normalize():
            of_day = flights_of_day.get(time, ())
            matches[row] = of_day[turn] if turn < len(of_day) else -1
        else:
            latest = starts.searchsorted(time + _CLOCK_SLACK, side="right") - 1
            if latest >= 0 and time <= ends.iloc[latest] + _CLOCK_SLACK:
                matches[row] = latest
    return matches


def _one_row_per_cycle(*parts: pd.DataFrame) -> pd.DataFrame:
    cycles = pd.concat(parts, ignore_index=True).reindex(columns=_COLUMNS)
    return cycles.groupby("cycle", as_index=False).first()
