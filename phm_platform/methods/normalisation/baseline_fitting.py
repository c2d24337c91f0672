"""Learning a variable's `Baseline` from a fleet that is neither labelled nor all healthy."""

from collections.abc import Iterable
from itertools import product

import numpy as np

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.normalisation.baseline import Baseline, detrend, whiten
from phm_platform.methods.normalisation.screening import (
    early_part,
    healthy_lengths,
    length_before_step,
)
from phm_platform.methods.normalisation.steps import (
    MEDIAN_NORMAL_SIZE,
    SIDE,
    contrasts,
    find_steps,
    step_error,
    without_spikes,
)
from phm_platform.methods.normalisation.tracking import LARGEST_INNOVATION, track

FEWEST_FLIGHTS = 20
WILD = 6
"""Noise deviations by which a value that is left out of a mean stands out from its neighbours."""

_FAR_LAGS = np.arange(6, 11)
_SLOPE_SDS = (0.0003, 0.001, 0.002)
_WANDER_SDS = (0.0, 0.008, 0.016, 0.025)
"""Both are capped: a filter that followed faster would take faults for the normal course."""
_SWING = 10
_HABIT = 0.2 / 1000
"""Steps that come more often than this a flight, both up and down, are the variable's habit."""


def fit_baseline(
    histories: list[Floats], least_noise: float = 0.0, worse: int = 0, least_change: float = 0.0
) -> Baseline:
    """Learn a `Baseline` from stretches without maintenance, some of which may be faulty.

    A first fit finds the plain changes, and a second leaves them out. All that a small fault
    could pass for (wear, wander, slow swings) is learned from first halves alone.

    Raises
    ------
    NotEnoughDataError
        If no history has 20 values, or the values never vary.
    """
    histories = _long_enough(histories)
    if not histories:
        raise NotEnoughDataError(f"no engine has {FEWEST_FLIGHTS} flights of it")
    known = [np.flatnonzero(np.isfinite(history)) for history in histories]
    early = [early_part(len(at)) for at in known]

    def cut(counts: Iterable[int]) -> list[Floats]:
        return [h[: at[n - 1] + 1] for h, at, n in zip(histories, known, counts, strict=True)]

    rough = _with_filter(_estimate(cut(early), cut(early), least_noise), cut(early))
    innovations = [rough.innovations(h)[at, None] for h, at in zip(histories, known, strict=True)]
    unstepped = (length_before_step(whiten(rough, history)) for history in histories)
    quiet = list(map(min, healthy_lengths(innovations), unstepped))
    young = cut(map(min, quiet, early))
    baseline = _estimate(cut(quiet), young, least_noise)
    return _with_filter(baseline._replace(worse=worse, least_change=least_change), young)


def find_improvements(histories: list[Floats], worse: int) -> list[list[int]]:
    """For each history, the positions of its plain improvements, before any baseline is known."""
    if not (long := _long_enough(histories)):
        return [[] for _ in histories]
    try:
        rough = _estimate(long, long, 0.0)
    except NotEnoughDataError:
        return [[] for _ in histories]
    # Recoveries flatten the wear of a whole history, and widen its contrasts: go by the densest.
    steps = np.sort(np.concatenate([contrasts(levels_of(rough, h), [])[0] for h in long]))
    steps = steps[np.isfinite(steps)]
    half = len(steps) // 2
    first = int((steps[half:] - steps[:-half]).argmin())
    low, high = steps[first], steps[first + half]
    error = max((high - low) / 2 / MEDIAN_NORMAL_SIZE, _chance_error(rough))
    rough = rough._replace(wear=rough.wear + (low + high) / 2 / SIDE)
    return [find_steps(levels_of(rough, history), error, -worse) for history in histories]


