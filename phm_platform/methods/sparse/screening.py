"""Anomalies in the data that was given as healthy. Learned, they would hide their like."""

from dataclasses import dataclass, replace

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.common.runs import join_runs, runs
from phm_platform.methods.sparse.edges import RowNoise, tighten
from phm_platform.methods.sparse.evidence import measure, robust_excess
from phm_platform.methods.sparse.model import Plan, batches
from phm_platform.methods.sparse.neighbours import NeighbourIndex
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.trace import Assessment, Trace

_MOST_ATOMS = 3000
_FEWEST_WINDOWS = 10
_ODD_UNITS = 8
_HABIT_EPISODES = 4  # what a channel does this often is its habit
_QUIET_HABIT_EPISODES = 2  # the same, of a channel that is constant otherwise
_BEYOND_HABIT = 3
_MOST_SHARE = 0.1


@dataclass(frozen=True)
class OddStretch:
    """Grid rows ``[start, end)``, and the channels that are odd in them, the oddest first."""

    start: int
    end: int
    channels: tuple[int, ...]


def find_odd_stretches(healthy: Series, plan: Plan) -> list[OddStretch]:
    """Rare stretches in which a continuous channel is far from all that it does elsewhere.

    Rare states are left alone: they are ways of operating.
    """
    window, starts = healthy.window, healthy.starts(-(-healthy.window // 2))
    if window == 1 or len(starts) < 2 * _FEWEST_WINDOWS or healthy.is_discrete.all():
        return []
    options = replace(plan.options, n_atoms=_MOST_ATOMS)
    index = NeighbourIndex.of(healthy, replace(plan, options=options))
    starts, measures = index.explainable(starts), []
    for batch in batches(healthy, len(starts)):
        windows = healthy.windows(starts[batch])
        measures.append(measure(windows, index.differences(windows, starts[batch])))
    excess = robust_excess(np.vstack(measures), healthy.ranges)
    excess = healthy.per_channel(np.maximum, excess) * ~healthy.is_discrete
    excess = _confirmed(excess, starts, window)
    is_quiet = np.equal(*np.nanquantile(healthy.values, [0.02, 0.98], axis=0))
    is_quiet = healthy.per_channel(np.logical_and, is_quiet)
    habits = np.where(is_quiet, _QUIET_HABIT_EPISODES, _HABIT_EPISODES)
    is_odd = np.column_stack(list(map(_beyond_habit, excess.T, habits)))
    is_suspect = _cover(starts[is_odd.any(axis=1)], window, len(healthy.values))
    rest = replace(healthy, values=np.where(is_suspect[:, None], np.nan, healthy.values))
    if not is_suspect.any() or len(rest.starts(window)) < _FEWEST_WINDOWS / 2:
        return []
    sizes, noise = _deviations(healthy, rest, starts, replace(plan, options=options))
    found = []
    for start, end in runs(is_suspect):
        worst = (excess * is_odd)[(starts >= start) & (starts < end)].max(axis=0)
        channels = np.argsort(-worst, kind="stable")[: np.count_nonzero(worst)]
        spans = np.array([tighten(sizes[:, k], noise[:, k], start, end, window) for k in channels])
        found.append(OddStretch(spans.min().item(), spans.max().item(), tuple(channels.tolist())))
    n_rows = np.count_nonzero(~np.isnan(healthy.values[:, 0]))
    return found if sum(odd.end - odd.start for odd in found) <= _MOST_SHARE * n_rows else []


def _confirmed(excess: Floats, starts: Ints, window: int) -> Floats:
    """No more than a window that overlaps it shows: one alone may just lack a near neighbour."""
    overlaps = (np.diff(starts) < window)[:, None]
    is_edge = ~(np.vstack([overlaps, [False]]) & np.vstack([[False], overlaps]))
    after, before = np.pad(excess[1:], [(0, 1), (0, 0)]), np.pad(excess[:-1], [(1, 0), (0, 0)])
    return np.where(is_edge, excess, np.minimum(excess, np.maximum(before, after)))


def _beyond_habit(excess: Floats, n_habitual: int) -> Bools:
    episodes = join_runs(runs(excess > _ODD_UNITS / _BEYOND_HABIT), 1)
    peaks = np.sort([excess[start:end].max() for start, end in episodes])[::-1]
    habit = peaks[n_habitual - 1] if len(peaks) >= n_habitual else 0
    return excess > max(_ODD_UNITS, _BEYOND_HABIT * habit)


def _cover(starts: Ints, window: int, n_rows: int) -> Bools:
    is_covered = np.zeros(n_rows, dtype=bool)
    is_covered[starts[:, None] + np.arange(window)] = True
    return is_covered


def _deviations(healthy: Series, rest: Series, starts: Ints, plan: Plan) -> tuple[Floats, Floats]:
    """Each row's distance from what `rest` suggests, since one oddity may explain another."""
    index = NeighbourIndex.of(rest, plan)
    index = replace(index, guard_rows=healthy.window)

    def assess(own: Ints) -> Assessment:
        residuals = index.differences(healthy.windows(own), own)
        norms = healthy.channel_norms(residuals)
        return Assessment(norms.max(axis=1), norms, residuals)

    assessments = (assess(starts[batch]) for batch in batches(healthy, len(starts)))
    residuals = Trace.gather(healthy, starts, assessments).residuals
    usual = RowNoise.fit(rest, np.where(np.isnan(rest.values), np.nan, residuals))
    return healthy.per_channel(np.maximum, abs(usual.deviations(healthy, residuals))), usual.noise
