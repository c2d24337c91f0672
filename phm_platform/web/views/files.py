"""Adding files: dropping them, seeing how they would be read, correcting that, and running."""

import shutil
from pathlib import Path
from typing import Any

from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException
from starlette.responses import RedirectResponse, Response

from phm_platform.errors import UsageError
from phm_platform.report.blocks import Cell, Page, Section, Table, link
from phm_platform.report.wording import clock, moment
from phm_platform.settings.editing import set_input_entries
from phm_platform.warehouse.home import Home
from phm_platform.web import uploads
from phm_platform.web.actions import Action
from phm_platform.web.views.activity import action_table, actions_on
from phm_platform.web.views.readings import channel_form, corrections
from phm_platform.web.visits import Visit

KINDS = {
    "flights": "Flight recordings",
    "snapshots": "Trend reports: a row for each engine and flight",
    "events": "Washes, repairs and shop visits",
    "healthy": "Healthy telemetry, to learn from",
    "telemetry": "Telemetry to score",
}
_MOST_LISTED = 200


def listing(visit: Visit) -> Response:
    files = uploads.list_uploads(Home(visit.fleet.home))
    waiting = [file for file in files if uploads.added_as(file) is None]
    rows: list[list[Cell | float]] = [
        [
            Cell(file.name, href=f"files/{file.parent.name}"),
            Cell("Not added yet", tone="watch") if file in waiting else Cell("Sent", tone="quiet"),
            file.stat().st_size / 1e6,
        ]
        for file in files[:_MOST_LISTED]
    ]
    summary = "Recordings, trend reports, maintenance events or telemetry. Nothing is added until "
    summary += "you have seen how it would be read."
    section = Section("Dropped here", Table(["File", "State", "MB"], rows))
    form = visit.part("add", target="all", kinds=KINDS, kind="flights", count=len(waiting))
    return visit.show(
        Page("Add files", summary, [], [section]), visit.part("drop"), form * bool(waiting)
    )


def detail(visit: Visit) -> Response:
    file = _file(visit)
    upload_id, form = file.parent.name, uploads.added_as(file)
    readings = visit.fleet.inspect(file)
    first = readings[0]
    summary = str(first)
    if first.refusal:
        summary = f"It cannot be read as a flight recording. {first.refusal}"
    flights = [
        [
            each.aircraft,
            moment(f.started_at) if each.started_at else "",
            clock(f.duration_s),
            f.kind,
        ]
        for each in readings
        for f in each.flights.itertuples()
    ]
    notes = [[note] for note in dict.fromkeys(note for each in readings for note in each.notes)]
    blocks = [
        Section("In the home", _held(visit, file), action_table(actions_on(visit, upload_id))),
        Section(
            "As a recording",
            Table(["Aircraft", "Start (UTC)", "Length", "Kind"], flights),
            Table(["Take note"], notes),
        ),
    ]
    kind = "snapshots" if first.refusal else "flights"
    is_refused = any(a.state in ("refused", "seen") for a in actions_on(visit, upload_id)[-1:])
    tools = visit.part("add", target=upload_id, kinds=KINDS, kind=kind, count=1)
    channels = visit.part("channels", upload_id=upload_id, **channel_form(first))
    page = Page(file.name, summary, [], blocks)
    return visit.show(page, tools if form is None or is_refused else None, channels)


def add(visit: Visit) -> Response:
    if visit.path.split("/")[1] == "all":
        listed = uploads.list_uploads(Home(visit.fleet.home))
        files = [file for file in reversed(listed) if uploads.added_as(file) is None]
    else:
        files = [_file(visit)]
    for file in files:
        visit.queue.add(_adding(file, visit.fields))
        uploads.mark_added(file, str(visit.fields))
    return visit.back()


def correct(visit: Visit) -> Response:
    """Save the corrections; a file that was added already is then read again."""
    file = _file(visit)
    set_input_entries(Home(visit.fleet.home).settings_file, corrections(visit))
    if form := uploads.added_as(file):
        return visit.ask(_adding(file, QueryParams(form)))
    return visit.back()


def discard(visit: Visit) -> Response:
    file = _file(visit)
    if any(action.state in ("queued", "applied") for action in actions_on(visit, file.parent.name)):
        raise UsageError(f"{file.name} is being added.")
    shutil.rmtree(file.parent)
    return RedirectResponse("/files", 303)


def _file(visit: Visit) -> Path:
    return uploads.find_upload(Home(visit.fleet.home), visit.path.split("/")[1])


def _adding(file: Path, form: QueryParams) -> Action:
    kind, source = form.get("kind"), form.get("source", "").strip()
    if kind not in KINDS:
        raise HTTPException(400, "Say what the file holds.")
    call = f"add_{kind}"
    arguments: dict[str, Any] = {"files": str(file)}
    if kind == "flights":
        arguments = {"paths": str(file), "aircraft": form.get("aircraft", "").strip() or None}
    elif kind in ("healthy", "telemetry"):
        if not source:
            raise UsageError("Name the system that the telemetry comes from.")
        call = "add_telemetry"
        latest = uploads.copy_as_latest(file, kind, source)
        arguments = {"files": str(latest), "source": source, "healthy": kind == "healthy"}
    return Action(f"Add {file.name}", call, arguments, file.parent.name)


def _held(visit: Visit, file: Path) -> Table:
    query = "FROM flights WHERE source_file = ? ORDER BY flight_id"
    flights = list(visit.published.rows(query, file.name)) if visit.published else []
    rows = [[link("flights", f.flight_id), f.aircraft_id, moment(f.started_at)] for f in flights]
    return Table(["Flight", "Aircraft", "Start (UTC)"], rows)
