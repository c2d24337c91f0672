"""The commands, and how an error becomes a sentence and an exit status."""

import sys
from collections.abc import Callable, Sequence

import typer

from phm_platform.cli import alerts, review
from phm_platform.cli.add_cracks import add_cracks
from phm_platform.cli.add_events import add_events
from phm_platform.cli.add_flights import add_flights
from phm_platform.cli.add_snapshots import add_snapshots
from phm_platform.cli.add_telemetry import add_telemetry
from phm_platform.cli.check import check
from phm_platform.cli.common import FAILED, INTERRUPTED, WRONG_USAGE, warn
from phm_platform.cli.crack_life import crack_life
from phm_platform.cli.demo import demo
from phm_platform.cli.explain_engine import explain_engine
from phm_platform.cli.explain_flight import explain_flight
from phm_platform.cli.init import init
from phm_platform.cli.inspect import inspect
from phm_platform.cli.remove import remove
from phm_platform.cli.report import report
from phm_platform.cli.run import run
from phm_platform.cli.serve import serve
from phm_platform.cli.similar import similar
from phm_platform.cli.sql import sql
from phm_platform.cli.status import status
from phm_platform.cli.ui import ui
from phm_platform.errors import PhmError, UsageError, is_interruption
from phm_platform.pipeline.runner.processes import tune_process

app = typer.Typer(
    name="phm",
    help="Health monitoring for aircraft engines.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
add = typer.Typer(help="Add files to the home, without running.", no_args_is_help=True)
explain = typer.Typer(help="Say in words why something stands out.", no_args_is_help=True)

command: Callable[..., None]
for command in (demo, run, status, sql, report, serve, ui, inspect, similar, crack_life):
    app.command()(command)
for command in (init, check, remove):
    app.command()(command)
for command in (add_flights, add_snapshots, add_events, add_telemetry, add_cracks):
    add.command(command.__name__.removeprefix("add_"))(command)
for command in (explain_flight, explain_engine):
    explain.command(command.__name__.removeprefix("explain_"))(command)
app.add_typer(add, name="add")
app.add_typer(explain, name="explain")
app.add_typer(alerts.app, name="alerts")
app.add_typer(review.app, name="review")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``phm`` with these arguments (by default the process's) and return its exit status."""
    if arguments is None:
        tune_process()
    try:
        app(args=arguments, prog_name="phm")
    except SystemExit as stop:
        return int(stop.code or 0)
    except UsageError as error:
        warn(str(error))
        return WRONG_USAGE
    except Exception as error:
        if is_interruption(error):
            return INTERRUPTED
        if not _is_foreseen(error):
            raise
        warn(str(error))
        return FAILED
    return 0


def _is_foreseen(error: Exception) -> bool:
    """A user's mistake or the machine's (a full disk, a read-only folder), rather than a bug."""
    duckdb = sys.modules.get("duckdb")
    return isinstance(error, PhmError | OSError) or bool(
        duckdb and isinstance(error, duckdb.OperationalError | duckdb.FatalException)
    )
