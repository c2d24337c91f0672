"""The flights of ``phm demo``. The pipeline gets their files; the truth is read only afterwards."""

import re
from dataclasses import replace
from pathlib import Path

from duckdb import DuckDBPyConnection

from phm_platform.client.demo import upkeep
from phm_platform.client.demo.upkeep import Row
from phm_platform.display import counted
from phm_platform.pipeline.intake.flights.files import add_flights
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.settings import load_settings
from phm_platform.simulate.flights import EngineFault, Fleet, OddFlight, OddTransient
from phm_platform.warehouse import Home, open_published

_TOP_FLIGHTS_PCT = 5
_TOP_TRANSIENTS_PCT = 2
_MOST_EXCEEDANCES = 5
_SECTION, _LIMIT = "[prognosis]", "upper_limits = {takeoff_egt_degc = 850}"
_LIMITS = """
[[limits]]
name = "EGT start limit"
channel = "egt_degc"
above = 725
when = "start"

[[limits]]
name = "EGT redline"
channel = "egt_degc"
above = 950
"""
_EVENTS = {"go-arounds": "go-around", "rejected take-offs": "rejected take-off"}
# Each fault in words, and the variables of which its alarm must name one.
_FAULTS = {
    "step": ("EGT, fuel and N2 step", "(takeoff|cruise)_(egt|fuel|n2)_"),
    "drift": ("EGT, fuel and N2 drift", "(takeoff|cruise)_(egt|fuel|n2)_"),
    "lag": ("3 s more lag", "(egt|t3)_delay_s"),
}


def add(home: Home, folder: Path, fleet: Fleet, progress: Progress) -> None:
    """Write the recordings and add them, with limits on EGT unless the settings have their own."""
    chosen, fleet = load_settings(home.settings_file).model_fields_set, _in_full(fleet)
    if "prognosis" not in chosen:
        _set_limit(home.settings_file)
    if "limits" not in chosen:
        with home.settings_file.open("a", encoding="utf-8") as file:
            file.write(_LIMITS)
    add_flights(home, fleet.write(folder), progress=progress)
    upkeep.add(home, folder.parent, fleet)


def compare(home: Home, fleet: Fleet) -> list[Row]:
    """A row for each planted fault, odd flight and odd transient, hot start and wash."""
    truth = fleet.truth
    with open_published(home) as db:
        return [
            *(_find_fault(db, fault) for fault in truth.faults),
            *(_find_odd_flight(db, odd) for odd in truth.odd_flights),
            *(_find_odd_transient(db, odd) for odd in truth.odd_transients),
            *upkeep.compare(db, _in_full(fleet)),
        ]


def remarks(home: Home, fleet: Fleet) -> list[str]:
    """What was found though not planted, each exceedance, and the engine nearest to a limit."""
    onsets = {fault.engine_id: fault.onset_cycle for fault in fleet.truth.faults}
    with open_published(home) as db:
        episodes = db.execute(
            "SELECT engine_id, first_cycle FROM alarm_episodes SEMI JOIN flight_engines "
            "USING (engine_id)"
        ).fetchall()
        exceedances = db.execute(
            "SELECT engine_id, duration_s, side, limit_value, flight_id, worst, rule "
            "FROM exceedances ORDER BY flight_id[-8:], engine_id, start_s"
        ).fetchall()
        nearest = db.execute(
            "SELECT engine_id, variable, limit_value, cycles_left, cycles_left_low, "
            "cycles_left_high FROM time_to_limit WHERE cycle = ? AND cycles_left IS NOT NULL "
            "ORDER BY cycles_left LIMIT 1",
            [fleet.n_flights],
        ).fetchall()
    n_false = sum(engine not in onsets or cycle < onsets[engine] for engine, cycle in episodes)
    n_cycles = len(fleet.engine_ids) * fleet.n_flights
    return [
        f"{counted(n_false, 'false alarm')} in {counted(n_cycles, 'engine flight')}.",
        *(
            "{} spent {:.0f} s {} {:g} on flight {}, and reached {:g} ({}).".format(*each)
            for each in exceedances[:_MOST_EXCEEDANCES]
        ),
        *[f"{len(exceedances):,} exceedances in all."] * (len(exceedances) > _MOST_EXCEEDANCES),
        *(
            f"{engine} reaches the limit of {limit:g} on {variable} in {left:.0f} flights "
            f"(90 % interval: {low:.0f} to {high:.0f})."
            for engine, variable, limit, left, low, high in nearest
        ),
    ]


