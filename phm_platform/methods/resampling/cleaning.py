"""Tell the samples that a sensor measured from those that a fault produced."""

import math

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.methods.common.kernels import Bools, Floats, kernel
from phm_platform.methods.common.runs import cover, runs
from phm_platform.methods.resampling.series import as_series, read_only

_SENTINELS = (999.0, 999.9, 999.99, 9999.0, 9999.9, 99999.0)
_LARGEST = float(np.finfo(np.float64).max)
_SPIKE_S = 3.0
_DROPOUT_S = 60.0
_FROZEN_S = 60.0
_FROZEN_SAMPLES = 20
_JITTER_SAMPLES = 40
_WITNESS_RUNNING_PCT = 15.0
_WITNESS_MOVE_PCT = 15.0


def clean(
    t_s: ArrayLike,
    values: ArrayLike,
    *,
    valid_range: tuple[float, float] = (-math.inf, math.inf),
    max_rate: float | None = None,
    can_freeze: bool = False,
    witness: tuple[Floats, Floats] | None = None,
) -> Floats:
    """Replace the invalid samples of one channel by NaN. No other sample is altered.

    Parameters
    ----------
    t_s, values
        Strictly increasing times and their values, NaN where already masked.
    valid_range
        Lowest and highest possible value, both included.
    max_rate
        A change per second that the quantity cannot make and at once undo. A larger step
        between two samples is a *jump*. Jumps reveal spikes, drop-outs to zero, sentinels
        and full-scale words. A jump that is not undone is kept: it is a transient.
        None skips these tests.
    can_freeze
        Look for a sensor that holds one value for a minute or more, although it was noisy
        just before or although the `witness` moved.
    witness
        Times and values of a spool speed of the same engine, in percent.

    Returns
    -------
    ndarray
        As float64. A read-only view of `values`, and no copy, if all of them are valid.

    Examples
    --------
    >>> clean(range(7), [80, 80, 0, 80, 80, 30, 30], max_rate=10)
    array([80., 80., nan, 80., 80., 30., 30.])
    """
    times, recorded = as_series(t_s, values)
    low, high = max(valid_range[0], -_LARGEST), min(valid_range[1], _LARGEST)
    t, y = times, recorded
    valid = np.ones(len(y), dtype=bool)

    def discard(faulty: Bools) -> None:
        nonlocal t, y
        if faulty.any():
            valid[np.flatnonzero(valid)[faulty]] = False
            t, y = read_only(t[~faulty]), read_only(y[~faulty])

    limits = float(low), float(high), math.inf if max_rate is None else float(max_rate)
    n_outside, n_jumps = _survey(y, *limits)
    if n_outside:
        discard(~((y >= low) & (y <= high)))
        _, n_jumps = _survey(y, *limits)
    if max_rate is not None and n_jumps and len(y) > 2:
        discard(_invalid_word(t, y, y.max(), max_rate))
        discard(_invalid_word(t, y, y.min(), max_rate))
        discard(_spikes(t, y, max_rate))
    if can_freeze:
        discard(_frozen(t, y, witness))
    return recorded if len(y) == len(recorded) else np.where(valid, recorded, np.nan)


@kernel
def _survey(y: Floats, low: float, high: float, max_step: float) -> tuple[int, int]:
    """How many values are out of range or NaN, and how many steps are larger than `max_step`."""
    n_outside = n_jumps = 0
    for i in range(len(y)):
        n_outside += not ((y[i] >= low) & (y[i] <= high))
    for i in range(len(y) - 1):
        n_jumps += abs(y[i + 1] - y[i]) > max_step
    return n_outside, n_jumps


def _invalid_word(t: Floats, y: Floats, word: float, max_rate: float) -> Bools:
    """Where an extreme value is a recorder's code for "no data" and not a measurement.

    Such a value is only ever reached by jumps. That is also true of a clean square wave, so
    it must look like a code as well, or come back often and briefly.
    """
    at_word = y == word
    borders = np.flatnonzero(at_word[1:] != at_word[:-1])
    if len(borders) == 0 or np.abs(y[borders + 1] - y[borders]).min() <= max_rate:
        return np.zeros_like(at_word)
    starts, ends = runs(at_word).T
    brief = np.median(t[ends - 1] - t[starts]) <= _SPIKE_S
    recurs = len(starts) >= 5 and brief and at_word.mean() < 0.5
    return at_word & (recurs or _looks_like_code(abs(word)))


