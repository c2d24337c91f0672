"""Exploring an engine: any of its variables, the work done on it, and verdicts on its spans."""

import csv
from datetime import datetime

from starlette.exceptions import HTTPException
from starlette.responses import Response

from phm_platform.errors import UsageError
from phm_platform.report.blocks import Page, Plot, Section, Table, page_path
from phm_platform.report.wording import dated_cycle, moment
from phm_platform.warehouse.home import Home
from phm_platform.web import uploads
from phm_platform.web.actions import Action
from phm_platform.web.figures.engine import engine_figure, is_dated, variables_of
from phm_platform.web.views.activity import action_table, actions_on
from phm_platform.web.visits import Visit

_WORK = {
    "wash": "A wash",
    "repair": "A repair",
    "shop visit": "A shop visit",
    "finding": "A finding",
}
_MOST_PANELS = 12


def explore(visit: Visit) -> Response:
    edition, engine_id = visit.edition, _engine(visit)
    known = variables_of(edition, engine_id)
    asked = [name for name in dict.fromkeys(visit.fields.getlist("show")) if name in known]
    shown = asked[:_MOST_PANELS] or list(known)[:3]
    beside = visit.fields.getlist("beside") or ["sister", "fleet"]
    plot = Plot(
        engine_figure(edition, engine_id, [known[name] for name in shown], beside),
        "Corrected for flight conditions, unless marked as read. The band holds the middle 80 % "
        "of the fleet.",
    )
    events = edition.rows("FROM events WHERE engine_id = ? ORDER BY cycle DESC", engine_id)
    reviews = edition.rows(
        "FROM engine_reviews WHERE engine_id = ? ORDER BY review DESC", engine_id
    )
    work = [[moment(e.occurred_at), e.cycle, e.kind.capitalize(), e.note] for e in events]
    verdicts = [[moment(r.recorded_at), r.author, r.cycle, r.verdict, r.note] for r in reviews]
    blocks = [
        Section("Variables", plot),
        Section("Work done", Table(["Date", "Before cycle", "What", "Note"], work)),
        Section("Verdicts", Table(["Given (UTC)", "By", "Cycle", "Verdict", "Note"], verdicts)),
        Section("Asked here", action_table(actions_on(visit, engine_id)[-5:])),
    ]
    last = edition.rows(
        "FROM engine_cycles WHERE engine_id = ? ORDER BY cycle DESC LIMIT 1", engine_id
    )
    summary = "".join(f"Last seen at {dated_cycle(row.cycle, row.flown_at)}." for row in last)
    shared = {"engine_id": engine_id, "is_dated": is_dated(edition, engine_id)}
    tools = visit.part(
        "engine_explorer",
        page=page_path("engines", engine_id),
        variables=list(known.values()),
        shown=shown,
        beside=beside,
        chosen=visit.fields,
        **shared,
    )
    forms = visit.part("engine_answers", work=_WORK, **shared)
    return visit.show(Page(f"Engine {engine_id}", summary, [], blocks), tools, forms)


def log_event(visit: Visit) -> Response:
    """The event is written as a file and added like any other, so it can be removed like one."""
    engine_id, kind = _engine(visit), visit.text("kind")
    if kind not in _WORK:
        raise UsageError("Say what was done.")
    column, when = "date" if is_dated(visit.edition, engine_id) else "cycle", _place(visit, "at")
    folder = uploads.new_folder(Home(visit.fleet.home))
    file = folder / f"logged-{folder.name}.csv"
    with file.open("w", encoding="utf-8", newline="") as text:
        rows = [
            ["engine", column, "event", "note"],
            [engine_id, str(when), kind, visit.text("note")],
        ]
        csv.writer(text, quoting=csv.QUOTE_ALL).writerows(rows)
    uploads.mark_added(file, "kind=events")
    title = f"Log {_WORK[kind].lower()} of engine {engine_id}, {column} {when}"
    return visit.ask(Action(title, "add_events", {"files": str(file)}, engine_id))


def give_verdict(visit: Visit) -> Response:
    """It answers each alarm that opened in the span; if none did, it goes to its last flight."""
    edition, engine_id = visit.edition, _engine(visit)
    column = "flown_at" if is_dated(edition, engine_id) else "cycle"
    flown = edition.rows(
        "SELECT cycle, cycle IN (SELECT first_cycle FROM alarm_episodes WHERE engine_id = $1) "
        f"AS opens FROM engine_cycles WHERE engine_id = $1 AND {column} BETWEEN $2 AND $3 "
        "ORDER BY cycle",
        *(engine_id, _place(visit, "from"), _place(visit, "to")),
    )
    if not flown:
        raise UsageError(f"Engine {engine_id} has no flight in that span.")
    span = f"Cycles {flown.first.cycle} to {flown.last.cycle}."
    arguments = {
        "engine_id": engine_id,
        "verdict": visit.required("verdict", "a verdict: healthy, or the fault's name"),
        "author": visit.required("author", "your name"),
        "note": f"{span} {visit.text('note')}".rstrip(),
    }
    title = f"Verdict on engine {engine_id}: {arguments['verdict']}"
    cycles = [row.cycle for row in flown if row.opens] or [flown.last.cycle]
    return visit.ask(
        *(Action(title, "review_engine", {**arguments, "cycle": c}, engine_id) for c in cycles)
    )


def _engine(visit: Visit) -> str:
    engine_id = visit.fields.get("id", "")
    if page_path("engines", engine_id) not in visit.edition.pages:
        raise HTTPException(404, f"There is no engine {engine_id!r}.")
    return engine_id


def _place(visit: Visit, field: str) -> datetime | int:
    """A moment in UTC; or a cycle, for an engine whose flights have no dates."""
    dated, text = is_dated(visit.edition, _engine(visit)), visit.text(field)
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None) if dated else int(text)
    except ValueError:
        raise UsageError(f"{text!r} is not a {'date' if dated else 'cycle'}.") from None
