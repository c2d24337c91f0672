"""The levels at which scores make an event, learned from healthy rows that were left out."""

from dataclasses import dataclass, replace

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.common.runs import join_runs, runs
from phm_platform.methods.sparse.bursts import coincidence
from phm_platform.methods.sparse.edges import RowNoise
from phm_platform.methods.sparse.episodes import ChannelTrace, Episode
from phm_platform.methods.sparse.findings import Finding, form_findings, join_faint
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.trace import Trace
from phm_platform.methods.sparse.tuning import SMALLEST_TOLERANCE

# Times the ninth decile of healthy rows: unlike the tail, anomalies among them do not move it.
_CHANNEL_MARGINS = (2, 3)
_BURST_MARGIN = 5
_LEAST_BURST = 3
_BURST_ENDING_STRENGTH = 0.5
_PEAK_MARGIN = 1.1
_HABIT_PEAKS = 3
_PEAK_WINDOWS = 3
_PEAK_ALARM_WINDOWS = 0.4  # how long a peak that barely counts stays in alarm


@dataclass(frozen=True)
class Watch:
    """Finds the anomalies in a trace.

    Attributes
    ----------
    channel_levels : array of shape (n_channels,)
    burst_level : float
    rows : RowNoise
    strictness : float
        A factor on both levels, which a budget sets.
    """

    channel_levels: Floats
    burst_level: float
    rows: RowNoise
    strictness: float = 1.0

    @classmethod
    def fit(cls, trace: Trace, rows: RowNoise, window: int, false_alarm_rate: float) -> "Watch":
        """A channel's level clears its healthy peak, within the margins, and always its habits."""
        is_scored = ~np.isnan(trace.scores)
        scores = trace.channel_scores[is_scored]
        usual = max(np.quantile(scores.max(axis=1), 0.9), SMALLEST_TOLERANCE)
        levels = np.clip(_PEAK_MARGIN * scores.max(axis=0), *np.multiply(usual, _CHANNEL_MARGINS))
        n_peaks = int(false_alarm_rate * len(scores) / (_PEAK_ALARM_WINDOWS * window))
        habits = [_nth_peak(own, max(_HABIT_PEAKS, n_peaks), window) for own in scores.T]
        burst_level = np.inf
        if trace.bursts is not None:
            usual, rare = np.quantile(
                coincidence(trace.bursts[is_scored]), [0.9, 1 - false_alarm_rate]
            )
            burst_level = max(_BURST_MARGIN * usual, rare, _LEAST_BURST)
        return cls(np.maximum(levels, _PEAK_MARGIN * np.array(habits)), float(burst_level), rows)

    def strengths(self, trace: Trace) -> Floats:
        """Each channel's scores over its level; 0 where it has none."""
        return np.nan_to_num(trace.channel_scores) / (self.strictness * self.channel_levels)

    def find(self, series: Series, trace: Trace) -> list[Finding]:
        """In order of time. No finding spans a gap."""
        strengths, findings = self.strengths(trace), []
        deviations = np.nan_to_num(self.rows.deviations(series, trace.residuals))
        for start, end in runs(~np.isnan(trace.scores)).tolist():
            episodes = []
            for k in np.flatnonzero(strengths[start:end].max(axis=0) > 1).tolist():
                own = strengths[start:end, k], deviations[start:end, series.columns[k]]
                noise = self.rows.noise[:, k]
                episodes += ChannelTrace(k, *own, noise, series.window, self.strictness).episodes()
            if trace.bursts is not None:
                episodes += self._bursts(trace.bursts[start:end], series.window)
            placed = [replace(e, start=start + e.start, end=start + e.end) for e in episodes]
            findings += join_faint(
                form_findings(placed, end, series.window), strengths, series.window
            )
        return findings

    def _bursts(self, bursts: Floats, window: int) -> list[Episode]:
        strengths, episodes = coincidence(bursts) / (self.strictness * self.burst_level), []
        spans = join_runs(runs(strengths > _BURST_ENDING_STRENGTH), window // 10)
        for start, end in spans.tolist():
            if (strength := strengths[start:end].max()) > 1:
                sizes = np.linalg.norm(bursts[start:end], axis=0)
                for k in np.flatnonzero(bursts[start:end].max(axis=0) > 1).tolist():
                    own = strength * sizes[k] / sizes.max()
                    episodes.append(Episode(k, start, end, own, is_burst=True))
        return episodes


def _nth_peak(scores: Floats, n: int, window: int) -> float:
    rest, peak = scores.copy(), 0.0
    for _ in range(n):
        peak = rest[at := int(rest.argmax())]
        rest[max(at - _PEAK_WINDOWS * window, 0) : at + _PEAK_WINDOWS * window] = 0
    return float(peak)