def _looks_like_code(magnitude: float) -> bool:
    """Whether a value is a row of nines, or a binary word of 9 bits or more, all set."""
    mantissa, _ = math.frexp(magnitude)
    return mantissa >= 1 - 2**-9 or any(math.isclose(magnitude, code) for code in _SENTINELS)


def _spikes(t: Floats, y: Floats, max_rate: float) -> Bools:
    """Brief excursions that begin with a jump and end with a jump back."""
    steps = np.diff(y)
    sizes = np.abs(steps)
    noise = float(np.median(sizes[:: 1 + len(y) // 1000])) if len(y) > 20 else 0.0
    limit = max(max_rate, 8 * noise)
    jumps = np.flatnonzero(sizes > limit)
    jumps = jumps[sizes[jumps] > limit * (t[jumps + 1] - t[jumps])]
    out, back = jumps[:-1], jumps[1:]
    undone = np.abs(y[back + 1] - y[out]) < 0.5 * np.minimum(sizes[out], sizes[back])
    dropout = (y[out + 1] == y[back]) & np.isin(np.abs(y[back]), (0.0, *_SENTINELS))
    brief = t[back] - t[out + 1] < np.where(dropout, _DROPOUT_S, _SPIKE_S)
    found = undone & brief
    # The good samples between two close spikes look like a spike too: take every other one.
    starts, ends = runs(found).T
    chosen = np.flatnonzero(found)
    chosen = chosen[(chosen - np.repeat(starts, ends - starts)) % 2 == 0]
    faulty = cover(out[chosen] + 1, back[chosen] + 1, len(y))
    if len(jumps) and len(y) > 2:  # at either end, only one of a spike's two jumps is seen
        faulty[0] |= jumps[0] == 0 and not faulty[1] and sizes[1] < 0.25 * sizes[0]
        faulty[-1] |= jumps[-1] == len(y) - 2 and not faulty[-2] and sizes[-2] < 0.25 * sizes[-1]
    return faulty


def _frozen(t: Floats, y: Floats, witness: tuple[Floats, Floats] | None) -> Bools:
    """Long runs of one value, where there is evidence that it should have changed."""
    faulty = np.zeros(len(y), dtype=bool)
    holds = _long_holds(t, y)
    at_rest = y.min() + 0.1 * np.ptp(y) if holds else 0.0  # a stopped engine does read one value
    for start, last in holds:
        before = y[max(start - _JITTER_SAMPLES, 0) : start]
        if (y[start] > at_rest and _jitters(before)) or (
            witness is not None and _moves(witness, t[start], t[last])
        ):
            faulty[start + 1 : last + 1] = True
    return faulty


@kernel
def _long_holds(t: Floats, y: Floats) -> list[tuple[int, int]]:
    """The first and last sample of each long run of one value."""
    holds = []
    start = 0
    while start + _FROZEN_SAMPLES < len(y):
        # Looking back from where a run would have to reach skips most samples of a live sensor.
        last = first = start + _FROZEN_SAMPLES
        while first > start and y[first - 1] == y[last]:
            first -= 1
        if first > start:
            start = first
            continue
        while last + 1 < len(y) and y[last + 1] == y[start]:
            last += 1
        if t[last] - t[start] >= _FROZEN_S:
            holds.append((start, last))
        start = last + 1
    return holds


def _jitters(y: Floats) -> bool:
    """Whether noise changes nearly every sample, in both directions."""
    steps = np.diff(y)
    return bool(
        len(y) == _JITTER_SAMPLES
        and np.mean(steps != 0) > 0.8
        and np.mean(steps[1:] * steps[:-1] < 0) > 0.4
    )


def _moves(witness: tuple[Floats, Floats], start_s: float, end_s: float) -> bool:
    """Whether a running engine changed its speed, well inside the interval."""
    t, speed = witness
    margin_s = 0.25 * _FROZEN_S  # temperatures lag, and spools do not start together
    inside = speed[np.searchsorted(t, start_s + margin_s) : np.searchsorted(t, end_s - margin_s)]
    running = inside[inside > _WITNESS_RUNNING_PCT]
    if len(running) < _FROZEN_SAMPLES // 2:
        return False
    low, high = np.percentile(running, [2, 98])
    return bool(high - low > _WITNESS_MOVE_PCT)
