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
from phm_platform.warehouse.telemetry_verdicts import EVENT_VERDICTS

_N_DRAWN = 30
_MOST_FILES = 8
_MOST_ROWS = 1000
_VERDICTS = {
    "anomaly": Cell("Confirmed", tone="alarm"),
    "new-normal": Cell("Accepted as normal", tone="quiet"),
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
        f"FROM telemetry_events LEFT JOIN {EVENT_VERDICTS} USING (event_id)",
        "source, peak_score DESC, event_id",
    ),
    "signals": _own("FROM telemetry_event_signals", "source, event_id, channel, row_index"),
    "set_aside": _own("FROM telemetry_set_aside", "source, source_file, start_row"),
    "skipped": Query("FROM skipped_work WHERE stage LIKE 'telemetry%'", key="key"),
}


def draw(data: Data) -> Page:
    sentences = [work.reason for work in data["skipped"]]
    for model in data["model"]:
        channels = counted(len(model.discrete) + len(model.continuous), "channel")
        healthy = counted(model.n_healthy_rows, "healthy row")
        sentences.append(f"{channels}, judged against {healthy}.")
        if model.commands is not None and len(model.commands):
            sentences.append(
                f"Taken as commands, which raise no event: {first_few(model.commands)}."
            )
        sentences.append(model.warning or "")
    scores = Plot(
        plots.scores(data),
        "The higher the score, the less healthy data can explain that stretch. A few rows above "
        f"the threshold make no event. At most {_MOST_FILES} files are drawn, those with the "
        "strongest events.",
    )
    blocks = [
        Section("Scores", scores),
        _events(data),
        Section("Files", _files(data), _set_aside(data)),
    ]
    return Page(f"Telemetry of {data.key}", " ".join(sentences), list(_tiles(data)), blocks)


def _tiles(data: Data) -> Iterator[Tile]:
    if n_scored := sum(file.n_scored_rows or 0 for file in data["files"]):
        n_events, n_alarms = len(data["events"]), sum(f.n_alarm_rows or 0 for f in data["files"])
        n_levels = sum(event.nature == "new-level" for event in data["events"])
        note = f"{counted(n_levels, 'new level')} among them" if n_levels else "in the files scored"
        yield Tile("Events", f"{n_events:,}", note, "watch" if n_events else "")
        share = f"{100 * n_alarms / n_scored:.1f} %"
        rate = "".join(f"; {number(100 * m.false_alarm_rate)} % if healthy" for m in data["model"])
        yield Tile("Rows in alarm", share, f"{n_alarms:,} of {n_scored:,}{rate}")
    for model in data["model"]:
        if model.n_trial_rows:
            note = f"in {_length(model)} of healthy data left out of the fit"
            budget = f"; the budget is {model.event_budget}" if model.event_budget else ""
            yield Tile("False events in trial", f"{model.n_trial_events:,}", note + budget)


def _length(model: Row) -> str:
    if not (model.trial_s or 0) > 0:
        return counted(model.n_trial_rows, "row")
    for unit, seconds in [("days", 86_400), ("hours", 3600), ("minutes", 60)]:
        if model.trial_s >= 2 * seconds:
            return f"{number(model.trial_s / seconds)} {unit}"
    return f"{number(model.trial_s)} seconds"


def _events(data: Data) -> Section:
    tabs, rows = [], []
    for rank, event in enumerate(data["events"].head(_MOST_ROWS), start=1):
        name = Cell(event.event_id)
        if rank <= _N_DRAWN and (plot := _signals(data, event)):
            tabs.append(Tab(f"{rank}: {event.channels[0]}", slug(event.event_id), [plot]))
            name = name._replace(href=f"{page_path('telemetry', data.key)}#{tabs[-1].anchor}")
        n_rows = (event.level_end_row or event.end_row) - event.start_row
        place = [event.source_file, event.start_row, n_rows, moment(event.started_at)]
        commands = first_few(event.commands) if event.commands is not None else ""
        finding = [_nature(event), first_few(event.channels), commands, event.peak_score]
        rows.append([rank, name, *finding, *place, _VERDICTS.get(event.verdict)])
    finding = ["What", "Channels at fault", "Commands sent", "Peak score"]
    columns = ["Rank", "Event", *finding, "File", "First row", "Rows", "Start", "Verdict"]
    caption = (
        "The strongest first. A new level is told once, and its channel is then watched about it. "
        "`phm review telemetry EVENT --verdict new-normal` accepts it."
    )
    return Section("Events", Tabs(tabs), Table(columns, rows, caption))


def _nature(event: Row) -> str:
    if event.nature != "new-level":
        return "Anomaly"
    has_shift = abs(event.shift or 0) > 0
    return f"New level, {number(event.shift, signed=True)}" if has_shift else "New level"


def _signals(data: Data, event: Row) -> Plot:
    rows = f"rows {event.start_row:,} to {event.end_row - 1:,} of {event.source_file}"
    caption = f"Event {event.event_id}, {rows}: the channels most at fault, in the file's units."
    if (event.level_end_row or 0) > event.end_row:
        caption += f" The new level holds up to row {event.level_end_row - 1:,}."
    return Plot(plots.event_signals(data, event), caption)


def _set_aside(data: Data) -> Table:
    rows = [
        [odd.source_file, odd.start_row, odd.end_row - 1, first_few(odd.channels)]
        for odd in data["set_aside"]
    ]
    caption = "Anomalies in the healthy files. They were not learned, so their like is reported."
    return Table(["Healthy file", "First row", "Last row", "Channels"], rows, caption)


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
