"""One anomaly score for all variables, which respects their correlations (section 3.2)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import as_floats, as_table
from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.common.storage import Stored
from phm_platform.methods.normalisation.envelope import gap_patterns


class Mahalanobis(Estimator, Stored):
    """The squared Mahalanobis distance from healthy rows: about chi-squared while healthy.

    Missing values are allowed: a row is scored on the variables that it has.
    """

    def fit(self, healthy: ArrayLike, y: object = None) -> Self:
        """Learn the mean and the covariance, shrunk a little so that it can be inverted."""
        rows = np.ma.masked_invalid(as_floats(healthy, "healthy rows"))
        if rows.ndim != 2 or len(rows) < 2:
            raise NotEnoughDataError("A covariance needs a table of at least two rows.")
        self._learn_columns(healthy)
        self.mean_: Floats = rows.mean(axis=0).filled(0)
        centred = (rows - self.mean_).filled(0)
        centred /= np.sqrt(np.maximum(rows.count(axis=0) - 1, 1))
        covariance = centred.T @ centred
        variances = np.where(np.diag(covariance) > 0, np.diag(covariance), 1)
        shrinkage = rows.shape[1] / sum(rows.shape)
        self.covariance_: Floats = (1 - shrinkage) * covariance + shrinkage * np.diag(variances)
        return self

    def score(self, rows: ArrayLike) -> Floats:
        """The squared distance of each row; NaN for a row with no value."""
        rows = self._match_columns(rows, "rows")
        centred = as_table(rows, "rows", width=len(self.mean_)) - self.mean_
        scores = np.full(len(centred), np.nan)
        for known, alike in gap_patterns(np.isfinite(centred)):
            if known.any():
                part = np.ascontiguousarray(centred[np.ix_(alike, known)])
                precision = np.linalg.inv(self.covariance_[np.ix_(known, known)])
                # Without BLAS, so that a row's score does not depend on the rows beside it.
                scores[alike] = ((part[:, None] * precision).sum(axis=2) * part).sum(axis=1)
        return scores

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        model = cls()
        model.mean_, model.covariance_ = arrays["mean"], arrays["covariance"]
        return model
