"""The dynamic programme behind PELT: exact, though it evaluates few candidates.

A *candidate* is a possible start s of the last segment. Its *value* at t is the best objective
up to s, plus the penalty, plus the cost C(s, t). Everything rests on one inequality, true for
any u between s and t because splitting never raises G:

    value(s, t) >= value(s, u) + G(u, t).

With m the minimum length, ends are solved m at a time. The block of ends [u + m, u + 2m) needs
only starts below u + m, whose objectives are known. Three things then save work.

Pruning
    A candidate that u beats at u, leaving aside its length term, is dropped. That is valid from
    u + m on, which is where the block begins.
Skipping
    A candidate is evaluated only at the ends where the inequality leaves it a chance.
Freezing
    Inside a long segment nothing can be pruned. Candidates far from the best are frozen in a
    group, and the inequality is applied to the group's least value alone. Groups are stacked
    and merge like the digits of a counter, so there are about log n of them.
"""

import numpy as np

from phm_platform.methods._kernels import Floats, Ints, kernel
from phm_platform.methods.changepoints._costs import Criterion
from phm_platform.methods.changepoints._lines import EMPTY, Fit, join, misfit, point

# A row holds a fit in its first four columns, then its G and, for candidates and groups, more.
_G, _VALUE, _START = 4, 5, 6
_LEAST, _FIRST = 5, 6  # of a group: its least value when frozen, and its first candidate's row
_WIDTH = 7

_SLACK = 1e-9  # rounding must never discard the winner
_FREEZE_ABOVE = 16  # candidates; with fewer, a group costs more than it saves
_FREEZE_MARGIN = 0.2  # of the penalty: closer candidates would soon thaw their group
_GROUP_RATIO = 2
_MAX_GROUPS = 64


def sweep(y: Floats, criterion: Criterion, before: Floats, after: Floats) -> Ints:
    """Lower ``after[t]`` to the least ``before[s] + penalty + C(s, t)``; return each best s.

    PELT passes one array as both `before` and `after`.
    """
    size = criterion.min_size
    origins = np.zeros(y.size + 1, dtype=np.int64)
    _sweep(
        y,
        (before, after, origins, criterion.length_costs(y.size)),
        criterion.floor,
        criterion.penalty,
        np.empty((y.size + size, _WIDTH)),
        np.empty((_MAX_GROUPS, _WIDTH)),
        np.empty((size, _WIDTH)),
        np.empty((size, _WIDTH)),
        np.empty((size, _WIDTH)),
    )
    return origins


@kernel
def _fit(rows: Floats, i: int) -> Fit:
    return rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]


@kernel
def _store(rows: Floats, i: int, fit: Fit, floor: float) -> None:
    rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3] = fit
    rows[i, _G] = misfit(fit[0], fit[3], floor)


@kernel
def _swap(rows: Floats, i: int, j: int) -> None:
    for column in range(_WIDTH):
        rows[i, column], rows[j, column] = rows[j, column], rows[i, column]


@kernel
def _advance(rows, first, last, run, before, lengths, floor, penalty, u):
    """Extend candidates by `run`, up to u."""
    for i in range(first, last):
        start = int(rows[i, _START])
        _store(rows, i, join(_fit(rows, i), run), floor)
        rows[i, _VALUE] = before[start] + penalty + lengths[u - start] + rows[i, _G]


@kernel
def _challenge(rows, i, runs, first, last, first_end, tables, floor, penalty):
    before, after, origins, lengths = tables
    start = int(rows[i, _START])
    least_step = misfit(1.0, 0.0, floor)
    value = -np.inf
    for j in range(first, last):
        end = first_end + j
        value = max(value + least_step, rows[i, _VALUE] + runs[j, _G])
        if value > after[end] + _SLACK:
            continue
        n, _, _, rss = join(_fit(rows, i), _fit(runs, j))
        value = before[start] + penalty + lengths[end - start] + misfit(n, rss, floor)
        if value < after[end] or (value == after[end] and start < origins[end]):
            after[end], origins[end] = value, start


@kernel
def _bar(after, first_end, runs, n_ends):
    bar = -np.inf
    for j in range(n_ends):
        bar = max(bar, after[first_end + j] - runs[j, _G])
    return bar + _SLACK


@kernel
def _sweep(y, tables, floor, penalty, pool, groups, young, from_u, from_block):
    before, after, origins, lengths = tables
    size = young.shape[0]
    n_pool = n_frozen = n_groups = 0
    for u in range(0, y.size - size + 1, size):
        block = u + size
        n_ends = min(size, y.size + 1 - block)
        fit = EMPTY
        for j in range(size - 1, -1, -1):
            fit = join(point(y[u + j]), fit)
            _store(young, j, fit, floor)
            young[j, _START] = u + j
            young[j, _VALUE] = before[u + j] + penalty + lengths[size - j] + young[j, _G]
        stride, fit = fit, EMPTY
        for j in range(n_ends):
            if j:
                fit = join(fit, point(y[block + j - 1]))
            _store(from_block, j, fit, floor)
            _store(from_u, j, join(stride, fit), floor)

        leader = n_frozen
        for i in range(n_frozen, n_pool):
            if pool[i, _VALUE] < pool[leader, _VALUE]:
                leader = i
        if leader < n_pool:
            _challenge(pool, leader, from_u, 0, n_ends, block, tables, floor, penalty)
        bar = _bar(after, block, from_block, n_ends)
        for j in range(n_ends):
            if young[j, _VALUE] <= bar and young[j, _VALUE] < np.inf:
                _challenge(young, j, from_block, j, n_ends, block, tables, floor, penalty)
        bar = _bar(after, block, from_u, n_ends)

        keep = n_groups
        for g in range(n_groups - 1, -1, -1):
            if groups[g, _LEAST] + groups[g, _G] <= bar:
                keep = g
        is_crowded = n_pool - n_frozen > _FREEZE_ABOVE
        while n_groups > keep or (
            is_crowded
            and n_groups > 0
            and (n_frozen - groups[n_groups - 1, _FIRST] <= _GROUP_RATIO * (n_pool - n_frozen))
        ):
            n_groups -= 1
            first = int(groups[n_groups, _FIRST])
            _advance(
                pool, first, n_frozen, _fit(groups, n_groups), before, lengths, floor, penalty, u
            )
            n_frozen = first

        i = n_frozen
        while i < n_pool:
            if before[int(pool[i, _START])] + pool[i, _G] > before[u] + _SLACK:
                n_pool -= 1
                _swap(pool, i, n_pool)
            else:
                if pool[i, _VALUE] <= bar:
                    _challenge(pool, i, from_u, 0, n_ends, block, tables, floor, penalty)
                i += 1

        if n_pool - n_frozen > _FREEZE_ABOVE and n_groups < _MAX_GROUPS:
            first, least = n_frozen, np.inf
            for i in range(first, n_pool):
                if pool[i, _VALUE] > bar + _FREEZE_MARGIN * penalty:
                    least = min(least, pool[i, _VALUE])
                    _swap(pool, i, n_frozen)
                    n_frozen += 1
            if n_frozen > first:
                _store(groups, n_groups, EMPTY, floor)
                groups[n_groups, _LEAST], groups[n_groups, _FIRST] = least, first
                n_groups += 1

        for g in range(n_groups):
            _store(groups, g, join(_fit(groups, g), stride), floor)
        _advance(pool, n_frozen, n_pool, stride, before, lengths, floor, penalty, block)
        for j in range(size):
            if young[j, _VALUE] < np.inf:
                for column in range(_WIDTH):
                    pool[n_pool, column] = young[j, column]
                n_pool += 1
