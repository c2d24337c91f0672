"""Removing what the flight conditions explain from an engine's readings."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError, NotFittedError
from phm_platform.methods._kernels import Arrays, Floats, Ints
from phm_platform.methods.prognosis.history import as_columns

_MOST_ROWS_CLUSTERED = 5000
_ROWS_PER_COEFFICIENT = 15
# In standardised context. Keeps the jitter around a set point from being given a slope.
_RIDGE = 1e-4
# A spread below this share of a variable's size is rounding error.
_ROUNDING = 1e-9
_STORED = ("context_mean", "context_scale", "centres", "coefficients", "scales", "means")


class OperatingConditions:
    """One linear regression of each variable on the context, per cluster of contexts.

    The number of k-means clusters is the one with the lowest BIC. Set points, such as the six of
    C-MAPSS, get a cluster each; a continuous envelope is cut where its curvature warrants it.

    Parameters
    ----------
    max_clusters
        The most clusters tried.
    random_state
        Seeds k-means.

    Attributes
    ----------
    centres_ : (clusters, conditions)
        In standardised context.
    scales_ : (clusters, variables)
        Standard deviation of the residuals; 0 where the context explains everything.
    """

    def __init__(self, max_clusters: int = 10, random_state: int = 0):
        self.max_clusters = max_clusters
        self.random_state = random_state

    def fit(self, values: ArrayLike, context: ArrayLike) -> Self:
        """Learn from snapshots of many engines, a row each. NaN is a missing value."""
        values, context = _check(values, context)
        if not np.isfinite(values).any():
            raise NotEnoughDataError("The operating conditions need at least one reading.")
        self.means_ = _mean(values)
        self.context_mean_ = _mean(context)
        spread = np.sqrt(_mean((context - self.context_mean_) ** 2))
        is_constant = spread <= _ROUNDING * np.abs(self.context_mean_)
        self.context_scale_ = np.where(is_constant, np.inf, spread)
        centred, points = self._centre(values, context)
        fits = [
            self._fit_clusters(centred, points, centres) for centres in self._clusterings(points)
        ]
        _, self.centres_, self.coefficients_, self.scales_ = min(fits, key=lambda fit: fit[0])
        return self

    def correct(self, values: ArrayLike, context: ArrayLike) -> Floats:
        """The readings as they would be in the fleet's average conditions, in their own units.

        A row whose context is wholly missing gives NaN.
        """
        return self._residuals(values, context)[0] + self.means_

    def standardise(self, values: ArrayLike, context: ArrayLike) -> Floats:
        """Residuals in standard deviations of their cluster; 0 where there is none."""
        residuals, cluster = self._residuals(values, context)
        return residuals / np.where(self.scales_ > 0, self.scales_, np.inf)[cluster]

    def to_arrays(self) -> Arrays:
        """The fitted model as plain arrays."""
        self._require_fit()
        return {name: getattr(self, f"{name}_") for name in _STORED}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The model that `to_arrays` described."""
        model = cls()
        for name in _STORED:
            setattr(model, f"{name}_", arrays[name])
        return model

    def _require_fit(self) -> None:
        if not hasattr(self, "centres_"):
            raise NotFittedError("Call fit before using the operating conditions.")

    def _centre(self, values: Floats, context: Floats) -> tuple[Floats, Floats]:
        """Centred values and standardised context. A missing condition is taken as average."""
        points = (context - self.context_mean_) / self.context_scale_
        centred = values - self.means_
        varies = np.isfinite(self.context_scale_)
        if varies.any():
            centred[np.isnan(points[:, varies]).all(axis=1)] = np.nan
        return centred, np.nan_to_num(points)

    def _residuals(self, values: ArrayLike, context: ArrayLike) -> tuple[Floats, Ints]:
        self._require_fit()
        values, context = _check(values, context)
        expected = (len(self.means_), len(self.context_mean_))
        if (values.shape[1], context.shape[1]) != expected:
            raise InputError(
                f"The model was fitted on {expected[0]} variables and {expected[1]} conditions, "
                f"not {values.shape[1]} and {context.shape[1]}."
            )
        residuals, points = self._centre(values, context)
        cluster = _nearest(points, self.centres_)
        # Term by term: a matrix product may round a row differently when more rows follow.
        for term, column in enumerate(_design(points - self.centres_[cluster]).T):
            residuals -= column[:, None] * self.coefficients_[cluster, term]
        return residuals, cluster

    def _clusterings(self, points: Floats) -> list[Floats]:
        """Centres for each number of clusters that leaves every cluster enough rows."""
        from sklearn.cluster import KMeans
        from sklearn.exceptions import ConvergenceWarning

        least_rows = _ROWS_PER_COEFFICIENT * (points.shape[1] + 1)
        sample = np.random.default_rng(self.random_state).permutation(points)[:_MOST_ROWS_CLUSTERED]
        most = min(self.max_clusters, len(sample) // least_rows) if points.any() else 1
        clusterings = [points.mean(axis=0, keepdims=True)]
        for n_clusters in range(2, most + 1):
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                k_means = KMeans(n_clusters, n_init=2, random_state=self.random_state).fit(sample)
            # Rounded, since the last bits of k-means depend on its number of threads.
            centres = k_means.cluster_centers_.round(6)
            if np.bincount(_nearest(points, centres), minlength=n_clusters).min() >= least_rows:
                clusterings.append(centres)
        return clusterings

    def _fit_clusters(
        self, centred: Floats, points: Floats, centres: Floats
    ) -> tuple[float, Floats, Floats, Floats]:
        """BIC, centres, coefficients (clusters, terms, variables) and residual scales."""
        cluster = _nearest(points, centres)
        design = _design(points - centres[cluster])
        residuals = centred.copy()
        coefficients, variances = [], []
        for rows in (cluster == each for each in range(len(centres))):
            coefficients.append(_regress(design[rows], centred[rows]))
            residuals[rows] -= design[rows] @ coefficients[-1]
            variances.append(_mean(residuals[rows] ** 2))
        floor = (_ROUNDING * (np.abs(self.means_) + np.sqrt(_mean(centred**2)))) ** 2
        counts = np.isfinite(centred).sum(axis=0)
        misfit = counts * np.log(_mean(residuals**2) + floor + np.finfo(float).tiny)
        bic = np.sum(misfit + len(centres) * design.shape[1] * np.log1p(counts))
        scales = np.sqrt(np.where(np.array(variances) > floor, variances, 0))
        return float(bic), centres, np.array(coefficients), scales


def _check(values: ArrayLike, context: ArrayLike) -> tuple[Floats, Floats]:
    n_rows = len(np.atleast_1d(values))
    return as_columns(values, n_rows, "values"), as_columns(context, n_rows, "context")


def _mean(columns: Floats) -> Floats:
    """The mean of each column's known values; 0 if it has none."""
    return np.nansum(columns, axis=0) / np.maximum(np.isfinite(columns).sum(axis=0), 1)


def _nearest(points: Floats, centres: Floats) -> Ints:
    return np.argmin([((points - centre) ** 2).sum(axis=1) for centre in centres], axis=0)


def _design(offsets: Floats) -> Floats:
    return np.column_stack([np.ones(len(offsets)), offsets])


def _regress(design: Floats, targets: Floats) -> Floats:
    """Ridge coefficients (terms, variables), each variable on the rows where it is known."""
    penalty = np.diag([0.0] + [_RIDGE] * (design.shape[1] - 1))
    coefficients = np.zeros((design.shape[1], targets.shape[1]))
    for variable, target in enumerate(targets.T):
        known = np.isfinite(target)
        if known.any():
            x, y = design[known], target[known]
            coefficients[:, variable] = np.linalg.solve(x.T @ x + len(y) * penalty, x.T @ y)
    return coefficients
