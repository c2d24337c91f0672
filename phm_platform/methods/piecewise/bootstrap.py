"""Intervals on breakpoints and coefficients."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.piecewise.curve import clean_points
from phm_platform.methods.piecewise.fit import fit_piecewise
from phm_platform.methods.piecewise.result import PiecewiseFit


@dataclass(frozen=True, eq=False)
class PiecewiseIntervals:
    """Percentile intervals, in the shapes of a fit's attributes with a last axis (low, high)."""

    breakpoints: Floats
    coefficients: Floats
    level: float


def bootstrap_piecewise(
    x: ArrayLike,
    y: ArrayLike,
    fit: PiecewiseFit,
    *,
    level: float = 0.95,
    n_resamples: int = 200,
    block_size: int = 1,
    random_state: int = 0,
) -> PiecewiseIntervals:
    """Refit on resampled residuals, to show how firmly the data place `fit`.

    Residuals are widened for the parameters fitted and drawn with replacement, in runs of
    `block_size` neighbours (more than 1 for correlated errors); each takes the variance of the
    regime where it lands. Every resample is searched afresh by the default method, with the
    number of regimes, degree and continuity of `fit`: the doubt about those is not included.
    """
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, not {level}.")
    n_resamples = as_count(n_resamples, "n_resamples", 2)
    block_size = as_count(block_size, "block_size")
    x, y = clean_points(x, y)
    n = len(x)
    if n != fit.n_points.sum():
        raise InputError(f"The fit was made on {fit.n_points.sum()} points, not on these {n}.")
    fitted, deviation = fit.predict(x), np.sqrt(fit.variances)[fit.regime_of(x)]
    residuals = (y - fitted) / deviation
    residuals = (residuals - residuals.mean()) * np.sqrt(n / max(n - fit.n_parameters, 1))
    rng = np.random.default_rng(random_state)
    refits = []
    for _ in range(n_resamples):
        starts = rng.integers(n, size=(-(-n // block_size), 1))
        noise = residuals.take((starts + np.arange(block_size)).ravel()[:n], mode="wrap")
        refit = fit_piecewise(
            x,
            fitted + deviation * noise,
            degree=fit.degree,
            n_regimes=fit.n_regimes,
            continuity=fit.continuity,
            min_points=fit.min_points,
            variance="pooled" if fit.pooled else "per_regime",
        )
        refits.append(refit)

    def interval(samples: list[Floats]) -> Floats:
        return np.moveaxis(np.quantile(samples, [(1 - level) / 2, (1 + level) / 2], axis=0), 0, -1)

    return PiecewiseIntervals(
        interval([refit.breakpoints for refit in refits]),
        interval([refit.coefficients for refit in refits]),
        level,
    )
