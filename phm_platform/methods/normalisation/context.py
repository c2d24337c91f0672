"""What the flight conditions explain (Rabenoro 2015, section 3.2)."""

import warnings
from itertools import combinations_with_replacement
from typing import Literal, Self, get_args

import numpy as np

from phm_platform.errors import InputError, NotFittedError
from phm_platform.methods.common.kernels import Arrays, Bools, Floats, Ints

RegressionName = Literal["auto", "lasso", "clusters"]

_BLOCK = 40
"""Flights over which an engine's own level is taken as constant."""
_ROWS_PER_TERM = 10
_MOST_CLUSTERS = 12
_SEPARATION = 10
"""Conditions are distinct when their centres lie this many cluster radii apart."""
_ODD_BLOCK = 2
"""A block whose residuals spread this many times the median block's is left out of the fit."""
_NEGLIGIBLE = 0.2
"""A missing condition is taken as average if its term is below this share of the noise."""
_LEAST_PENALTY = 1e-5
"""As a share of the penalty that leaves no term."""
_LEARNED = ("centre", "scale", "clusters", "coefficients", "spreads", "means")


class ContextRegression:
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

    def fit(self, context: Floats, values: Floats, engines: Ints) -> Self:
        """Learn from one row per flight; an engine's rows are consecutive and in order.

        Rows with missing or wild conditions are left out, as are missing or wild values.
        """
        if self.method not in get_args(RegressionName) or self.degree not in (1, 2):
            raise InputError("The method is auto, lasso or clusters, and the degree is 1 or 2.")
        starts = np.r_[True, engines[1:] != engines[:-1]]
        ages = np.arange(len(engines)) - np.flatnonzero(starts)[np.cumsum(starts) - 1]
        blocks = np.cumsum(ages % _BLOCK == 0)
        usable = np.flatnonzero(_is_plausible(context).all(axis=1))
        spread = context[usable].std(axis=0)
        self.centre_: Floats = context[usable].mean(axis=0)
        self.scale_: Floats = np.where(np.ptp(context[usable], axis=0) > 0, spread, np.inf)
        self.clusters_: Floats = self._find_clusters(self._standardise(context[usable]))

        nearest, terms = self._describe(context[usable])
        shape = (len(self.clusters_), values.shape[1])
        self.coefficients_: Floats = np.full((1 + terms.shape[1], *shape), np.nan)
        self.spreads_: Floats = np.full(shape, np.nan)
        for cluster, variable in np.ndindex(shape):
            members = np.flatnonzero(nearest == cluster)
            members = members[_is_plausible(values[usable[members], variable])]
            rows = usable[members]
            if len(rows):
                n_terms = self._affordable_terms(len(rows))
                design = np.column_stack([terms[members, :n_terms], ages[rows]])
                found, noise = _lasso(design, values[rows, variable], blocks[rows], engines[rows])
                self.coefficients_[:, cluster, variable] = np.pad(
                    found, (0, terms.shape[1] - n_terms)
                )
                self.spreads_[cluster, variable] = noise
        expected = np.ma.masked_invalid(self.predict(context[usable]))
        self.means_: Floats = expected.mean(axis=0).filled(np.nan)
        return self

    def predict(self, context: Floats) -> Floats:
        """What the fleet's average engine reads in these conditions, even outside those fitted."""
        return -self.residuals(context, np.zeros((len(context), self.spreads_.shape[1])))

    def correct(self, context: Floats, values: Floats) -> Floats:
        """The values as they would read in the fleet's average conditions; NaN as `residuals`."""
        return self.residuals(context, values) + self.means_

    def residuals(self, context: Floats, values: Floats) -> Floats:
        """Measured minus predicted; NaN where the value or a condition that matters is missing."""
        nearest, terms = self._describe(context)
        residuals = values - self.coefficients_[0, nearest]
        # Term by term rather than by BLAS, whose rounding depends on the number of rows.
        negligible = _NEGLIGIBLE * self.spreads_[nearest]
        for term, coefficients in zip(terms.T, self.coefficients_[1:, nearest], strict=True):
            is_spared = np.isnan(term)[:, None] & (np.abs(coefficients) <= negligible)
            residuals -= np.where(is_spared, 0, term[:, None] * coefficients)
        if len(self.clusters_) > 1:
            residuals[np.isnan(terms).any(axis=1)] = np.nan
        return residuals

    def weights(self, context: Floats) -> Floats:
        """Factors that give a variable's residuals the same spread in every cluster."""
        spreads = np.nan_to_num(self.spreads_)
        typical = np.sqrt(np.mean(spreads**2, axis=0))
        factors = np.divide(typical, spreads, out=np.ones_like(spreads), where=spreads > 0)
        return factors[self._describe(context)[0]]

    def to_arrays(self) -> Arrays:
        """The fitted model as plain arrays."""
        return {name: getattr(self, f"{name}_") for name in _LEARNED}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The model that `to_arrays` described."""
        model = cls()
        for name in _LEARNED:
            setattr(model, f"{name}_", arrays[name])
        return model

    def _standardise(self, context: Floats) -> Floats:
        if not hasattr(self, "centre_"):
            raise NotFittedError("Call fit before using this ContextRegression.")
        return np.where(np.isinf(self.scale_), 0, context - self.centre_) / self.scale_

    def _describe(self, context: Floats) -> tuple[Ints, Floats]:
        """Each row's cluster, and its linear then quadratic terms about that cluster's centre."""
        offsets = self._standardise(context)[:, None] - self.clusters_
        nearest = (offsets**2).sum(axis=2).argmin(axis=1)
        linear = offsets[np.arange(len(context)), nearest]
        products = [a * b for a, b in combinations_with_replacement(linear.T, 2)]
        return nearest, np.column_stack([linear, *products])

    def _affordable_terms(self, n_rows: int) -> int:
        linear = len(self.centre_)
        quadratic = linear * (linear + 3) // 2
        if self.degree == 2 and n_rows >= _ROWS_PER_TERM * quadratic:
            return quadratic
        return linear if n_rows >= max(_ROWS_PER_TERM, 2 * linear) else 0

    def _find_clusters(self, context: Floats) -> Floats:
        single = np.zeros((1, context.shape[1]))
        sample = np.random.default_rng(self.random_state).permutation(context)[:3000]
        most = min(len(np.unique(sample, axis=0)), len(sample) // (2 * _ROWS_PER_TERM))
        if self.method == "lasso" or most < 2:
            return single
        from scipy.spatial.distance import pdist
        from sklearn.cluster import KMeans

        if self.method == "clusters":
            means = KMeans(min(self.n_clusters, most), random_state=self.random_state)
            return means.fit(sample).cluster_centers_
        for n_clusters in range(min(_MOST_CLUSTERS, most), 1, -1):
            means = KMeans(n_clusters, random_state=self.random_state).fit(sample)
            radius = np.sqrt(means.inertia_ / len(sample))
            is_apart = pdist(means.cluster_centers_).min() > max(_SEPARATION * radius, 0.1)
            if is_apart and np.bincount(means.labels_).min() >= _ROWS_PER_TERM:
                return means.cluster_centers_
        return single


def _is_plausible(values: Floats) -> Bools:
    """Finite, and not a wild value such as a recorder's 9999; column by column."""
    if not np.isfinite(values).any():
        return np.isfinite(values)
    low, high = np.nanquantile(values, [0.02, 0.98], axis=0, method="nearest")
    reach = np.where(high > low, 3 * (high - low), np.inf)
    return (values >= low - reach) & (values <= high + reach)


