"""What the commands share: options, exit statuses and the way they speak."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd

    from phm_platform.client import Client
    from phm_platform.pipeline.intake.receipt import Receipt

FAILED = 1
WRONG_USAGE = 2
SOME_REJECTED = 3
INTERRUPTED = 130

HomeOption = Annotated[
    Path | None,
    typer.Option("--home", help="The home folder. By default $PHM_HOME, else ./phm-home."),
]

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def say(text: str = "") -> None:
    """Print a result. Users' text cannot drive the terminal."""
    print(_plain(text))


def warn(text: str) -> None:
    """Print progress, a warning or an error, on standard error."""
    print(_plain(text), file=sys.stderr)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None
) -> None:
    """Print a result as a table. Cells wrap on a terminal, and stay whole in a pipe."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, name in enumerate(header):
        is_number = any(type(row[position]) in (int, float) for row in rows)
        table.add_column(
            Text(_plain(name)), justify="right" if is_number else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 10_000)
    if title:
        console.print(Text(_plain(title), style="bold"))
    with console.capture() as captured:
        console.print(table)
    print(re.sub(r" +$", "", captured.get(), flags=re.MULTILINE), end="")


def print_frame(header: Sequence[str], frame: "pd.DataFrame", title: str | None = None) -> None:
    """`print_table` of a frame, with nothing where a value is missing."""
    plain = frame.astype(object).where(frame.notna(), None)
    print_table(header, plain.itertuples(index=False), title)


def open_client(home: Path | None) -> "Client":
    """The home's client, which shows its progress on the terminal."""
    from phm_platform.cli.progress import TerminalProgress
    from phm_platform.client import Client

    return Client._reporting(home, TerminalProgress())


def print_receipt(receipt: "Receipt") -> None:
    for note in receipt.notes:
        warn(note)
    for reason in receipt.rejected.values():
        warn(f"Rejected: {reason}")
    say(str(receipt))


def finish_adding(receipt: "Receipt") -> None:
    """Print what became of the files, and end with status 3 if any was rejected."""
    print_receipt(receipt)
    if receipt.rejected:
        raise typer.Exit(SOME_REJECTED)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:.6g}"
    return _plain(str(value))


def _plain(text: str) -> str:
    return _CONTROL.sub(lambda found: ascii(found.group())[1:-1], text)
