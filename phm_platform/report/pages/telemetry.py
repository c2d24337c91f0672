"""A telemetry source's page."""

from collections.abc import Iterator
from functools import partial

from phm_platform.display import counted
from phm_platform.report.blocks import (
    Cell,
    Page,
    PageKind,
    Plot,
    Section,
    Tab,
    Table,
    Tabs,
    Tile,
    page_path,
    slug,
)
from phm_platform.report.plots import telemetry as plots
from phm_platform.report.queries import Data, Query, Row
from phm_platform.report.wording import first_few, moment, number

_N_DRAWN = 30
_MOST_FILES = 8
_MOST_ROWS = 1000
_VERDICTS = {
    "anomaly": Cell("Confirmed", tone="alarm"),
    "false-alarm": Cell("False alarm", tone="quiet"),
}

_own = partial(Query, key="source")

QUERIES = {
    "model": _own("FROM telemetry_models"),
    "files": _own(
        """SELECT source, source_file, is_healthy, n_rows, n_scored_rows, n_alarm_rows, warning
        FROM telemetry_files
        LEFT JOIN (SELECT *, false AS is_healthy FROM telemetry_summaries)
        USING (source, source_file, is_healthy)""",
        "source, is_healthy, source_file",
    ),
    "scores": _own(f"""
        SELECT source, place, source_file, row_index, score FROM telemetry_scores JOIN (
            SELECT source, source_file, row_number() OVER (
                PARTITION BY source ORDER BY max(peak_score) DESC, source_file
            ) AS place
            FROM telemetry_summaries LEFT JOIN telemetry_events USING (source, source_file)
            WHERE n_scored_rows > 0 GROUP BY source, source_file QUALIFY place <= {_MOST_FILES}
        ) USING (source, source_file)"""),
    "events": _own(
        """FROM telemetry_events LEFT JOIN (
            SELECT event_id, arg_max(verdict, review) AS verdict FROM telemetry_reviews GROUP BY ALL
        ) USING (event_id)""",
        "source, peak_score DESC, event_id",
    ),
    "signals": _own("FROM telemetry_event_signals", "source, event_id, channel, row_index"),
    "skipped": Query("FROM skipped_work WHERE stage LIKE 'telemetry%'", key="key"),
}


def draw(data: Data) -> Page:
    sentences = [work.reason for work in data["skipped"]]
    for model in data["model"]:
        channels = counted(len(model.discrete) + len(model.continuous), "channel")
        healthy = counted(model.n_healthy_rows, "healthy row")
        sentences.append(
            f"{channels}, judged {model.window_rows} rows at a time against {healthy}."
        )
        sentences.append(model.warning or "")
    scores = Plot(
        plots.scores(data),
        "The higher the score, the less healthy data can explain that stretch. The axis is "
        f"logarithmic. At most {_MOST_FILES} files are drawn, those with the strongest events.",
    )
    blocks = [Section("Scores", scores), _events(data), Section("Files", _files(data))]
    return Page(f"Telemetry of {data.key}", " ".join(sentences), list(_tiles(data)), blocks)


def _tiles(data: Data) -> Iterator[Tile]:
    if n_scored := sum(file.n_scored_rows or 0 for file in data["files"]):
        n_events, n_alarms = len(data["events"]), sum(f.n_alarm_rows or 0 for f in data["files"])
        yield Tile("Events", f"{n_events:,}", "runs of rows in alarm", "watch" if n_events else "")
        share = f"{100 * n_alarms / n_scored:.1f} %"
        yield Tile("Rows in alarm", share, f"{n_alarms:,} of {n_scored:,}")
    for model in data["model"]:
        rate = f"{number(100 * model.false_alarm_rate)} %"
        yield Tile("False alarms to expect", rate, "of healthy rows")


def _events(data: Data) -> Section:
    tabs, rows = [], []
    for rank, event in enumerate(data["events"].head(_MOST_ROWS), start=1):
        name = Cell(event.event_id)
        if rank <= _N_DRAWN and (plot := _signals(data, event)):
            tabs.append(Tab(f"{rank}: {event.channels[0]}", slug(event.event_id), [plot]))
            name = name._replace(href=f"{page_path('telemetry', data.key)}#{tabs[-1].anchor}")
        place = [event.source_file, event.start_row, event.end_row - event.start_row]
        finding = [event.peak_score, first_few(event.channels), _VERDICTS.get(event.verdict)]
        rows.append([rank, name, *place, moment(event.started_at), *finding])
    columns = ["Rank", "Event", "File", "First row", "Rows", "Start", "Peak score"]
    table = Table([*columns, "Channels at fault", "Verdict"], rows, "The strongest first.")
    return Section("Events", Tabs(tabs), table)


def _signals(data: Data, event: Row) -> Plot:
    rows = f"rows {event.start_row:,} to {event.end_row - 1:,} of {event.source_file}"
    caption = f"Event {event.event_id}, {rows}: the channels most at fault, in the file's units."
    return Plot(plots.event_signals(data, event), caption)


def _files(data: Data) -> Table:
    rows = [
        [
            f.source_file,
            "healthy" if f.is_healthy else "scored",
            f.n_rows,
            f.n_alarm_rows,
            f.warning,
        ]
        for f in data["files"]
    ]
    return Table(["File", "Use", "Rows", "Rows in alarm", "Warning"], rows)


SOURCES = PageKind(
    "telemetry", "SELECT source FROM telemetry_sources", QUERIES, draw, "Telemetry", batch_size=8
)
