"""The default estimator: several starts for each number of regimes, polished on the likelihood."""

import math
from collections.abc import Iterator

import numpy as np

from phm_platform.methods.common.kernels import Floats, kernel
from phm_platform.methods.piecewise.curve import Curve, midpoints, thin, tightest_breakpoints
from phm_platform.methods.piecewise.least_squares import (
    empty_model,
    fit_hard,
    free_ends,
    score_hard,
)

_PARTITION_CANDIDATES = 80
_SCAN_CANDIDATES = 64
_MAX_SWEEPS = 10
_MAX_STEPS = 200
_MIN_GAIN = 1e-3
"""In log-likelihood, so that no result depends on the units of x or y."""


def search_edges(curve: Curve, max_regimes: int) -> list[Floats]:
    """The best edges found for 1, 2, ... `max_regimes` regimes, which the points must allow."""
    search = _Search(curve)
    partitions = search.free_partitions(max_regimes)
    found = [curve.x[[0, -1]]]
    for n_regimes in range(2, max_regimes + 1):
        starts = [search.insert(found[-1])[1]]
        if n_regimes > 2:
            starts += partitions[n_regimes - 1 : n_regimes]
        starts = [edges for edges in starts if search.score(edges) > -math.inf]
        if not starts:  # so many regimes that they barely fit
            starts = [np.insert(found[0], 1, tightest_breakpoints(curve)[: n_regimes - 1])]
        found.append(max(map(search.polish, starts), key=search.score))
    for index in range(max_regimes - 2, 1, -1):
        pruned = search.polish(search.remove(found[index + 1]))
        found[index] = max(found[index], pruned, key=search.score)
    return found


def best_partitions(scores: Floats, cuts: Floats, max_regimes: int) -> Iterator[Floats]:
    """Dynamic programming: the edges of highest total score for 1, 2, ... regimes, while any exist.

    ``scores[u, v]`` belongs to the regime from ``cuts[u]`` to ``cuts[v]``.
    """
    totals = scores[0]
    origins: list[np.ndarray] = []
    while len(origins) < max_regimes and totals[-1] > -math.inf:
        path = [len(cuts) - 1]
        for origin in reversed(origins):
            path.append(origin[path[-1]])
        yield cuts[[0, *reversed(path)]]
        extended = totals[:, None] + scores
        origins.append(extended.argmax(axis=0))
        totals = extended.max(axis=0)


class _Search:
    """Moves on the breakpoints of one curve, each judged by the exact constrained likelihood."""

    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        self.candidates = midpoints(curve.x)
        self.pins = free_ends()

    def score_all(self, trials: Floats) -> Floats:
        model = empty_model(self.curve, trials.shape[1] - 1)
        return score_hard(self.curve, trials, self.pins, model)

    def score(self, edges: Floats) -> float:
        return float(self.score_all(edges[None])[0, 0])

    def free_partitions(self, max_regimes: int) -> list[Floats]:
        """The best splits on a grid when continuity is ignored."""
        if max_regimes < 3:
            return []
        x = self.curve.x
        cuts = np.insert(x[[0, -1]], 1, thin(self.candidates, _PARTITION_CANDIDATES))
        left, right = np.triu_indices(len(cuts), 1)
        likelihood, variance = self.score_all(np.column_stack([cuts[left], cuts[right]])).T
        if self.curve.pooled:
            before = np.append(np.searchsorted(x, cuts[:-1]), len(x))
            squares = variance * (before[right] - before[left])
            likelihood = np.where(np.isfinite(likelihood), -squares, -np.inf)
        scores = np.full((len(cuts), len(cuts)), -np.inf)
        scores[left, right] = likelihood
        return list(best_partitions(scores, cuts, max_regimes))

    def insert(self, edges: Floats) -> tuple[float, Floats]:
        """Add the best breakpoint: scan a grid, then ever finer ones around the best place."""
        candidates = self.candidates
        while True:
            grid = thin(candidates, _SCAN_CANDIDATES)
            trials = np.empty((len(grid), len(edges) + 1))
            trials[:, 0], trials[:, 1:] = grid, edges
            trials.sort(axis=1)
            scores = self.score_all(trials)[:, 0]
            best = int(scores.argmax())
            if len(grid) == len(candidates):
                return scores[best], trials[best]
            low, high = np.searchsorted(candidates, grid[max(best - 1, 0) : best + 2][[0, -1]])
            candidates = candidates[low : high + 1]

    def remove(self, edges: Floats) -> Floats:
        """Take out the breakpoint that matters least."""
        return max((np.delete(edges, i) for i in range(1, len(edges) - 1)), key=self.score)

    def polish(self, edges: Floats) -> Floats:
        """Slide all breakpoints to a local optimum; move each elsewhere while that gains."""
        for _ in range(_MAX_SWEEPS):
            edges = self.slide(edges)
            settled = best = self.score(edges)
            for position in edges[1:-1]:
                score, moved = self.insert(edges[edges != position])
                if score > best:
                    best, edges = score, moved
            if best - settled < _MIN_GAIN:
                break
        return edges

    def slide(self, edges: Floats) -> Floats:
        if self.curve.continuity == 0:  # the likelihood is flat between two points
            return edges
        edges, model = edges.copy(), empty_model(self.curve, len(edges) - 1)
        steps = (edges[2:] - edges[:-2]) / len(self.curve.x)
        _compass_search(self.curve, edges, steps, self.pins, model)
        return edges


@kernel
def _compass_search(
    curve: Curve, edges: Floats, steps: Floats, pins: Floats, model: Floats
) -> None:
    """Step each breakpoint in turn: further after a gain, back and shorter after a loss."""
    best = fit_hard(curve, edges, pins, model)
    quiet_rounds = 0
    for _ in range(_MAX_STEPS):
        quiet_rounds += 1
        for i in range(len(steps)):
            position = edges[i + 1]
            edges[i + 1] += steps[i]
            score = fit_hard(curve, edges, pins, model)
            if score > best + _MIN_GAIN / 10 or score < best - _MIN_GAIN / 10:
                quiet_rounds = 0
            if score > best:
                best = score
                steps[i] *= 2.0
            else:
                edges[i + 1] = position
                steps[i] *= -0.5
        if quiet_rounds == 2:
            break
