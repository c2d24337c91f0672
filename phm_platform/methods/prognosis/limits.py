"""When a trending variable will reach a limit."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods._kernels import Floats
from phm_platform.methods.prognosis.history import History

_LEAST_SNAPSHOTS = 10
_N_DRAWS = 512
# Noise alone may show a slope towards the limit about once in this many tries.
_FALSE_TREND_ODDS = 100
_LARGEST_CORRELATION = 0.9


@dataclass(frozen=True)
class TimeToLimit:
    """Cycles until the trend reaches the limit, counted from the last snapshot.

    `current` is the trend's level there and `slope` its change per cycle. `cycles_left`, `low`
    and `high` are 0 when `status` is ``"reached"``, and NaN unless it is that or
    ``"approaching"``. `high` is infinite when the trend may be flat.
    """

    status: Literal["approaching", "reached", "no trend", "too short"]
    current: float = np.nan
    slope: float = np.nan
    cycles_left: float = np.nan
    low: float = np.nan
    high: float = np.nan


def time_to_limit(
    cycles: ArrayLike,
    values: ArrayLike,
    limit: float,
    *,
    side: Literal["upper", "lower"] = "upper",
    level: float = 0.9,
    window: int = 200,
) -> TimeToLimit:
    """Extrapolate the present trend of `values` to a limit.

    The last `window` known values are explained by one line, by a line that bends at some onset,
    and by a line with a step at some onset. Each explanation is weighted by its evidence, so the
    interval allows for doubt about the onset, and for first-order autocorrelation of the noise.

    Parameters
    ----------
    cycles, values : (n,)
        The history, free of operating conditions. NaN values are dropped; 10 must remain.
    limit, side
        The value not to exceed (``"upper"``), or not to fall below (``"lower"``).
    level
        The probability that the interval holds the crossing, if the trend goes on as it is.
    """
    history = History(cycles, values)
    if history.values.shape[1] != 1 or side not in ("upper", "lower"):
        raise InputError("Expected one variable, and a side that is 'upper' or 'lower'.")
    if not (np.isfinite(limit) and 0 < level < 1 and window >= _LEAST_SNAPSHOTS):
        raise InputError(f"Expected a finite limit, 0 < level < 1, window >= {_LEAST_SNAPSHOTS}.")
    known = np.flatnonzero(np.isfinite(history.values))[-window:]
    if len(known) < _LEAST_SNAPSHOTS:
        return TimeToLimit("too short")

    sign = 1 if side == "upper" else -1
    excess = sign * (history.values[known, 0] - limit)
    excesses, slopes = _draw_trends(history.cycles[known] - history.cycles[-1], excess)
    current, slope = limit + sign * float(np.median(excesses)), sign * float(np.median(slopes))
    if np.median(excesses) >= 0:
        return TimeToLimit("reached", current, slope, 0.0, 0.0, 0.0)
    if np.mean(slopes <= 0) > 1 / _FALSE_TREND_ODDS:
        return TimeToLimit("no trend", current, slope)
    times = np.divide(-excesses, slopes, out=np.full(_N_DRAWS, np.inf), where=slopes > 0)
    shares = [0.5, (1 - level) / 2, (1 + level) / 2]
    quantiles = np.quantile(np.maximum(times, 0), shares, method="nearest")
    return TimeToLimit("approaching", current, slope, *quantiles.tolist())


def _draw_trends(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Posterior draws of the trend's level and slope at x = 0."""
    n = len(x)
    designs = _designs(x)
    # The plain line has an empty third column; a 1 on the diagonal keeps it solvable.
    gram = designs @ designs.transpose(0, 2, 1)
    gram[0, 2, 2] = 1
    inverse = np.linalg.inv(gram)
    coefficients = (inverse @ (designs @ (y - y[-1]))[..., None])[..., 0]
    residuals = y - y[-1] - (coefficients[:, None] @ designs)[:, 0]
    squares = (residuals**2).sum(axis=1) + (1e-9 * np.ptp(y)) ** 2 + np.finfo(float).tiny

    best = squares.argmin()
    correlation = residuals[best, 1:] @ residuals[best, :-1] / squares[best]
    # Fitting a trend to n points lowers the correlation of what is left by about this much.
    correlation = np.clip(correlation + (3 + 4 * correlation) / n, 0, _LARGEST_CORRELATION)
    inflation = (1 + correlation) / (1 - correlation)

    # BIC, with the same prior weight on "one line" as on all the changes together.
    log_weights = -0.5 * n / inflation * np.log(squares)
    log_weights[1:] -= 0.5 * np.log(n) + np.log(len(designs) - 1)
    weights = np.exp(log_weights - log_weights.max())
    uniform, normal = _fixed_draws()
    chosen = np.searchsorted(weights.cumsum() / weights.sum(), uniform)
    spread = np.sqrt(inflation * squares / (n - 5))[:, None, None]
    factors = spread * np.linalg.cholesky(inverse[:, :2, :2])
    draws = coefficients[chosen, :2] + (factors[chosen] @ normal[..., None])[..., 0]
    return y[-1] + draws[:, 0], draws[:, 1] / np.ptp(x)


def _designs(x: Floats) -> Floats:
    """(explanations, 3, n): level, slope, and what was different before the onset."""
    n, scaled = len(x), x / np.ptp(x)
    onsets = np.arange(3, n - 2)[:, None]
    bends, steps = np.minimum(scaled - scaled[onsets], 0), np.arange(n) < onsets
    changes = np.vstack([np.zeros(n), bends, steps])
    return np.stack(np.broadcast_arrays(1.0, scaled, changes), axis=1)


@cache
def _fixed_draws() -> tuple[Floats, Floats]:
    """The same well-spread draws at every call, so that equal histories give equal answers."""
    from scipy.special import ndtri

    i = np.arange(_N_DRAWS) + 0.5
    golden, silver = (np.sqrt(5) - 1) / 2, np.sqrt(2) - 1
    return i / _N_DRAWS, ndtri(np.column_stack([i * golden % 1, i * silver % 1]))
