"""The demo's hot start, wash and retired engines, and what was found of them."""

from pathlib import Path

import pandas as pd
from duckdb import DuckDBPyConnection

from phm_platform.pipeline.intake.engines.events import add_events
from phm_platform.pipeline.intake.engines.snapshots import add_snapshots
from phm_platform.simulate.flights import EngineFault, Fleet, HotStart, Wash
from phm_platform.simulate.flights.retired import WEAR_OUT_FLIGHTS, retired_engines
from phm_platform.warehouse import Home

Row = tuple[str, str, str, bool]
"""Subject, planted, found, and whether they agree."""

_N_RETIRED = 5
_WASH_DEGC, _WASH_TOLERANCE_DEGC = 14, 5


def add(home: Home, folder: Path, fleet: Fleet) -> None:
    """Write and add the log of washes, and the reports of engines that wore out."""
    log, reports = folder / "maintenance.csv", folder / "retired-engines.csv"
    washes = [(wash.engine_id, wash.cycle, "wash") for wash in fleet.truth.washes]
    pd.DataFrame(washes, columns=["engine", "cycle", "event"]).to_csv(log, index=False)
    retired_engines(_N_RETIRED, fleet.seed).to_csv(reports, index=False)
    add_events(home, [log])
    add_snapshots(home, [reports], run_to_failure=True)


def compare(db: DuckDBPyConnection, fleet: Fleet) -> list[Row]:
    truth = fleet.truth
    return [
        *(_find_hot_start(db, start) for start in truth.hot_starts),
        *(_find_wash(db, wash) for wash in truth.washes),
        *(_find_life(db, each, fleet.n_flights) for each in truth.faults if each.kind == "drift"),
    ]


def _find_hot_start(db: DuckDBPyConnection, start: HotStart) -> Row:
    peak = db.execute(
        "SELECT value FROM flight_events JOIN flight_summaries USING (flight_id, engine_id) "
        "WHERE flight_id = ? AND engine_id = ? AND name = 'hot start' "
        "AND quantity = 'start_peak_egt_degc'",
        [start.flight_id, start.engine_id],
    ).fetchone()
    found = f"hot start, EGT up to {peak[0]:.0f} °C" if peak else "nothing"
    return f"flight {start.flight_id}", f"hot start of {start.engine_id}", found, bool(peak)


def _find_wash(db: DuckDBPyConnection, wash: Wash) -> Row:
    benefit = db.execute(
        "SELECT -change, -change_high, -change_low FROM recoveries WHERE engine_id = ? "
        "AND cycle = ? AND variable = 'takeoff_egt_degc' AND change IS NOT NULL",
        [wash.engine_id, wash.cycle],
    ).fetchone()
    subject, planted = (
        f"engine {wash.engine_id}",
        f"wash worth {_WASH_DEGC} °C, flight {wash.cycle}",
    )
    if benefit is None:
        return subject, planted, "nothing", False
    found = "take-off EGT {:.0f} °C lower ({:.0f} to {:.0f})".format(*benefit)
    return subject, planted, found, abs(benefit[0] - _WASH_DEGC) <= _WASH_TOLERANCE_DEGC


def _find_life(db: DuckDBPyConnection, drift: EngineFault, cycle: int) -> Row:
    """Its drift is that which wore the retired engines out."""
    life = db.execute(
        "SELECT cycles_left, cycles_left_low, cycles_left_high FROM remaining_life "
        "WHERE engine_id = ? AND cycle = ?",
        [drift.engine_id, cycle],
    ).fetchone()
    left = max(drift.onset_cycle + WEAR_OUT_FLIGHTS - 1 - cycle, 0)
    subject, planted = f"engine {drift.engine_id}", f"worn out in {left} flights"
    if life is None:
        return subject, planted, "no remaining life", False
    found = "remaining life {:.0f} flights ({:.0f} to {:.0f})".format(*life)
    return subject, planted, found, round(life[1]) <= left <= round(life[2])
