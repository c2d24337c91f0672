"""Whether a variable differs between classes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats, as_labels


@dataclass(frozen=True)
class Anova:
    """Fisher's F, its p-value, and the share of the variance that lies between classes."""

    f_statistic: float
    p_value: float
    explained: float


def one_way_anova(values: ArrayLike, classes: ArrayLike) -> Anova:
    """One-way analysis of variance of n values in k classes, on (k - 1, n - k) degrees of freedom.

    Missing values are left out. All three figures are NaN where the test is undefined: with one
    class, no more values than classes, or a constant variable.

    Examples
    --------
    >>> one_way_anova([1, 2, 3, 7, 8, 9], ["a", "a", "a", "b", "b", "b"]).f_statistic
    54.0
    """
    from scipy.special import fdtrc

    sample, classes = as_floats(values, "values"), as_labels(classes, "classes")
    if sample.ndim != 1 or sample.shape != classes.shape:
        raise InputError("An analysis of variance needs one class for each value.")
    known = np.isfinite(sample)
    sample = sample[known]
    _, group, sizes = np.unique(classes[known], return_inverse=True, return_counts=True)
    if not 1 < len(sizes) < len(sample) or np.ptp(sample) == 0:
        return Anova(np.nan, np.nan, np.nan)
    centred = sample - sample.mean()
    means = np.bincount(group, centred) / sizes
    between, within = float(sizes @ means**2), float(((centred - means[group]) ** 2).sum())
    freedom = len(sizes) - 1, len(sample) - len(sizes)
    f_statistic = between * freedom[1] / (within * freedom[0]) if within else np.inf
    return Anova(f_statistic, float(fdtrc(*freedom, f_statistic)), between / (between + within))
