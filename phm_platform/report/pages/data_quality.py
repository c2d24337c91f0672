"""The end of the overview: what could not be read, and what could not be computed."""

from phm_platform.report.blocks import Cell, Section, Table
from phm_platform.report.queries import Data, Query
from phm_platform.report.wording import first_few, quantity

_MOST_ROWS = 200
_POOR_SHARE = 0.1

QUERIES = {
    "rejected": Query(f"""
        SELECT source_file, reason, count(*) OVER () AS n_all FROM rejected_files
        ORDER BY ALL LIMIT {_MOST_ROWS}"""),
    "poor_channels": Query(
        f"""SELECT aircraft_id, channel, canonical,
            count(*) FILTER (share > {_POOR_SHARE}) AS n_poor, count(*) AS n_flights,
            max(share) AS share, first(flight_id ORDER BY share DESC, flight_id) AS worst
        FROM (SELECT *, greatest(missing_share, invalid_share) AS share FROM channel_quality)
        JOIN flights USING (flight_id)
        GROUP BY ALL HAVING n_poor > 0 ORDER BY n_poor DESC, 1, 2, 3 LIMIT {_MOST_ROWS}""",
        "n_poor DESC, aircraft_id, channel, canonical",
    ),
    "skipped": Query(f"""
        SELECT stage, status, reason, list(key ORDER BY key) AS keys FROM skipped_work
        GROUP BY ALL ORDER BY status, stage, reason LIMIT {_MOST_ROWS}"""),
}


def sections(data: Data) -> list[Section]:
    rejected = [[file.source_file, file.reason] for file in data["rejected"]]
    poor = [
        [
            c.aircraft_id,
            c.channel,
            quantity(c.canonical).heading,
            Cell(f"{c.n_poor:,} of {c.n_flights:,}", c.n_poor),
            round(100 * c.share),
            c.worst,
        ]
        for c in data["poor_channels"]
    ]
    skipped = [
        [first_few(work.keys) or "the fleet", work.reason, work.status, work.stage]
        for work in data["skipped"]
    ]
    columns = ["Aircraft", "Channel", "Taken for", "Poor flights", "Worst loss (%)", "Worst flight"]
    caption = f"Poor channels: over {100 * _POOR_SHARE:.0f} % of a flight is missing or invalid."
    return [
        Section(
            "Data quality",
            Table(["File", "Why"], rejected, "Rejected files. Add one again once it is mended."),
            Table(columns, poor, caption),
        ),
        Section(
            "What was not computed",
            Table(["For", "Why", "Outcome", "Stage"], skipped),
            is_folded=True,
        ),
    ]
