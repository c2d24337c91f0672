"""Judging a source's events, with what was recorded beside what was expected."""

from collections.abc import Sequence

from starlette.exceptions import HTTPException
from starlette.responses import Response

from phm_platform.display import counted
from phm_platform.report.blocks import Cell, Page, Plot, Section, Table, page_path
from phm_platform.report.pages import SOURCES
from phm_platform.report.plots.telemetry import event_signals
from phm_platform.report.queries import Row, Rows
from phm_platform.report.wording import first_few, moment
from phm_platform.warehouse.telemetry_verdicts import EVENT_VERDICTS, IN_FORCE
from phm_platform.web.actions import Action
from phm_platform.web.views.activity import action_table, actions_on
from phm_platform.web.visits import Visit, address

_VERDICTS = {
    "anomaly": "A real anomaly",
    "false-alarm": "A false alarm",
    "new-normal": "The new normal",
}
_EVENTS = f"FROM telemetry_events LEFT JOIN {EVENT_VERDICTS} USING (event_id)"
_STRONGEST_FIRST = "ORDER BY peak_score DESC, event_id"
_MOST_LISTED = 1000


def events(visit: Visit) -> Response:
    edition, source = visit.edition, visit.fields.get("source", "")
    if page_path("telemetry", source) not in edition.pages:
        raise HTTPException(404, f"There is no telemetry source {source!r}.")
    found = edition.rows(f"{_EVENTS} WHERE source = ? {_STRONGEST_FIRST}", source)
    rows = [
        [
            Cell(each.event_id, href=address("explore/telemetry-event", id=each.event_id)),
            *(each.source_file, each.start_row, each.end_row - each.start_row),
            moment(each.started_at),
            first_few(each.channels),
            _VERDICTS.get(each.verdict),
        ]
        for each in found.head(_MOST_LISTED)
    ]
    columns = ["Event", "File", "First row", "Rows", "Start", "Channels at fault", "Verdict"]
    blocks = [
        Section("What the feedback changed", action_table(actions_on(visit, source))),
        Section(
            "Events", Table(columns, rows, f"The strongest {_MOST_LISTED:,} at most, in order.")
        ),
    ]
    verdicts = edition.rows(f"FROM {IN_FORCE} WHERE source = ? ORDER BY review DESC", source)
    return visit.show(
        Page(f"Events of {source}", f"{counted(len(found), 'event')} to look at.", [], blocks),
        visit.part("links", links=[("Its scores", "/" + page_path("telemetry", source))]),
        visit.part("telemetry_verdicts", verdicts=verdicts, titles=_VERDICTS, source=source),
    )


def event(visit: Visit) -> Response:
    if not (held := find_events(visit, [visit.text("id")])):
        raise HTTPException(404, "There is no such event. A verdict may have ended it.")
    found = held.first
    summary = (
        f"Rows {found.start_row:,} to {found.end_row - 1:,} of {found.source_file}, in "
        f"{first_few(found.channels)}."
    )
    if found.verdict:
        summary += f" Judged so far: {_VERDICTS[found.verdict].lower()}."
    section = Section("Recorded beside expected", event_plot(visit, found))
    page = Page(f"Event {found.event_id} of {found.source}", summary, [], [section])
    form = visit.part("telemetry_answer", event=found, choices=verdict_choices(found))
    return visit.show(page, end=form)


def give_verdict(visit: Visit) -> Response:
    event_id, verdict = visit.required("id", "the event"), visit.required("verdict", "a verdict")
    arguments = {
        "event_ids": [event_id],
        "verdict": None if verdict == "undo" else verdict,
        "undo": verdict == "undo",
        "author": visit.text("author") or None,
        "note": visit.text("note") or None,
    }
    title = f"Event {event_id}: {_VERDICTS.get(verdict, 'verdict taken back').lower()}"
    source = visit.required("source", "the source")
    return visit.ask(Action(title, "review_telemetry", arguments, source))


def find_events(visit: Visit, event_ids: Sequence[str]) -> Rows:
    query = f"{_EVENTS} WHERE list_contains(?, event_id) {_STRONGEST_FIRST}"
    return visit.edition.rows(query, list(event_ids))


def verdict_choices(event: Row) -> dict[str, str]:
    is_level = event.nature == "new-level"
    return {name: title for name, title in _VERDICTS.items() if is_level or name != "new-normal"}


def event_plot(visit: Visit, event: Row) -> Plot:
    figure = event_signals(visit.edition.data(SOURCES, event.source), event)
    return Plot(figure, "The channels most at fault, in the file's units.")
