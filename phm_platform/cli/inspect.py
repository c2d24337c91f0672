"""``phm inspect``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phm_platform.cli.common import SOME_REJECTED, HomeOption, print_table, say, warn
from phm_platform.display import counted
from phm_platform.errors import InputError, UsageError
from phm_platform.warehouse.home import Home

if TYPE_CHECKING:
    from phm_platform.readers import ChannelMap, ReadOptions, Recording


def inspect(
    paths: Annotated[
        list[Path], typer.Argument(exists=True, help="Recordings, or folders of them.")
    ],
    home: HomeOption = None,
) -> None:
    """Show what would be read from files, and how. Nothing is stored."""
    from phm_platform.readers import find_sources, read_recordings
    from phm_platform.settings import load_settings

    options = load_settings(Home.locate(home).settings_file).input
    if not (sources := find_sources(paths, options)):
        raise UsageError(f"There is no file to inspect in {', '.join(map(str, paths))}.")
    any_rejected = False
    for source in sources:
        try:
            for recording in read_recordings(source, options):
                _show_recording(recording, options)
        except InputError as error:
            any_rejected = True
            _show_columns(source, options)
            warn(f"Would be rejected as a flight: {error}")
    if any_rejected:
        raise typer.Exit(SOME_REJECTED)


def _show_recording(recording: "Recording", options: "ReadOptions") -> None:
    from phm_platform.pipeline.records.recordings import cut_into_flights
    from phm_platform.readers import map_channels

    mapping = map_channels(recording.channels, options)
    engines = [
        f"{position} (serial {mapping.serials[position]})"
        if position in mapping.serials
        else str(position)
        for position in mapping.positions
    ]
    say(recording.name)
    say(f"  Aircraft: {recording.aircraft_id or 'unknown'}")
    say(f"  Start:    {recording.started_at or 'unknown'}")
    say(f"  Engines:  {', '.join(engines) or 'none recognised'}")
    for note in (*recording.notes, *mapping.notes):
        say(f"  Note:     {note}")
    say()
    flights = enumerate(cut_into_flights(recording.channels, options), start=1)
    rows = [(number, f.kind, f.offset_s, f.duration_s) for number, f in flights]
    print_table(["flight", "kind", "offset_s", "duration_s"], rows)
    say()
    if mapping.channels:
        _show_channels(mapping)
        say()
    used = {source for channel in mapping.channels for source in channel.sources}
    if others := [channel.name for channel in recording.channels if channel not in used]:
        say(f"Kept as recorded only, {counted(len(others), 'channel')}: {', '.join(others)}\n")


def _show_channels(mapping: "ChannelMap") -> None:
    import numpy as np

    from phm_platform.methods.resampling import native_rate_hz
    from phm_platform.pipeline.records.recordings import clean_channels

    rows = [
        (
            channel.source,
            channel.name,
            channel.position,
            channel.how,
            float(f"{native_rate_hz(channel.t_s):.3g}"),
            round(float(np.fmin.reduce(values)), 2),
            round(float(np.fmax.reduce(values)), 2),
            round(100 * float(np.isnan(values).mean()), 1),
        )
        for channel, values in clean_channels(mapping).items()
    ]
    print_table(["channel", "read as", "engine", "unit", "Hz", "min", "max", "invalid %"], rows)


def _show_columns(source: Path, options: "ReadOptions") -> None:
    """A file that is no flight may still be a table, whose columns show what to set."""
    from phm_platform.readers import read_table

    try:
        table = read_table(source, options)
    except InputError:
        return
    rows = [
        (name, table.units.get(name), int(column.count()), ", ".join(map(str, column.dropna()[:3])))
        for name, column in table.frame.items()
    ]
    title = f"{table.name}, as a table of {counted(len(table.frame), 'row')}"
    print_table(["column", "unit", "values", "first values"], rows, title)
    for note in table.notes:
        say(f"Note: {note}")
