"""The list of alerts, and each one with its evidence, its log and the form that answers it."""

from starlette.exceptions import HTTPException
from starlette.responses import Response

from phm_platform.display import counted
from phm_platform.errors import UsageError
from phm_platform.report.alerts import ORDER, ORIGINS, severity_cell, subject_cell, when_cell
from phm_platform.report.blocks import Cell, Page, Section, Table, Tile, page_path
from phm_platform.report.queries import Row
from phm_platform.report.wording import moment
from phm_platform.web.actions import Action
from phm_platform.web.views.evidence import find_evidence
from phm_platform.web.visits import Visit

_STATES = {
    "": ("Needing a person", ["open", "acknowledged"]),
    **{s: (s.capitalize(), [s]) for s in ("open", "acknowledged", "closed", "withdrawn")},
    "all": ("All", ["open", "acknowledged", "closed", "withdrawn"]),
}
_ANSWERS = {
    "acknowledge": ("Acknowledge", "acknowledge_alert", "acknowledged"),
    "note": ("Add a note to", "note_alert", None),
    "close": ("Close", "close_alert", "closed"),
}
_MOST_LISTED = 1000


def listing(visit: Visit) -> Response:
    states = _STATES.get(visit.text("state"), _STATES[""])[1]
    found = visit.edition.rows(
        "FROM alerts WHERE $1 IN ('', severity) AND $2 IN ('', origin) AND contains(lower("
        f"concat_ws(' ', alert_id, engine_id, source, text)), lower($3)) ORDER BY {ORDER}",
        *map(visit.text, ("severity", "origin", "words")),
    )
    alerts = [alert for alert in _as_answered(visit, list(found)) if alert.state in states]
    rows = [
        [
            Cell(alert.alert_id, href=f"alerts/{alert.alert_id}"),
            severity_cell(alert),
            subject_cell(alert).text,
            when_cell(alert),
            ORIGINS[alert.origin],
            alert.text,
        ]
        for alert in alerts[:_MOST_LISTED]
    ]
    table = Table(["Alert", "State", "Engine or source", "Since", "Kind", "What was seen"], rows)
    summary = f"{counted(len(alerts), 'alert')}, gravest first." if alerts else "There is none."
    if len(alerts) > _MOST_LISTED:
        summary += f" The first {_MOST_LISTED:,} are shown."
    titles = {name: title for name, (title, _) in _STATES.items()}
    tools = visit.part("alert_filter", chosen=visit.fields, states=titles, origins=ORIGINS)
    return visit.show(Page("Alerts", summary, [], [Section("List", table)]), tools)


def detail(visit: Visit) -> Response:
    alert = _find(visit)
    subject, state, since = subject_cell(alert), severity_cell(alert), when_cell(alert)
    evidence = find_evidence(visit, alert)
    links = [(f"{'Engine' if alert.engine_id else 'Source'} {subject.text}", f"/{subject.href}")]
    if alert.flight_id:
        links.append((f"Flight {alert.flight_id}", "/" + page_path("flights", alert.flight_id)))
    if evidence.explorer:
        links.append(("Explore the evidence", evidence.explorer))
    urge = "look at it now" if alert.severity == "action" else "follow it"
    tiles = [Tile("State", alert.state.capitalize(), urge * (alert.state == "open"), state.tone)]
    tiles += [Tile("Since", since.text, f"alert {alert.alert_id}")] if since else []
    blocks = [Section("Evidence", evidence.plot), Section("Log", _log(visit, alert.alert_id))]
    page = Page(f"{ORIGINS[alert.origin]}: {subject.text}", alert.text, tiles, blocks)
    form = visit.part("alert_answer", alert=alert, choices=evidence.verdicts)
    return visit.show(page, visit.part("links", links=links), form)


def answer(visit: Visit) -> Response:
    alert = _find(visit)
    if visit.text("answer") not in _ANSWERS:
        raise UsageError("Choose to acknowledge, note or close the alert.")
    title, call, state = _ANSWERS[visit.text("answer")]
    arguments = {
        "alert_id": alert.alert_id,
        "author": visit.required("author", "your name"),
        "note": visit.text("note") if state else visit.required("note", "the note's text"),
    }
    if state == "closed":
        arguments["verdict"] = visit.text("verdict")
    elif visit.text("verdict"):
        raise UsageError("A verdict is given in closing an alert. Go back, and choose Close.")
    return visit.ask(Action(f"{title} alert {alert.alert_id}", call, arguments, alert.alert_id))


def _find(visit: Visit) -> Row:
    alert_id = visit.path.removeprefix("alerts/")
    if not (found := visit.edition.rows("FROM alerts WHERE alert_id = upper(?)", alert_id)):
        raise HTTPException(404, f"There is no alert {alert_id}.")
    return _as_answered(visit, [found.first])[0]


def _as_answered(visit: Visit, alerts: list[Row]) -> list[Row]:
    """With the answers that are still in the queue."""
    states = {call: state for _, call, state in _ANSWERS.values() if state}
    coming = {a.subject: states[a.call] for a in visit.queue.unfinished() if a.call in states}
    return [Row(**vars(a) | {"state": coming.get(a.alert_id, a.state)}) for a in alerts]


def _log(visit: Visit, alert_id: str) -> Table:
    entries = visit.edition.rows("FROM alert_log WHERE alert_id = ? ORDER BY entry DESC", alert_id)
    rows = [
        [moment(e.recorded_at), e.action.capitalize(), e.author or e.model, e.verdict, e.text]
        for e in entries
    ]
    return Table(["When (UTC)", "What", "By", "Verdict", "Said"], rows)
