"""From row scores to conformal p-values."""

from dataclasses import dataclass

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.sparse.trace import Trace


class CalibrationWarning(UserWarning):
    """The healthy data is partly unfit to learn, or cannot support what was asked for."""


@dataclass(frozen=True)
class Calibration:
    """What healthy rows score when the model has not seen them.

    Attributes
    ----------
    scores : array
        Row scores, ascending.
    window : int
    """

    scores: Floats
    window: int

    @classmethod
    def of(cls, trace: Trace, window: int) -> "Calibration":
        return cls(np.sort(trace.scores[~np.isnan(trace.scores)]), window)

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

    def shortfall(self, false_alarm_rate: float) -> str | None:
        """Says so if the rows are too few for the rate."""
        if false_alarm_rate >= self.smallest_p_value:
            return None
        needed = self.window * (1 / false_alarm_rate - 1)
        return (
            f"A false-alarm rate of {100 * false_alarm_rate:.3g} % needs {needed:,.0f} "
            f"healthy rows to calibrate on, and there are {len(self.scores):,}: "
            f"the rate in force is {100 * self.smallest_p_value:.3g} %."
        )
