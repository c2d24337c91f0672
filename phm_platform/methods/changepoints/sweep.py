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
    A candidate is evaluated only if the inequality leaves it a chance at some end of the block.
Freezing
    Inside a long segment nothing can be pruned. Candidates far from the best are frozen in a
    group, and the inequality is applied to the group's least value alone. Groups are stacked
    and merge like the digits of a counter, so there are about log n of them.
"""

from typing import NamedTuple

import numpy as np

from phm_platform.methods.changepoints.costs import Criterion
from phm_platform.methods.changepoints.lines import EMPTY, Fit, inner_kernel, join, misfit, point
from phm_platform.methods.common.kernels import Floats, Ints, kernel

_N, _G = 0, 4  # rows of a table of runs, which has a column per run: its fit, then its G
_LANES = 4  # a block's ends are padded to whole SIMD vectors
_SLACK = 1e-9  # rounding must never discard the winner
_FREEZE_ABOVE = 24  # candidates; with fewer, a group costs more than it saves
_FREEZE_MARGIN = 0.4  # of the penalty: closer candidates would soon thaw their group
_MAX_GROUPS = 64


class _Problem(NamedTuple):
    y: Floats
    before: Floats
    after: Floats
    origins: Ints
    length_costs: Floats
    floor: float
    penalty: float
    min_size: int


class _Workspace(NamedTuple):
    pool: Floats  # runs from each candidate below u: frozen groups first, then active ones up to u
    young: Floats  # runs from u, u + 1, ... to u + m
    from_u: Floats  # runs from u to each end of the block
    from_block: Floats  # runs from u + m to each end of the block
    groups: Floats  # runs from where each group froze to u
    values: Floats  # of one candidate at each end of the block
    group_values: Floats  # each group's least value when it froze
    group_bounds: Ints  # group g is pool[:, bounds[g]:bounds[g + 1]]


def sweep(y: Floats, criterion: Criterion, before: Floats | None = None) -> tuple[Floats, Ints]:
    """For each t, the least ``before[s] + penalty + C(s, t)`` and the smallest s that gives it.

    Without `before`, the results themselves take its place: that is PELT's recursion.
    """
    size = criterion.min_size
    n_ends = -(-size // _LANES) * _LANES
    padded = np.pad(y, (0, n_ends), mode="edge")
    after, origins = np.full(padded.size, np.inf), np.zeros(padded.size, dtype=np.int64)
    if before is None:
        before = after
        before[0] = -criterion.penalty
    else:
        before = np.pad(before, (0, n_ends), constant_values=np.inf)
    length_costs = criterion.length_costs(padded.size)
    problem = _Problem(
        padded, before, after, origins, length_costs, criterion.floor, criterion.penalty, size
    )
    work = _Workspace(
        pool=np.empty((5, y.size + size)),
        young=np.empty((5, size)),
        from_u=np.empty((5, n_ends)),
        from_block=np.empty((5, n_ends)),
        groups=np.empty((5, _MAX_GROUPS)),
        values=np.empty(n_ends),
        group_values=np.empty(_MAX_GROUPS),
        group_bounds=np.zeros(_MAX_GROUPS + 1, dtype=np.int64),
    )
    _sweep(problem, work, y.size)
    return after[: y.size + 1], origins[: y.size + 1]


@kernel
def _sweep(problem: _Problem, work: _Workspace, n_samples: int) -> None:
    size = problem.min_size
    n_pool = n_groups = 0
    for u in range(0, n_samples - size + 1, size):
        _fit_block(problem, work, u)
        bar = _first_guess(problem, work, work.group_bounds[n_groups], n_pool, u)
        n_groups = _thaw(problem, work, n_groups, n_pool, bar)
        n_pool = _contest(problem, work, work.group_bounds[n_groups], n_pool, u, bar)
        n_groups = _freeze(problem, work, n_groups, n_pool, u, bar)

        stride = _fit(work.young, 0)
        _extend(work.groups, 0, n_groups, stride, problem.floor)
        _extend(work.pool, work.group_bounds[n_groups], n_pool, stride, problem.floor)
        for j in range(size):
            if problem.before[u + j] < np.inf:
                for row in range(5):
                    work.pool[row, n_pool] = work.young[row, j]
                n_pool += 1


@inner_kernel
def _fit_block(problem: _Problem, work: _Workspace, u: int) -> None:
    """Fill the three tables of short runs around the block's first end."""
    size = problem.min_size
    stride = ahead = EMPTY
    for j in range(size - 1, -1, -1):
        stride = join(point(problem.y[u + j]), stride)
        _store(work.young, j, stride)
    for j in range(work.from_u.shape[1]):
        _store(work.from_block, j, ahead)
        _store(work.from_u, j, join(stride, ahead))
        ahead = join(ahead, point(problem.y[u + size + j]))
    for runs in (work.young, work.from_block, work.from_u):
        for j in range(runs.shape[1]):
            runs[_G, j] = misfit(runs[_N, j], runs[3, j], problem.floor)


