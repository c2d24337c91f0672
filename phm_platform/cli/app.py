"""The commands, and how an error becomes a sentence and an exit status."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import typer

from phm_platform.cli.common import FAILED, WRONG_USAGE, warn
from phm_platform.errors import PhmError, UsageError

app = typer.Typer(
    name="phm",
    help="Health monitoring for aircraft engines.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
add = typer.Typer(help="Add files to the home, without running.", no_args_is_help=True)
explain = typer.Typer(help="Say in words why something stands out.", no_args_is_help=True)

# TEMPORARY: replaced by plain imports once every command exists
for _group, _name, _module, _attribute in [
    (app, "demo", "demo", "demo"),
    (app, "run", "run", "run"),
    (app, "status", "status", "status"),
    (app, "sql", "sql", "sql"),
    (app, "report", "report", "report"),
    (app, "ui", "ui", "ui"),
    (app, "inspect", "inspect", "inspect"),
    (app, "similar", "similar", "similar"),
    (app, "crack-life", "crack_life", "crack_life"),
    (app, "init", "init", "init"),
    (app, "remove", "remove", "remove"),
    (app, "review", "review", "app"),
    (add, "flights", "add_flights", "add_flights"),
    (add, "snapshots", "add_snapshots", "add_snapshots"),
    (add, "events", "add_events", "add_events"),
    (add, "telemetry", "add_telemetry", "add_telemetry"),
    (add, "cracks", "add_cracks", "add_cracks"),
    (explain, "flight", "explain_flight", "explain_flight"),
    (explain, "engine", "explain_engine", "explain_engine"),
]:
    if Path(__file__).with_name(f"{_module}.py").exists():
        _command = getattr(import_module(f"phm_platform.cli.{_module}"), _attribute)
        if isinstance(_command, typer.Typer):
            _group.add_typer(_command, name=_name)
        else:
            _group.command(_name)(_command)
app.add_typer(add, name="add")
app.add_typer(explain, name="explain")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``phm`` with these arguments (by default the process's) and return its exit status."""
    # Work is spread over flights; threads inside BLAS would only compete with that.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pandera would spend over a second importing this, wherever Dask is installed.
    sys.modules.setdefault("dask.dataframe", None)  # type: ignore[arg-type]
    try:
        app(args=arguments, prog_name="phm")
    except SystemExit as stop:
        return int(stop.code or 0)
    except UsageError as error:
        warn(str(error))
        return WRONG_USAGE
    except Exception as error:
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
