"""From a recording's channels to flights, and from a flight's channels to each engine's samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.resampling import (
    Resampled,
    Span,
    clean,
    native_rate_hz,
    resample,
    split_flights,
)
from phm_platform.pipeline.records.profile import USUAL_FULL_SCALE_RPM, Profile
from phm_platform.readers import (
    FLIGHT_MODES,
    Channel,
    ChannelMap,
    MappedChannel,
    ReadOptions,
    map_channels,
)
from phm_platform.readers.quantities import COUNTERS
from phm_platform.settings import Settings

_Floats = NDArray[np.float64]
_SOUND_SPEED_KT = 661.5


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
    engines: pd.DataFrame
    quality: pd.DataFrame


def cut_into_flights(channels: Sequence[Channel], options: ReadOptions) -> list[Flight]:
    """The flights of a recording. Every recorded sample is in exactly one of them."""
    end_s = _end_s(channels)
    spans = _find_spans(map_channels(channels, options), int(end_s) + 1)
    if len(spans) < 2:
        return [Flight(0.0, end_s, spans[0].kind if spans else "bench", channels)]
    starts = [0.0, *(span.start_s for span in spans[1:])]
    flights = []
    for span, start_s, next_s in zip(spans, starts, [*starts[1:], math.inf], strict=True):
        part = _between(channels, start_s, next_s)
        flights.append(Flight(start_s, min(_end_s(part), span.end_s - start_s), span.kind, part))
    return flights


def _find_spans(mapping: ChannelMap, n_seconds: int) -> list[Span]:
    def signal(scales: dict[str, float]) -> _Floats:
        """The first of these quantities that has values, each second; of engines, the highest."""
        for name, scale in scales.items():
            channels = [channel for channel in mapping.channels if channel.name == name]
            each = [_resample(c, _cleaned(c), n_seconds, 1.0).values for c in channels]
            if np.isfinite(each).any():
                return scale * np.fmax.reduce(each)
        return np.full(n_seconds, np.nan)

    speed = signal({"n1_pct": 1, "n2_pct": 1, "rpm": 100 / USUAL_FULL_SCALE_RPM})
    airspeed = signal({"airspeed_kt": 1, "mach": _SOUND_SPEED_KT})
    altitude = signal({"altitude_ft": 1})
    on_ground = signal({"on_ground": 1})
    on_ground[np.isnan([speed, airspeed, altitude]).all(axis=0)] = np.nan  # held, not recorded
    return split_flights(speed, airspeed_kt=airspeed, altitude_ft=altitude, on_ground=on_ground)


def describe_channels(channels: Sequence[Channel], options: ReadOptions) -> list[dict[str, Any]]:
    """The rows of `raw_channels`."""
    mapped = {s.name: m for m in map_channels(channels, options).channels for s in m.sources}
    cylinders = {p.source: n for m in mapped.values() for n, p in m.probes().items()}
    rows = []
    for channel in channels:
        meaning = mapped.get(channel.name)
        has_peak = meaning and meaning.name in ("rpm", "torque_nm")
        levels = _cleaned(meaning) if meaning and has_peak else np.empty(0)
        rows.append(
            {
                "channel": channel.name,
                "unit": channel.unit or None,
                "n_samples": len(channel.values),
                "native_rate_hz": native_rate_hz(channel.t_s),
                "peak": np.nanquantile(levels, 0.995) if np.isfinite(levels).any() else np.nan,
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
) -> ResampledFlight:
    """Clean every recognised channel and bring it onto the home's grid."""
    mapping = map_channels(channels, settings.input)
    positions = [p for p in mapping.positions if mapping.get(profile.reference, p)]
    if not positions:
        raise InputError(
            f"The recording has no {profile.reference}, which is the home's reference channel. "
            "`phm inspect FILE` shows how its channels are read."
        )
    n_samples = int(duration_s * profile.rate_hz + 1e-6) + 1
    gridded = {
        channel: _resample(channel, values, n_samples, profile.rate_hz, settings.flights.max_gap_s)
        for channel, values in clean_channels(mapping).items()
        if channel.name not in COUNTERS
    }
    samples, engines = [], []
    for position in positions:
        own = {c.name: found for c, found in gridded.items() if c.position in (position, None)}
        reference = own[profile.reference]
        if np.isnan(reference.values).all():
            continue
        engine_id = mapping.serials.get(position) or f"{aircraft_id}-{position}"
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
    quality = [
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
    return ResampledFlight(pd.concat(samples), pd.DataFrame(engines), pd.DataFrame(quality))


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
    """Every recognised channel in its canonical unit, with NaN where a sample is invalid.

    An engine's fan tells whether its other sensors should have moved; its core, the fan's.
    """
    cleaned: dict[MappedChannel, _Floats] = {}
    for channel in mapping.channels:
        spool = mapping.get("n2_pct" if channel.name == "n1_pct" else "n1_pct", channel.position)
        witness = None
        if spool:
            witness = spool.t_s, cleaned[spool] if spool in cleaned else spool.values()
        cleaned[channel] = _cleaned(channel, witness)
    return cleaned


def clean_probes(channel: MappedChannel) -> dict[int, tuple[_Floats, _Floats]]:
    """Times and cleaned values of each cylinder's or turbine inlet's sensor, by its number."""
    return {number: (probe.t_s, _cleaned(probe)) for number, probe in channel.probes().items()}


def _cleaned(channel: MappedChannel, witness: tuple[_Floats, _Floats] | None = None) -> _Floats:
    """In the canonical unit. Invalid words are looked for in the recorded one, where they show."""
    quantity, scale, offset = channel.quantity, channel.scale, channel.offset
    if quantity.max_rate is None:
        return channel.values()
    low, high = ((limit - offset) / scale for limit in quantity.valid_range)
    values = clean(
        channel.t_s,
        channel.recorded(),
        valid_range=(low, high),
        max_rate=quantity.max_rate / scale,
        can_freeze=quantity.can_freeze,
        witness=witness,
    )
    return values if (scale, offset) == (1, 0) else values * scale + offset


def _resample(
    channel: MappedChannel, values: _Floats, n_samples: int, rate_hz: float, max_gap_s: float = 5.0
) -> Resampled:
    return resample(
        channel.t_s,
        values,
        n_samples=n_samples,
        rate_hz=rate_hz,
        categorical=channel.quantity.categorical,
        max_gap_s=max_gap_s,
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