def _lasso(
    design: Floats, values: Floats, blocks: Ints, engines: Ints, screen: bool = True
) -> tuple[Floats, float]:
    """The intercept and the coefficients of all columns but the last (age), and the noise left.

    With `screen`, blocks that do not follow the fleet's law, as when a sensor sticks, are dropped.
    """
    _, firsts, sizes = np.unique(blocks, return_index=True, return_counts=True)
    both = np.column_stack([design, values])
    both -= np.repeat(both[firsts], sizes, axis=0)  # leaves exact zeros where nothing varies
    both -= np.repeat(np.add.reduceat(both, firsts) / sizes[:, None], sizes, axis=0)
    scales = both.std(axis=0)
    varies = np.flatnonzero(scales[:-1] > 0)
    slopes = np.zeros(design.shape[1])
    if scales[-1] > 0 and scales[:-2].any():
        standard = _fit_path(both[:, varies] / scales[varies], both[:, -1] / scales[-1], engines)
        slopes[varies] = standard * scales[-1] / scales[varies]
    left = both[:, -1] - both[:, :-1] @ slopes
    if screen and (is_odd := np.repeat(_odd_blocks(left, firsts, sizes), sizes)).any():
        return _lasso(design[~is_odd], values[~is_odd], blocks[~is_odd], engines[~is_odd], False)
    noise = np.sqrt(left @ left / max(len(left) - len(sizes), 1))
    levels = values - design[:, :-1] @ slopes[:-1]
    intercept = levels.mean() if np.ptp(levels) else levels[0]
    return np.r_[intercept, slopes[:-1]], float(noise)


def _odd_blocks(left: Floats, firsts: Ints, sizes: Ints) -> Bools:
    spreads, is_judged = np.sqrt(np.add.reduceat(left**2, firsts) / sizes), sizes >= _ROWS_PER_TERM
    usual = np.median(spreads[is_judged]) if is_judged.any() else 0
    return is_judged & (usual > 0) & (spreads > _ODD_BLOCK * usual)


def _fit_path(design: Floats, values: Floats, engines: Ints) -> Floats:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LassoCV, LassoLarsCV
    from sklearn.model_selection import GroupKFold, KFold

    n_engines = len(np.unique(engines))
    folds = GroupKFold(min(5, n_engines)) if n_engines > 2 else KFold(5)
    splits = list(folds.split(design, groups=engines if n_engines > 2 else None))
    # LARS warns when it drops one of two collinear terms, which is the right thing to do.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        options = {"fit_intercept": False, "cv": splits, "precompute": True}
        try:
            return LassoLarsCV(**options).fit(design, values).coef_
        except ValueError:  # it breaks if both leave its path at once; coordinate descent does not
            return LassoCV(eps=_LEAST_PENALTY, **options).fit(design, values).coef_
