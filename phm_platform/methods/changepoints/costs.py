"""What a segment costs, and the defaults that depend on the signal."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.kernels import Floats

CostName = Literal["mdl", "mdl1p", "rss", "ar"]

THESIS_FLOOR = 1 / (2 * math.pi)
"""The variance floor that turns equation 13 of Faure (2018) into its equation 15."""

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
    if cost not in get_args(CostName):
        raise InputError(f"Unknown cost {cost!r}: choose from {', '.join(get_args(CostName))}.")
    n_lags = _AR_ORDER if cost == "ar" else 0
    least = 3 + n_lags
    if not (min_size >= least and float(min_size).is_integer()):
        raise InputError(
            f"min_size must be a whole number of at least {least}, since the {cost} cost fits "
            f"fewer samples perfectly; got {min_size}."
        )
    if penalty is not None and not 0 <= penalty < math.inf:
        raise InputError(f"penalty must be finite and not negative; got {penalty}.")
    if variance_floor is not None and not 0 <= variance_floor < math.inf:
        raise InputError(f"variance_floor must be finite and not negative; got {variance_floor}.")

    floor = _variance_floor(y, cost, variance_floor)
    if penalty is None:
        scale = max(noise_variance(y), floor) if cost == "rss" else 1.0
        penalty = (2 + n_lags) * math.log(max(y.size, 1)) * scale
    if cost == "rss":
        return Criterion(0, 0.0, float(penalty), int(min_size))
    return Criterion(3 + n_lags, floor, float(penalty), int(min_size), n_lags)


def _variance_floor(y: Floats, cost: str, given: float | None) -> float:
    if cost == "mdl1p":
        return THESIS_FLOOR
    if given:
        return float(given)
    # Below this a variance is rounding error, and at zero a flat run costs minus infinity.
    negligible = max((1e-9 * float(np.ptp(y))) ** 2 if y.size else 0.0, 1e-100)
    if given == 0:
        return negligible
    least = THESIS_FLOOR if cost == "mdl" else max(noise_variance(y) / 100, negligible)
    return max(least, quantisation_step(y) ** 2)


def percent_floor(y_pct: ArrayLike, cost: str = "mdl") -> float | None:
    """The variance floor for a signal in percent of its operating range, such as N1.

    It is Faure's, or the squared quantisation step if that is larger. Only "mdl" needs one.
    """
    signal = as_signal(y_pct, allow_gaps=True)
    step = quantisation_step(signal[np.isfinite(signal)])
    return max(THESIS_FLOOR, step**2) if cost == "mdl" else None


def as_signal(y: ArrayLike, *, allow_gaps: bool = False) -> Floats:
    """`y` as a contiguous vector of floats, in which a masked value is NaN."""
    try:
        signal = np.ma.filled(np.ma.asarray(y, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The signal must hold numbers: {error}.") from error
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
    return np.ascontiguousarray(signal)


def noise_variance(y: Floats) -> float:
    """The variance of white noise around a piecewise line, from its second differences."""
    if y.size < 3:
        return 0.0
    median_of_normal = 0.6744897501960817
    return float(np.median(np.abs(np.diff(y, 2))) / median_of_normal) ** 2 / 6


def quantisation_step(y: Floats) -> float:
    """The step of the lattice on which a recorder stored `y`, or 0 if none shows.

    A few clean plateaus also lie on a lattice, so the signal must span at least five steps
    and move by a single step at least ten times.
    """
    moves = np.abs(np.diff(y))
    moves = moves[moves > 1e-9 * moves.max(initial=0.0)]
    if moves.size == 0:
        return 0.0
    step = float(moves.min())
    multiples = moves / step
    if np.count_nonzero(multiples < 1.01) < 10 or np.ptp(y) < 5 * step:
        return 0.0
    return step if np.abs(multiples - np.rint(multiples)).max() < 0.01 else 0.0