@inner_kernel
def _first_guess(problem: _Problem, work: _Workspace, first: int, last: int, u: int) -> float:
    """Try the best active candidate and the young ones; return the others' bar."""
    block = u + problem.min_size
    leader, least = first, np.inf
    for i in range(first, last):
        value = _value(problem, work.pool, i, u)
        if value < least:
            leader, least = i, value
    if leader < last:
        _evaluate(problem, _fit(work.pool, leader), u, work.from_u, work.values, block)
    bar = _bar(problem, work.from_block, block)
    for j in range(problem.min_size):
        value = _value(problem, work.young, j, block)
        if value <= bar and value < np.inf:
            _evaluate(problem, _fit(work.young, j), block, work.from_block, work.values, block)
    return _bar(problem, work.from_u, block)


@inner_kernel
def _thaw(problem: _Problem, work: _Workspace, n_groups: int, n_pool: int, bar: float) -> int:
    """Reactivate the groups that may hold a winner or are due to merge; count those left."""
    bounds = work.group_bounds
    n_safe = 0
    while n_safe < n_groups and work.group_values[n_safe] + work.groups[_G, n_safe] > bar:
        n_safe += 1
    for g in range(n_groups - 1, -1, -1):
        n_active = n_pool - bounds[g + 1]
        is_due = n_active > _FREEZE_ABOVE and bounds[g + 1] - bounds[g] <= n_active
        if g < n_safe and not is_due:
            return g + 1
        _extend(work.pool, bounds[g], bounds[g + 1], _fit(work.groups, g), problem.floor)
    return 0


@inner_kernel
def _contest(problem: _Problem, work: _Workspace, first: int, last: int, u: int, bar: float) -> int:
    """Prune the active candidates and evaluate those under the bar; return where they now end."""
    pool = work.pool
    for i in range(last - 1, first - 1, -1):
        if problem.before[u - int(pool[_N, i])] + pool[_G, i] > problem.before[u] + _SLACK:
            last -= 1
            for row in range(5):
                pool[row, i] = pool[row, last]
        elif _value(problem, pool, i, u) <= bar:
            _evaluate(problem, _fit(pool, i), u, work.from_u, work.values, u + problem.min_size)
    return last


@inner_kernel
def _freeze(
    problem: _Problem, work: _Workspace, n_groups: int, n_pool: int, u: int, bar: float
) -> int:
    """Stack the active candidates that are well over the bar as a new group; count the groups."""
    pool, first = work.pool, work.group_bounds[n_groups]
    if n_pool - first <= _FREEZE_ABOVE or n_groups == _MAX_GROUPS:
        return n_groups
    last, least = first, np.inf
    for i in range(first, n_pool):
        value = _value(problem, pool, i, u)
        if value > bar + _FREEZE_MARGIN * problem.penalty:
            least = min(least, value)
            for row in range(5):
                pool[row, i], pool[row, last] = pool[row, last], pool[row, i]
            last += 1
    if last == first:
        return n_groups
    _store(work.groups, n_groups, EMPTY)
    work.group_values[n_groups], work.group_bounds[n_groups + 1] = least, last
    return n_groups + 1


@inner_kernel
def _evaluate(
    problem: _Problem, fit: Fit, at: int, runs: Floats, values: Floats, block: int
) -> None:
    """Offer the candidate whose `fit` ends at `at` to all the block's ends, which `runs` reach."""
    start = at - int(fit[0])
    base = problem.before[start] + problem.penalty
    after, origins = problem.after[block:], problem.origins[block:]
    length_costs = problem.length_costs[block - start :]
    for j in range(values.size):  # two short loops pipeline better than one long one
        values[j] = join(fit, _fit(runs, j))[3]
    may_win = False
    for j in range(values.size):
        values[j] = base + length_costs[j] + misfit(fit[0] + runs[_N, j], values[j], problem.floor)
        may_win |= values[j] <= after[j]
    if may_win:
        for j in range(max(start + problem.min_size - block, 0), values.size):
            if values[j] < after[j] or (values[j] == after[j] and start < origins[j]):
                after[j], origins[j] = values[j], start


@inner_kernel
def _bar(problem: _Problem, runs: Floats, block: int) -> float:
    """The value, where `runs` begin, above which a candidate can win at no end of the block."""
    bar = -np.inf
    for j in range(problem.min_size):
        bar = max(bar, problem.after[block + j] - runs[_G, j])
    return bar + _SLACK


@inner_kernel
def _value(problem: _Problem, runs: Floats, i: int, at: int) -> float:
    n = int(runs[_N, i])
    return problem.before[at - n] + problem.penalty + problem.length_costs[n] + runs[_G, i]


@inner_kernel
def _extend(runs: Floats, first: int, last: int, stride: Fit, floor: float) -> None:
    for i in range(max(first, 0), last):  # an index known not to be negative vectorises
        _store(runs, i, join(_fit(runs, i), stride))
    for i in range(max(first, 0), last):
        runs[_G, i] = misfit(runs[_N, i], runs[3, i], floor)


@inner_kernel
def _fit(runs: Floats, i: int) -> Fit:
    return runs[0, i], runs[1, i], runs[2, i], runs[3, i]


@inner_kernel
def _store(runs: Floats, i: int, fit: Fit) -> None:
    runs[0, i], runs[1, i], runs[2, i], runs[3, i] = fit
