"""The channels of one recording together: each cleaned in the light of the others, then flights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.resampling.cleaning import clean
from phm_platform.methods.resampling.flights import Kind, Span, split_flights
from phm_platform.methods.resampling.grid import resample

_SOUND_SPEED_KT = 661.5
_PISTON_FULL_SCALE_RPM = 2700.0
# What tells of flight, best first, each with its scale to percent, knots or feet.
_SPEED = {"n1_pct": 1, "n2_pct": 1, "rpm": 100 / _PISTON_FULL_SCALE_RPM, "np_pct": 1}
_AIRSPEED = {"airspeed_kt": 1, "mach": _SOUND_SPEED_KT}
FLIGHT_SIGNALS = (*_SPEED, *_AIRSPEED, "altitude_ft", "on_ground")
"""The signals that `find_flights` looks at."""


@dataclass(frozen=True, eq=False)
class Signal:
    """A recognised channel, as recorded.

    Attributes
    ----------
    name, position
        The canonical channel, and its engine; None for the aircraft.
    scale, offset
        The canonical value is ``scale * recorded + offset``.
    valid_range, max_rate, can_freeze
        As `clean` takes them, in the canonical unit. Without a `max_rate` the values are codes.
    """

    name: str
    position: int | None
    t_s: Floats
    recorded: Floats
    scale: float
    offset: float
    valid_range: tuple[float, float]
    max_rate: float | None
    can_freeze: bool


class Cut(NamedTuple):
    """A flight lasts until `end_s`. The samples before `next_s` are kept with it."""

    start_s: float
    end_s: float
    next_s: float
    kind: Kind


def clean_signal(signal: Signal, witness: tuple[Floats, Floats] | None = None) -> Floats:
    """In the canonical unit. Invalid words are looked for in the recorded one, where they show."""
    if signal.max_rate is None:
        return signal.recorded
    low, high = ((limit - signal.offset) / signal.scale for limit in signal.valid_range)
    values = clean(
        signal.t_s,
        signal.recorded,
        valid_range=(low, high),
        max_rate=signal.max_rate / signal.scale,
        can_freeze=signal.can_freeze,
        witness=witness,
    )
    return _converted(values, signal)


def clean_signals(signals: Sequence[Signal]) -> list[Floats]:
    """`clean_signal` of each, in order.

    An engine's fan tells whether its other sensors should have moved; its core, the fan's.
    """
    places = {(signal.name, signal.position): index for index, signal in enumerate(signals)}
    cleaned: list[Floats] = []
    for signal in signals:
        place = places.get(("n2_pct" if signal.name == "n1_pct" else "n1_pct", signal.position))
        witness = None
        if place is not None:
            spool = signals[place]
            is_clean = place < len(cleaned)
            witness = spool.t_s, cleaned[place] if is_clean else _converted(spool.recorded, spool)
        cleaned.append(clean_signal(signal, witness))
    return cleaned


def highest_held(signal: Signal) -> float:
    """The top of a signal without its briefest peaks; NaN if no sample is valid."""
    values = clean_signal(signal)
    return float(np.nanquantile(values, 0.995)) if np.isfinite(values).any() else math.nan


def find_flights(signals: Sequence[Signal], duration_s: float) -> list[Cut]:
    """The flights of a recording, at least one. Every instant is kept with exactly one."""
    spans = _spans(signals, int(duration_s) + 1)
    if len(spans) < 2:
        return [Cut(0.0, duration_s, math.inf, spans[0].kind if spans else "bench")]
    starts = [0.0, *(span.start_s for span in spans[1:])]
    bounds = zip(spans, starts, [*starts[1:], math.inf], strict=True)
    return [Cut(start_s, span.end_s, next_s, span.kind) for span, start_s, next_s in bounds]


def _spans(signals: Sequence[Signal], n_seconds: int) -> list[Span]:
    def each_second(scales: dict[str, float]) -> Floats:
        """The first of these quantities that has values; of several engines, the highest."""
        for name, scale in scales.items():
            each = [
                resample(
                    s.t_s, clean_signal(s), n_samples=n_seconds, categorical=s.max_rate is None
                ).values
                for s in signals
                if s.name == name
            ]
            if np.isfinite(each).any():
                return scale * np.fmax.reduce(each)
        return np.full(n_seconds, np.nan)

    speed, airspeed = each_second(_SPEED), each_second(_AIRSPEED)
    altitude, on_ground = each_second({"altitude_ft": 1}), each_second({"on_ground": 1})
    on_ground[np.isnan([speed, airspeed, altitude]).all(axis=0)] = np.nan  # held, not recorded
    return split_flights(speed, airspeed_kt=airspeed, altitude_ft=altitude, on_ground=on_ground)


def _converted(values: Floats, signal: Signal) -> Floats:
    is_canonical = (signal.scale, signal.offset) == (1, 0)
    return values if is_canonical else values * signal.scale + signal.offset
