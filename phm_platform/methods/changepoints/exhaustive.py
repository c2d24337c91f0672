"""The recursion of optimal partitioning written plainly, for lines and for autoregressions."""

import numpy as np

from phm_platform.methods.changepoints.costs import Criterion
from phm_platform.methods.changepoints.lines import EMPTY, inner_kernel, join, misfit, point
from phm_platform.methods.common.kernels import Floats, Ints, kernel

_SLACK = 1e-6  # covers the ridge, which a split pays twice
_RIDGE = 1e-9  # times the variance floor: keeps the lags of a noiseless line from fitting rounding


def partition_lines(y: Floats, criterion: Criterion) -> tuple[Floats, Ints]:
    """For each t, the best objective of ``y[:t]`` and the start of its last segment."""
    best, origins = _empty_tables(y, criterion)
    length_costs = criterion.length_costs(y.size)
    _lines(y, length_costs, criterion.floor, criterion.penalty, criterion.min_size, best, origins)
    return best, origins


def partition_autoregressions(
    y: Floats, criterion: Criterion, *, prune: bool
) -> tuple[Floats, Ints]:
    """The same where each sample is regressed on a line and on the samples just before it.

    Lags reach back into the previous segment, so that splitting never raises G and PELT's
    pruning stays exact. The first sample stands in for those before the signal.
    """
    best, origins = _empty_tables(y, criterion)
    n_columns = criterion.n_lags + 3  # 1, time, the lags, and the sample itself
    factors = np.zeros((y.size, n_columns, n_columns))
    lags = np.arange(2, n_columns - 1)
    factors[:, lags, lags] = _RIDGE * criterion.floor
    _autoregressions(
        np.pad(y, (criterion.n_lags, 0), mode="edge"),
        factors,
        criterion.length_costs(y.size),
        criterion.floor,
        criterion.penalty,
        criterion.min_size,
        _SLACK if prune else np.inf,
        best,
        origins,
    )
    return best, origins


def _empty_tables(y: Floats, criterion: Criterion) -> tuple[Floats, Ints]:
    return np.r_[-criterion.penalty, np.full(y.size, np.inf)], np.zeros(y.size + 1, dtype=np.int64)


@kernel
def _lines(
    y: Floats,
    length_costs: Floats,
    floor: float,
    penalty: float,
    min_size: int,
    best: Floats,
    origins: Ints,
) -> None:
    for start in range(y.size):
        fit = EMPTY
        for end in range(start + 1, y.size + 1):
            fit = join(fit, point(y[end - 1]))
            cost = length_costs[end - start] + misfit(fit[0], fit[3], floor)
            if end - start >= min_size and best[start] + penalty + cost < best[end]:
                best[end], origins[end] = best[start] + penalty + cost, start


@kernel
def _autoregressions(
    padded: Floats,
    factors: Floats,
    length_costs: Floats,
    floor: float,
    penalty: float,
    min_size: int,
    slack: float,
    best: Floats,
    origins: Ints,
) -> None:
    n_samples, n_columns, _ = factors.shape
    n_lags = n_columns - 3
    row = np.empty(n_columns)
    starts, n_starts = np.empty(n_samples, dtype=np.int64), 0
    misfits = np.empty(n_samples)
    last_ends = np.full(n_samples, n_samples)  # the last end that each start may still serve
    for end in range(1, n_samples + 1):
        if best[end - 1] < np.inf:
            starts[n_starts] = end - 1
            n_starts += 1
        for start in starts[:n_starts]:
            row[0], row[1] = 1.0, end - start
            for k in range(n_lags + 1):
                row[2 + k] = padded[end - 1 + k] - padded[start + n_lags]
            misfits[start] = misfit(float(end - start), _absorb(factors[start], row), floor)
            value = best[start] + penalty + length_costs[end - start] + misfits[start]
            if end - start >= min_size and value < best[end]:
                best[end], origins[end] = value, start
        n_kept = 0
        for start in starts[:n_starts]:
            if best[start] + misfits[start] > best[end] + slack:
                last_ends[start] = min(last_ends[start], end + min_size - 1)
            if last_ends[start] > end:
                starts[n_kept] = start
                n_kept += 1
        n_starts = n_kept


@inner_kernel
def _absorb(factor: Floats, row: Floats) -> float:
    """Add `row` to a regression by Givens rotations without square roots; return the RSS.

    The diagonal of `factor` holds the squared pivots, of which the last is the RSS.
    """
    weight = 1.0
    for i in range(row.size):
        pivot = factor[i, i] + weight * row[i] ** 2
        if pivot > 0.0:
            cosine, sine = factor[i, i] / pivot, weight * row[i] / pivot
            factor[i, i] = pivot
            weight *= cosine
            for j in range(i + 1, row.size):
                rotated = cosine * factor[i, j] + sine * row[j]
                row[j] -= row[i] * factor[i, j]
                factor[i, j] = rotated
    return factor[-1, -1]
