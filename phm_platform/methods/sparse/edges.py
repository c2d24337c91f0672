"""The rows in which an anomaly really lies, which its windows overstate by their length."""

from dataclasses import dataclass

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.smoothing import moving_mean
from phm_platform.methods.sparse.tuning import SMALLEST_TOLERANCE

WIDTHS = (1, 5, 15)
"""The numbers of rows over which a deviation is averaged: the fainter, the more it takes."""
_NOISE_QUANTILE = 0.99
_PLAIN_NOISES = 3
_EDGE_SHARE = 0.4  # of the anomaly's height


@dataclass(frozen=True)
class RowNoise:
    """How far healthy rows stray from their reconstruction.

    Attributes
    ----------
    low, high : arrays of shape (n_columns,)
        The healthy range.
    noise : array of shape (len(WIDTHS), n_channels)
        The size that a deviation seldom exceeds, averaged over so many rows.
    """

    low: Floats
    high: Floats
    noise: Floats

    @classmethod
    def fit(cls, healthy: Series, residuals: Floats) -> "RowNoise":
        low, high = np.nanmin(healthy.values, axis=0), np.nanmax(healthy.values, axis=0)
        known = residuals[~np.isnan(residuals).any(axis=1)]
        if not len(known):
            known = np.zeros((1, len(low)))
        sizes = healthy.per_channel(np.maximum, abs(known))
        noise = [np.quantile(moving_mean(sizes, n), _NOISE_QUANTILE, axis=0) for n in WIDTHS]
        return cls(low, high, np.maximum(noise, SMALLEST_TOLERANCE))

    def deviations(self, series: Series, residuals: Floats) -> Floats:
        """Per row and column: the residual, or the excursion where a mixture hides that."""
        excursions = series.values - series.values.clip(self.low, self.high)
        return np.where(abs(residuals) >= abs(excursions), residuals, excursions)


def tighten(sizes: Floats, noise: Floats, start: int, end: int, reach: int) -> tuple[int, int]:
    """Move each end of ``[start, end)`` inwards to where a channel's deviation sets in.

    `sizes` are its absolute deviations, and `noise` its column of `RowNoise.noise`. An end moves
    by `reach` rows at most, and stays if nothing there stands out.
    """
    own = sizes[start:end]
    first, last = _onset(own, noise, reach), len(own) - _onset(own[::-1], noise, reach)
    return (start + first, start + last) if first < last else (start, end)


def _onset(sizes: Floats, noise: Floats, reach: int) -> int:
    best, onset = 1.0, 0
    for width, usual in zip(WIDTHS, noise, strict=True):
        smooth = moving_mean(sizes[: reach + width], width)[: reach + 1]
        if smooth.max() / usual > best:
            best = smooth.max() / usual
            cut = max(_EDGE_SHARE * smooth.max(), min(1.5 * usual, (usual + smooth.max()) / 2))
            onset = int(np.argmax(smooth >= cut))
            while onset and smooth[onset - 1] > max(usual, cut / 2):
                onset -= 1
        if best >= _PLAIN_NOISES:
            break
    return onset
