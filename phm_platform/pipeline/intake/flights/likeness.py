"""How alike the samples of two recordings are, whatever their formats, rates and clocks."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phm_platform.readers import Channel, ChannelMap

_Floats = NDArray[np.float64]
_Signal = tuple[_Floats, _Floats]
"""Times and values."""

_MARKED_CHANNELS = 6
_MARK_LENGTH = 24
_MOST_COMPARED = 4096
_ROUNDING = 1e-6
_SENSOR_TOLERANCE = 0.015
"""Two recorders read one quantity alike to within this share of its greatest value."""


class Likeness(NamedTuple):
    """Shares of the common channels that vary, where the two recordings line up best."""

    equal: float = 0
    copied: float = 0
    """Equal but for a few samples, or for a gain and an offset."""
    alike: float = 0
    """As near as two recorders of one flight would be."""
    lag_s: float = 0
    """Where the first recording starts in the second."""


@dataclass(frozen=True)
class Trace:
    """A flight's channels, as recorded and as recognised."""

    channels: Sequence[Channel]
    mapping: ChannelMap

    def signals(self) -> dict[object, _Signal]:
        known: dict[object, _Signal] = {
            (c.name, c.position): (c.t_s, c.values())
            for c in self.mapping.channels
            if not c.quantity.categorical
        }
        return known or {c.name: (c.t_s, c.values) for c in self.channels if not c.states}

    def fullness(self) -> tuple[bool, int, int]:
        """Whether it has an engine, then the seconds of known channels, then all samples."""
        seconds = (np.unique(t_s[np.isfinite(y)] // 1).size for t_s, y in self.signals().values())
        n_samples = sum(int(np.isfinite(channel.values).sum()) for channel in self.channels)
        return bool(self.mapping.positions), sum(seconds), n_samples

    def marks(self) -> list[str]:
        """Hashes of some channels' first changes, and of those from their peaks on.

        Another format of the flight, a part of it or a correction shares some, which is how they
        are found without reading every flight.
        """
        marks = set()
        known = [c.sources[0] for c in self.mapping.channels if not c.quantity.categorical]
        for channel in (known or self.channels)[:_MARKED_CHANNELS]:
            values = _finite(channel.values).astype(np.float32)
            changes = values[1:].compress(values[1:] != values[:-1])
            if len(changes) > 3:
                for start in (0, changes.argmax()):
                    marks.add(f"{zlib.crc32(changes[start : start + _MARK_LENGTH].tobytes()):08x}")
        return sorted(marks)

    def checksum(self) -> int:
        return sum(int(_finite(c.values).view(np.uint64).sum()) for c in self.channels)


def _finite(values: _Floats) -> _Floats:
    is_finite = np.isfinite(values)
    return values if is_finite.all() else values[is_finite]


def compare(new: Trace, old: Trace, clock_lag_s: float | None) -> Likeness:
    """Line the two up by their clocks, their starts or their shapes, whichever does best."""
    ours, theirs = new.signals(), old.signals()
    pairs = [
        (ours[key], theirs[key])
        for key in ours
        if key in theirs and min(len(ours[key][0]), len(theirs[key][0])) > 1
    ]
    lags_s = [] if clock_lag_s is None else [clock_lag_s]
    if not pairs:
        return Likeness(alike=bool(lags_s), lag_s=clock_lag_s or 0)
    lags_s += [0.0, _best_lag_s(*pairs[0])]
    found = [_likeness(pairs, lag_s, lag_s == clock_lag_s) for lag_s in dict.fromkeys(lags_s)]
    return max(found, key=lambda likeness: likeness[:3])


def repeats(new: Trace, old: Trace, lag_s: float) -> bool:
    """Whether `old` has every channel of `new`, with the same values where both have times."""
    theirs = {channel.name: channel for channel in old.channels}
    for channel in new.channels:
        other = theirs.get(channel.name)
        if other is None or other.unit != channel.unit:
            return False
        values = channel.values
        if channel.states:
            codes = {state: code for code, state in enumerate(other.states)}
            recoded = np.array([*(codes.get(state, -1) for state in channel.states), np.nan])
            values = recoded[np.nan_to_num(values, nan=-1).astype(np.intp)]
        x, y = _paired((channel.t_s, values), (other.t_s, other.values), lag_s)
        if not np.allclose(x, y, rtol=_ROUNDING, atol=0, equal_nan=True):
            return False
    return True


def _likeness(pairs: list[tuple[_Signal, _Signal]], lag_s: float, by_clock: bool) -> Likeness:
    ends_s = [float(signal[0][-1]) for signal in pairs[0]]
    if not by_clock and 2 * (min(ends_s[0] + lag_s, ends_s[1]) - max(lag_s, 0)) < min(ends_s):
        return Likeness(lag_s=lag_s)
    verdicts = []
    for ours, theirs in pairs:
        x, y = _paired(ours, theirs, lag_s)
        both = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        both = both[:: len(both) // _MOST_COMPARED + 1]
        if len(both) and (np.ptp(x[both]) or np.ptp(y[both])):
            verdicts.append(_agreement(x[both], y[both]))
    if not verdicts:
        return Likeness(alike=by_clock, lag_s=lag_s)
    equal, copied, alike = np.mean(verdicts, axis=0).tolist()
    return Likeness(equal, copied, alike, lag_s)


def _agreement(x: _Floats, y: _Floats) -> tuple[bool, bool, bool]:
    gaps = np.abs(x - y) / max(np.abs(x).max(), np.abs(y).max())
    is_rescaled = np.ptp(x) > 0 and np.ptp(y) > 0 and np.corrcoef(x, y)[0, 1] > 1 - _ROUNDING / 10
    is_copied = bool(is_rescaled or np.mean(gaps <= _ROUNDING) >= 0.98)
    is_alike = bool(is_copied or np.mean(gaps <= _SENSOR_TOLERANCE) >= 0.9)
    return bool(gaps.max() <= _ROUNDING), is_copied, is_alike


def _paired(ours: _Signal, theirs: _Signal, lag_s: float) -> tuple[_Floats, _Floats]:
    """The sparser signal's samples and the other's nearest. A last sample may be cut, so not it."""
    (t_s, x), (other_s, y) = (ours[0][:-1] + lag_s, ours[1]), (theirs[0][:-1], theirs[1])
    if min(len(t_s), len(other_s)) < 2:
        return x[:0], y[:0]
    if np.ptp(t_s) / (len(t_s) - 1) < np.ptp(other_s) / (len(other_s) - 1):
        (t_s, x), (other_s, y) = (other_s, y), (t_s, x)
    inside = np.flatnonzero((t_s >= other_s[0]) & (t_s <= other_s[-1]))
    nearest = np.rint(np.interp(t_s[inside], other_s, np.arange(len(other_s)))).astype(np.intp)
    return x[inside], y[nearest]


def _best_lag_s(ours: _Signal, theirs: _Signal) -> float:
    """The whole number of seconds at which the changes of two signals correlate most."""
    x, y = (
        np.nan_to_num(np.diff(np.interp(np.arange(t_s[-1] + 2), t_s, values)), posinf=0, neginf=0)
        for t_s, values in (ours, theirs)
    )
    size = len(x) + len(y)
    best = int(np.fft.irfft(np.fft.rfft(y, size) * np.fft.rfft(x, size).conj(), size).argmax())
    return float(best if best < len(y) else best - size)
