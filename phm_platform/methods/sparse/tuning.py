"""Tolerances from healthy residuals, without labels (Pilastre 2020, section 2.5.3)."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_vector
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.sparse.calibration import CalibrationWarning
from phm_platform.methods.sparse.options import TuningName

SMALLEST_TOLERANCE = 1e-6
_LARGEST_SOUND_SHARE = 0.2


def oc_sdt_threshold(values: ArrayLike) -> float:
    """The one-class threshold: the multiplier of the dual problem, with gaps that sum to 1."""
    ordered = _ordered(values)
    if ordered[0] == ordered[-1]:
        return float(ordered[0])
    gaps = np.diff(ordered, prepend=ordered[0]) / (ordered[-1] - ordered[0])
    capacity = (1 + gaps.max()) * np.cumsum(gaps[::-1])[::-1]
    return float(ordered[np.flatnonzero(capacity >= 1)[-1]])


def sure_threshold(values: ArrayLike) -> float:
    """The value that minimises Stein's unbiased risk estimate, which assumes unit variance."""
    ordered = _ordered(values)
    n_below = np.arange(1, len(ordered) + 1)
    risk = -2 * n_below + np.cumsum(ordered**2) + (len(ordered) - n_below) * ordered**2
    return float(ordered[risk.argmin()])


def _ordered(values: ArrayLike) -> Floats:
    if not (vector := as_vector(values, "values", finite=True)).size:
        raise InputError("A threshold needs at least one value.")
    return np.sort(vector)


def tune_tolerances(
    norms: Floats, rule: TuningName, *, is_shared: bool = False, quantile: float = 0.9
) -> Floats:
    """One tolerance per channel from healthy residual norms (windows by channels)."""
    n_channels = norms.shape[1]
    if not n_channels:
        return np.empty(0)
    samples = (norms**2).sum(axis=1)[None] if is_shared else norms.T
    if rule == "quantile":
        thresholds = np.quantile(samples, quantile, axis=1)
    else:
        threshold_of = oc_sdt_threshold if rule == "oc-sdt" else sure_threshold
        thresholds = np.array([threshold_of(sample) for sample in samples])
        share = (samples > thresholds[:, None]).mean(axis=1).max()
        if share > _LARGEST_SOUND_SHARE:
            warnings.warn(
                f"The {rule} rule leaves {share:.0%} of healthy windows beyond a tolerance; "
                "the quantile rule is safer.",
                CalibrationWarning,
                stacklevel=2,
            )
    if is_shared:
        thresholds = np.full(n_channels, np.sqrt(thresholds[0] / n_channels))
    return np.maximum(thresholds, SMALLEST_TOLERANCE)
