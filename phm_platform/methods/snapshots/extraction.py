"""Finding the take-off and the cruise in one engine's flight, and reading the channels there."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats, as_integers, as_labels
from phm_platform.methods.common.kernels import Floats, Ints

# Power is judged against the flight's top: the highest reference held for half a minute.
_TOP_HELD_S = 30
_LEAST_TOP_PCT = 60.0
_TAKE_OFF_SHARE = 0.78
_FLYING_SHARE = 0.62

_TAKE_OFF_WINDOW_S = (25, 45)
_BEFORE_TAKE_OFF_S = 120
_CLIMB_OUT_S = 150
_LEAST_CLIMB_FT = 200.0

_CRUISE_WINDOW_S = 60
_CRUISE_STEADY_S = (300, 120)
_STRIDE_S = 10
_LARGEST_CRUISE_SPREAD_PCT = 2.5
_LEVEL_FT = 200.0
_CRUISE_HEIGHT_SHARE = 0.6
_CRUISE_PART_OF_FLIGHT = (0.3, 0.72)


@dataclass(frozen=True)
class Snapshot:
    """Each channel's interquartile mean over ``[start_s, end_s)``.

    A channel known for under half of that time is left out of `values`.
    """

    start_s: float
    end_s: float
    values: dict[str, float]


def take_snapshots(
    reference_pct: ArrayLike,
    channels: Mapping[str, ArrayLike],
    starts: ArrayLike,
    ends: ArrayLike,
    kinds: ArrayLike,
    *,
    rate_hz: float = 1.0,
    altitude_ft: ArrayLike | None = None,
) -> dict[str, Snapshot]:
    """The ``"takeoff"`` and ``"cruise"`` snapshots of one engine's flight, where it has them.

    The take-off is the first ascending phase that brings the engine from low power to high power
    and leaves it there. It is read 25 to 45 s after thrust is set, so that the engine is always
    equally warm. The cruise is the last minute of the steadiest stretch of stabilised phases that
    is flown level and high; without an altitude, that lies around the middle of the flight.

    Parameters
    ----------
    reference_pct : (n,)
        Fan speed, or a piston's speed over its full scale. NaN is a gap.
    channels
        What to read, each of shape (n,).
    starts, ends, kinds
        The phases: half-open sample ranges, and ``"A"``, ``"D"`` or ``"S"``.
    rate_hz
        Samples a second.
    altitude_ft : (n,), optional
        Tells a take-off from a long run-up, and a cruise from a steady climb.
    """
    reference = as_floats(reference_pct, "reference")
    columns = {name: as_floats(each, name) for name, each in channels.items()}
    altitude = np.full_like(reference, np.nan)
    if altitude_ft is not None:
        altitude = as_floats(altitude_ft, "altitude")
    if reference.ndim != 1 or any(
        c.shape != reference.shape for c in [altitude, *columns.values()]
    ):
        raise InputError("The reference and the channels must be 1-D arrays of one length.")
    if not np.shape(starts) == np.shape(ends) == np.shape(kinds) or not rate_hz > 0:
        raise InputError("Each phase needs a start, an end and a kind, and the rate must be > 0.")

    flight = _Flight(reference, altitude, rate_hz)
    if not flight.top_pct >= _LEAST_TOP_PCT:
        return {}
    spans = np.column_stack([as_integers(starts, "starts"), as_integers(ends, "ends")])
    kinds = as_labels(kinds, "kinds").astype(str)
    windows = {
        "takeoff": flight.take_off(spans[kinds == "A"]),
        "cruise": flight.cruise(spans[kinds == "S"]),
    }
    return {regime: _read(columns, at, rate_hz) for regime, at in windows.items() if at is not None}


class _Flight:
    def __init__(self, reference: Floats, altitude: Floats, rate_hz: float):
        self.reference = reference
        self.altitude = altitude
        self.rate_hz = rate_hz
        held = self._windows(reference, _TOP_HELD_S).min(axis=1)
        self.top_pct = np.fmax.reduce(held, initial=-np.inf)

    def take_off(self, rises: Ints) -> slice | None:
        for start, end in rises:
            rise = self.reference[start:end]
            peak = np.fmax.reduce(rise, initial=-np.inf)
            if peak < _TAKE_OFF_SHARE * self.top_pct:
                continue
            thrust_set = start + int(np.argmax(rise >= 0.92 * peak))
            window = self._around(thrust_set, *_TAKE_OFF_WINDOW_S)
            if self._leaves_the_ground(thrust_set) and window.stop <= len(self.reference):
                is_held = _quantile(self.reference[window], 0.1) >= _TAKE_OFF_SHARE * self.top_pct
                if is_held:
                    return window
        return None

    def cruise(self, stabilised: Ints) -> slice | None:
        is_stabilised = np.zeros(len(self.reference), dtype=bool)
        for start, end in stabilised:
            is_stabilised[start:end] = True
        is_flying = self.reference >= _FLYING_SHARE * self.top_pct
        steady = np.where(is_stabilised & is_flying, self.reference, np.nan)
        for span_s in _CRUISE_STEADY_S:
            spreads = self._windows(steady, span_s).std(axis=1)
            ends = np.arange(len(spreads)) * self._samples(_STRIDE_S) + self._samples(span_s)
            is_cruise = self._is_cruising(span_s, ends, np.flatnonzero(is_flying))
            candidates = np.flatnonzero(is_cruise & (spreads <= _LARGEST_CRUISE_SPREAD_PCT))
            if len(candidates):
                end = ends[candidates[spreads[candidates].argmin()]]
                return self._around(int(end), -_CRUISE_WINDOW_S, 0)
        return None

    def _leaves_the_ground(self, thrust_set: int) -> bool:
        """Low power before and flying power after; with an altitude, level and then climbing."""
        flying_pct = _FLYING_SHARE * self.top_pct
        before = self.reference[self._around(thrust_set, -_BEFORE_TAKE_OFF_S, 0)]
        climb_out = self._around(thrust_set, 0, _CLIMB_OUT_S)
        if not _quantile(before, 0.1) < flying_pct <= _quantile(self.reference[climb_out], 0.2):
            return False
        runway = self.altitude[self._around(thrust_set, -30, 0)]
        climb_ft = _quantile(self.altitude[climb_out], 0.95) - _quantile(runway, 0.5)
        # Written so that an unknown altitude, which compares false, objects to nothing.
        is_aloft = _quantile(runway, 0.9) - _quantile(runway, 0.1) > _LEVEL_FT / 2
        return not (is_aloft or climb_ft < _LEAST_CLIMB_FT)

    def _is_cruising(self, span_s: float, ends: Ints, flying: Ints) -> np.ndarray:
        if np.isfinite(self.altitude[flying]).mean() < 0.5:
            earliest, latest = np.interp(_CRUISE_PART_OF_FLIGHT, (0, 1), flying[[0, -1]])
            middles = ends - self._samples(span_s) / 2
            return (earliest <= middles) & (middles <= latest)
        ground, ceiling = _quantile(self.altitude, 0.01), _quantile(self.altitude, 0.99)
        heights = self._windows(self.altitude, span_s)
        is_high = heights.min(axis=1) >= ground + _CRUISE_HEIGHT_SHARE * (ceiling - ground)
        # A recording that is all cruise has no ground to rise from.
        return (np.ptp(heights, axis=1) <= _LEVEL_FT) & (is_high | (ceiling - ground <= _LEVEL_FT))

    def _samples(self, seconds: float) -> int:
        return max(round(seconds * self.rate_hz), 1)

    def _around(self, sample: int, from_s: float, to_s: float) -> slice:
        start = sample + round(from_s * self.rate_hz)
        return slice(max(start, 0), max(start + self._samples(to_s - from_s), 0))

    def _windows(self, signal: Floats, span_s: float) -> Floats:
        """A row for each stretch of `span_s`, one every `_STRIDE_S`."""
        length = self._samples(span_s)
        if length > len(signal):
            return np.empty((0, length))
        return sliding_window_view(signal, length)[:: self._samples(_STRIDE_S)]


def _quantile(values: Floats, share: float) -> float:
    """The nearest-rank quantile of the known values; NaN if there is none."""
    known = np.sort(values[np.isfinite(values)])
    return float(known[round(share * (len(known) - 1))]) if len(known) else np.nan


def _read(columns: Mapping[str, Floats], window: slice, rate_hz: float) -> Snapshot:
    values = {}
    for name, column in columns.items():
        known = np.sort(column[window][np.isfinite(column[window])])
        if 2 * len(known) >= window.stop - window.start:
            quarter = len(known) // 4
            values[name] = float(known[quarter : len(known) - quarter].mean())
    return Snapshot(float(window.start / rate_hz), float(window.stop / rate_hz), values)