def _in_full(fleet: Fleet) -> Fleet:
    return replace(fleet, n_hot_starts=1, n_washes=1)


def _set_limit(path: Path) -> None:
    """Uncomment the section if it is there: a user who did so later would have it twice."""
    text = path.read_text(encoding="utf-8")
    text, n_found = re.subn(
        rf"(?s)# {re.escape(_SECTION)}(.*?)# upper_limits = {{}}", rf"{_SECTION}\1{_LIMIT}", text
    )
    path.write_text(text if n_found else f"{text}\n{_SECTION}\n{_LIMIT}\n", encoding="utf-8")


def _find_fault(db: DuckDBPyConnection, fault: EngineFault) -> Row:
    episode = db.execute(
        "SELECT first_cycle, kind, onset_cycle, variables FROM alarm_episodes "
        "WHERE engine_id = ? AND first_cycle >= ? ORDER BY first_cycle LIMIT 1",
        [fault.engine_id, fault.onset_cycle],
    ).fetchone()
    words, affected = _FAULTS[fault.kind]
    planted = f"{words} from flight {fault.onset_cycle}"
    if episode is None:
        return f"engine {fault.engine_id}", planted, "no alarm", False
    alarm_cycle, kind, onset_cycle, variables = episode
    found = f"alarm at {alarm_cycle}: {kind} from {onset_cycle} in {', '.join(variables[:2])}"
    return (
        f"engine {fault.engine_id}",
        planted,
        found,
        bool(re.search(affected, " ".join(variables))),
    )


def _find_odd_flight(db: DuckDBPyConnection, odd: OddFlight) -> Row:
    place = db.execute(
        "SELECT rank() OVER (ORDER BY max(score) DESC), count(*) OVER () FROM flight_scores "
        "GROUP BY flight_id QUALIFY flight_id = ?",
        [odd.flight_id],
    ).fetchone()
    found, is_found = _ranked(place, "flights", _TOP_FLIGHTS_PCT)
    if name := _EVENTS.get(odd.kind):
        [(n_named,)] = db.execute(
            "SELECT count(DISTINCT start_s) FROM flight_events WHERE flight_id = ? AND name = ?",
            [odd.flight_id, name],
        ).fetchall()
        found, is_found = f"{counted(n_named, name)}; {found}", is_found and n_named > 0
    return f"flight {odd.flight_id}", odd.kind, found, is_found


def _find_odd_transient(db: DuckDBPyConnection, odd: OddTransient) -> Row:
    place = db.execute(
        "SELECT rank, (SELECT count(*) FROM phases WHERE kind <> 'S') FROM atypical_phases "
        "WHERE flight_id = ? AND engine_id = ? AND start_s < ? AND end_s > ? ORDER BY rank LIMIT 1",
        [odd.flight_id, odd.engine_id, odd.end_s, odd.start_s],
    ).fetchone()
    planted = f"odd take-off ({odd.kind}) on {odd.engine_id}"
    return f"flight {odd.flight_id}", planted, *_ranked(place, "transients", _TOP_TRANSIENTS_PCT)


def _ranked(place: tuple[int, ...] | None, plural: str, top_pct: int) -> tuple[str, bool]:
    if place is None:
        return "nothing", False
    rank, total = place
    return f"rank {rank} of {total:,} {plural}", 100 * rank <= top_pct * total
