"""The frames of an `Inspection`."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from phm_platform.client.inspection import Inspection
from phm_platform.errors import InputError
from phm_platform.methods.resampling import native_rate_hz
from phm_platform.pipeline.records.recordings import clean_channels, clean_probes, cut_into_flights
from phm_platform.readers import (
    Channel,
    ChannelMap,
    ReadOptions,
    Recording,
    map_channels,
    read_recordings,
    read_table,
)
from phm_platform.readers.proposals import Proposal, propose, propose_clock, settings_to_paste
from phm_platform.readers.tabular import as_numbers

_FLIGHTS = ["flight", "kind", "started_at", "offset_s", "duration_s"]
_CHANNELS = [
    *("channel", "read_as", "engine", "cylinder", "rate_hz", "min", "max", "unit"),
    *("recorded_min", "recorded_max", "recorded_unit", "how", "invalid_pct"),
]
_UNREAD = ["channel", "unit", "n_values", "min", "max", "first_values"]


def inspect_source(source: Path, options: ReadOptions) -> list[Inspection]:
    try:
        return [_read(source, each, options) for each in read_recordings(source, options)]
    except InputError as error:
        return [_refused(source, str(error), options)]


def _read(source: Path, recording: Recording, options: ReadOptions) -> Inspection:
    mapping, start = map_channels(recording.channels, options), recording.started_at
    flights = [
        (number, f.kind, start and start + timedelta(seconds=f.offset_s), f.offset_s, f.duration_s)
        for number, f in enumerate(cut_into_flights(recording.channels, mapping), start=1)
    ]
    used = {source for channel in mapping.channels for source in channel.sources}
    proposals = propose(recording.channels, mapping, options)
    notes = [*recording.notes, *mapping.notes]
    if proposals:
        names = ", ".join(repr(proposal.channel) for proposal in proposals[:6])
        notes.append(
            f"Not read, as the names are unknown: {names}{'...' * (len(proposals) > 6)}. "
            "Guesses follow, for input.channels."
        )
    return Inspection(
        source=source,
        name=recording.name,
        refusal=None,
        make=mapping.make or None,
        aircraft=recording.aircraft_id,
        started_at=start,
        engines={position: mapping.serials.get(position) for position in mapping.positions},
        notes=tuple(notes),
        flights=pd.DataFrame(flights, columns=_FLIGHTS),
        channels=pd.DataFrame(_channel_rows(mapping), columns=_CHANNELS).astype(
            {"engine": "Int64", "cylinder": "Int64"}
        ),
        unread=_unread([channel for channel in recording.channels if channel not in used]),
        proposals=_proposals(proposals),
        settings=settings_to_paste(proposals),
    )


def _refused(source: Path, refusal: str, options: ReadOptions) -> Inspection:
    """A file that is no flight may still be a table, whose columns show what to set."""
    try:
        table = read_table(source, options)
        frame, units, notes = table.frame, table.units, table.notes
    except InputError:
        frame, units, notes = pd.DataFrame(), {}, ()
    rows = np.arange(len(frame), dtype=np.float64)
    columns = [Channel(n, units.get(n, ""), rows, *as_numbers(frame[n])) for n in frame]
    clock = propose_clock(columns, options)
    others = [channel for channel in columns if channel is not clock]
    mapping = map_channels(others, options)
    proposals = propose(others, mapping, options)
    time_column = clock.name if clock and (proposals or mapping.channels) else None
    return Inspection(
        source=source,
        name=source.name,
        refusal=refusal,
        make=None,
        aircraft=None,
        started_at=None,
        engines={},
        notes=notes,
        flights=pd.DataFrame(columns=_FLIGHTS),
        channels=pd.DataFrame(columns=_CHANNELS),
        unread=_unread(columns),
        proposals=_proposals(proposals),
        settings=settings_to_paste(proposals, time_column),
    )


def _channel_rows(mapping: ChannelMap) -> Iterator[tuple[object, ...]]:
    for channel, combined in clean_channels(mapping).items():
        sensors = clean_probes(channel).items() or [(None, (channel.t_s, combined))]
        for source, (cylinder, (t_s, values)) in zip(channel.sources, sensors, strict=False):
            ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
            yield (
                *(source.name, channel.name, channel.position, cylinder, native_rate_hz(t_s)),
                *(*ends, channel.quantity.unit),
                *(*(ends - channel.offset) / channel.scale, channel.unit, channel.how),
                100 * float(np.isnan(values).mean()),
            )


def _unread(channels: Sequence[Channel]) -> pd.DataFrame:
    def row(channel: Channel) -> tuple[object, ...]:
        values, states = channel.values[np.isfinite(channel.values)], channel.states
        first = (states[int(value)] if states else f"{value:.10g}" for value in values[:3])
        ends = (values.min(), values.max()) if len(values) and not states else (np.nan, np.nan)
        return channel.name, channel.unit, len(values), *ends, ", ".join(first)

    return pd.DataFrame(map(row, channels), columns=_UNREAD)


def _proposals(proposals: Sequence[Proposal]) -> pd.DataFrame:
    return pd.DataFrame(map(astuple, proposals), columns=["channel", "read_as", "unit", "reason"])
