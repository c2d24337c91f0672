"""Exact search for the stretches of a long signal that are closest to a short query.

A fast Fourier transform gives every window a distance that is certainly not too high. Windows
are then taken best first, and each is measured by direct sums before it is accepted. So rounding
in the transform costs time where it is large, and never changes the answer.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count, as_floats, column_names, match_columns
from phm_platform.methods.common.kernels import Floats, Ints, kernel, vector_kernel

_ROUNDING = 1e-11
"""Ceiling on the rounding error of a frame's sums, as a share of its energy."""
_SAFE_EXPONENT = 100
_LEAST_FRAME = 1024
_SAMPLES_PER_BATCH = 2**15
_BUCKET = 1024


@dataclass(frozen=True)
class Matches:
    """Windows of a signal, best first; no two overlap.

    Attributes
    ----------
    starts : ndarray (matches,)
        Each window's first sample. A window is as long as the query.
    distances : ndarray (matches,)
        Euclidean distance to the query, over all channels.
    shares : ndarray (matches, channels)
        Each channel's share of the squared distance; equal shares for a perfect match.
    """

    starts: Ints
    distances: Floats
    shares: Floats


def find_matches(
    query: ArrayLike, signal: ArrayLike, *, k: int = 10, normalize: bool = False
) -> Matches:
    """The `k` closest windows of `signal`: the best, then the best that does not overlap it...

    Parameters
    ----------
    query, signal
        Vectors, or tables of shape (samples, channels) with the same channels, which frames
        match by name. Windows of the signal that hold a missing or infinite value are passed
        over; the query's missing samples are left out of the comparison.
    k
        How many to return at most. A signal shorter than the query has none.
    normalize
        Compare shapes: bring each channel of the query and of each window to mean 0 and
        standard deviation 1. A constant becomes all zeros, so it is at distance 0 from any
        constant, and at the square root of the length from anything else.

    Examples
    --------
    >>> found = find_matches([1, 2, 3], [0, 1, 2, 3, 9, 1, 2, 5, 9], k=2)
    >>> found.starts.tolist(), found.distances.tolist()
    ([1, 5], [0.0, 2.0])
    """
    signal = match_columns(signal, column_names(query), "signal")
    queries, signals = _as_channels(query, "query"), _as_channels(signal, "signal")
    if len(queries) != len(signals):
        raise InputError(f"The query has {len(queries)} channels, and the signal {len(signals)}.")
    if not np.isfinite(queries).any(axis=1).all():
        raise InputError("The query needs at least one value in each channel.")
    k = as_count(k, "k")
    length = queries.shape[1]
    if signals.shape[1] < length:
        return Matches(np.empty(0, np.int64), np.empty(0), np.empty((0, len(queries))))

    unit = 1.0
    if normalize:
        queries = np.array([_standardise(channel) for channel in queries])
        signals = _rescale(signals, np.array([[_safe_unit(channel)] for channel in signals]))
    else:
        unit = _safe_unit(queries, signals)
        queries, signals = _rescale(queries, unit), _rescale(signals, unit)
    floors = _distance_floors(queries[0], signals[0], normalize)
    for pattern, channel in zip(queries[1:], signals[1:], strict=True):
        floors += _distance_floors(pattern, channel, normalize)

    starts = _pick_best(floors, queries, signals, k, bool(normalize))
    squared = _squared_distances(queries, signals, starts, bool(normalize))
    totals = squared.sum(axis=1, keepdims=True)
    even = np.full_like(squared, 1 / len(queries))
    shares = np.divide(squared, totals, out=even, where=totals > 0)
    return Matches(starts, unit * np.sqrt(totals[:, 0]), shares)


def _as_channels(values: ArrayLike, what: str) -> Floats:
    """A row per channel."""
    table = as_floats(values, what)
    if table.ndim not in (1, 2) or table.shape[1:] == (0,):
        raise InputError(f"The {what} must be a vector, or a table of samples by channels.")
    return np.ascontiguousarray(np.atleast_2d(table.T))


def _safe_unit(*arrays: Floats) -> float:
    """1, or the power of two to divide by where squares would overflow or vanish."""
    largest = max(max(array.max(), -array.min()) for array in arrays)
    if not np.isfinite(largest):
        largest = max(np.abs(array[np.isfinite(array)]).max(initial=0.0) for array in arrays)
    exponent = math.frexp(largest)[1] - 1
    return 2.0**exponent if abs(exponent) > _SAFE_EXPONENT else 1.0


def _rescale(values: Floats, unit: Floats | float) -> Floats:
    return values if np.all(unit == 1) else values / unit


def _standardise(values: Floats) -> Floats:
    known = np.isfinite(values)
    scaled = values / _safe_unit(values)
    centred = scaled - scaled[known][0]  # exact zeros for a constant, whatever its offset
    centred -= centred[known].mean()
    return centred / (centred[known].std() or 1.0)


def _distance_floors(query: Floats, signal: Floats, normalize: bool) -> Floats:
    """A lower bound on each window's squared distance; infinite where the window has a gap."""
    length, known = len(query), np.isfinite(signal)
    if known.all() and np.isfinite(query).all():
        return _transform_floors(query, signal, normalize)
    floors = np.zeros(len(signal) - length + 1)
    if known.any() and np.isfinite(query).all():
        last_known = np.maximum.accumulate(np.where(known, np.arange(len(signal)), known.argmax()))
        floors = _transform_floors(query, signal[last_known], normalize)
    gaps_so_far = np.cumulative_sum(~known, include_initial=True)
    floors[gaps_so_far[length:] > gaps_so_far[:-length]] = np.inf
    return floors


