"""Centred moving statistics down the columns of a table in which NaN marks gaps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.common.runs import runs

_SAMPLES_PER_SPAN = 200
_ESTIMATES_PER_SPAN = 10


def moving_mean(values: Floats, n_rows: int) -> Floats:
    """Gaps count as zero."""
    from scipy.ndimage import convolve1d

    return convolve1d(np.nan_to_num(values), np.full(n_rows, 1 / n_rows), axis=0)


def moving_median(values: Floats, n_rows: int) -> Floats:
    """Over an odd number of rows, at least `n_rows`; mirrored at each gap, which stays NaN."""
    from scipy.ndimage import median_filter

    medians = np.full(values.shape, np.nan)
    for column, own in zip(values.T, medians.T, strict=True):
        for start, end in runs(~np.isnan(column)):
            size = min(n_rows, end - start) | 1
            own[start:end] = median_filter(column[start:end], size, mode="reflect")
    return medians


def local_quantile(values: Floats, quantile: float, n_rows: int) -> Floats:
    """A quantile over the `n_rows` around each row, from a sample and in steps. No NaN allowed."""
    step = max(min(n_rows, len(values)) // _SAMPLES_PER_SPAN, 1)
    sample = values[::step]
    span = min(n_rows // step, len(sample))
    hop = max(span // _ESTIMATES_PER_SPAN, 1)
    spans = sliding_window_view(sample, span, axis=0)[::hop]
    estimates = np.sort(spans, axis=-1)[..., int(quantile * (span - 1))]
    nearest = np.rint((np.arange(len(values)) / step - span / 2) / hop).astype(np.int64)
    return estimates[nearest.clip(0, len(estimates) - 1)]
