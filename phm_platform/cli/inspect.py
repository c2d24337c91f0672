"""``phm inspect``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phm_platform.cli.common import SOME_REJECTED, HomeOption, open_client, print_frame, say, warn
from phm_platform.display import counted

if TYPE_CHECKING:
    import pandas as pd

    from phm_platform.client.inspection import Inspection


def inspect(
    paths: Annotated[
        list[Path], typer.Argument(exists=True, help="Recordings, or folders of them.")
    ],
    home: HomeOption = None,
) -> None:
    """Show what would be read from files, and how. Nothing is stored."""
    inspections = open_client(home).inspect(paths)
    for found in inspections:
        (_show_refusal if found.refusal else _show_recording)(found)
        if len(found.proposals):
            title = "Guesses, which are not applied"
            print_frame(["channel", "may be", "unit", "because"], found.proposals, title)
        if found.settings:
            say(f"\nCheck these lines, then paste them into phm.toml:\n\n{found.settings}\n")
    if any(found.refusal for found in inspections):
        raise typer.Exit(SOME_REJECTED)


def _show_recording(found: "Inspection") -> None:
    engines = [
        f"{n} (serial {serial})" if serial else str(n) for n, serial in found.engines.items()
    ]
    say(found.name)
    if found.make:
        say(f"  Recorder: {found.make}")
    say(f"  Aircraft: {found.aircraft or 'unknown'}")
    say(f"  Start:    {found.started_at or 'unknown'}")
    say(f"  Engines:  {', '.join(engines) or 'none recognised'}")
    for note in found.notes:
        say(f"  Note:     {note}")
    say()
    columns = ["flight", "kind", "offset_s", "duration_s"]
    print_frame(columns, found.flights[columns])
    say()
    if len(found.channels):
        _show_channels(found.channels)
        say()
    if others := found.unread["channel"].tolist():
        say(f"Kept as recorded only, {counted(len(others), 'channel')}: {', '.join(others)}\n")


def _show_channels(channels: "pd.DataFrame") -> None:
    shown = channels.round({"min": 2, "max": 2, "invalid_pct": 1}).assign(
        rate_hz=[float(f"{rate:.3g}") for rate in channels["rate_hz"]],
        how=[
            f"{row.recorded_min:.6g} to {row.recorded_max:.6g} {row.how}"
            if row.recorded_unit and row.invalid_pct < 100
            else row.how
            for row in channels.round(2).itertuples()
        ],
    )
    titles = {"channel": "channel", "read_as": "read as", "engine": "engine"}
    titles |= {"cylinder": "cylinder"} if channels["cylinder"].count() else {}
    titles |= {"rate_hz": "Hz", "min": "min", "max": "max", "unit": "unit"}
    titles |= {"invalid_pct": "invalid %", "how": "as recorded"}
    print_frame(list(titles.values()), shown[list(titles)])


def _show_refusal(found: "Inspection") -> None:
    if len(found.unread):
        columns = found.unread[["channel", "unit", "n_values", "first_values"]]
        title = f"{found.name}, as a table"
        print_frame(["column", "unit", "values", "first values"], columns, title)
    for note in found.notes:
        say(f"Note: {note}")
    warn(str(found))
