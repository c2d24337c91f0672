"""A tube for each transient, made of the transients that are most like it.

A class mixes levels, and an odd transient tends to fall in a class of oddments, whose tube is
wide. The nearest curves of any class, freed of their levels, make a far narrower one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.curves.alignment import cut_window
from phm_platform.methods.curves.transients import KINDS, Transient
from phm_platform.methods.curves.tubes import Departure, Tube, fit_edges

_BEFORE_S, _AFTER_S = 10.0, 40.0
_UNDER_WAY_PCT = 5.0  # windows are timed by this much of the move, which segmentation cannot shift
_LEAST_WIDTH_PCT = 1.0
_MOST_EXAMPLES = 2000
_NEIGHBOUR_SHARE = 0.025
_END_POINTS = 3
_RIDGE = 0.3**2
_BATCH = 128


@dataclass(frozen=True)
class ShapeTubes:
    """Compares the reference of a transient with that of the nearest examples of its kind."""

    rate_hz: float
    coverage: float
    min_curves: int
    min_points: int

    def choose_examples(self, transients: Sequence[Transient]) -> Arrays:
        """By kind, the windows to compare with later; an even sample if they are many."""
        examples = {}
        for kind in KINDS:
            _, _, windows = self._cut(transients, kind)
            if len(windows) > self.min_curves:
                chosen = np.linspace(0, len(windows) - 1, min(len(windows), _MOST_EXAMPLES))
                examples[kind] = windows[chosen.astype(np.int64)].astype(np.float32)
        return examples

    def find(
        self, transients: Sequence[Transient], examples: Arrays
    ) -> Iterator[tuple[int, int, Departure]]:
        """The index, window start and worst departure of each transient that leaves its tube."""
        step = self._step
        for kind, stored in examples.items():
            rows, starts, windows = self._cut(transients, kind)
            for first in range(0, len(rows), _BATCH):
                batch = windows[first : first + _BATCH]
                for at, found in self._departures(batch, stored.astype(np.float64)):
                    start, end, peak = step * found.start, step * found.end, step * found.peak
                    in_samples = replace(found, start=start, end=end, peak=peak)
                    yield rows[first + at], starts[first + at], in_samples

    @property
    def _step(self) -> int:
        """Samples between two points of a window: about one point a second tells all."""
        return max(1, round(self.rate_hz))

    def _cut(
        self, transients: Sequence[Transient], kind: str
    ) -> tuple[list[int], list[int], Floats]:
        """The indices, first samples and points of the windows of a kind that have no gap."""
        steps = np.arange(0, (_BEFORE_S + _AFTER_S) * self.rate_hz, self._step).astype(np.int64)
        rows = np.flatnonzero([transient.kind == kind for transient in transients])
        members = [transients[row] for row in rows.tolist()]
        starts = np.array([_find_onset(member) for member in members]) - _BEFORE_S * self.rate_hz
        windows = np.empty((len(rows), len(steps)))
        for window, member, start in zip(windows, members, starts, strict=True):
            whole, part = divmod(start, 1)
            samples = cut_window(member.reference, int(whole), steps[-1] + 2)
            window[:] = (1 - part) * samples[steps] + part * samples[steps + 1]
        is_whole = np.isfinite(windows).all(axis=1)
        firsts = np.rint(starts[is_whole]).astype(np.int64)
        return rows[is_whole].tolist(), firsts.tolist(), windows[is_whole]

    def _departures(self, windows: Floats, examples: Floats) -> Iterator[tuple[int, Departure]]:
        k = max(self.min_curves, round(_NEIGHBOUR_SHARE * len(examples)))
        remoteness = (examples**2).sum(axis=1) - 2 * windows @ examples.T
        # The nearest of all is left out: for a transient of the fit, that is the transient itself.
        np.put_along_axis(remoteness, remoteness.argmin(axis=1)[:, None], np.inf, axis=1)
        neighbours = examples[np.argpartition(remoteness, k - 1, axis=1)[:, :k]]
        own, theirs = _less_what_the_ends_predict(windows, neighbours)
        low, median, high = fit_edges(theirs.swapaxes(0, 1), self.coverage, _LEAST_WIDTH_PCT)
        min_points = -(-self.min_points // self._step)
        for at in np.flatnonzero(((own < low) | (own > high)).sum(axis=1) >= min_points).tolist():
            tube = Tube.between(low[at], median[at], high[at])
            for departure in tube.find_departures(own[at : at + 1], min_points).values():
                yield at, departure


def _find_onset(transient: Transient) -> float:
    """When the move is under way, between samples: on a steep ramp half a sample is a lot."""
    curve = transient.curve
    moved = np.abs(curve - curve[0])
    at = int(np.argmax(moved >= _UNDER_WAY_PCT))
    early = (moved[at] - _UNDER_WAY_PCT) / (moved[at] - moved[at - 1]) if at else 0.0
    return transient.end - len(curve) + at - float(early)


def _less_what_the_ends_predict(windows: Floats, neighbours: Floats) -> tuple[Floats, Floats]:
    """Residuals of a ridge regression on the first and last levels, within each neighbourhood.

    The shapes are (windows, points) and (windows, neighbours, points), in and out.
    """
    curves = np.concatenate([windows[:, None], neighbours], axis=1)
    curves -= neighbours.mean(axis=1, keepdims=True)
    ends = np.stack([curves[..., :_END_POINTS], curves[..., -_END_POINTS:]], axis=-1).mean(axis=2)
    known = ends[:, 1:].swapaxes(1, 2)
    normal = known @ ends[:, 1:] + _RIDGE * neighbours.shape[1] * np.eye(2)
    residuals = curves - ends @ np.linalg.solve(normal, known @ curves[:, 1:])
    return residuals[:, 0], residuals[:, 1:]
