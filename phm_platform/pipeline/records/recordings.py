"""From a recording's channels to flights, and from a flight's channels to each engine's samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.resampling import Resampled, native_rate_hz, resample
from phm_platform.methods.resampling.signals import (
    FLIGHT_SIGNALS,
    Signal,
    clean_signal,
    clean_signals,
    find_flights,
    highest_held,
)
from phm_platform.pipeline.records.profile import Profile
from phm_platform.readers import (
    FLIGHT_MODES,
    Channel,
    ChannelMap,
    MappedChannel,
    map_channels,
)
from phm_platform.readers.quantities import COUNTERS
from phm_platform.settings import Settings

_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Flight:
    """A part of a recording, with times counted from its own start."""

    offset_s: float
    duration_s: float
    kind: str
    channels: Sequence[Channel]


@dataclass(frozen=True)
class ResampledFlight:
    """The rows of `samples`, `flight_engines` and `channel_quality`."""

    samples: pd.DataFrame
    engines: list[dict[str, object]]
    quality: list[dict[str, object]]


def cut_into_flights(channels: Sequence[Channel], mapping: ChannelMap) -> list[Flight]:
    """The flights of a recording. Every recorded sample is in exactly one of them."""
    telling = [c for c in mapping.channels if c.name in FLIGHT_SIGNALS]
    cuts = find_flights([_signal(channel) for channel in telling], _end_s(channels))
    flights = []
    for cut in cuts:
        part = _between(channels, cut.start_s, cut.next_s) if len(cuts) > 1 else channels
        duration_s = min(_end_s(part), cut.end_s - cut.start_s)
        flights.append(Flight(cut.start_s, duration_s, cut.kind, part))
    return flights


def describe_channels(channels: Sequence[Channel], mapping: ChannelMap) -> list[dict[str, Any]]:
    """The rows of `raw_channels`."""
    mapped = {s.name: m for m in mapping.channels for s in m.sources}
    cylinders = {p.source: n for m in mapped.values() for n, p in m.probes().items()}
    rows = []
    for channel in channels:
        meaning = mapped.get(channel.name)
        has_peak = meaning and meaning.name in ("rpm", "torque_nm")
        rows.append(
            {
                "channel": channel.name,
                "unit": channel.unit or None,
                "n_samples": len(channel.values),
                "native_rate_hz": native_rate_hz(channel.t_s),
                "peak": highest_held(_signal(meaning)) if meaning and has_peak else np.nan,
                "canonical": meaning and meaning.name,
                "position": meaning and meaning.position,
                "cylinder": cylinders.get(channel.name),
                "read_unit": (meaning and meaning.unit) or None,
                "scale": meaning and float(meaning.scale),
                "offset": meaning and float(meaning.offset),
            }
        )
    return rows


def resample_flight(
    channels: Sequence[Channel],
    aircraft_id: str,
    duration_s: float,
    profile: Profile,
    settings: Settings,
    engine_ids: Mapping[int, str | None] | None = None,
) -> ResampledFlight:
    """Clean every recognised channel and bring it onto the home's grid.

    `engine_ids` names the engines whose serial is not recorded, by position. None leaves one out.
    """
    mapping, known = map_channels(channels, settings.input), engine_ids or {}
    positions = [p for p in mapping.positions if mapping.get(profile.reference, p)]
    if not positions:
        raise InputError(
            f"The recording has no {profile.reference}, which is the home's reference channel. "
            "`phm inspect FILE` shows how its channels are read."
        )
    n_samples = int(duration_s * profile.rate_hz + 1e-6) + 1
    gridded = {
        channel: resample(
            channel.t_s,
            values,
            n_samples=n_samples,
            rate_hz=profile.rate_hz,
            categorical=channel.quantity.categorical,
            max_gap_s=settings.flights.max_gap_s,
        )
        for channel, values in clean_channels(mapping).items()
        if channel.name not in COUNTERS
    }
    samples, engines = [], list[dict[str, object]]()
    for position in positions:
        own = {c.name: found for c, found in gridded.items() if c.position in (position, None)}
        reference = own[profile.reference]
        if np.isnan(reference.values).all() or known.get(position, "") is None:
            continue
        engine_id = (
            mapping.serials.get(position) or known.get(position) or f"{aircraft_id}-{position}"
        )
        samples.append(_engine_samples(engine_id, own, profile))
        engines.append(
            {
                "engine_id": engine_id,
                "position": position,
                "reference": profile.reference,
                "rate_hz": profile.rate_hz,
            }
        )
    if not engines:
        raise NotEnoughDataError(f"No sample of {profile.reference} is valid.")
    quality: list[dict[str, object]] = [
        {
            "channel": channel.source,
            "canonical": channel.name,
            "position": channel.position,
            "missing_share": found.missing_share,
            "invalid_share": found.invalid_share,
            "filled_share": found.filled_share,
        }
        for channel, found in gridded.items()
    ]
    return ResampledFlight(pd.concat(samples), engines, quality)


def _engine_samples(engine_id: str, own: dict[str, Resampled], profile: Profile) -> pd.DataFrame:
    reference = own[profile.reference]
    columns = {
        "engine_id": engine_id,
        "t_s": np.arange(len(reference.values)) / profile.rate_hz,
        "reference_pct": reference.values * (100 / profile.full_scale),
        "is_filled": reference.filled,
        **{name: found.values for name, found in own.items()},
    }
    if "flight_mode" in own:
        codes = np.nan_to_num(own["flight_mode"].values, nan=-1).astype(np.intp)
        columns["flight_mode"] = pd.array(FLIGHT_MODES, dtype="str").take(codes, allow_fill=True)
    return pd.DataFrame(columns, copy=False)


def clean_channels(mapping: ChannelMap) -> dict[MappedChannel, _Floats]:
    """Every recognised channel in its canonical unit, with NaN where a sample is invalid."""
    cleaned = clean_signals([_signal(channel) for channel in mapping.channels])
    return dict(zip(mapping.channels, cleaned, strict=True))


def clean_probes(channel: MappedChannel) -> dict[int, tuple[_Floats, _Floats]]:
    """Times and cleaned values of each cylinder's or turbine inlet's sensor, by its number."""
    return {n: (probe.t_s, clean_signal(_signal(probe))) for n, probe in channel.probes().items()}


def _signal(channel: MappedChannel) -> Signal:
    quantity = channel.quantity
    return Signal(
        channel.name,
        channel.position,
        channel.t_s,
        channel.values() if quantity.categorical else channel.recorded(),
        channel.scale,
        channel.offset,
        quantity.valid_range,
        quantity.max_rate,
        quantity.can_freeze,
    )


def _between(channels: Sequence[Channel], start_s: float, end_s: float) -> list[Channel]:
    parts: dict[int, tuple[slice, _Floats]] = {}
    for channel in channels:
        if id(channel.t_s) not in parts:
            inside = slice(*np.searchsorted(channel.t_s, [start_s, end_s]))
            parts[id(channel.t_s)] = inside, channel.t_s[inside] - start_s
    return [
        replace(c, t_s=parts[id(c.t_s)][1], values=c.values[parts[id(c.t_s)][0]]) for c in channels
    ]


def _end_s(channels: Sequence[Channel]) -> float:
    return max((float(channel.t_s[-1]) for channel in channels if len(channel.t_s)), default=0.0)
