"""What describes a phase: ten numbers for its curve, and the flight modes that it passes."""

import math
from collections.abc import Iterable, Sized
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_array, as_floats, as_integers
from phm_platform.methods.common.kernels import Floats, kernel

FEATURE_NAMES = (
    "first",
    "last",
    "middle",
    "duration_s",
    "median",
    "variance",
    "first_half_variance",
    "second_half_variance",
    "first_half_mean",
    "second_half_mean",
)


def curve_features(curves: Iterable[ArrayLike], *, rate_hz: float = 1.0) -> Floats:
    """The ten features of each curve (Faure 2018, section 4.3.2), unscaled.

    The halves of n samples are ``[:n // 2]`` and ``[n // 2:]``, and the middle is sample
    ``n // 2``. Variances divide by n - 1, and are 0 for one sample, which is both its halves.

    Parameters
    ----------
    curves
        Vectors of any lengths. A missing value makes the features that use it NaN.
    rate_hz
        Samples per second.

    Returns
    -------
    ndarray of shape (n_curves, 10)
        Columns in the order of `FEATURE_NAMES`.
    """
    if not rate_hz > 0:
        raise InputError(f"rate_hz must be positive; got {rate_hz}.")
    vectors = [as_floats(curve, "curve") for curve in curves]
    if any(vector.ndim != 1 or vector.size == 0 for vector in vectors):
        raise InputError("Each curve must be a vector of at least one sample.")
    features = np.empty((len(vectors), len(FEATURE_NAMES)))
    for vector, row in zip(vectors, features, strict=True):
        _fill_features(vector, np.sort(vector), float(rate_hz), row)
    return features


@kernel
def _fill_features(curve: Floats, ordered: Floats, rate_hz: float, row: Floats) -> None:
    n = len(curve)
    row[0], row[1], row[2], row[3] = curve[0], curve[n - 1], curve[n // 2], n / rate_hz
    row[4] = np.nan if np.isnan(ordered[n - 1]) else (ordered[(n - 1) // 2] + ordered[n // 2]) / 2
    _, row[5] = _mean_and_variance(curve)
    row[8], row[6] = _mean_and_variance(curve[: max(n // 2, 1)])
    row[9], row[7] = _mean_and_variance(curve[n // 2 :])


@kernel
def _mean_and_variance(values: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for value in values:
        total += value
    mean = total / len(values)
    for value in values:
        squares += (value - mean) ** 2
    return mean, squares / max(len(values) - 1, 1)


def flight_mode_tags(
    modes: ArrayLike, starts: Iterable[int], ends: Iterable[int], *, separator: str = ""
) -> list[str]:
    """The successive distinct flight modes of each phase, such as "23" (Faure's ID_FM).

    Parameters
    ----------
    modes
        One mode per sample, as whole numbers or text. NaN and None are passed over, so a phase
        without any mode gets an empty tag.
    starts, ends
        Half-open sample indices of the phases.
    separator
        Goes between modes; set it when they are words or may exceed 9.
    """
    array = as_array(modes, "modes")
    if array.dtype.kind in "mM":
        raise InputError("The modes must be numbers or text, not dates or durations.")
    values = array.tolist()
    bounds = [as_integers(e if isinstance(e, Sized) else list(e), "bounds") for e in (starts, ends)]
    tags = []
    for start, end in zip(*bounds, strict=True):
        names = filter(None, (_mode_name(mode) for mode, _ in groupby(values[start:end])))
        tags.append(separator.join(name for name, _ in groupby(names)))
    return tags


def _mode_name(mode: object) -> str:
    if isinstance(mode, float):
        return f"{mode:g}" if math.isfinite(mode) else ""
    return str(mode)
