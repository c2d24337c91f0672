"""Stand-ins for the channels that a recording lacks, so that the others can be scored."""

from dataclasses import replace

import numpy as np

from phm_platform.methods.sparse.series import Series, spread_sample

_MOST_ATOMS = 3000
_BATCH_WINDOWS = 500


def fill_absent(series: Series, healthy: Series, rng: np.random.Generator) -> Series:
    """Copy each absent value from the healthy window that is nearest on the values present.

    A row without any value stays a gap.
    """
    is_absent, window = np.isnan(series.values), series.window
    is_gap = is_absent.all(axis=1)
    if not is_absent[~is_gap].any():
        return series
    starts = replace(series, values=np.where(is_gap, np.nan, 0)[:, None]).starts(-(-window // 2))
    n_lacking = np.append(0, is_absent.any(axis=1).cumsum())
    starts = starts[n_lacking[starts + window] > n_lacking[starts]]
    atoms = healthy.windows(spread_sample(healthy.starts(), _MOST_ATOMS, rng))
    flat = atoms.reshape(len(atoms), -1)
    low, high, squares = flat.min(axis=0), flat.max(axis=0), flat**2
    filled, taken = series.values.copy(), 0
    for first in range(0, len(starts), _BATCH_WINDOWS):
        batch = starts[first : first + _BATCH_WINDOWS]
        queries = series.windows(batch).reshape(len(batch), -1).clip(low, high)
        distances = ~np.isnan(queries) @ squares.T - 2 * np.nan_to_num(queries) @ flat.T
        for start, nearest in zip(batch, distances.argmin(axis=1), strict=True):
            # Where two windows overlap, each serves the rows that are nearer to its middle.
            own = slice(start + max(taken - start, 0) // 2, taken := start + window)
            stand_in = atoms[nearest].T[own.start - start :]
            np.copyto(filled[own], stand_in, where=is_absent[own])
    return replace(series, values=filled)
