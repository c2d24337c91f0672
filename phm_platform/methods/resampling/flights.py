"""Cut a recording into flights, and tell flights from ground runs."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats
from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.common.runs import cover, runs

Kind = Literal["flight", "partial", "ground", "bench"]

_FLYING_KT = 50.0  # above the floor of airliners' air data, below a trainer's cruise
_MASKED_FLOOR_KT = 70.0
_HIGHEST_FLOOR_KT = 105.0
_TRANSPORT_KT = 220.0
_SHORTEST_FLIGHT_S = 90.0  # a rejected take-off is fast for less
_SHORTEST_HOP_S = 5.0
_STOPPED_PCT = 12.0
_AT_REST_PCT = 4.0
_SHORTEST_STOP_S = 10.0
_TRANSPORT_TURNAROUND_S = 120.0
_TURNAROUND_S = 600.0  # light aircraft taxi back for another circuit within this
_RECORDER_OFF_S = 1800.0
_TAXI_POWER_PCT = 50.0
_HIGHEST_AIRFIELD_FT = 15_000.0
_SPLICE_FT = 5000.0


@dataclass(frozen=True)
class Span:
    """A half-open part of a recording, in seconds from the start of the grid.

    Attributes
    ----------
    kind
        ``flight`` from ground to ground; ``partial`` if the recorder starts or stops in
        the air, or has only seconds of flight;
        ``ground`` if it never flies; ``bench`` if no channel could tell.
    """

    start_s: float
    end_s: float
    kind: Kind


def split_flights(
    reference_pct: ArrayLike,
    *,
    rate_hz: float = 1.0,
    airspeed_kt: ArrayLike | None = None,
    altitude_ft: ArrayLike | None = None,
    on_ground: ArrayLike | None = None,
) -> list[Span]:
    """Find the flights of a recording whose channels are on one regular grid.

    Airspeed tells when the aircraft flies; failing that `on_ground`; failing that altitude.
    Two airborne periods are two flights if the engines or the recorder stop between them, or
    if the stay on the ground is long: a touch-and-go does not end a flight. Half an hour
    without any data always does.

    Parameters
    ----------
    reference_pct
        Speed of the fastest engine, in percent. NaN marks a gap, here and in the others.
    rate_hz
        Rate of the grid.
    airspeed_kt, altitude_ft, on_ground
        Whichever were recorded; `on_ground` is 1 on the ground and 0 in the air.

    Returns
    -------
    list of Span
        In order and without overlap. Every cell that holds data lies in one of them.
    """
    reference = as_floats(reference_pct, "reference")
    context = [
        np.full(reference.shape, np.nan) if signal is None else as_floats(signal, "signal")
        for signal in (airspeed_kt, altitude_ft, on_ground)
    ]
    if reference.ndim != 1 or any(signal.shape != reference.shape for signal in context):
        raise InputError("The signals must be 1-D and equally long.")
    signals = np.stack([reference, *context])
    recorded = np.flatnonzero(np.isfinite(signals).any(axis=0))
    if len(recorded) == 0:
        return []
    pauses = np.flatnonzero(np.diff(recorded) > _RECORDER_OFF_S * rate_hz)
    firsts, lasts = recorded[np.r_[0, pauses + 1]], recorded[np.r_[pauses, -1]]
    return [
        Span(float((first + start) / rate_hz), float((first + end) / rate_hz), kind)
        for first, last in zip(firsts, lasts, strict=True)
        for start, end, kind in _split_session(signals[:, first : last + 1], rate_hz)
    ]


def _split_session(signals: Floats, rate_hz: float) -> list[tuple[int, int, Kind]]:
    """Split a stretch during which the recorder was on."""
    reference, airspeed, altitude, on_ground = signals
    length = len(reference)
    airborne = _airborne(reference, airspeed, altitude, on_ground, rate_hz)
    if airborne is None:
        return [(0, length, "bench")]

    def is_flown(start: int, end: int) -> bool:
        if end - start >= _SHORTEST_FLIGHT_S * rate_hz:
            return True
        seen = end - start if start == 0 or end == length else np.sum(on_ground[start:end] == 0)
        return bool(seen >= _SHORTEST_HOP_S * rate_hz)

    flown = [(start, end) for start, end in runs(airborne) if is_flown(start, end)]
    if not flown:
        return [(0, length, "ground")]
    is_transport = (airspeed > _TRANSPORT_KT).any() or (altitude > _HIGHEST_AIRFIELD_FT).any()
    turnaround_s = _TRANSPORT_TURNAROUND_S if is_transport else _TURNAROUND_S
    cuts = [(0, 0)]
    for (_, landing), (take_off, _) in pairwise(flown):
        cut = _splice(altitude, landing, take_off) or _stop(
            signals[:, landing:take_off], rate_hz, turnaround_s
        )
        if cut:
            cuts.append((landing + cut[0], landing + cut[1]))
    cuts.append((length, length))

    spans: list[tuple[int, int, Kind]] = []
    for (_, start), (end, _) in pairwise(cuts):
        is_cut = start == flown[0][0] or end == flown[-1][1]
        is_brief = airborne[start:end].sum() < _SHORTEST_FLIGHT_S * rate_hz
        spans.append((start, end, "partial" if is_cut or is_brief else "flight"))
    return spans


def _splice(altitude: Floats, landing: int, take_off: int) -> tuple[int, int] | None:
    """Where, within a stay on the ground, the recording leaps from or to a cruise."""
    known = np.flatnonzero(np.isfinite(altitude[landing - 1 : take_off + 1]))
    leaps = np.flatnonzero(np.abs(np.diff(altitude[landing - 1 + known])) > _SPLICE_FT)
    if len(leaps) == 0:
        return None
    return (int(known[leaps[0] + 1]) - 1,) * 2


def _stop(signals: Floats, rate_hz: float, turnaround_s: float) -> tuple[int, int] | None:
    """Where one flight ends and the next starts within a stay on the ground, if they do."""
    reference = signals[0]
    starts, ends = runs(np.asarray(np.isnan(signals).all(axis=0))).T
    if len(starts) and (ends - starts).max() >= _TRANSPORT_TURNAROUND_S * rate_hz:
        longest = np.argmax(ends - starts)
        return int(starts[longest]), int(ends[longest])
    slowest, unknown = np.fmin.reduce(reference), np.isnan(reference)
    # A piston engine that idles down to a tenth of its speed and picks up again has not stopped.
    is_dip = turnaround_s == _TURNAROUND_S and slowest >= _AT_REST_PCT
    is_dip &= np.sum(reference < _STOPPED_PCT) + unknown.sum() < _SHORTEST_STOP_S * rate_hz
    if slowest < _STOPPED_PCT and not is_dip:
        at_rest = np.flatnonzero(reference < slowest + 1)
    elif np.isfinite(slowest) and unknown.sum() >= _SHORTEST_STOP_S * rate_hz:
        at_rest = np.flatnonzero(unknown)  # a stopped engine's speed is often masked
    elif len(reference) >= turnaround_s * rate_hz:
        at_rest = np.arange(len(reference))
    else:
        return None
    return (int(at_rest[len(at_rest) // 2]),) * 2


def _airborne(
    reference: Floats, airspeed: Floats, altitude: Floats, on_ground: Floats, rate_hz: float
) -> Bools | None:
    """When the aircraft flies, by the best evidence at hand; None without any."""
    climbs = np.isfinite(altitude).any() and np.nanmax(altitude) - np.nanmin(altitude) > 1000
    if np.isfinite(airspeed).any():
        fast = _fast(airspeed)
        if fast.any() or not climbs:  # otherwise the airspeed channel is dead
            return fast | (altitude > _HIGHEST_AIRFIELD_FT)
    if np.isfinite(on_ground).any():
        return _bridge(on_ground) < 0.5
    if np.isfinite(altitude).any():
        return _aloft(_bridge(altitude), reference, rate_hz)
    return None


def _fast(airspeed: Floats) -> Bools:
    """Recorders mask airspeed below a floor, so a gap next to a low speed is on the ground."""
    bridged = _bridge(airspeed)
    starts, ends = runs(np.isnan(airspeed)).T
    before, after = bridged[np.maximum(starts - 1, 0)], bridged[np.minimum(ends, len(bridged) - 1)]
    slow = np.minimum(before, after) < _MASKED_FLOOR_KT
    floor = bridged.min()  # others show the floor itself, or a Mach number's higher one
    rests = floor < _HIGHEST_FLOOR_KT and np.mean(airspeed == floor) > 0.02
    flying_kt = max(_FLYING_KT, floor + 5) if rests else _FLYING_KT
    return (bridged > flying_kt) & ~cover(starts[slow], ends[slow], len(bridged))


def _aloft(altitude: Floats, reference: Floats, rate_hz: float) -> Bools:
    """Flight from altitude alone: on the ground an aircraft stays level, at low power."""
    reach = max(round(15 * rate_hz), 1)
    padded = np.pad(altitude, reach, mode="edge")
    level = np.abs(padded[2 * reach :] - padded[: -2 * reach]) < 75
    high = altitude > _HIGHEST_AIRFIELD_FT
    starts, ends = runs(level & ~high & ~(reference > _TAXI_POWER_PCT)).T
    stays = (ends - starts >= _SHORTEST_FLIGHT_S * rate_hz) | (starts == 0) | (ends == len(level))
    aloft = ~cover(starts[stays], ends[stays], len(level))
    for start, end in runs(aloft):
        aloft[start:end] = np.ptp(altitude[start:end]) > 400 or high[start]
    for edge in (0, -1):  # the recording may start with the take-off roll, at full power
        aloft[edge] &= high[edge] or not level[edge] or altitude[edge] > altitude.min() + 300
    return aloft


def _bridge(signal: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(signal))
    return np.interp(np.arange(len(signal)), known, signal[known])
