"""What was asked for in the workbench, and what came of it."""

from collections.abc import Iterable
from datetime import UTC, datetime

from starlette.responses import Response

from phm_platform.report.blocks import Cell, Page, Section, Table
from phm_platform.web.actions import Action
from phm_platform.web.visits import Visit

_STATES = {
    "queued": Cell("Queued", tone="watch"),
    "applied": Cell("Running", tone="watch"),
    "done": Cell("Done", tone="good"),
    "refused": Cell("Refused", tone="alarm"),
    "seen": Cell("Refused", tone="alarm"),
}


def history(visit: Visit) -> Response:
    summary = "What was asked for here, newest first. It waits its turn while a run holds the home."
    section = Section("Actions", action_table(visit.queue.read()))
    return visit.show(Page("Activity", summary, [], [section]), visit.part("run"))


def action_table(actions: Iterable[Action]) -> Table:
    rows: list[list[Cell | str]] = [
        [
            Cell(f"{datetime.fromtimestamp(action.number / 1e9, UTC):%Y-%m-%d %H:%M}"),
            _STATES[action.state],
            action.title,
            " ".join(action.outcome),
        ]
        for action in actions
    ]
    return Table(["Asked (UTC)", "State", "Action", "Outcome"], rows[::-1])


def actions_on(visit: Visit, subject: str) -> list[Action]:
    return [action for action in visit.queue.read() if action.subject == subject]


def dismiss(visit: Visit) -> Response:
    for action in visit.queue.read("refused"):
        if str(action.number) == visit.text("number"):
            action.state = "seen"
            visit.queue.save(action)
    return visit.back()


def run(visit: Visit) -> Response:
    return visit.ask(Action("Bring the results up to date", "run", state="applied"))
