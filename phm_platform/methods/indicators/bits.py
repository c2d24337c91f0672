"""From series to bits: once per finished series, or at every point of a growing one."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count, as_flags, as_floats, as_vector
from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.indicators.change_tests import find_test
from phm_platform.methods.indicators.grid import Indicator, IndicatorGrid
from phm_platform.methods.indicators.rules import apply_rules
from phm_platform.methods.indicators.smoothing import Smoother, smooth
from phm_platform.methods.indicators.windows import Windows

_BATCH = 256
"""Series handled together: enough to hide Python's overhead, few enough to stay in cache."""

# Indicators arranged by the work that they share:
# (smoothing, window) -> test -> alpha -> step -> [(column, rule)].
_TestPlan = dict[str, dict[float, dict[int, list[tuple[int, str]]]]]
_Plan = dict[tuple[int, int], _TestPlan]


def binary_indicators(
    series: Iterable[ArrayLike],
    grid: Iterable[Indicator] | None = None,
    *,
    anchor: Literal["oldest", "newest"] = "oldest",
    smoother: Smoother = "mean",
    extra_bits: ArrayLike | None = None,
) -> Bools:
    """Describe each series by a row of change indicators (Rabenoro 2015, section 5.2).

    Each indicator smooths the series to n points, slides a window of two halves of
    ``min(window, n - 2) // 2`` points along it, tests each window and confirms the rejections.

    Parameters
    ----------
    series
        One-dimensional arrays of any lengths. NaN and infinite values are dropped first. A series
        too short for a test gives False.
    grid
        An `IndicatorGrid` or any list of `Indicator`; the default grid has 1,620.
    anchor
        The end of the series on which a window falls exactly when the step exceeds 1.
    smoother
        The weights of the trailing average.
    extra_bits
        Decisions of other detectors, 0 or 1, of shape (series,) or (series, bits). They become
        the last columns.

    Returns
    -------
    ndarray of bool, shape (series, indicators)

    Examples
    --------
    >>> binary_indicators([np.arange(120.0), np.zeros(80)]).any(axis=1)
    array([ True, False])
    """
    if anchor not in ("oldest", "newest"):
        raise InputError(f"The anchor is 'oldest' or 'newest', not {anchor!r}.")
    plan, n_bits = _plan(IndicatorGrid() if grid is None else grid)
    cleaned = [_finite_values(values, number) for number, values in enumerate(series)]
    bits = np.zeros((len(cleaned), n_bits), dtype=bool)
    for first in range(0, len(cleaned), _BATCH):
        batch = cleaned[first : first + _BATCH]
        bits[first : first + _BATCH] = _batch_bits(batch, plan, n_bits, anchor, smoother).T
    if extra_bits is None:
        return bits
    return np.column_stack([bits, _checked_bits(extra_bits, len(bits))])


