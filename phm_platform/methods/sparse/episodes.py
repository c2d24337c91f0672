"""The stretches in which one channel is at fault: lasting departures, and passing ones.

A passing one must stand out from the channel's own surroundings too. So a channel that has left
its healthy level is told once, and is then watched about the new one.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.common.runs import join_runs, runs
from phm_platform.methods.sparse.edges import WIDTHS, tighten
from phm_platform.methods.sparse.smoothing import local_quantile, moving_mean, moving_median

LASTING_WINDOWS = 20
"""A channel that is raised for most of this many windows has left its healthy level."""
REACH_WINDOWS = 2
"""How far from an anomaly its scores are raised."""
_BACKGROUND_WINDOWS = 60
_ENDING_STRENGTH = 0.6
_PLAIN_STRENGTH = 1.3
FAINT_STRENGTH = 2
_LULL_WINDOWS = 3
_CLEAR_STEP = 1.5  # times the noise
_SKIRT_SHARE = 0.05  # of the highest score within reach
_STANDING_OUT = 3  # times the usual score, or the noise
_ONE_SIDED_SHARE = 0.6


@dataclass(frozen=True)
class Episode:
    """Grid rows ``[start, end)`` of one channel; `strength` is 1 at the level of an event."""

    channel: int
    start: int
    end: int
    strength: float
    is_offset: bool = False
    is_lasting: bool = False
    is_burst: bool = False


@dataclass(frozen=True)
class ChannelTrace:
    """One channel's rows, without a gap.

    Attributes
    ----------
    strengths : array of shape (n_rows,)
        Its scores over the level of an event.
    deviations : array of shape (n_rows, n_columns)
    noise : array
        Its column of `RowNoise.noise`.
    strictness : float
        The factor by which a budget has moved the level of an event.
    """

    channel: int
    strengths: Floats
    deviations: Floats
    noise: Floats
    window: int
    strictness: float

    def episodes(self) -> list[Episode]:
        usual = moving_median(self.strengths[:, None], LASTING_WINDOWS * self.window)[:, 0]
        background = local_quantile(self.strengths, 0.4, _BACKGROUND_WINDOWS * self.window)
        sizes, about_level = abs(self.deviations).max(axis=1), np.zeros(len(usual))
        lasting = []
        for onset, stop in self._raised_stretches(usual):
            background[onset:stop] = usual[onset:stop]
            for start, end in pairwise(self._steps(onset, stop, usual)):
                # A faint difference that was not seen to set in is that of one day from another.
                has_onset = start == onset > REACH_WINDOWS * self.window
                if has_onset or np.median(usual[start:end]) > FAINT_STRENGTH:
                    lasting.append(
                        replace(self._episode(start, end, usual, sizes), is_lasting=True)
                    )
        for each in lasting:
            rows = slice(each.start, each.end)
            sizes[rows], about_level[rows] = self._about_level(rows)
        strengths = self.strengths / np.maximum(1, _STANDING_OUT * background)
        strengths = np.maximum(strengths, about_level)
        edges = [at for each in lasting for at in (each.start, each.end) if 0 < at < len(usual)]
        passing = [
            self._episode(start, end, strengths, sizes)
            for first, last in self._spans(strengths)
            for start, end in pairwise(self._lulls(first, last, strengths, sizes))
            if self._convinces(strengths[start:end])
        ]
        return lasting + [
            each
            for each in passing
            if not any(each.start - self.window < at < each.end + self.window for at in edges)
        ]

    def _convinces(self, strengths: Floats) -> bool:
        """Noise passes the level now and then, but neither far nor for long."""
        return bool(strengths.max() > _PLAIN_STRENGTH or (strengths > 1).sum() > self.window)

    def _lulls(self, start: int, end: int, strengths: Floats, sizes: Floats) -> list[int]:
        """The ends of a span, and the calm rows between anomalies that only their windows join."""
        is_plain = sizes[start:end] > _CLEAR_STEP * self.noise[0]
        plain = start + join_runs(runs(is_plain), _LULL_WINDOWS * self.window)
        cuts = [
            a + strengths[a:b].argmin() for a, b in zip(plain[:-1, 1], plain[1:, 0], strict=True)
        ]
        return [start, *(cut for cut in cuts if strengths[cut] < 1), end]

    def _raised_stretches(self, usual: Floats) -> Ints:
        """Those that are raised for most of the time, with every span that reaches into them."""
        is_raised, spans = np.zeros(len(usual), dtype=bool), self._spans(self.strengths)
        spans = spans[[self._convinces(self.strengths[start:end]) for start, end in spans]]
        cores = _exceeding(usual, usual > _ENDING_STRENGTH)
        for start, end in join_runs(cores, LASTING_WINDOWS * self.window // 2):
            if len(own := spans[(spans[:, 0] < end) & (start < spans[:, 1])]):
                is_raised[own[0, 0] : own[-1, 1]] = True
        return runs(is_raised)

    def _steps(self, start: int, end: int, usual: Floats) -> list[int]:
        """The ends of a raised stretch, and the rows at which its level or score steps again."""
        span, lag = LASTING_WINDOWS * self.window, REACH_WINDOWS * self.window
        if end - start <= span:
            return [start, end]
        own = self.deviations[start:end]
        level, logs = moving_median(own, span), np.log(np.maximum(usual[start:end], 1))
        noise = max(self.noise[0], np.quantile(abs(own - level), 0.99))
        marks = np.column_stack([level / (_CLEAR_STEP * noise), logs / np.log(_STANDING_OUT)])
        is_step = abs(marks[lag:] - marks[:-lag]).max(axis=1) > 1
        slopes = abs(np.diff(marks, axis=0)).max(axis=1)
        cuts = [a + slopes[a : b + lag - 1].argmax() + 1 for a, b in join_runs(runs(is_step), lag)]
        return [start, *(start + cut for cut in cuts if 2 * lag < cut < len(own) - 2 * lag), end]

    def _about_level(self, rows: slice) -> tuple[Floats, Floats]:
        """How far a channel at a new level strays from that level, and that as a strength."""
        own, span = self.deviations[rows], LASTING_WINDOWS * self.window
        level, lag = moving_median(own, span), min(span // 4, len(own) - 1)
        sizes = abs(own - level).max(axis=1)
        drift = np.median(abs(level[lag:] - level[: len(own) - lag]).max(axis=1))
        smooth = np.column_stack([moving_mean(sizes, width) for width in WIDTHS[1:]])
        usual = np.maximum(self.noise[1:], 2.5 * local_quantile(smooth, 0.6, span)) + drift
        return sizes, (smooth / usual).max(axis=1) / (_STANDING_OUT * self.strictness)

    def _spans(self, strengths: Floats) -> Ints:
        from scipy.ndimage import maximum_filter1d

        skirt = _SKIRT_SHARE * maximum_filter1d(strengths, 2 * REACH_WINDOWS * self.window)
        spans = _exceeding(strengths, strengths > np.maximum(_ENDING_STRENGTH, skirt))
        return join_runs(spans, self.window)

    def _episode(self, start: int, end: int, strengths: Floats, sizes: Floats) -> Episode:
        strength = float(strengths[start:end].max())
        start, end = tighten(sizes, self.noise, start, end, REACH_WINDOWS * self.window)
        is_offset = abs(np.sign(self.deviations[start:end]).mean(axis=0)).max() > _ONE_SIDED_SHARE
        return Episode(self.channel, int(start), int(end), strength, bool(is_offset))


def _exceeding(strengths: Floats, is_raised: Bools) -> Ints:
    """The runs of raised rows in which the strength passes 1."""
    spans, n_high = runs(is_raised), np.append(0, np.cumsum(strengths > 1))
    return spans[n_high[spans[:, 1]] > n_high[spans[:, 0]]]