def habitual_step(baseline: Baseline, histories: list[Floats]) -> float:
    """The size of the steps that the fleet makes all the time. Faults go one way; habits, both."""
    levels = [levels_of(baseline, history) for history in histories]
    places = [find_steps(values, baseline.step_error, 0) for values in levels]
    steps = np.concatenate([contrasts(v, at)[0][at] for v, at in zip(levels, places, strict=True)])
    n_rare = 2 + int(_HABIT * sum(map(len, histories)))
    sizes = [np.sort(sign * steps[sign * steps > 0])[:-n_rare].max(initial=0) for sign in (1, -1)]
    return float(min(sizes))


def levels_of(baseline: Baseline, history: Floats) -> Floats:
    """The history less wear and wild values: what means are taken of."""
    return without_spikes(detrend(baseline, history), WILD * baseline.noise_sd)


def _long_enough(histories: list[Floats]) -> list[Floats]:
    return [history for history in histories if np.isfinite(history).sum() >= FEWEST_FLIGHTS]


def _chance_error(baseline: Baseline) -> float:
    """The `step_error` that autocorrelated noise alone gives."""
    persistence = (1 + baseline.autocorrelation) / (1 - baseline.autocorrelation)
    return float(baseline.noise_sd * np.sqrt(2 * min(persistence / SIDE, 1)))


def _estimate(quiet: list[Floats], early: list[Floats], least_noise: float) -> Baseline:
    noise_sd, autocorrelation = _noise([history[np.isfinite(history)] for history in quiet])
    is_coarse, noise_sd = noise_sd < least_noise, max(noise_sd, least_noise)
    if noise_sd == 0:
        raise NotEnoughDataError("it never varies")
    lengths = np.array([np.isfinite(history).sum() for history in early], dtype=float)
    slopes = [_slope(history, noise_sd) for history in early]
    wear = float(np.quantile(slopes, 0.5, weights=lengths**2, method="inverted_cdf"))
    return Baseline(noise_sd, autocorrelation, wear, dither=float(is_coarse))


def _with_filter(baseline: Baseline, early: list[Floats]) -> Baseline:
    whitened = [whiten(baseline, history) for history in early]
    lengths = np.array([len(values) for values in whitened])
    wear_error = 1.25 * np.sqrt(12 / np.sum(lengths.astype(float) ** 3))
    candidates = product(np.hypot(_SLOPE_SDS, wear_error).tolist(), _WANDER_SDS)
    slope_sd, wander_sd = min(candidates, key=lambda pair: track(whitened, *pair).deviance)
    found = track(whitened, slope_sd, wander_sd).errors
    clipped = found.clip(-LARGEST_INNOVATION, LARGEST_INNOVATION)
    errors = [part[np.isfinite(part)] for part in np.split(clipped, np.cumsum(lengths)[:-1])]
    levels = [levels_of(baseline, history) for history in early]
    return baseline._replace(
        slope_sd=slope_sd,
        wander_sd=wander_sd,
        scatter_spread=_scatter_spread(errors),
        slow_swings=_slow_swings(errors),
        dither=float(baseline.dither or baseline.least_change > 2 * baseline.noise_sd),
        step_error=step_error(levels, _chance_error(baseline)),
    )


def _noise(series: list[Floats]) -> tuple[float, float]:
    """Deviation and AR(1) coefficient from differences, which levels and steps hardly touch."""
    near = _half_mean_square(np.concatenate([np.diff(values) for values in series]))
    lagged = [np.concatenate([v[k:] - v[:-k] for v in series]) for k in _FAR_LAGS]
    far = _half_mean_square(np.concatenate([each - np.median(each) for each in lagged]))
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
    window = np.ones(_SWING) / np.sqrt(_SWING)
    means = [np.convolve(part, window, "valid") for part in errors if len(part) >= len(window)]
    if not means:
        return 1.0
    spread = np.median(np.abs(np.concatenate(means))) / MEDIAN_NORMAL_SIZE
    chance = np.sqrt(len(window) / sum(map(len, errors)))
    return float(max(spread * (1 - chance), 1))
