"""Bayesian extrapolation of a health index along the wear curves of failed engines.

An engine of life L has the index ``start + rise * shape(t / L)`` plus white noise, where
``shape(u) = (exp(k u) - 1) / (exp(k) - 1)`` and k is the steepness. Over a fleet,
(start, rise, ln k, ln L) is Gaussian. Given the index so far, start and rise are integrated out
exactly, and (k, L) on a grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from phm_platform.methods.common.kernels import Floats, kernel

_STEEPNESSES = np.geomspace(0.2, 20, 60)
# The grid of (ln k, ln L), in standard deviations of the fleet.
_STEEPNESS_GRID = np.linspace(-3, 3, 9)
_LIFE_GRID = np.linspace(-4, 4.5, 110)
# An engine that outlives a hypothesis counts heavily against it, but some must always remain.
_OUTLIVED_LOG_ODDS = -50.0
_NEGLIGIBLE_LOG_ODDS = -25.0


@dataclass(frozen=True)
class WearCurves:
    """The fleet's law of (start, rise, ln k, ln L), in units of the index's noise."""

    noise: float
    mean: Floats
    covariance: Floats

    @classmethod
    def fit(cls, cycles: Sequence[Floats], indices: Sequence[Floats]) -> Self:
        """Learn from engines that failed at their last cycle."""
        fits = np.array([_fit_curve(*engine) for engine in zip(cycles, indices, strict=True)])
        rise = np.abs(fits[:, 2]).mean()
        noise = max(np.sqrt(fits[:, 0].mean()), 0.01 * rise, 1e-9)
        parameters = fits[:, 1:] / [noise, noise, 1, 1]
        deviations = parameters - parameters.mean(axis=0)
        # As if one more, ordinary, engine had been seen: a few engines give no full covariance.
        level_spread = max(0.1 * rise / noise, 0.1)
        ordinary = np.diag(np.square([level_spread, level_spread, 0.3, 0.2]))
        covariance = (1.2 * deviations.T @ deviations + ordinary) / len(fits)
        return cls(float(noise), parameters.mean(axis=0), covariance)

    def extrapolate(self, cycles: Floats, index: Floats, horizon: float) -> Floats:
        """Posterior mean and deviation of min(cycles left, `horizon`) at each cycle: (n, 2)."""
        spread = np.sqrt(np.diag(self.covariance)[2:])
        grid = np.stack(np.meshgrid(_STEEPNESS_GRID, _LIFE_GRID), axis=-1).reshape(-1, 2) * spread
        inverse = np.linalg.inv(self.covariance[2:, 2:])
        gain = self.covariance[:2, 2:] @ inverse
        steepness, life = np.exp(self.mean[2:] + grid).T.copy()
        start, rise = (self.mean[:2] + grid @ gain.T).T.copy()
        precision = np.linalg.inv(self.covariance[:2, :2] - gain @ self.covariance[2:, :2])
        log_prior = -0.5 * ((grid @ inverse) * grid).sum(axis=1)
        return _posterior_life(
            cycles,
            index / self.noise,
            np.minimum(steepness, 10 * _STEEPNESSES[-1]),
            life,
            start,
            rise,
            np.ascontiguousarray(precision),
            log_prior,
            float(horizon),
        )


def _fit_curve(cycles: Floats, index: Floats) -> tuple[float, float, float, float, float]:
    """Least-squares residual variance, start, rise, ln k and ln L of one failed engine."""
    k = _STEEPNESSES[:, None]
    shapes = np.expm1(k * cycles / cycles[-1]) / np.expm1(k)
    centred = shapes - shapes.mean(axis=1, keepdims=True)
    rises = centred @ index / (centred**2).sum(axis=1)
    variances = (index - rises[:, None] * centred).var(axis=1)
    best = variances.argmin()
    start = index.mean() - rises[best] * shapes[best].mean()
    return variances[best], start, rises[best], np.log(_STEEPNESSES[best]), np.log(cycles[-1])


@kernel
def _posterior_life(
    cycles: Floats,
    index: Floats,
    steepness: Floats,
    life: Floats,
    start: Floats,
    rise: Floats,
    precision: Floats,
    log_prior: Floats,
    horizon: float,
) -> Floats:
    """Weigh each hypothesis h by its marginal likelihood, from running sums over the cycles.

    g is the shape and r the index's departure from the hypothesis's expected curve.
    """
    n_grid = len(life)
    sum_g, sum_gg, sum_r = np.zeros(n_grid), np.zeros(n_grid), np.zeros(n_grid)
    sum_rg, sum_rr = np.zeros(n_grid), np.zeros(n_grid)
    log_weight, determinant = np.empty(n_grid), np.empty(n_grid)
    growth, per_step, full = np.ones(n_grid), np.empty(n_grid), np.exp(steepness)
    former, step = 0.0, -1.0

    moments = np.empty((len(cycles), 2))
    for i in range(len(cycles)):
        t = cycles[i]
        if t - former != step:
            step = t - former
            per_step = np.exp(steepness / life * step)
        former = t
        best = -np.inf
        for h in range(n_grid):
            growth[h] *= per_step[h]
            g = min((growth[h] - 1) / (full[h] - 1), 2.0)
            r = index[i] - start[h] - rise[h] * g
            sum_g[h] += g
            sum_gg[h] += g * g
            sum_r[h] += r
            sum_rg[h] += r * g
            sum_rr[h] += r * r
            a, b = precision[0, 0] + i + 1, precision[0, 1] + sum_g[h]
            c = precision[1, 1] + sum_gg[h]
            determinant[h] = a * c - b * b
            explained = c * sum_r[h] ** 2 - 2 * b * sum_r[h] * sum_rg[h] + a * sum_rg[h] ** 2
            log_weight[h] = log_prior[h] - 0.5 * (sum_rr[h] - explained / determinant[h])
            if life[h] < t:
                log_weight[h] += _OUTLIVED_LOG_ODDS
            best = max(best, log_weight[h])

        total = first = second = 0.0
        for h in range(n_grid):
            if log_weight[h] - best > _NEGLIGIBLE_LOG_ODDS:
                weight = np.exp(log_weight[h] - best) / np.sqrt(determinant[h])
                left = min(max(life[h] - t, 0.0), horizon)
                total += weight
                first += weight * left
                second += weight * left * left
        moments[i, 0] = first / total
        moments[i, 1] = np.sqrt(max(second / total - (first / total) ** 2, 0.0))
    return moments
