"""When a trending variable will reach a limit."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.prognosis.history import History, is_spike
from phm_platform.methods.prognosis.lines import explain, onset_rows

_LEAST_SNAPSHOTS = 10
_N_DRAWS = 512
# The largest probability that the trend is not towards the limit.
_MOST_DOUBT = 0.01
_LARGEST_CORRELATION = 0.9


@dataclass(frozen=True)
class TimeToLimit:
    """Cycles until the trend reaches the limit, counted from the last snapshot.

    `current` is the trend's level there and `slope` its change per cycle. `cycles_left`, `low`
    and `high` are 0 when `status` is ``"reached"``, and NaN unless it is that or
    ``"approaching"``. At levels near 1, `high` is infinite when the trend may be flat.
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
        The history, free of operating conditions. NaN values are dropped, and 10 must remain.
        Isolated wild values are dropped too, so a jump counts only once it has lasted.
    limit, side
        The value not to exceed (``"upper"``), or not to fall below (``"lower"``).
    level
        The probability that the interval holds the crossing, if the trend goes on as it is.
    """
    history, window = History(cycles, values), as_count(window, "window")
    if history.values.shape[1] != 1 or side not in ("upper", "lower"):
        raise InputError("Expected one variable, and a side that is 'upper' or 'lower'.")
    if not (np.isfinite(limit) and 0 < level < 1 and window >= _LEAST_SNAPSHOTS):
        raise InputError(f"Expected a finite limit, 0 < level < 1, window >= {_LEAST_SNAPSHOTS}.")
    known = np.flatnonzero(np.isfinite(history.values))[-window:]
    if len(known) < _LEAST_SNAPSHOTS:
        return TimeToLimit("too short")
    known = known[~is_spike(history.values[known, 0])]

    sign = 1 if side == "upper" else -1
    excess = sign * (history.values[known, 0] - limit)
    excesses, slopes = _draw_trends(history.cycles[known] - history.cycles[-1], excess)
    current, slope = limit + sign * float(np.median(excesses)), sign * float(np.median(slopes))
    if np.median(excesses) >= 0:
        return TimeToLimit("reached", current, slope, 0.0, 0.0, 0.0)
    if np.mean(slopes <= 0) > _MOST_DOUBT:
        return TimeToLimit("no trend", current, slope)
    times = np.divide(-excesses, slopes, out=np.full(_N_DRAWS, np.inf), where=slopes > 0)
    shares = [0.5, (1 - level) / 2, (1 + level) / 2]
    quantiles = np.quantile(np.maximum(times, 0), shares, method="nearest")
    return TimeToLimit("approaching", current, slope, *quantiles.tolist())


def _draw_trends(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Posterior draws of the trend's level and slope at x = 0."""
    n, fits = len(x), explain(x / np.ptp(x), y - y[-1])
    correlation = fits.best_residuals[1:] @ fits.best_residuals[:-1] / fits.squares.min()
    # Fitting a trend to n points lowers the correlation of what is left by about this much.
    correlation = np.clip(correlation + (3 + 4 * correlation) / n, 0, _LARGEST_CORRELATION)
    inflation = (1 + correlation) / (1 - correlation)

    # BIC, with the same prior weight on "one line" as on all the changes together.
    log_weights = -0.5 * n / inflation * np.log(fits.squares)
    log_weights[1:] -= 0.5 * np.log(n) + np.log(len(log_weights) - 1)
    # A few snapshots may show a step, but not a new slope.
    bends = log_weights[1 : 1 + len(onset_rows(n))]
    bends[n - onset_rows(n) < _LEAST_SNAPSHOTS] = -np.inf
    weights = np.exp(log_weights - log_weights.max())
    uniform, normal = _fixed_draws()
    chosen = np.searchsorted(weights.cumsum() / weights.sum(), uniform)
    errors = normal[:, :2] @ np.linalg.cholesky(fits.line_covariance).T
    errors += normal[:, 2:] * fits.doubts[chosen]
    draws = fits.trends[chosen] + np.sqrt(inflation * fits.squares[chosen, None] / (n - 5)) * errors
    return y[-1] + draws[:, 0], draws[:, 1] / np.ptp(x)


@cache
def _fixed_draws() -> tuple[Floats, Floats]:
    """The same well-spread draws at every call, so that equal histories give equal answers."""
    from scipy.special import ndtri

    i = np.arange(_N_DRAWS) + 0.5
    return i / _N_DRAWS, ndtri(np.outer(i, np.sqrt([2, 3, 5])) % 1)
