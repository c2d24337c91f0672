"""What false alarms teach the local dictionary: atoms of anomaly signal.

A manoeuvre comes back at another point of the orbit, where the window that held it before is no
longer near. Its residual is the same, though. So residuals are kept, and a window that repeats
one on all of its plainly disturbed channels is excused on the channels that it repeats.
"""

from dataclasses import dataclass

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.sparse.series import Series

_SHAPE_LATITUDE = 0.5  # of the signature's norm
_NOISE_LATITUDE = 1.5  # tolerances: both residuals carry noise
_SCORE_LATITUDE = 1.5
_PLAINLY_DISTURBED = 5  # usual scores


@dataclass(frozen=True)
class Signatures:
    """The windows of past false alarms.

    Attributes
    ----------
    residuals : array of shape (n_atoms, n_columns, window)
    scores : array of shape (n_atoms, n_channels)
        What each channel scored, or 0 where that was nothing unusual.
    is_required : array of the same shape
        The channels that a repetition must show.
    ranks : array of shape (n_atoms,)
        Each atom's priority within its false alarm. The highest ranks are evicted first, so that
        a long false alarm is thinned before a short one loses anything.
    """

    residuals: Floats
    scores: Floats
    is_required: Bools
    ranks: Ints

    @classmethod
    def none(cls, series: Series) -> "Signatures":
        scores = np.empty((0, len(series.widths)))
        residuals = np.empty((0, series.values.shape[1], series.window))
        return cls(residuals, scores, scores > 0, np.empty(0, dtype=np.int64))

    def add(self, residuals: Floats, scores: Floats, usual_score: float, cap: int) -> "Signatures":
        """Take in one false alarm's windows, given in order of priority."""
        new = np.flatnonzero(scores.max(axis=1) > usual_score)
        ranks = np.concatenate([np.arange(len(new)), self.ranks])
        kept = np.argsort(ranks, kind="stable")[:cap]
        scores = np.where(scores[new] > usual_score, scores[new], 0)
        is_required = scores > _PLAINLY_DISTURBED * usual_score
        return Signatures(
            np.concatenate([residuals[new], self.residuals])[kept],
            np.concatenate([scores, self.scores])[kept],
            np.concatenate([is_required, self.is_required])[kept],
            ranks[kept],
        )

    def excuse(
        self, series: Series, residuals: Floats, scores: Floats, tolerances: Floats
    ) -> tuple[Bools, Floats]:
        """Which channels of which windows repeat a false alarm, and the signal that they repeat.

        That signal has the shape of `residuals`: the closest signature on its plainly disturbed
        continuous channels, and zero elsewhere.
        """
        norms, known_norms = series.channel_norms(residuals), series.channel_norms(self.residuals)
        radii = _SHAPE_LATITUDE * known_norms + _NOISE_LATITUDE * tolerances
        repeats = np.empty((len(tolerances), len(residuals), len(self.ranks)), dtype=bool)
        farthest = np.zeros(repeats.shape[1:])
        for k, columns in enumerate(series.columns):
            new, known = residuals[:, columns], self.residuals[:, columns]
            products = np.tensordot(new, known, axes=((1, 2), (1, 2)))
            squared = norms[:, k, None] ** 2 - 2 * products + known_norms[:, k] ** 2
            squared /= radii[:, k] ** 2
            is_no_worse = scores[:, k, None] <= _SCORE_LATITUDE * self.scores[:, k]
            repeats[k] = is_no_worse & (squared <= 1)
            np.maximum(farthest, squared * self.is_required[:, k], out=farthest)
        is_whole = np.logical_and.reduce(repeats | ~self.is_required.T[:, None])
        is_signal = self.is_required & ~series.is_discrete
        is_candidate = is_whole & is_signal.any(axis=1)
        closest = np.where(is_candidate, farthest, np.inf).argmin(axis=1)
        is_taken = is_signal[closest] & is_candidate.any(axis=1, keepdims=True)
        signals = self.residuals[closest] * is_taken.repeat(series.widths, axis=1)[..., None]
        return np.logical_or.reduce(repeats & is_whole, axis=2).T, signals
