"""The readable core of the monitor: a few indicators, each with a weight in log odds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from phm_platform.methods.common.kernels import Arrays, Bools, Floats, Ints, kernel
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
    """Weighed indicators of one standardised series, shared by all variables."""

    indicators: tuple[Indicator, ...]
    lookback: int
    theta: Floats
    """Shape (indicators, 3): the probability of each bit in each of `CLASSES`."""
    weights: Floats
    """Shape (indicators, 2): the calibrated log odds that a set bit adds to a shift, or scatter."""
    bases: Floats
    """Shape (2,): those log odds with no bit set."""

    def bits(self, series: Floats, worse: Sequence[int] | Ints | None = None) -> Bools:
        """Shape (flights, columns, signs, indicators), from standardised series (flights, columns).

        A column is not watched against its `worse`. Quiet flights are taken to come before the
        first, so that long windows work from the start. A column that has had no value for
        `lookback` flights sets no bit.
        """
        n_flights, n_columns = series.shape
        bits = np.zeros((n_flights, n_columns, len(SIGNS), len(self.indicators)), dtype=bool)
        padded = np.vstack([np.zeros((self.lookback, n_columns)), series])
        has_values = np.isfinite(series).sum(axis=0)
        watched = [
            (column, side)
            for column, side in np.ndindex(bits.shape[1:3])
            if has_values[column] and (worse is None or worse[column] != -SIGNS[side])
        ]
        signed = [SIGNS[side] * padded[:, column] for column, side in watched]
        rolled = rolling_indicators(signed, self.indicators, self.lookback)
        for (column, side), found in zip(watched, rolled, strict=True):
            bits[:, column, side] = found[self.lookback :]
        flights = np.arange(n_flights)[:, None]
        last_known = np.maximum.accumulate(np.where(np.isfinite(series), flights, 0))
        bits[flights - last_known >= self.lookback] = False
        return bits

    def log_odds(self, bits: Bools) -> Floats:
        """The log odds of a shift and of scatter: the last axis, of indicators, becomes those 2."""
        flat = bits.reshape(-1, len(self.indicators)) @ self.weights + self.bases
        return flat.reshape(*bits.shape[:-1], 2)

    def evidence(self, bits: Bools) -> Floats:
        """The log odds of each column's likeliest change, in either direction."""
        flat = np.ascontiguousarray(bits).reshape(-1, *bits.shape[-2:])
        weights, bases = np.array(self.weights, order="C"), np.array(self.bases)
        return _likeliest(flat, weights, bases).reshape(bits.shape[:-2])

    @classmethod
    def from_first_format(cls, arrays: Arrays) -> Self:
        """The detector among the arrays of a monitor of version 0.1."""
        indicators = tuple(
            Indicator(test, int(smoothing), int(window), float(alpha), int(step), rule)
            for test, smoothing, window, alpha, step, rule in arrays["indicators"].tolist()
        )
        numbers = (arrays[name] for name in ("theta", "weights", "bases"))
        return cls(indicators, int(arrays["lookback"]), *numbers)


@kernel
def _likeliest(bits: Bools, weights: Floats, bases: Floats) -> Floats:
    evidence = np.full(len(bits), -np.inf)
    for row in range(len(bits)):
        for side in range(bits.shape[1]):
            shift, scatter = bases[0], bases[1]
            for bit in range(bits.shape[2]):
                if bits[row, side, bit]:
                    shift, scatter = shift + weights[bit, 0], scatter + weights[bit, 1]
            evidence[row] = max(evidence[row], shift, scatter)
    return evidence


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
