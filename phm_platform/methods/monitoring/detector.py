"""The readable core of the monitor: a few indicators, each with a weight in log odds."""

from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from phm_platform.methods.common.kernels import Arrays, Bools, Floats
from phm_platform.methods.fusion import Calibration, NaiveBayes
from phm_platform.methods.indicators import Indicator, rolling_indicators

CLASSES = ("healthy", "shift", "scatter")
HEALTHY, SHIFT, SCATTER = range(3)
SIGNS = (1, -1)
"""Each variable is watched twice: as it is, for rises, and negated, for falls."""

_RESOLUTION = 2**-10


def exact(values: Floats) -> Floats:
    """Round log odds to binary fractions, whose sums are the same in any order."""
    return np.round(values / _RESOLUTION) * _RESOLUTION


@dataclass(frozen=True)
class Detector:
    """Naive Bayes on the indicators of one standardised variable, shared by all variables."""

    indicators: tuple[Indicator, ...]
    lookback: int
    theta: Floats
    """Shape (indicators, 3): the probability of each bit in each of `CLASSES`."""
    weights: Floats
    """Shape (indicators, 2): the calibrated log odds that a set bit adds to a shift, or scatter."""
    bases: Floats
    """Shape (2,): those log odds with no bit set."""

    @classmethod
    def from_model(
        cls, indicators: list[Indicator], lookback: int, model: NaiveBayes, calibration: Calibration
    ) -> Self:
        """Fold a classifier's terms and a calibration into weights."""
        terms = model.log_terms()
        clear, raised = calibration.slope * (terms[..., 1:] - terms[..., :1])
        bases = clear.sum(axis=0) + calibration.intercept
        return cls(tuple(indicators), lookback, model.theta_, exact(raised - clear), exact(bases))

    def bits(self, innovations: Floats) -> Bools:
        """Shape (flights, variables, signs, indicators), from innovations (flights, variables).

        A variable that has had no value for `lookback` flights sets no bit.
        """
        n_flights, n_variables = innovations.shape
        bits = np.zeros((n_flights, n_variables, len(SIGNS), len(self.indicators)), dtype=bool)
        series = [sign * column for column in innovations.T for sign in SIGNS]
        rolled = rolling_indicators(series, self.indicators, self.lookback)
        for channel, found in zip(np.ndindex(bits.shape[1:3]), rolled, strict=True):
            bits[:, *channel] = found
        flights = np.arange(n_flights)[:, None]
        last_known = np.maximum.accumulate(np.where(np.isfinite(innovations), flights, 0))
        bits[flights - last_known >= self.lookback] = False
        return bits

    def log_odds(self, bits: Bools) -> Floats:
        """The log odds of a shift and of scatter: the last axis, of indicators, becomes those 2."""
        flat = bits.reshape(-1, len(self.indicators)) @ self.weights + self.bases
        return flat.reshape(*bits.shape[:-1], 2)

    def evidence(self, bits: Bools) -> Floats:
        """The log odds of each variable's likeliest change, in either direction."""
        odds = self.log_odds(bits)
        odds = np.maximum(odds[..., 0], odds[..., 1])
        return np.maximum(odds[..., 0], odds[..., 1])

    def to_arrays(self) -> Arrays:
        """The detector as plain arrays."""
        return {
            "indicators": np.array([astuple(bit) for bit in self.indicators], dtype=str),
            "lookback": np.array(self.lookback),
            "theta": self.theta,
            "weights": self.weights,
            "bases": self.bases,
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The detector that `to_arrays` described."""
        indicators = tuple(
            Indicator(test, int(smoothing), int(window), float(alpha), int(step), rule)
            for test, smoothing, window, alpha, step, rule in arrays["indicators"].tolist()
        )
        numbers = (arrays[name] for name in ("theta", "weights", "bases"))
        return cls(indicators, int(arrays["lookback"]), *numbers)


def fuse(evidence: Floats) -> Floats:
    """The log odds of the likeliest set of changed variables against none; variables come last.

    That is the sum of the positive log odds or, when there is none, the greatest.
    """
    best = evidence.max(axis=-1)
    return np.where(best > 0, evidence.clip(0).sum(axis=-1), best)


def involved(evidence: Floats) -> list[int]:
    """The variables whose evidence makes up one flight's fused score, strongest first."""
    order = np.argsort(-evidence, kind="stable")
    return order[: max(1, int((evidence > 0).sum()))].tolist()
