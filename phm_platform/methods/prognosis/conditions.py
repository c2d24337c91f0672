"""Removing what the flight conditions explain from an engine's readings."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError, NotFittedError
from phm_platform.methods.common.kernels import Arrays, Bools, Floats, Ints
from phm_platform.methods.prognosis.history import as_columns

_MOST_ROWS_CLUSTERED = 5000
_K_MEANS_STEPS = 10
_BACKFITTING_STEPS = 12
# On each side of a row, in the running mean that stands for its engine's slow changes.
_NEIGHBOURS = 7
_ROWS_PER_COEFFICIENT = 15
# In standardised context. Keeps the jitter around a set point from being given a slope.
_RIDGE = 1e-4
# A spread below this share of a variable's size is rounding error.
_ROUNDING = 1e-9
# In ninth deciles of the residuals' size.
_WILD = 10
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

    def fit(self, values: ArrayLike, context: ArrayLike, engines: ArrayLike | None = None) -> Self:
        """Learn from snapshots of many engines, a row each.

        NaN is a missing value, and so is a rare, wild one, such as a recorder's -9999.

        `engines` names each row's engine, whose rows must then follow each other in order of time.
        Its slow changes are set aside, so that wear is not put down to the season.
        """
        values, context = _check(values, context)
        if not np.isfinite(values).any():
            raise NotEnoughDataError("The operating conditions need at least one reading.")
        self.context_mean_ = _mean(context)
        spread = np.sqrt(_mean((context - self.context_mean_) ** 2))
        is_constant = spread <= _ROUNDING * np.abs(self.context_mean_)
        self.context_scale_ = np.where(is_constant, np.inf, spread)
        clusterings = self._clusterings(np.nan_to_num(self._points(context)))
        self._fit_best(values, context, clusterings)
        is_wild = _are_wild(values, self._residuals(values, context)[0])
        if is_wild.any():
            values[is_wild] = np.nan
            self._fit_best(values, context, clusterings)
        if engines is not None and not is_constant.all():
            if np.shape(engines) != (len(values),):
                raise InputError(f"Expected the engine of each of the {len(values)} rows.")
            for step in range(_BACKFITTING_STEPS):
                slow = _running_mean(self._residuals(values, context)[0], np.asarray(engines))
                candidates = clusterings if step == _BACKFITTING_STEPS // 2 else [self.centres_]
                self._fit_best(values - slow + _mean(slow), context, candidates)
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

    def _fit_best(self, values: Floats, context: Floats, clusterings: list[Floats]) -> None:
        self.means_ = _mean(values)
        centred, points = self._centre(values, context)
        fits = [self._fit_clusters(centred, points, centres) for centres in clusterings]
        _, self.centres_, self.coefficients_, self.scales_ = min(fits, key=lambda fit: fit[0])

    def _points(self, context: Floats) -> Floats:
        return (context - self.context_mean_) / self.context_scale_

    def _centre(self, values: Floats, context: Floats) -> tuple[Floats, Floats]:
        """Centred values and standardised context. A missing condition is taken as average."""
        centred, points = values - self.means_, self._points(context)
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
        least_rows = _ROWS_PER_COEFFICIENT * (points.shape[1] + 1)
        rng = np.random.default_rng(self.random_state)
        sample = rng.permutation(points)[:_MOST_ROWS_CLUSTERED]
        n_distinct = len(np.unique(sample, axis=0)) if points.any() else 1
        clusterings = [points.mean(axis=0, keepdims=True)]
        for n_clusters in range(
            2, min(self.max_clusters, len(sample) // least_rows, n_distinct) + 1
        ):
            centres = _k_means(sample, n_clusters, rng)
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


def _running_mean(columns: Floats, engines: np.ndarray) -> Floats:
    """The mean of the known values among each row's neighbours of the same engine."""
    rows = np.arange(len(columns))
    run = np.cumsum(np.r_[True, engines[1:] != engines[:-1]])
    first = np.maximum(rows - _NEIGHBOURS, np.searchsorted(run, run))
    end = np.minimum(rows + _NEIGHBOURS + 1, np.searchsorted(run, run, side="right"))
    terms = np.stack([np.nan_to_num(columns), np.isfinite(columns)], axis=1)
    running = np.concatenate([np.zeros_like(terms[:1]), terms.cumsum(axis=0)])
    sums, counts = (running[end] - running[first]).swapaxes(0, 1)
    return sums / np.maximum(counts, 1)


def _are_wild(values: Floats, residuals: Floats) -> Bools:
    """Residuals far beyond the usual ones, and larger than their variable's whole usual range."""
    is_wild = np.zeros(values.shape, dtype=bool)
    for variable, errors in enumerate(np.abs(residuals).T):
        known = np.isfinite(errors)
        if known.any() and (span := np.ptp(np.quantile(values[known, variable], [0.05, 0.95]))):
            is_wild[:, variable] = errors > max(_WILD * np.quantile(errors[known], 0.9), span)
    return is_wild


def _nearest(points: Floats, centres: Floats) -> Ints:
    return _distances(points, centres).argmin(axis=0)


def _distances(points: Floats, centres: Floats) -> Floats:
    """Squared distances: (centres, points)."""
    return np.array([((points - centre) ** 2).sum(axis=1) for centre in centres])


def _k_means(points: Floats, n_clusters: int, rng: np.random.Generator) -> Floats:
    """Lloyd's algorithm from a k-means++ start; importing scikit-learn's would take longer."""
    centres = points[:1]
    while len(centres) < n_clusters:
        distances = _distances(points, centres).min(axis=0)
        centres = np.vstack([centres, rng.choice(points, p=distances / distances.sum())])
    for _ in range(_K_MEANS_STEPS):
        cluster = _nearest(points, centres)
        for each in np.unique(cluster):
            centres[each] = points[cluster == each].mean(axis=0)
    return centres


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
