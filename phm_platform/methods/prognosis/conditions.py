"""The fleet's regression on flight conditions, in the form that a life model reads."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import as_count, column_names, match_columns
from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.common.storage import Stored
from phm_platform.methods.normalisation import ContextRegression
from phm_platform.methods.prognosis.history import as_columns

_CUTS_OF_A_CURVED_ENVELOPE = 3
# The share of the noise that cutting must leave, at most.
_WORTH_CUTTING = 0.8
# A spread below this share of a variable's size is rounding error.
_ROUNDING = 1e-9


class OperatingConditions(Estimator, Stored):
    """A `ContextRegression` that also takes single columns, and gives standardised residuals.

    Parameters
    ----------
    max_clusters
        The most pieces into which a curved envelope of conditions is cut. Set points, such as the
        six of C-MAPSS, get a cluster each in any case.
    random_state
        Seeds k-means.

    Attributes
    ----------
    centres_ : (clusters, conditions)
        In standardised context.
    scales_ : (clusters, variables)
        The noise about the regression; 0 where the context explains everything.
    """

    def __init__(self, max_clusters: int = 10, random_state: int = 0):
        self.max_clusters = max_clusters
        self.random_state = random_state

    def fit(self, values: ArrayLike, context: ArrayLike, engines: ArrayLike | None = None) -> Self:
        """Learn from snapshots of many engines, a row each. Missing and wild values are left out.

        `engines` names each row's engine, whose rows must then follow each other in order of time.
        """
        n_cuts = min(as_count(self.max_clusters, "max_clusters"), _CUTS_OF_A_CURVED_ENVELOPE)
        self._names = column_names(values), column_names(context)
        values, context = self._tables(values, context)
        if not np.isfinite(values).any():
            raise NotEnoughDataError("The operating conditions need at least one reading.")
        rows = context, values, np.zeros(len(values)) if engines is None else np.asarray(engines)
        regression = ContextRegression(random_state=self.random_state).fit(*rows)
        if context.shape[1] and len(regression.clusters_) == 1 < n_cuts:
            cut = ContextRegression("clusters", n_cuts, random_state=self.random_state).fit(*rows)
            whole = regression.spreads_[0]
            if (whole > 0).any() and np.mean(
                cut.spreads_[:, whole > 0] / whole[whole > 0]
            ) < _WORTH_CUTTING:
                regression = cut
        return self._adopt(regression)

    def correct(self, values: ArrayLike, context: ArrayLike) -> Floats:
        """The readings as they would be in the fleet's average conditions, in their own units.

        NaN where the conditions are missing, or lie outside those fitted.
        """
        context, values = self._checked(values, context)
        return self._regression.correct(context, values)

    def standardise(self, values: ArrayLike, context: ArrayLike) -> Floats:
        """Residuals in standard deviations of their cluster's noise; 0 where there is none."""
        context, values = self._checked(values, context)
        typical = np.sqrt(np.mean(self.scales_**2, axis=0))
        factors = self._regression.weights(context) / np.where(typical > 0, typical, np.inf)
        return self._regression.residuals(context, values) * factors

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        linear = arrays["coefficients"].swapaxes(0, 1).copy()
        linear[0] += arrays["means"]
        n_products = len(linear) * (len(linear) - 1) // 2
        parts = {
            "centre": arrays["context_mean"],
            "scale": arrays["context_scale"],
            "clusters": arrays["centres"],
            "coefficients": np.pad(linear, ((0, n_products), (0, 0), (0, 0))),
            "spreads": arrays["scales"],
        }
        model, regression = cls(), ContextRegression.from_arrays(parts)
        model._names, regression.means_ = (None, None), arrays["means"]
        return model._adopt(regression)

    def _adopt(self, regression: ContextRegression) -> Self:
        self._regression, self.means_ = regression, regression.means_
        self.context_mean_, self.context_scale_ = regression.centre_, regression.scale_
        self.centres_ = regression.clusters_
        self.coefficients_ = regression.coefficients_.swapaxes(0, 1)
        is_noise = regression.spreads_ > _ROUNDING * np.abs(regression.means_)
        self.scales_ = np.where(is_noise, regression.spreads_, 0)
        return self

    def _tables(self, values: ArrayLike, context: ArrayLike) -> tuple[Floats, Floats]:
        values = as_columns(match_columns(values, self._names[0], "values"), None, "values")
        context = match_columns(context, self._names[1], "context")
        return values, as_columns(context, len(values), "context")

    def _checked(self, values: ArrayLike, context: ArrayLike) -> tuple[Floats, Floats]:
        """Context and values, in the order of the regression."""
        self._require_fit()
        values, context = self._tables(values, context)
        expected = (len(self.means_), len(self.context_mean_))
        if (values.shape[1], context.shape[1]) != expected:
            raise InputError(
                f"The model was fitted on {expected[0]} variables and {expected[1]} conditions, "
                f"not {values.shape[1]} and {context.shape[1]}."
            )
        return context, values
