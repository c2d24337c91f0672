"""What a segment costs, and the defaults that depend on the signal."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.changepoints.noise import (
    noise_variance,
    quantisation_step,
    wander_variance,
)
from phm_platform.methods.common.inputs import as_count, as_floats, require_choice
from phm_platform.methods.common.kernels import Floats

CostName = Literal["mdl", "mdl1p", "rss", "ar"]

THESIS_FLOOR = 1 / (2 * math.pi)
"""The variance floor that turns equation 13 of Faure (2018) into its equation 15."""

_WHITE_MARGIN = 6
"""By chance, white noise seems to wander by up to this many times its variance."""
_FULL_WANDER = 0.002
"""The share of the variance from which wander counts in full. Fan speeds stay below 0.0004."""
_AR_ORDER = 2
_LARGEST_VALUE = 1e100  # squares times the sixth power of a length must stay finite


@dataclass(frozen=True)
class Criterion:
    """The objective: the sum over segments of ``n_parameters * ln n + G``, plus penalties.

    ``G = n ln(2 pi (rss / n + floor))``, or the RSS itself if `floor` is 0.
    """

    n_parameters: int
    floor: float
    penalty: float
    min_size: int
    n_lags: int = 0

    def length_costs(self, n_samples: int) -> Floats:
        """``n_parameters * ln n`` for n up to `n_samples`; too short a run counts as legal."""
        lengths = np.maximum(np.arange(n_samples + 1.0), min(self.min_size, n_samples))
        return self.n_parameters * np.log(lengths)


def make_criterion(
    y: Floats, cost: str, penalty: float | None, min_size: int, variance_floor: float | None
) -> Criterion:
    """Check the arguments that the searches share, and fill their defaults from `y`."""
    require_choice("cost", cost, CostName)
    n_lags = _AR_ORDER if cost == "ar" else 0
    min_size = as_count(min_size, "min_size", 3 + n_lags)  # fewer samples are fitted perfectly
    if penalty is not None and not 0 <= penalty < math.inf:
        raise InputError(f"penalty must be finite and not negative; got {penalty}.")
    if variance_floor is not None and not 0 <= variance_floor < math.inf:
        raise InputError(f"variance_floor must be finite and not negative; got {variance_floor}.")

    floor = _variance_floor(y, cost, variance_floor)
    if penalty is None:
        scale = max(noise_variance(y), floor) if cost == "rss" else 1.0
        penalty = (2 + n_lags) * math.log(max(y.size, 1)) * scale
    if cost == "rss":
        return Criterion(0, 0.0, float(penalty), min_size)
    return Criterion(3 + n_lags, floor, float(penalty), min_size, n_lags)


def _variance_floor(y: Floats, cost: str, given: float | None) -> float:
    if cost == "mdl1p":
        return THESIS_FLOOR
    if given:
        return float(given)
    # Below this a variance is rounding error, and at zero a flat run costs minus infinity.
    negligible = max((1e-9 * float(np.ptp(y))) ** 2 if y.size else 0.0, 1e-100)
    if given == 0:
        return negligible
    least = _unit_free_floor(y) if cost == "mdl" else noise_variance(y) / 100
    return max(least, negligible, quantisation_step(y) ** 2)


def _unit_free_floor(y: Floats) -> float:
    """Faure's floor with the signal's range as 100 %, or more for a signal that wanders.

    Lines can chase a drift or a season for ever, and the cost would take each gain for real. Such
    a signal is held to its whole variance: only a change that shapes the series then counts.
    """
    variance = float(y.var()) if y.size else 0.0
    if variance == 0:
        return 0.0
    wander = max(wander_variance(y) - _WHITE_MARGIN * noise_variance(y), 0.0) / variance
    resolution = THESIS_FLOOR * (float(np.ptp(y)) / 100) ** 2
    return max(resolution, variance * min(wander / _FULL_WANDER, 1.0) ** 3)


def percent_floor(y_pct: ArrayLike, cost: str = "mdl") -> float | None:
    """The variance floor for a signal in percent of its operating range, such as N1.

    It is Faure's, or the squared quantisation step if that is larger. Only "mdl" needs one.
    """
    signal = as_signal(y_pct, allow_gaps=True)
    step = quantisation_step(signal[np.isfinite(signal)])
    return max(THESIS_FLOOR, step**2) if cost == "mdl" else None


def as_signal(y: ArrayLike, *, allow_gaps: bool = False) -> Floats:
    """`y` as a contiguous vector of floats, in which a masked value is NaN."""
    signal = as_floats(y, "signal")
    if signal.ndim != 1:
        raise InputError(f"The signal must have one dimension; its shape is {signal.shape}.")
    finite = np.isfinite(signal)
    if not (allow_gaps or finite.all()):
        raise InputError(
            f"The signal is missing or infinite at index {np.argmin(finite)}: "
            "use `segment` for a signal with gaps."
        )
    if np.abs(signal).max(where=finite, initial=0.0) > _LARGEST_VALUE:
        raise InputError(f"The signal has values beyond {_LARGEST_VALUE:g}: rescale it.")
    return signal
