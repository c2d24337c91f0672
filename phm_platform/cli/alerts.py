"""``phm alerts``: list what needs a person, and answer it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phm_platform.cli.common import HomeOption, open_client, print_frame, say

if TYPE_CHECKING:
    from phm_platform.client import Client

app = typer.Typer()

_Id = Annotated[str, typer.Argument(metavar="ID", help="The alert.")]
_Author = Annotated[str, typer.Option(help="Who answers.")]
_Note = Annotated[str | None, typer.Option(help="A remark to keep in the log.")]


def _client(context: typer.Context, home: Path | None) -> "Client":
    """`--home` may come before or after the subcommand."""
    return open_client(home or context.obj)


@app.callback(invoke_without_command=True)
def alerts(
    context: typer.Context,
    every: Annotated[bool, typer.Option("--all", help="List the closed ones too.")] = False,
    home: HomeOption = None,
) -> None:
    """List the alerts that are not closed, or answer one."""
    context.obj = home
    if context.invoked_subcommand:
        return
    found = open_client(home).alerts(all=every)
    if found.empty:
        say("No alert needs attention.")
        return
    shown = found.assign(
        subject=found["engine_id"].fillna(found["source"]),
        day=found["flown_at"].dt.strftime("%Y-%m-%d"),
    )
    print_frame(
        ["Alert", "State", "Severity", "Engine or source", "Flown", "What was seen"],
        shown[["alert_id", "state", "severity", "subject", "day", "text"]],
    )
    say("\nAnswer with `phm alerts acknowledge|note|close ID --author NAME`, or in `phm serve`.")


@app.command()
def acknowledge(
    context: typer.Context,
    alert_id: _Id,
    author: _Author,
    note: _Note = None,
    home: HomeOption = None,
) -> None:
    """Say that somebody has taken an alert in hand."""
    _client(context, home).acknowledge_alert(alert_id, author=author, note=note)
    say(f"Acknowledged {alert_id}.")


@app.command()
def note(
    context: typer.Context,
    alert_id: _Id,
    author: _Author,
    note: Annotated[str, typer.Option(help="The remark.")],
    home: HomeOption = None,
) -> None:
    """Add a remark to an alert's log."""
    _client(context, home).note_alert(alert_id, author=author, note=note)
    say(f"Noted on {alert_id}.")


@app.command()
def close(
    context: typer.Context,
    alert_id: _Id,
    author: _Author,
    note: _Note = None,
    verdict: Annotated[
        str | None,
        typer.Option(help="Teaches the model, as the same verdict in `phm review` does."),
    ] = None,
    home: HomeOption = None,
) -> None:
    """Close an alert. Its cause raises a new one only if it occurs anew."""
    _client(context, home).close_alert(alert_id, author=author, note=note, verdict=verdict)
    say(f"Closed {alert_id}.")


@app.command()
def log(
    context: typer.Context,
    alert_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="Only this alert.")] = None,
    home: HomeOption = None,
) -> None:
    """List all that was said about alerts, oldest first."""
    found = _client(context, home).alert_log(alert_id)
    shown = found.assign(author=found["author"].fillna(found["model"]))
    print_frame(
        ["Date (UTC)", "Alert", "Action", "By", "Verdict", "Text"],
        shown[["recorded_at", "alert_id", "action", "author", "verdict", "text"]],
    )
