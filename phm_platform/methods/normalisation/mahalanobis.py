"""One anomaly score for all variables, which respects their correlations (section 3.2)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError, NotFittedError
from phm_platform.methods.common.kernels import Arrays, Floats


class Mahalanobis:
    """The squared Mahalanobis distance from healthy rows: about chi-squared while healthy.

    Missing values are allowed: a row is scored on the variables that it has.
    """

    def fit(self, healthy: ArrayLike) -> Self:
        """Learn the mean and the covariance, shrunk a little so that it can be inverted."""
        rows = np.ma.masked_invalid(np.asarray(healthy, dtype=float))
        if rows.ndim != 2 or len(rows) < 2:
            raise NotEnoughDataError("A covariance needs a table of at least two rows.")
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
        if not hasattr(self, "mean_"):
            raise NotFittedError("Call fit before using this Mahalanobis.")
        if np.shape(rows)[1:] != self.mean_.shape:
            raise InputError(f"Each row must have {len(self.mean_)} values.")
        centred = np.asarray(rows, dtype=float) - self.mean_
        scores = np.full(len(centred), np.nan)
        present = np.isfinite(centred)
        for known in np.unique(present[present.any(axis=1)], axis=0):
            alike = (present == known).all(axis=1)
            part = np.ascontiguousarray(centred[np.ix_(alike, known)])
            precision = np.linalg.inv(self.covariance_[np.ix_(known, known)])
            # Without BLAS, so that a row's score does not depend on the rows beside it.
            weighted = np.column_stack([(part * line).sum(axis=1) for line in precision])
            scores[alike] = (weighted * part).sum(axis=1)
        return scores

    def to_arrays(self) -> Arrays:
        """The fitted model as plain arrays."""
        return {"mean": self.mean_, "covariance": self.covariance_}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The model that `to_arrays` described."""
        model = cls()
        model.mean_, model.covariance_ = arrays["mean"], arrays["covariance"]
        return model
