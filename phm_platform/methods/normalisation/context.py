"""What the flight conditions explain (Rabenoro 2015, section 3.2)."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import (
    as_count,
    as_labels,
    as_table,
    column_names,
    match_columns,
    require_choice,
)
from phm_platform.methods.common.kernels import Arrays, Floats, Ints
from phm_platform.methods.common.storage import Stored
from phm_platform.methods.normalisation.envelope import fill_gaps, fitted_range, is_plausible
from phm_platform.methods.normalisation.lasso import ROWS_PER_TERM, fit_lasso

RegressionName = Literal["auto", "lasso", "clusters"]

_BLOCK = 40
"""Flights over which an engine's own level is taken as constant."""
_MOST_CLUSTERS = 12
_SEPARATION = 10
"""Conditions are distinct when their centres lie this many cluster radii apart."""
_NEGLIGIBLE = 0.5
"""A missing condition is told from the others if that errs by less than this share of the noise."""


class ContextRegression(Estimator, Stored):
    """Predict variables from flight conditions by LASSO, in each cluster of conditions.

    The coefficients are estimated within blocks of 40 flights of one engine, beside a term for
    age. Differences between engines, wear and faults therefore do not leak into them, even when
    they coincide with a season. The penalty is cross-validated by engine.

    Parameters
    ----------
    method
        ``"lasso"``: one regression. ``"clusters"``: one for each of `n_clusters` k-means
        clusters. ``"auto"``: clusters only if the conditions fall in well separated groups.
    degree
        2 adds squares and products of the conditions, given ten flights for each term.
    """

    def __init__(
        self,
        method: RegressionName = "auto",
        n_clusters: int = 6,
        degree: int = 2,
        random_state: int = 0,
    ) -> None:
        self.method = method
        self.n_clusters = n_clusters
        self.degree = degree
        self.random_state = random_state

    def fit(self, context: ArrayLike, values: ArrayLike, engines: ArrayLike) -> Self:
        """Learn from one row per flight; an engine's rows are consecutive and in order.

        Rows with missing or wild conditions are left out, as are missing or wild values.
        """
        require_choice("method", self.method, RegressionName)
        require_choice("degree", self.degree, (1, 2))
        as_count(self.n_clusters, "n_clusters")
        self._learn_columns(context)
        self._variables = column_names(values)
        context, values = as_table(context, "conditions"), as_table(values, "values")
        engines = as_labels(engines, "engines")
        if not len(context) == len(values) == len(engines):
            raise InputError("The conditions, values and engines must have a row for each flight.")
        limits = np.array([fitted_range(column) for column in context.T]).reshape(-1, 2).T
        usable = np.flatnonzero(((context >= limits[0]) & (context <= limits[1])).all(axis=1))
        if not len(usable):
            raise NotEnoughDataError("No flight has all of its conditions.")
        starts = np.r_[True, engines[1:] != engines[:-1]]
        ages = np.arange(len(engines)) - np.flatnonzero(starts)[np.cumsum(starts) - 1]
        places = np.column_stack([np.cumsum(starts), np.cumsum(ages % _BLOCK == 0), ages])[usable]
        context, values = context[usable], values[usable]

        self.limits_: Floats = limits
        self.centre_: Floats = context.mean(axis=0)
        self.scale_: Floats = np.where(np.ptp(context, axis=0) > 0, context.std(axis=0), np.inf)
        standard = self._standardise(context)
        self.correlations_: Floats = standard.T @ standard / len(standard)
        self.clusters_: Floats = self._find_clusters(standard)
        nearest, terms = self._describe(standard)
        shape = (len(self.clusters_), values.shape[1])
        self.coefficients_: Floats = np.full((1 + terms.shape[1], *shape), np.nan)
        self.spreads_: Floats = np.full(shape, np.nan)
        for cluster, variable in np.ndindex(shape):
            rows = np.flatnonzero(nearest == cluster)
            rows = rows[is_plausible(values[rows, variable])]
            if len(rows):
                n_terms = self._affordable_terms(len(rows))
                found, noise = fit_lasso(
                    terms[rows, :n_terms], values[rows, variable], *places[rows].T
                )
                self.coefficients_[:, cluster, variable] = np.pad(
                    found, (0, terms.shape[1] - n_terms)
                )
                self.spreads_[cluster, variable] = noise
        expected = np.ma.masked_invalid(self._expect(standard))
        self.means_: Floats = expected.mean(axis=0).filled(np.nan)
        return self

    def predict(self, context: ArrayLike) -> Floats:
        """What the fleet's average engine reads in these conditions, even outside those fitted."""
        return self._expect(self._standardise(self._conditions(context)))

    def residuals(self, context: ArrayLike, values: ArrayLike) -> Floats:
        """Measured minus predicted.

        NaN where the value is missing, or a condition that matters is missing or lies outside
        those fitted, and the other conditions do not tell it.
        """
        context = self._conditions(context)
        values = match_columns(values, self._variables, "values")
        values = as_table(values, "values", width=self.spreads_.shape[1])
        if len(values) != len(context):
            raise InputError("The conditions and the values must have a row for each flight.")
        is_inside = (context >= self.limits_[0]) & (context <= self.limits_[1])
        return values - self._expect(self._standardise(np.where(is_inside, context, np.nan)))

    def correct(self, context: ArrayLike, values: ArrayLike) -> Floats:
        """The values as they would read in the fleet's average conditions; NaN as `residuals`."""
        return self.residuals(context, values) + self.means_

    def weights(self, context: ArrayLike) -> Floats:
        """Factors that give a variable's residuals the same spread in every cluster."""
        standard = self._standardise(self._conditions(context))
        spreads = np.nan_to_num(self.spreads_)
        typical = np.sqrt(np.mean(spreads**2, axis=0))
        factors = np.divide(typical, spreads, out=np.ones_like(spreads), where=spreads > 0)
        return factors[self._nearest(standard)]

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        model = cls()
        for name in ("centre", "scale", "clusters", "coefficients", "spreads"):
            setattr(model, f"{name}_", arrays[name])
        width = len(model.centre_)
        model.limits_ = np.outer([-np.inf, np.inf], np.ones(width))
        model.correlations_, model._variables = np.eye(width), None
        model.means_ = model.coefficients_[0].mean(axis=0)
        return model

    def _conditions(self, context: ArrayLike) -> Floats:
        matched = self._match_columns(context, "conditions")
        table = as_table(matched, "conditions", width=len(self.centre_))
        return np.where(np.isfinite(table), table, np.nan)

    def _standardise(self, context: Floats) -> Floats:
        return np.where(np.isinf(self.scale_), 0, context - self.centre_) / self.scale_

    def _expect(self, standard: Floats) -> Floats:
        slopes = self.coefficients_[1 : 1 + standard.shape[1], 0]
        filled, errors = fill_gaps(standard, self.correlations_, slopes)
        nearest, terms = self._describe(filled)
        expected = self.coefficients_[0, nearest]
        # Term by term rather than by BLAS, whose rounding depends on the number of rows.
        for term in np.flatnonzero(self.coefficients_[1:].any(axis=(1, 2))):
            expected += terms[:, term, None] * self.coefficients_[1 + term, nearest]
        if len(self.clusters_) > 1:
            expected[np.isnan(standard).any(axis=1)] = np.nan
        return np.where(errors > _NEGLIGIBLE * self.spreads_[nearest], np.nan, expected)

    def _nearest(self, standard: Floats) -> Ints:
        return ((standard[:, None] - self.clusters_) ** 2).sum(axis=2).argmin(axis=1)

    def _describe(self, standard: Floats) -> tuple[Ints, Floats]:
        """Each row's cluster, and its linear then quadratic terms about that cluster's centre."""
        nearest = self._nearest(standard)
        linear = standard - self.clusters_[nearest]
        first, second = np.triu_indices(linear.shape[1])
        return nearest, np.hstack([linear, linear[:, first] * linear[:, second]])

    def _affordable_terms(self, n_rows: int) -> int:
        linear = len(self.centre_)
        quadratic = linear * (linear + 3) // 2
        if self.degree == 2 and n_rows >= ROWS_PER_TERM * quadratic:
            return quadratic
        return linear if n_rows >= max(ROWS_PER_TERM, 2 * linear) else 0

    def _find_clusters(self, context: Floats) -> Floats:
        single = np.zeros((1, context.shape[1]))
        sample = np.random.default_rng(self.random_state).permutation(context)[:3000]
        most = min(len(np.unique(sample, axis=0)), len(sample) // (2 * ROWS_PER_TERM))
        if self.method == "lasso" or most < 2:
            return single
        from scipy.spatial.distance import pdist
        from sklearn.cluster import KMeans

        if self.method == "clusters":
            means = KMeans(min(int(self.n_clusters), most), random_state=self.random_state)
            return means.fit(sample).cluster_centers_
        for n_clusters in range(min(_MOST_CLUSTERS, most), 1, -1):
            means = KMeans(n_clusters, random_state=self.random_state).fit(sample)
            radius = np.sqrt(means.inertia_ / len(sample))
            is_apart = pdist(means.cluster_centers_).min() > max(_SEPARATION * radius, 0.1)
            if is_apart and np.bincount(means.labels_).min() >= ROWS_PER_TERM:
                return means.cluster_centers_
        return single
