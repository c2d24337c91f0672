"""A median for short series with gaps, where NumPy's own spends its time on setting up."""

import numpy as np

from phm_platform.methods.common.kernels import Floats


def middle(values: Floats, least: int = 1) -> float:
    """The median of the known values; NaN with fewer than `least`."""
    known = np.sort(values[np.isfinite(values)])
    if len(known) < least:
        return np.nan
    return float(known[(len(known) - 1) // 2] + known[len(known) // 2]) / 2
