"""An engine's channels at their recorded rates, and once a second."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from phm_platform.errors import InputError
from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.resampling import native_rate_hz, resample
from phm_platform.methods.resampling.series import as_series

Recorded = Mapping[str | tuple[str, int], tuple[ArrayLike, ArrayLike]]
"""Times in seconds and values, by canonical channel; a cylinder's by channel and number."""

_BRIEF_DROPOUT_S = 10.0
_NEVER_ZERO_AT_ONCE = ("_pct", "_kpa", "_kg_h", "_nm", "rpm", "epr")


class Reading(NamedTuple):
    """A value and, if it belongs to one moment, its time."""

    value: float
    at_s: float | None = None


class Trace(NamedTuple):
    """One channel as recorded, with NaN for an invalid sample."""

    t_s: Floats
    values: Floats

    @property
    def period_s(self) -> float:
        return 1 / native_rate_hz(self.t_s) if len(self.t_s) > 1 else 1.0

    def between(self, start_s: float, end_s: float) -> "Trace":
        """Both ends are included."""
        part = slice(self.t_s.searchsorted(start_s), self.t_s.searchsorted(end_s, "right"))
        return Trace(self.t_s[part], self.values[part])

    def valid(self) -> "Trace":
        is_valid = np.isfinite(self.values)
        return self if is_valid.all() else Trace(self.t_s[is_valid], self.values[is_valid])

    def falls_in(self, seconds: Bools) -> Bools:
        """Which samples lie in the chosen seconds."""
        return seconds.take(self.t_s.astype(np.intp), mode="clip")

    def during(self, seconds: Bools) -> "Trace":
        return Trace(self.t_s, np.where(self.falls_in(seconds), self.values, np.nan))

    def highest(self) -> Reading | None:
        return self._extreme(np.fmax)

    def lowest(self) -> Reading | None:
        return self._extreme(np.fmin)

    def _extreme(self, choice: np.ufunc) -> Reading | None:
        if not len(self.values) or math.isnan(value := choice.reduce(self.values)):
            return None
        return Reading(float(value), float(self.t_s[(self.values == value).argmax()]))


def as_trace(t_s: ArrayLike, values: ArrayLike) -> Trace:
    trace = Trace(*as_series(t_s, values))
    if not np.isfinite([*trace.t_s[:1], *trace.t_s[-1:]]).all():
        raise InputError("There are missing or infinite values in the times.")
    return trace


def without_dropouts(trace: Trace, longest_s: float) -> Trace:
    """Mask the zeros that are entered and left by a jump, and lone samples of under half.

    A pressure or a speed that is really lost runs down to zero, and does not leap back.
    """
    t_s, values = trace.valid()
    top = values.max(initial=0)
    if not ((values[1:] < 0.5 * values[:-1]) & (values[:-1] > 0.05 * top)).any():
        return trace
    is_lost = np.zeros(len(values), dtype=bool)
    neighbours = np.minimum(values[:-2], values[2:])
    is_lost[1:-1] = (values[1:-1] < 0.5 * neighbours) & (neighbours > 0.1 * top)
    for start, end in spans(values == 0):
        if start > 0 and end < len(values) and t_s[end - 1] - t_s[start] < longest_s:
            usual = max(values[max(start - 4, 0) : start].max(), values[end : end + 4].max())
            is_lost[start:end] |= min(values[start - 1], values[end]) > max(0.5 * usual, 0.05 * top)
    if not is_lost.any():
        return trace
    masked = trace.values.copy()
    masked[trace.t_s.searchsorted(t_s[is_lost])] = np.nan
    return Trace(trace.t_s, masked)


def _has_values(trace: Trace) -> bool:
    return bool(np.isfinite(trace.values[:8]).any() or np.isfinite(trace.values).any())


class Channels:
    """The channels of one engine, or of the aircraft. Second `k` covers ``[k, k + 1)``."""

    def __init__(self, traces: Mapping[str | tuple[str, int], Trace], n_seconds: int) -> None:
        self.n_seconds = n_seconds
        self._traces = {key: trace for key, trace in traces.items() if _has_values(trace)}
        self._seconds: dict[str | tuple[str, int], Floats] = {}
        for key, trace in self._traces.items():
            if isinstance(key, str) and key.endswith(_NEVER_ZERO_AT_ONCE):
                self._traces[key] = without_dropouts(trace, _BRIEF_DROPOUT_S)

    def __contains__(self, name: str) -> bool:
        return name in self._traces

    def __getitem__(self, key: str | tuple[str, int]) -> Trace:
        """Empty if it was not recorded."""
        return self._traces.get(key) or Trace(np.empty(0), np.empty(0))

    def first_of(self, *names: str) -> str:
        """The first of these that was recorded; else the last."""
        return next((name for name in names if name in self), names[-1])

    def cylinders(self, name: str) -> list[int]:
        return sorted(k[1] for k in self._traces if isinstance(k, tuple) and k[0] == name)

    def each_second(self, key: str | tuple[str, int], *, is_state: bool = False) -> Floats:
        """NaN in long gaps, and throughout if it was not recorded."""
        if key not in self._traces:
            return np.full(self.n_seconds, np.nan)
        if key not in self._seconds:
            t_s, values = self[key]
            is_gridded = len(t_s) == self.n_seconds and (t_s == np.arange(len(t_s))).all()
            if not (is_gridded and np.isfinite(values).all()):
                values = resample(
                    t_s, values, n_samples=self.n_seconds, categorical=is_state
                ).values
            self._seconds[key] = values
        return self._seconds[key]

    def by_cylinder(self, name: str) -> Floats:
        """A row of seconds for each of `cylinders`."""
        rows = [self.each_second((name, number)) for number in self.cylinders(name)]
        return np.reshape(rows, (len(rows), self.n_seconds))

    def envelope(self, name: str, extreme: np.ufunc = np.fmax) -> Trace:
        """The channel itself or, where each cylinder has a sensor, the most extreme of them."""
        each = [self[name, number] for number in self.cylinders(name)]
        if not each:
            return self[name]
        t_s = each[0].t_s
        aligned = [y if np.array_equal(t, t_s) else np.interp(t_s, t, y) for t, y in each]
        return Trace(t_s, extreme.reduce(aligned))


def spans(mask: Bools, least: int = 1) -> list[tuple[int, int]]:
    """The start and the excluded end of each run of at least `least` True."""
    if not mask.any():
        return []
    edges = [0, *((mask[1:] != mask[:-1]).nonzero()[0] + 1).tolist(), len(mask)]
    found = list(pairwise(edges))[0 if mask[0] else 1 :: 2]
    return [(start, end) for start, end in found if end - start >= least]


def mask_of(intervals: Iterable[tuple[float, float]], length: int) -> Bools:
    """The seconds that the intervals touch."""
    mask = np.zeros(length, dtype=bool)
    for start, end in intervals:
        mask[max(int(start), 0) : max(math.ceil(end), 0)] = True
    return mask


def bridged(values: Floats) -> Floats:
    """Gaps filled by straight lines."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) in (0, len(values)):
        return values
    return np.interp(np.arange(len(values)), known, values[known])


def swing(values: Floats, n_samples: int) -> Floats:
    """The range of the values in a window centred on each; infinite near a gap."""
    is_gap = np.isnan(values)
    highest = maximum_filter1d(np.where(is_gap, np.inf, values), n_samples)
    return highest - minimum_filter1d(np.where(is_gap, -np.inf, values), n_samples)