def rolling_indicators(
    series: Sequence[ArrayLike], grid: Iterable[Indicator], lookback: int
) -> list[Bools]:
    """The indicators at every point of each series, from its last `lookback` points only.

    Windows are anchored on the newest point and never shrink: an indicator is False until its
    window fits. A missing value repeats the row before it.

    Returns
    -------
    list of ndarray of bool, shape (points, indicators)
    """
    plan, n_bits = _plan(grid)
    lookback = as_count(lookback, "lookback")
    given = [_as_series(values, number) for number, values in enumerate(series)]
    cleaned = [values[np.isfinite(values)] for values in given]
    if not cleaned:
        return []
    lengths = np.array([len(values) for values in cleaned])
    seen = _positions(lengths) + 1
    bits = np.zeros((n_bits, len(seen) + 1), dtype=bool)  # the last column stays False
    for (points, window), tests in plan.items():
        span = window // 2 * 2 + points - 1
        windows = _all_windows([smooth(values, points) for values in cleaned], window // 2)
        ends = np.cumsum(seen >= span)
        counts = np.maximum(np.minimum(seen, lookback) - span + 1, 0)
        for columns, found in _evaluate(tests, windows, ends - counts, counts, "newest"):
            bits[columns, :-1] = found
    rows = []
    for values, offset in zip(given, np.cumsum(lengths) - lengths, strict=True):
        valid = np.cumsum(np.isfinite(values))
        rows.append(bits.take(np.where(valid > 0, offset + valid - 1, -1), axis=1).T)
    return rows


def firing_windows(series: ArrayLike, indicator: Indicator, lookback: int) -> Ints:
    """The windows that reject at the last point of `series`, as `rolling_indicators` sees them.

    Returns
    -------
    ndarray of shape (windows, 2)
        The positions in `series` of each window's first and last point, oldest first.
    """
    values, lookback = as_vector(series, "series"), as_count(lookback, "lookback")
    positions = np.flatnonzero(np.isfinite(values))[-lookback:]
    windows = _all_windows([smooth(values[positions], indicator.smoothing)], indicator.window // 2)
    if not len(windows.starts):
        return np.empty((0, 2), dtype=np.int64)
    [rejected] = find_test(indicator.test).reject(windows, [indicator.alpha])
    ages = windows.starts[::-1]
    is_seen = ages == 0 if indicator.rule == "latest" else ages % indicator.step == 0
    starts = windows.starts[rejected & is_seen]
    span = 2 * windows.half + indicator.smoothing - 1
    return np.column_stack([positions[starts], positions[starts + span - 1]])


def _batch_bits(
    batch: list[Floats], plan: _Plan, n_bits: int, anchor: str, smoother: Smoother
) -> Bools:
    bits = np.zeros((n_bits, len(batch)), dtype=bool)
    smoothed = {
        points: [smooth(values, points, smoother) for values in batch]
        for points in {points for points, _ in plan}
    }
    for (points, window), tests in plan.items():
        lengths = np.array([len(values) for values in smoothed[points]])
        halves = np.minimum(window, lengths - 2) // 2
        for half in np.unique(halves[halves > 0]).tolist():
            rows = np.flatnonzero(halves == half)
            windows = _all_windows([smoothed[points][row] for row in rows], half)
            counts = lengths[rows] - 2 * half + 1
            firsts = np.cumsum(counts) - counts
            for columns, found in _evaluate(tests, windows, firsts, counts, anchor):
                bits[np.array(columns)[:, None], rows] = found
    return bits


def _evaluate(
    tests: _TestPlan, windows: Windows, firsts: Ints, counts: Ints, anchor: str
) -> Iterator[tuple[list[int], Bools]]:
    """Yield columns and their bits, for rows that each own `counts` windows from `firsts`."""
    if not len(windows.starts):
        return

    @cache
    def stepped(step: int) -> tuple[Ints, Ints]:
        if step == 1:
            return firsts, counts
        return firsts + (counts - 1) % step * (anchor == "newest"), -(-counts // step)

    for test, alphas in tests.items():
        decisions = find_test(test).reject(windows, list(alphas))
        for rejected, steps in zip(decisions, alphas.values(), strict=True):
            for step, entries in steps.items():
                found = apply_rules(rejected, *stepped(step), step, [rule for _, rule in entries])
                yield [column for column, _ in entries], found


def _all_windows(series: list[Floats], half: int) -> Windows:
    """Every window that lies within one of the series, in order."""
    lengths = np.array([len(values) for values in series])
    fits = _positions(lengths) + 2 * half <= np.repeat(lengths, lengths)
    return Windows(np.concatenate(series), np.flatnonzero(fits), half)


def _positions(lengths: Ints) -> Ints:
    """Each point's position in its own series, for series laid end to end."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def _plan(grid: Iterable[Indicator]) -> tuple[_Plan, int]:
    return _cached_plan(grid if isinstance(grid, IndicatorGrid) else tuple(grid))


@lru_cache(maxsize=16)
def _cached_plan(grid: IndicatorGrid | tuple[Indicator, ...]) -> tuple[_Plan, int]:
    plan: _Plan = {}
    for column, bit in enumerate(grid):
        alphas = plan.setdefault((bit.smoothing, bit.window), {}).setdefault(bit.test, {})
        alphas.setdefault(bit.alpha, {}).setdefault(bit.step, []).append((column, bit.rule))
    return plan, len(grid)


def _as_series(series: ArrayLike, number: int) -> Floats:
    values = as_floats(series, f"series {number}")
    if values.ndim != 1:
        raise InputError(
            f"Series {number} has {values.ndim} dimensions: pass a list of one-dimensional arrays."
        )
    return values


def _finite_values(series: ArrayLike, number: int) -> Floats:
    values = _as_series(series, number)
    return values[np.isfinite(values)]


def _checked_bits(extra_bits: ArrayLike, n_series: int) -> Bools:
    bits = as_flags(extra_bits, "extra_bits")
    if bits.ndim not in (1, 2) or len(bits) != n_series:
        raise InputError(f"extra_bits must have one row for each of {n_series} series.")
    return bits
