"""What a healthy engine's residuals do anyway: wear, autocorrelation and a level of its own."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.normalisation.screening import (
    early_part,
    healthy_lengths,
    length_before_step,
)
from phm_platform.methods.normalisation.tracking import WARM_UP, track

FEWEST_FLIGHTS = 20

_FAR_LAGS = np.arange(6, 11)
_SLOPE_SDS = (0.0003, 0.001, 0.003, 0.01)
_WANDER_SDS = (0.0, 0.005, 0.01, 0.02, 0.03)
"""Capped: a filter that followed faster would take faults for the engine's normal course."""
_MEDIAN_NORMAL_SIZE = 0.6745
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_REFERENCE_FLIGHTS = 25
_OWN_SCATTER_FLIGHTS = (40, 120)
"""Beyond the first 40, a flight counts only 40 flights later, so that a fault shows first."""
_SPIKE = 4
"""Noise deviations by which a wild value stands out from both its neighbours."""


class Baseline(NamedTuple):
    """One variable's healthy behaviour. A history is its residual at each flight, NaN if absent."""

    noise_sd: float
    autocorrelation: float
    wear: float
    """The fleet's median drift per flight, in the variable's unit."""
    slope_sd: float = 0.0
    """How much an engine's own drift may differ, in whitened units per flight."""
    wander_sd: float = 0.0
    """How fast an engine's level wanders, in whitened units per flight."""
    scatter_spread: float = 0.0
    """Relative variance of the noise variance between engines."""
    slow_swings: float = 1.0
    """How much wider than white noise's the forecast errors' 20-flight means still spread."""
    dither: float = 0.0
    """Width of a small trendless ripple added to the innovations of a nearly constant variable.
    Without it they form smooth curves, in which a test finds a trend however slight it is."""

    def departures(self, history: Floats) -> Floats:
        """Distance from the history's first 25 flights, less wear, in noise deviations."""
        departures = self._detrended(history)
        known = np.flatnonzero(np.isfinite(history))
        first = departures[known[:_REFERENCE_FLIGHTS]]
        so_far = np.where(np.tri(len(first), dtype=bool), first, np.inf)
        count = np.arange(len(first))
        medians = np.sort(so_far, axis=1)[count, count // 2]
        departures[known] -= medians[np.minimum(np.arange(len(known)), _REFERENCE_FLIGHTS - 1)]
        return departures

    def innovations(self, history: Floats) -> Floats:
        """Each flight against the forecast from earlier ones: white N(0, 1) while healthy."""
        errors, _ = track([self._whitened(history)], self.slope_sd, self.wander_sd)
        # An engine that is noisier than the fleet in its first flights is allowed to stay so.
        tracked = errors[WARM_UP:]
        ages, (fewest, most) = np.arange(len(tracked)), _OWN_SCATTER_FLIGHTS
        seen = np.clip(ages - fewest, np.minimum(ages, fewest), most)
        squares, trust = np.r_[0, np.cumsum(tracked**2)][seen], self.scatter_spread / 2
        own_variance = (1 + trust * squares) / (1 + trust * seen)
        tracked /= self.slow_swings * np.sqrt(np.maximum(own_variance, 1))
        tracked += self.dither * (ages * _GOLDEN_RATIO % 1 - 0.5)
        innovations = np.full(len(history), np.nan)
        innovations[np.flatnonzero(np.isfinite(history))[1:]] = errors
        return innovations

    def _detrended(self, history: Floats) -> Floats:
        return (history - self.wear * np.arange(len(history))) / self.noise_sd

    def _whitened(self, history: Floats) -> Floats:
        values = self._detrended(history)[np.isfinite(history)]
        # A lone wild value is not carried into the forecast of the next flight.
        previous = values[:-1].copy()
        middle = np.median([values[:-2], values[1:-1], values[2:]], axis=0)
        np.copyto(previous[1:], middle, where=np.abs(previous[1:] - middle) > _SPIKE)
        fresh = values[1:] - self.autocorrelation * previous
        return fresh / np.sqrt(1 - self.autocorrelation**2)


def fit_baseline(histories: list[Floats], least_noise: float = 0.0) -> Baseline:
    """Learn a `Baseline` from unlabelled histories, some of which may be faulty.

    A first fit finds the plain changes, and a second leaves them out. All that a small fault
    could pass for (wear, wander, slow swings) is learned from first halves alone.

    Raises
    ------
    NotEnoughDataError
        If no history has 20 values, or the values never vary.
    """
    histories = [history for history in histories if np.isfinite(history).sum() >= FEWEST_FLIGHTS]
    if not histories:
        raise NotEnoughDataError(f"no engine has {FEWEST_FLIGHTS} flights of it")
    known = [np.flatnonzero(np.isfinite(history)) for history in histories]
    early = [early_part(len(at)) for at in known]

    def cut(counts: Iterable[int]) -> list[Floats]:
        return [h[: at[n - 1] + 1] for h, at, n in zip(histories, known, counts, strict=True)]

    rough = _estimate(cut(early), cut(early), least_noise)
    innovations = [rough.innovations(h)[at, None] for h, at in zip(histories, known, strict=True)]
    unstepped = (length_before_step(rough._whitened(history)) for history in histories)
    quiet = list(map(min, healthy_lengths(innovations), unstepped))
    return _estimate(cut(quiet), cut(map(min, quiet, early)), least_noise)


def _estimate(quiet: list[Floats], early: list[Floats], least_noise: float) -> Baseline:
    noise_sd, autocorrelation = _noise([history[np.isfinite(history)] for history in quiet])
    is_coarse, noise_sd = noise_sd < least_noise, max(noise_sd, least_noise)
    if noise_sd == 0:
        raise NotEnoughDataError("it never varies")
    lengths = np.array([np.isfinite(history).sum() for history in early], dtype=float)
    slopes = [_slope(history, noise_sd) for history in early]
    wear = float(np.quantile(slopes, 0.5, weights=lengths**2, method="inverted_cdf"))
    baseline = Baseline(noise_sd, autocorrelation, wear)

    whitened = [baseline._whitened(history) for history in early]
    wear_error = 1.25 * np.sqrt(12 / np.sum(lengths**3))
    candidates = product(np.hypot(_SLOPE_SDS, wear_error).tolist(), _WANDER_SDS)
    slope_sd, wander_sd = min(candidates, key=lambda pair: track(whitened, *pair)[1])
    ends = np.cumsum([len(values) for values in whitened])
    errors = [e[WARM_UP:] for e in np.split(track(whitened, slope_sd, wander_sd)[0], ends[:-1])]
    return baseline._replace(
        slope_sd=slope_sd,
        wander_sd=wander_sd,
        scatter_spread=_scatter_spread(errors),
        slow_swings=_slow_swings(errors),
        dither=float(is_coarse),
    )


def _noise(series: list[Floats]) -> tuple[float, float]:
    """Deviation and AR(1) coefficient from differences, which levels and steps hardly touch."""
    near = _half_mean_square(np.concatenate([np.diff(values) for values in series]))
    far = _half_mean_square(np.concatenate([v[k:] - v[:-k] for v in series for k in _FAR_LAGS]))
    if near == 0 or far == 0:
        return 0.0, 0.0
    # For AR(1), half the mean squared difference at lag k is variance * (1 - coefficient ** k).
    coefficients = np.linspace(0, 0.9, 181)
    ratios = (1 - coefficients) / (1 - (coefficients[:, None] ** _FAR_LAGS).mean(axis=1))
    coefficient = float(coefficients[np.abs(ratios - near / far).argmin()])
    return float(np.sqrt(max(near / (1 - coefficient), far))), coefficient


def _half_mean_square(differences: Floats) -> float:
    """Without the differences beyond about five deviations, which outliers make."""
    sizes = np.abs(differences)
    return float(np.mean(sizes[sizes <= 3 * np.quantile(sizes, 0.9)] ** 2) / 2)


def _slope(history: Floats, noise_sd: float) -> float:
    ages = np.flatnonzero(np.isfinite(history))
    values, centred = history[ages], ages - ages.mean()
    low, high = np.sort(values)[[len(values) // 10, -1 - len(values) // 10]]
    tamed = values.clip(low - 3 * noise_sd, high + 3 * noise_sd)
    return float(centred @ (tamed - low) / (centred @ centred))


def _scatter_spread(errors: list[Floats]) -> float:
    """The part of the spread of the engines' variances that sampling does not explain."""
    variances = np.array([np.mean(part**2) for part in errors])
    if len(errors) < 3 or not variances.any():
        return 0.0
    sampling = np.mean([np.var(part**2) / len(part) for part in errors])
    return float(max(variances.var(ddof=1) - sampling, 0) / variances.mean() ** 2)


def _slow_swings(errors: list[Floats]) -> float:
    """From the median, which a few faults do not move, and less what chance could explain."""
    window = np.ones(FEWEST_FLIGHTS) / np.sqrt(FEWEST_FLIGHTS)
    means = [np.convolve(part, window, "valid") for part in errors if len(part) >= len(window)]
    if not means:
        return 1.0
    spread = np.median(np.abs(np.concatenate(means))) / _MEDIAN_NORMAL_SIZE
    chance = np.sqrt(len(window) / sum(map(len, errors)))
    return float(max(spread * (1 - chance), 1))
