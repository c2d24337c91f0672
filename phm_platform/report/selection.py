"""What the pages' queries may use beside the published tables: options, and the flights drawn."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from phm_platform.report.units import choose_units
from phm_platform.warehouse.copies import files_list
from phm_platform.warehouse.files import NAME_SEPARATOR
from phm_platform.warehouse.tables.flights.summaries import FLYING_EVENTS, ROUTINE_EVENTS

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


class Options(NamedTuple):
    max_flight_pages: int
    attention_cycles: int
    units: str = "recorded"


# Each reason ranks its flights, and the reasons take turns, so that none crowds out the others.
_DRAWN = """
CREATE TEMP TABLE drawn AS
WITH alarms AS (
    SELECT flight_id, is_open, peak_score, cycle = first_cycle AS is_first
    FROM alarm_episodes JOIN engine_cycles USING (engine_id)
    WHERE flight_id IS NOT NULL AND cycle IN (onset_cycle, first_cycle, last_cycle)
), turns AS (
    SELECT flight_id,
        row_number() OVER (ORDER BY is_open DESC, is_first DESC, peak_score DESC, flight_id) AS turn
    FROM alarms
    UNION ALL
    SELECT flight_id, rank FROM flight_ranking WHERE is_unusual
    UNION ALL
    SELECT flight_id, row_number() OVER (ORDER BY is_crews, started_at DESC, flight_id) FROM (
        SELECT flight_id, false AS is_crews FROM exceedances
        UNION SELECT flight_id, name IN (SELECT unnest($flying)) FROM flight_events
        WHERE name NOT IN (SELECT unnest($routine))
    ) JOIN flights USING (flight_id)
    UNION ALL
    SELECT flight_id, rank FROM observations WHERE n_flights = 1
    UNION ALL
    SELECT flight_id, row_number() OVER (ORDER BY min(rank)) AS turn
    FROM atypical_phases GROUP BY flight_id QUALIFY turn <= $n_listed
)
SELECT flight_id FROM flights
WHERE (SELECT count(*) FROM flights) <= $most
    OR flight_id IN (SELECT unnest($requested::VARCHAR[]))
    OR flight_id IN (SELECT flight_id FROM turns GROUP BY 1 ORDER BY min(turn), 1 LIMIT $most)
"""
_FOLLOWER = """
SET VARIABLE follower = (
    SELECT coalesce(min(channel), (
        SELECT canonical FROM channel_quality
        WHERE canonical IN ('t3_degc', 'egt_degc', 'fuel_flow_kg_h', 'n2_pct')
        ORDER BY list_position(['t3_degc', 'egt_degc', 'fuel_flow_kg_h'], canonical) LIMIT 1
    ), 'egt_degc')
    FROM (SELECT channel FROM phase_maps UNION SELECT channel FROM phase_tubes)
    WHERE channel <> 'reference_pct'
)
"""
N_LISTED = 10
"""The most flights, and the most phases, in a list of the first page."""


def prepare(db: "DuckDBPyConnection", options: Options, requested: Sequence[str]) -> None:
    """Create the tables `options`, `display_units` and `drawn`, the flights that get a page; and
    the variable `follower`: the maps' second channel or, until there are maps, a likely one.
    """
    choose_units(db, options.units)
    db.execute(_FOLLOWER)
    db.execute(
        "CREATE TEMP TABLE options AS SELECT ? AS attention_cycles", [options.attention_cycles]
    )
    parameters = {"most": options.max_flight_pages, "n_listed": N_LISTED, "requested": requested}
    db.execute(_DRAWN, parameters | {"flying": FLYING_EVENTS, "routine": ROUTINE_EVENTS})


def list_sample_files(db: "DuckDBPyConnection") -> None:
    """Create `sample_files`, whose rows for a flight change whenever its samples do.

    A file is never overwritten, so its name tells that without a reading of it. A database that
    comes without a list of its files has its samples hashed.
    """
    [(copy,)] = db.execute(
        "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"
    ).fetchall()
    if (listing := files_list(Path(copy).resolve())).exists():
        db.execute(
            "CREATE TEMP TABLE sample_files AS "
            "SELECT parse_filename(split_part(path, ?, -1), true) AS flight_id, path "
            "FROM unnest(string_split(?, chr(10))) AS listed(path)",
            [NAME_SEPARATOR, listing.read_text(encoding="utf-8")],
        )
    else:
        db.execute(
            "CREATE TEMP VIEW sample_files AS "
            "SELECT flight_id, sum(hash(samples)) FROM samples GROUP BY flight_id"
        )