def _transform_floors(query: Floats, signal: Floats, normalize: bool) -> Floats:
    """Correlate overlapping frames with the query, a cache-sized batch of them at a time."""
    length = len(query)
    frame = 1 << (min(max(_LEAST_FRAME, 4 * length), len(signal)) - 1).bit_length()
    hop = frame - length + 1
    n_windows = len(signal) - length + 1
    floors = np.empty((-(-n_windows // hop), hop))
    padded = np.pad(signal, (0, floors.size - n_windows), mode="edge")
    frames = sliding_window_view(padded, frame)[::hop]
    pattern = query if normalize else query - query[0]
    spectrum = np.fft.rfft(pattern, frame).conj()
    batch = max(1, _SAMPLES_PER_BATCH // frame)
    for first in range(0, len(frames), batch):
        rows = slice(first, first + batch)
        centred = frames[rows] - (frames[rows, :1] if normalize else query[0])
        products = np.fft.irfft(np.fft.rfft(centred) * spectrum, frame)
        _fill_floors(centred, products, float(pattern @ pattern), bool(normalize), floors[rows])
    return floors.ravel()[:n_windows]


@kernel
def _fill_floors(
    frames: Floats, products: Floats, query_energy: float, normalize: bool, floors: Floats
) -> None:
    frame, hop = frames.shape[1], floors.shape[1]
    length = frame - hop + 1
    sums, squares = np.zeros(frame + 1), np.zeros(frame + 1)
    for row in range(len(frames)):
        total = energy = 0.0
        for at in range(frame):
            total += frames[row, at]
            energy += frames[row, at] * frames[row, at]
            sums[at + 1], squares[at + 1] = total, energy
        product, floor = products[row], floors[row]
        sums_after, squares_after = sums[length:], squares[length:]
        if not normalize:
            constant = query_energy - _ROUNDING * (energy + query_energy)
            for at in range(hop):
                floor[at] = max(squares_after[at] - squares[at] - 2 * product[at] + constant, 0.0)
            continue
        spread_error = _ROUNDING * energy
        product_error = _ROUNDING * np.sqrt(energy * query_energy)
        constant = (length + query_energy) * (1 - _ROUNDING)
        for at in range(hop):
            spread = squares_after[at] - squares[at] - (sums_after[at] - sums[at]) ** 2 / length
            most = product[at] + product_error
            worst_spread = spread - spread_error if most > 0 else spread + spread_error
            distance = constant - 2 * most * np.sqrt(length / worst_spread)
            floor[at] = max(distance, 0.0) if spread > 2 * spread_error else 0.0


def _pick_best(floors: Floats, queries: Floats, signals: Floats, k: int, normalize: bool) -> Ints:
    """Accept the window with the lowest floor once that floor is its measured distance."""
    length = queries.shape[1]
    is_measured = np.zeros(len(floors), dtype=np.bool_)
    edges = np.arange(0, len(floors), _BUCKET)
    lowest = np.minimum.reduceat(floors, edges)

    def measure(starts: Ints) -> None:
        floors[starts] = _squared_distances(queries, signals, starts, normalize).sum(axis=1)
        is_measured[starts] = True

    picked: list[int] = []
    while len(picked) < k and lowest[(bucket := int(lowest.argmin()))] < np.inf:
        span = slice(edges[bucket], edges[bucket] + _BUCKET)
        start = int(span.start + floors[span].argmin())
        touched = range(bucket, bucket + 1)
        if is_measured[start]:
            picked.append(start)
            first, last = max(0, start - length + 1), min(start + length, len(floors)) - 1
            floors[first : last + 1] = np.inf
            touched = range(first // _BUCKET, last // _BUCKET + 1)
        else:
            measure(np.array([start]))
            measure(
                span.start + np.flatnonzero((floors[span] <= floors[start]) & ~is_measured[span])
            )
        for bucket in touched:
            lowest[bucket] = floors[edges[bucket] : edges[bucket] + _BUCKET].min()
    return np.array(picked, dtype=np.int64)


@vector_kernel
def _squared_distances(queries: Floats, signals: Floats, starts: Ints, normalize: bool) -> Floats:
    """Direct sums for the windows at `starts`, shape (starts, channels)."""
    squared = np.empty((len(starts), len(queries)))
    for channel in range(len(queries)):
        query = queries[channel]
        weight, target = np.zeros(len(query)), np.zeros(len(query))
        n_known, anchor, is_flat = 0, 0, normalize
        for at in range(len(query)):
            if abs(query[at]) < np.inf:
                weight[at], target[at] = 1.0, query[at]
                n_known, anchor, is_flat = n_known + 1, at, is_flat and query[at] == 0
        window = np.empty(len(query))
        for row in range(len(starts)):
            samples = signals[channel, starts[row] :]
            origin = samples[anchor] if normalize else 0.0
            mean, scale = 0.0, 1.0
            for at in range(len(query)):
                window[at] = samples[at] - origin
            if normalize:
                spread = 0.0
                for at in range(len(query)):
                    mean += weight[at] * window[at]
                mean /= n_known
                for at in range(len(query)):
                    spread += (weight[at] * (window[at] - mean)) ** 2
                if is_flat or spread == 0:  # exactly, so that ties go to the earliest window
                    squared[row, channel] = 0 if is_flat and spread == 0 else n_known
                    continue
                scale = np.sqrt(n_known / spread)
            total = 0.0
            for at in range(len(query)):
                total += (weight[at] * (window[at] - mean) * scale - target[at]) ** 2
            squared[row, channel] = total
    return squared
