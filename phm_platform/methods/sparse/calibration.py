"""From window scores to row scores, and from row scores to conformal p-values."""

from dataclasses import dataclass

import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints


class CalibrationWarning(UserWarning):
    """The healthy data cannot support the false-alarm rate or the tuning rule asked for."""


def row_scores(scores: Floats, starts: Ints, window: int, n_rows: int) -> Floats:
    """Give each row the harmonic mean of ``1 + score`` over its windows, less 1; else NaN.

    Every window that holds a faulty row is raised, but only some of those that hold a row nearby.
    This mean leans to the lowest, so that alarms stay close to the faulty rows.
    """
    weights = 1 / (1 + scores)
    total, weight = np.zeros((2, n_rows, *scores.shape[1:]))
    for offset in range(window):
        total[starts + offset] += weights * scores
        weight[starts + offset] += weights
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=weight > 0)


@dataclass(frozen=True)
class Calibration:
    """What healthy rows score when the model has not seen them.

    Attributes
    ----------
    scores : array
        Row scores, ascending.
    worst_channel_scores : array
        The highest channel score of each row, ascending.
    window : int
    """

    scores: Floats
    worst_channel_scores: Floats
    window: int

    @classmethod
    def from_windows(
        cls, scores: Floats, channel_scores: Floats, starts: Ints, window: int
    ) -> "Calibration":
        both = np.column_stack([scores, channel_scores])
        rows = row_scores(both, starts - starts[0], window, starts[-1] - starts[0] + window)
        rows = rows[~np.isnan(rows[:, 0])]
        return cls(np.sort(rows[:, 0]), np.sort(rows[:, 1:].max(axis=1)), window)

    @property
    def smallest_p_value(self) -> float:
        return self.window / (len(self.scores) + self.window)

    def p_values(self, scores: Floats) -> Floats:
        """``(1 + m) / (1 + n)``: m healthy windows out of n score as high. NaN stays NaN.

        Neighbouring rows share their evidence, so a row counts as ``1 / window`` of a window.
        """
        n_as_high = len(self.scores) - np.searchsorted(self.scores, scores)
        p_values = (self.window + n_as_high) / (self.window + len(self.scores))
        return np.where(np.isnan(scores), np.nan, p_values)

    def threshold(self, false_alarm_rate: float) -> float:
        """The highest score whose p-value exceeds the rate."""
        return float(self.scores[self.p_values(self.scores) > false_alarm_rate][-1])

    def channel_limit(self, false_alarm_rate: float) -> float:
        """The score that some channel exceeds in that share of healthy rows."""
        return float(np.quantile(self.worst_channel_scores, 1 - false_alarm_rate))
