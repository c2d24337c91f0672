"""Cut a recording into flights, and tell flights from ground runs."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods._kernels import Bools, Floats
from phm_platform.methods.resampling._series import cover, runs

Kind = Literal["flight", "partial", "ground", "bench"]

_FLYING_KT = 50.0  # above the floor of airliners' air data, below a trainer's cruise
_MASKED_FLOOR_KT = 70.0
_SHORTEST_FLIGHT_S = 90.0  # a rejected take-off is fast for less
_SHORTEST_PARTIAL_S = 5.0
_STOPPED_PCT = 12.0
_SHORTEST_STOP_S = 10.0
_TURNAROUND_S = 600.0
_RECORDER_OFF_S = 1800.0
_TAXI_POWER_PCT = 50.0
_HIGHEST_AIRFIELD_FT = 15_000.0


@dataclass(frozen=True)
class Span:
    """A half-open part of a recording, in seconds from the start of the grid.

    Attributes
    ----------
    kind
        ``flight`` from ground to ground; ``partial`` if it begins or ends in the air;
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
    Two airborne periods are two flights if the engines stop between them, or if ten minutes
    pass: a touch-and-go does not end a flight. Half an hour without any data always does.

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
    reference = np.asarray(reference_pct, dtype=np.float64)
    context = [
        np.full(reference.shape, np.nan) if signal is None else np.asarray(signal, np.float64)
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
    starts, ends = runs(airborne)
    at_edge = (starts == 0) | (ends == length)
    real = ends - starts >= rate_hz * np.where(at_edge, _SHORTEST_PARTIAL_S, _SHORTEST_FLIGHT_S)
    starts, ends = starts[real], ends[real]
    if len(starts) == 0:
        return [(0, length, "ground")]

    cuts = [(0, 0)]
    for landing, take_off in zip(ends[:-1], starts[1:], strict=True):
        if (cut := _turnaround(signals[:, landing:take_off], rate_hz)) is not None:
            cuts.append((landing + cut[0], landing + cut[1]))
    cuts.append((length, length))
    return [
        (
            start,
            end,
            "partial" if start == starts[0] == 0 or end == ends[-1] == length else "flight",
        )
        for (_, start), (end, _) in pairwise(cuts)
    ]


def _turnaround(signals: Floats, rate_hz: float) -> tuple[int, int] | None:
    """Where one flight ends and the next starts within a stay on the ground, if they do."""
    reference = signals[0]
    for idle, shortest_s in [
        (np.isnan(signals).all(axis=0), _TURNAROUND_S),
        (reference < _STOPPED_PCT, 0.0),
        (np.isnan(reference) & np.isfinite(reference).any(), _SHORTEST_STOP_S),
        (np.ones(len(reference), dtype=bool), _TURNAROUND_S),
    ]:
        starts, ends = runs(idle)
        if len(starts) and (ends - starts).max() >= shortest_s * rate_hz:
            longest = np.argmax(ends - starts)
            start, end = int(starts[longest]), int(ends[longest])
            if np.isnan(signals[:, start:end]).all():
                return start, end
            return (start + end) // 2, (start + end) // 2
    return None


def _airborne(
    reference: Floats, airspeed: Floats, altitude: Floats, on_ground: Floats, rate_hz: float
) -> Bools | None:
    """When the aircraft flies, by the best evidence at hand; None without any."""
    climbs = np.isfinite(altitude).any() and np.nanmax(altitude) - np.nanmin(altitude) > 1000
    if np.isfinite(airspeed).any():
        fast = _fast(airspeed)
        if fast.any() or not climbs:  # otherwise the airspeed channel is dead
            return fast
    if np.isfinite(on_ground).any():
        return _bridge(on_ground) < 0.5
    if np.isfinite(altitude).any():
        return _aloft(_bridge(altitude), reference, rate_hz)
    return None


def _fast(airspeed: Floats) -> Bools:
    """Recorders mask airspeed below a floor, so a gap next to a low speed is on the ground."""
    bridged = _bridge(airspeed)
    starts, ends = runs(np.isnan(airspeed))
    before, after = bridged[np.maximum(starts - 1, 0)], bridged[np.minimum(ends, len(bridged) - 1)]
    slow = np.minimum(before, after) < _MASKED_FLOOR_KT
    return (bridged > _FLYING_KT) & ~cover(starts[slow], ends[slow], len(bridged))


def _aloft(altitude: Floats, reference: Floats, rate_hz: float) -> Bools:
    """Flight from altitude alone: on the ground an aircraft stays level, at low power."""
    reach = max(round(15 * rate_hz), 1)
    padded = np.pad(altitude, reach, mode="edge")
    level = np.abs(padded[2 * reach :] - padded[: -2 * reach]) < 75
    high = altitude > _HIGHEST_AIRFIELD_FT
    aloft = ~level | high | (reference > _TAXI_POWER_PCT)
    for start, end in zip(*runs(aloft), strict=True):
        aloft[start:end] = np.ptp(altitude[start:end]) > 400 or high[start]
    # A recording may well start with the take-off roll, or end with the landing roll.
    for edge in (0, -1):
        aloft[edge] &= not (
            level[edge] and altitude[edge] < min(altitude.min() + 300, _HIGHEST_AIRFIELD_FT)
        )
    return aloft


def _bridge(signal: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(signal))
    return np.interp(np.arange(len(signal)), known, signal[known])
